import subprocess
import sys

import pytest

SCRIPT = """
import numpy as np, pandas as pd
import pymc_dgm as dgm
from numba.core.dispatcher import Dispatcher
from pymc_dgm.fitting import run

def watch(*arguments, ahead=run.compile_ahead, load=Dispatcher.compile):
    ahead(*arguments)
    Dispatcher.compile = lambda kernel, types: print(kernel.__name__) or load(kernel, types)

run.compile_ahead, rng = watch, np.random.default_rng(0)
data = pd.DataFrame({{"a": rng.integers(2, size=300), "b": rng.integers(4, size=300), "c": rng.integers(3, size=300)}})
dgm.fit({}, random_seed=0, progressbar=False).edges()
"""


@pytest.mark.long
@pytest.mark.parametrize(
    "arguments",
    [
        "data",
        "data.mask(rng.random(data.shape) < 0.02), categorical='c', jumps=False, imputations=4",
        "data.assign(c=rng.normal(size=300)).mask(rng.random(data.shape) < 0.02), continuous='c'",
        "data.assign(c=rng.normal(size=300)).mask(rng.random(data.shape) < 0.02), covariates='c'",
    ],
    ids=["plain", "flips", "continuous", "covariate"],
)
def test_a_fit_needs_no_kernel_beyond_its_exercises(arguments):
    done = subprocess.run([sys.executable, "-c", SCRIPT.format(arguments)], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
