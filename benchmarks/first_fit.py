"""Wall time of a first fit, over an earlier commit's: ``python -m benchmarks.first_fit COMMIT [PAIRS]``.

The two take turns at ``pymc-dgm fit ptsd.csv``, each time with an empty cache and then once more with it filled.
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


def first_and_second(folder, table):
    with tempfile.TemporaryDirectory() as scratch:
        command, times = [sys.executable, "-m", "pymc_dgm", "fit", table, "--seed", "0", "--out", scratch], []
        for _ in range(2):
            start, variables = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": scratch}
            subprocess.run(command, cwd=folder, env=variables, capture_output=True, check=True)
            times.append(time.perf_counter() - start)
    return times


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit("Give a commit, and how many pairs of runs to make.")
    earlier, table, ratios = checkout(sys.argv[1]), str((tables.root() / "ptsd.csv").resolve(strict=True)), []
    for pair in range(int((*sys.argv, 3)[2])):
        then, now = (np.array(first_and_second(folder, table)) for folder in (earlier, ROOT))
        show(f"pair {pair + 1}", {"then_s": then[0], "now_s": now[0], "then_warm_s": then[1], "now_warm_s": now[1]})
        ratios.append(now / then)
    show("now over then", dict(zip(("first", "warm"), np.median(ratios, axis=0), strict=True)))
