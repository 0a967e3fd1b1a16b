"""The package loads its heavy libraries only when they are needed."""

import os
import signal
import subprocess
import sys

import cloudpickle
import pytest

import pymc_dgm as dgm
from tests.interface import FIXTURES
from tests.networks import sample

HEAVY = {"pymc", "pytensor", "matplotlib", "arviz"}
MAIN = "from pymc_dgm.cli import main\ntry: main({!r})\nexcept SystemExit: pass"


def run(script):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


@pytest.mark.parametrize(
    ("script", "needed", "unneeded"),
    [
        (MAIN.format(["fit", "--help"]), "argparse", {"numpy", "pandas"}),
        (MAIN.format(["check", str(FIXTURES / "table.csv")]), "pandas", {"numba", "xarray", "dask"}),
        (f"import pymc_dgm as dgm; dgm.load({str(FIXTURES / 'network-1.nc')!r}).edges()", "h5netcdf", set()),
    ],
    ids=["help", "check", "load"],
)
def test_only_what_is_needed_is_imported(script, needed, unneeded):
    loaded = set(run(f"{script}\nimport sys; print(*sys.modules)").split())
    assert needed in loaded and not loaded & (HEAVY | unneeded)


def test_an_unpickled_model_brings_its_step(tmp_path):
    (tmp_path / "model").write_bytes(cloudpickle.dumps(dgm.node_model(sample(), "x1")))
    script = f"""
import pickle, pymc
model = pickle.load(open({str(tmp_path / "model")!r}, "rb"))
print(*(step.__name__ for step in pymc.sampling.mcmc.assign_step_methods(model)[1]))
"""
    assert run(script) == "SparseMALA"


def test_ctrl_c_while_the_libraries_load_prints_no_traceback():
    command = [sys.executable, "-X", "importtime", "-m", "pymc_dgm", "demo"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while "numpy" not in process.stderr.readline():
            pass
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130


def test_a_fresh_install_prints_no_notice_from_arviz(tmp_path):
    command = [sys.executable, "-m", "pymc_dgm", "fit", "absent.csv"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)})
    assert "There is no file" in done.stderr and "Warning" not in done.stderr
