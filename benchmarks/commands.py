"""Whole commands, over an earlier commit's: ``python -m benchmarks.commands COMMIT``.

The pictures are the figure and the report, made from the saved network once the package is imported.
"""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np

from benchmarks import tables
from benchmarks.against import ROOT, checkout
from benchmarks.measure import show

_PICTURES = """
import sys, time
import pymc_dgm.cli.commands
from pymc_dgm.cli import main
start = time.perf_counter()
main(["report", "results/network.nc"])
print(time.perf_counter() - start)
"""


def _run(package, folder, *arguments):
    start, environment = time.perf_counter(), os.environ | {"PYTHONPATH": str(package)}
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start, done.stdout


def _seconds(package, data):
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(f"{folder}/table.csv", index=False)
        whole, _ = _run(package, folder, "-m", "pymc_dgm", "fit", "table.csv", "--seed", "1")
        return whole, float(_run(package, folder, "-c", _PICTURES)[1].split()[-1])


if __name__ == "__main__":
    earlier, personality = checkout(sys.argv[1]), tables.stored("16pf_imputed")[0]
    cases = ("PTSD", tables.stored("ptsd")[0], 3), ("25 items, 2,800 rows", personality.iloc[:2800, :25], 3)
    for name, data, repeats in (*cases, ("16PF", personality, 1)):
        then, now = np.median(
            [[_seconds(package, data) for package in (earlier, ROOT)] for _ in range(repeats)], axis=0
        )
        for place, part in enumerate(("fit", "pictures")):
            show(f"{name}, {part}", {"then_s": then[place], "now_s": now[place], "ratio": now[place] / then[place]})
