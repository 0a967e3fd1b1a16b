"""Time a call in a process of its own, so that peak memory is its own too."""

import multiprocessing
import re
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import pymc_dgm as dgm


def peak_gb():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux ru_maxrss starts at the parent's
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


class Clock:
    """Holds the CPU seconds, wall seconds and peak GB of its block in ``figures``."""

    def __enter__(self):
        self._start = time.process_time(), time.perf_counter()
        return self

    def __exit__(self, *_):
        cpu, wall = time.process_time() - self._start[0], time.perf_counter() - self._start[1]
        self.figures = {"cpu_s": cpu, "wall_s": wall, "peak_gb": peak_gb()}


def apart(function, *arguments, **options):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments, **options).result()


def warm_up(jumps=True):
    """Load every kernel, which takes a table of over a hundred columns."""
    small = dgm.simulate(np.zeros((120, 120)), 50, random_seed=0)
    with warnings.catch_warnings(action="ignore"):
        dgm.fit(small, nodes=["x0"], draws=10, tune=10, reruns=0, jumps=jumps, cores=1, progressbar=False)


def timed_fit(data, theta=None, summarise=None, **options):
    """Figures of one whole `fit` call, with the compile cache warm. ``summarise`` adds more."""
    warnings.simplefilter("ignore", dgm.ConvergenceWarning)
    options = {"random_seed": 0, "progressbar": False} | options
    warm_up(options.get("jumps", True))
    with Clock() as clock:
        net = dgm.fit(data, **options)
    nodes = net.diagnostics
    figures = clock.figures | {"median_min_ess": nodes.ess.median(), "max_r_hat": nodes.r_hat.max()}
    if theta is not None:
        figures["f1"] = dgm.edge_f1(net, theta)
    return figures | (summarise(net, theta) if summarise else {})


def show(name, figures):
    cells = (
        f"{key} {value:,.{0 if abs(value) >= 100 else 3}f}" for key, value in figures.items() if np.ndim(value) == 0
    )
    print(f"{name:<34}", ", ".join(cells), flush=True)


def run_chosen(*benchmarks):
    """Run those named on the command line, or all."""
    known = {run.__name__: run for run in benchmarks}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        try:
            known[name]()
        except FileNotFoundError as error:
            print(f"{name}: skipped, as it needs {error.filename}")
