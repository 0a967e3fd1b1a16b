"""Bayesian inference for undirected networks from discrete data, in PyMC."""

import lazy_loader as _lazy

from pymc_dgm import caches as _caches  # noqa: F401 (before ArviZ and PyTensor)

_load, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version("pymc-dgm")
    return _load(name)
