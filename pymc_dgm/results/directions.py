"""How a pair's two directions become one.

Both come from the same rows, so the mean of their draws would vary too little. Figures are joined after each direction
is summarised. Where draws of a whole network are needed, each takes every pair from one direction.
"""

import numpy as np

from pymc_dgm.results.posterior import Posterior

_ORDERS = 32
_EXTREMES = {"lower": np.fmin, "upper": np.fmax, "r_hat": np.fmax, "ess": np.fmin, "mcse": np.fmax}


def join_figure(name: str, both: np.ndarray) -> np.ndarray:
    """The directions are along the first axis, with NaN for one that was not fitted.

    An interval spans both of theirs, a diagnostic is the worse of the two, and any other figure is their mean.
    """
    return _EXTREMES[name].reduce(both) if name in _EXTREMES else np.nanmean(both, axis=0)


class Turns:
    """A draw takes the direction of the end that comes first in a random order of the nodes."""

    def __init__(self, posterior: Posterior) -> None:
        p = len(posterior.table.columns)
        places = np.random.default_rng(0).random((_ORDERS, p))
        # Each order is followed by its reverse, so that the directions count alike.
        self._places = np.stack([places, 1 - places], axis=1).reshape(-1, p)
        self._places[:, ~posterior.is_fitted] += 1  # A node without a regression comes after all that have one.

    def are_taken(self, node: int, neighbors: np.ndarray, draws: np.ndarray) -> np.ndarray:
        turn = draws % len(self._places)
        return self._places[turn, node] < self._places[turn, neighbors]
