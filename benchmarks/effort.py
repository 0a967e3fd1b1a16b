"""CPU time under the sparse prior, over an earlier commit's: ``python -m benchmarks.effort COMMIT [NAME ...]``.

Where R has IsingFit, that is timed on the small binary tables too. Failing that, glmnet is, node by node.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import pymc_dgm as dgm
from benchmarks import tables
from benchmarks.against import ROOT, checkout, measure
from benchmarks.measure import show

_LASSO = """
x <- as.matrix(read.csv(commandArgs(TRUE)[1]))
has_it <- requireNamespace("IsingFit", quietly = TRUE)
stopifnot(requireNamespace("glmnet", quietly = TRUE))
run <- function() {
  if (has_it) return(IsingFit::IsingFit(x, plot = FALSE, progressbar = FALSE))
  for (j in seq_len(ncol(x))) glmnet::glmnet(x[, -j], x[, j], family = "binomial")
}
invisible(glmnet::glmnet(x[, 2:3], x[, 1], family = "binomial"))
cat(if (has_it) "IsingFit" else "glmnet", sum(system.time(run())[1:2]))
"""


def _tall(n, levels, n_edges):
    rng = np.random.default_rng(0)
    theta = tables.scattered(30, rng.uniform(0.8, 1.6, n_edges) * np.sqrt(60 / n_edges), rng)
    return tables.simulated(theta, n, levels=levels, sweeps=8)[0]


SMALL = {
    **{name: lambda name=name: tables.stored(name)[0] for name in ("scattered_n400_s0", "grid_n500_s0", "large_s0")},
    "16pf_40": lambda: tables.stored("16pf_imputed")[0].iloc[:, :40],
}
TALL = {
    "tall_sparse": lambda: _tall(100_000, 2, 60),
    "tall_binary": lambda: _tall(100_000, 2, 180),
    "tall_five_level": lambda: _tall(100_000, 5, 60),
    "million": lambda: _tall(1_000_000, 2, 180),
}


def lasso_seconds(data):
    """What was timed in R, and its CPU seconds; or None."""
    if not shutil.which("Rscript") or data.nunique().max() > 2:
        return None
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(path := Path(folder, "table.csv"), index=False)
        Path(folder, "lasso.R").write_text(_LASSO)
        done = subprocess.run(["Rscript", Path(folder, "lasso.R"), path], capture_output=True, text=True)
    return None if done.returncode else (done.stdout.split()[-2], float(done.stdout.split()[-1]))


def compare(earlier, name):
    data, prior = (SMALL | TALL)[name](), dgm.SpikeSlab()
    then, now = (measure(folder, data, prior=prior)["cpu_s"] for folder in (earlier, ROOT))
    figures = {"then_s": then, "now_s": now, "ratio": now / then}
    if name in SMALL:
        auto = measure(ROOT, data, prior=prior, draws="auto")["cpu_s"]
        figures |= {"auto_s": auto, "auto_ratio": auto / then}
        if lasso := lasso_seconds(data):
            figures[f"{lasso[0]}_s"] = lasso[1]
    show(name, figures)


if __name__ == "__main__":
    if len(sys.argv) < 2 or set(sys.argv[2:]) - set(SMALL | TALL):
        sys.exit(f"Give a commit, then any of {', '.join(SMALL | TALL)}.")
    for table in sys.argv[2:] or SMALL | TALL:
        try:
            compare(checkout(sys.argv[1]), table)
        except FileNotFoundError as error:
            print(f"{table}: skipped, as it needs {error.filename}")
