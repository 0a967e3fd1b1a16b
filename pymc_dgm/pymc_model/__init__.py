"""The only package that imports PyMC and PyTensor: node models, the standalone regression and the step methods."""

# Whoever has one of our models has the step too, so that plain `pm.sample()` finds it.
from pymc_dgm.pymc_model import steps as _steps  # noqa: F401
