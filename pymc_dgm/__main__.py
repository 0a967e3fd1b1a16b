from pymc_dgm.cli import run

run()
