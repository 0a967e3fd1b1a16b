"""Effective draws per CPU second, over an earlier commit's: ``python -m benchmarks.against COMMIT [TABLE ...]``.

The two take turns on one core, each fit in a process of its own, and the median of the ratios is shown.
"""

import subprocess
import sys
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path

import numpy as np

import pymc_dgm as dgm
from benchmarks import tables
from benchmarks.measure import apart, show, timed_fit

ROOT = Path(__file__).parent.parent
# How many evenly spaced nodes to fit (None for all), and with how many seeds.
TABLES = {
    "hard_wide": (20, 3),
    "hard_blocs": (10, 3),
    "hard_rare": (15, 3),
    "scattered_n400_s0": (None, 5),
    "grid_n500_s0": (None, 5),
    "large_s0": (None, 3),
    "16pf_imputed": (None, 1),
    "paired_p3000": (None, 1),
}


def checkout(commit):
    """A folder with the commit's package. It is kept, and with it the compiled kernels."""
    name = subprocess.check_output(["git", "rev-parse", "--verify", commit], cwd=ROOT, text=True).strip()
    folder = Path(tempfile.gettempdir()) / f"pymc-dgm-{name}"
    if not (folder / "pymc_dgm/__init__.py").exists():
        archive = subprocess.check_output(["git", "archive", name, "pymc_dgm"], cwd=ROOT)
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def _figures(net, _):
    edges, source = net.edges(0.05), np.array([Path(dgm.__file__).parent.parent])
    return {"ess": edges.ess.median(), "least_ess": edges.ess.min(), "source": source}


def measure(folder, data, **options):
    sys.path.insert(0, str(folder))  # a spawned process starts with this one's path
    try:
        figures = apart(timed_fit, data, None, _figures, cores=1, **options)
    finally:
        sys.path.pop(0)
    if figures.pop("source")[0].resolve() != folder.resolve():
        raise RuntimeError(f"The package was not imported from {folder}.")
    return figures


def compare(earlier, name):
    data = (tables.simulated(tables.paired(3000), 2000) if name == "paired_p3000" else tables.stored(name))[0]
    count, seeds = TABLES[name]
    nodes = list(data.columns[:: data.shape[1] // count]) if count else None
    runs = [[measure(folder, data, nodes=nodes, random_seed=k) for folder in (earlier, ROOT)] for k in range(seeds)]
    for side, label in enumerate(("then", "now")):
        keys = ("cpu_s", "peak_gb", "ess", "least_ess")
        show(f"{name}, {label}", {key: np.median([run[side][key] for run in runs]) for key in keys})
    ratios = [now["ess"] / now["cpu_s"] * then["cpu_s"] / then["ess"] for then, now in runs]
    show(f"{name}, now over then", {"ratio": np.median(ratios), "least": min(ratios), "most": max(ratios)})


if __name__ == "__main__":
    if len(sys.argv) < 2 or set(sys.argv[2:]) - set(TABLES):
        sys.exit(f"Give a commit, then any of {', '.join(TABLES)}.")
    for table in sys.argv[2:] or TABLES:
        try:
            compare(checkout(sys.argv[1]), table)
        except FileNotFoundError as error:
            print(f"{table}: skipped, as it needs {error.filename}")
