import os
import shutil
import subprocess
import sys

import pytest

from tests.networks import fit, sample

SCRIPT = """
from tests.networks import fit, sample
print(fit(sample(8, 700, levels=3)).weights.to_numpy().tobytes().hex())
"""


@pytest.mark.long
def test_a_later_process_compiles_nothing_and_gives_the_same_bits(pytestconfig):
    here = fit(sample(8, 700, levels=3)).weights.to_numpy().tobytes().hex()
    later = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, cwd=pytestconfig.rootpath)
    assert later.stdout.strip() == here
    assert "Compiling" not in later.stderr


SMALL_KERNEL = """
import pymc_dgm
pymc_dgm.fit
assert pymc_dgm.simulate([[20, 0], [0, -20]], 2, sweeps=1).values.tolist() == [[1, 0], [1, 0]]
"""
RENAME = """
from numba.core.codegen import CPUCodeLibrary as Library
Library._renamed, code = Library._optimize_final_module, Library.finalize.__code__
del Library._optimize_final_module
names = tuple(name.replace("_optimize_final_module", "_renamed") for name in code.co_names)
Library.finalize.__code__ = code.replace(co_names=names)
"""
REMOVE = """
import pymc
from numba.core import compiler
kept = vars(compiler).pop("Compiler")
import pymc_dgm.simulation
compiler.Compiler = kept
"""


def run(script, directory, **variables):
    kept = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "NUMBA_", "PYTENSOR"))}
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=directory, env=kept | variables
    )
    assert done.returncode == 0, done.stderr
    return done.stderr


@pytest.mark.long
def test_no_cache_folder_need_be_writable(pytestconfig, tmp_path):
    # Files stand where the folders would go, since permissions do not stop root.
    source = pytestconfig.rootpath / "pymc_dgm"
    copy = shutil.copytree(source, tmp_path / "pymc_dgm", ignore=shutil.ignore_patterns("__pycache__"))
    for blocked in (copy / "kernels/__pycache__", tmp_path / "home"):
        blocked.touch()
    assert "Set NUMBA_CACHE_DIR" in run(SMALL_KERNEL, tmp_path, HOME=str(tmp_path / "home"))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (RENAME, "standard compiler"),
        (REMOVE, ""),
    ],
)
def test_a_change_in_numbas_private_parts_is_survived(change, said, tmp_path):
    assert said in run(change + SMALL_KERNEL, tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    assert list(tmp_path.glob("*/gibbs*.nbi"))
