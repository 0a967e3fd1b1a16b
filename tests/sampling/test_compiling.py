"""Compiling ahead, on a small kernel and with a cache of its own."""

import os
import re
import subprocess
import sys

import pytest

EXERCISES = """
import os, sys, time
from pathlib import Path
import numpy as np
from pymc_dgm.kernels.diagnostics import sum_by_batch

def call(dtype):
    sum_by_batch(np.ones(1, dtype), np.zeros(1, int), np.zeros(1, int), np.ones((3, 1)), np.zeros((3, 2, 1)))

def first(is_helped):
    call("int32")
    for _ in range(600 * is_helped):
        if Path("second").exists():
            break
        time.sleep(0.1)

def second():
    call("int64")
    with open("second", "a") as file:
        print(len(sum_by_batch.stats.cache_misses), "by the helper" * (sys.argv[0] == "-c"), file=file)
"""
MAIN = """
import exercises
from pymc_dgm.sampling import compiling
compiling.CPU_COUNT = 2
for _ in range(2):
    compiling.compile_ahead([(exercises.first, {cores} > 1), (exercises.second,)], {progressbar}, {cores})
"""


def run(folder, **options):
    (folder / "exercises.py").write_text(EXERCISES)
    (folder / "main.py").write_text(MAIN.format(**options))
    (folder / "second").unlink(missing_ok=True)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    done = subprocess.run([sys.executable, "main.py"], capture_output=True, text=True, cwd=folder, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stderr, [line.strip() for line in (folder / "second").read_text().splitlines()]


def test_a_helper_compiles_what_this_process_then_finds_in_the_cache(tmp_path):
    said, compiled = run(tmp_path, cores=2, progressbar=True)
    assert compiled == ["1 by the helper", "1"]  # here, only the first exercise was a miss
    assert re.search(r"Compiling: 1 functions, \d\d:\d\d gone", said)
    assert run(tmp_path, cores=1, progressbar=True) == ("", ["0"])


@pytest.mark.long
def test_one_core_gets_no_helper_and_the_progress_can_be_hidden(tmp_path):
    said, compiled = run(tmp_path, cores=1, progressbar=False)
    assert compiled == ["2"] and "functions" not in said
