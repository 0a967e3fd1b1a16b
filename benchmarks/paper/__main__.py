"""`python -m benchmarks.paper [PART ...]` does the runs that are not yet in `results`. Delete a file to redo it."""

import warnings

import pymc_dgm as dgm
from benchmarks.measure import run_chosen
from benchmarks.paper.personality import personality
from benchmarks.paper.simulations import large, logistic, pieces, table_1

warnings.simplefilter("ignore", dgm.ConvergenceWarning)  # the paper runs single chains that keep their start
warnings.simplefilter("ignore", dgm.DataWarning)  # and has nodes that are nearly constant
run_chosen(logistic, table_1, pieces, large, personality)
