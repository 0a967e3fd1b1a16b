"""The only package that imports PyMC and PyTensor: node models, the terms for a user's model, and their steps."""

# Whoever has one of our models has the step too, so that plain `pm.sample()` finds it.
from pymc_dgm.pymc_model import field_step as _field_step  # noqa: F401
from pymc_dgm.pymc_model import steps as _steps  # noqa: F401
