import subprocess
import sys

from tests.networks import fit, sample

SCRIPT = """
from tests.networks import fit, sample
print(fit(sample(8, 700, levels=3)).weights.to_numpy().tobytes().hex())
"""


def test_a_later_process_compiles_nothing_and_gives_the_same_bits(pytestconfig):
    here = fit(sample(8, 700, levels=3)).weights.to_numpy().tobytes().hex()
    later = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, cwd=pytestconfig.rootpath)
    assert later.stdout.strip() == here
    assert "Compiling" not in later.stderr
