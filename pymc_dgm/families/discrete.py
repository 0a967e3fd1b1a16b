"""What nodes with levels share. The statistics indicate the levels, and the natural parameters are logits."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import log_softmax, softmax

from pymc_dgm.families.node_family import NodeFamily
from pymc_dgm.kernels import curvature
from pymc_dgm.kernels.layout import SOFTMAX, Data
from pymc_dgm.kernels.likelihood import MAX_TICKS


def damped(probability: np.ndarray, purity: np.ndarray, departure: np.ndarray) -> np.ndarray:
    """Logits around an average ``probability``, whose terms had the mean squared norm ``purity``.

    A draw departs from the average by its own logits' ``departure``, damped as averaging damps it: to
    the share of the node's variance that the missing cells leave.
    """
    damping = np.clip((1 - purity) / np.maximum(1 - (probability**2).sum(axis=0), 1e-12), 0, 1)
    return np.log(np.maximum(probability, 1e-300)) + damping * departure


class DiscreteNode(NodeFamily):
    normaliser = SOFTMAX

    def __init__(self, levels: list[Any], whole: np.ndarray, scale: np.ndarray) -> None:
        self.size = len(levels)
        self.level_labels = levels
        self.predictor = (whole, scale)
        self.responses = whole * scale
        self.field_basis, self.field_labels = np.eye(self.size)[:, 1:], levels[1:]
        self._grid = np.arange(self.size)

    @cached_property
    def ticks(self) -> np.ndarray:
        ticks, rise = self._grid - self._grid[0], self.responses[:, 0] - self.responses[0, 0]
        is_linear = rise[-1] != 0 and np.abs(rise - rise[-1] * ticks / ticks[-1]).max() <= 1e-14
        return ticks if self.responses.shape[1] == 1 and ticks[-1] <= MAX_TICKS and is_linear else ticks[:0]

    def channels(self, basis: np.ndarray, cells: np.ndarray) -> np.ndarray:
        return basis[cells.astype(np.intp)]

    def moments(self, data: Data, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shape = data.basis.shape[1], len(data.weights)
        means, covariance = np.zeros(shape, np.float32), np.zeros((shape[0], *shape), np.float32)
        curvature.fill_moments(data, points, means, covariance)
        return means, covariance

    def ranges(self, basis: np.ndarray) -> np.ndarray:
        return np.ptp(basis, axis=0)

    def symbolic_log_likelihood(self, pt: Any, natural: Any, statistics: Any, weights: Any) -> Any:
        return (pt.special.log_softmax(natural, axis=0) * statistics * weights).sum()

    def normalise(self, natural: np.ndarray) -> np.ndarray:
        return log_softmax(natural, axis=1)

    def log_density(self, natural: np.ndarray, cells: np.ndarray) -> np.ndarray:
        return natural[:, cells.astype(np.intp), np.arange(len(cells))]

    def from_means(self, means: np.ndarray) -> np.ndarray:
        return np.log(means)

    def expected(self, natural: np.ndarray) -> np.ndarray:
        return np.exp(natural, dtype=float)

    def loss(self, natural: np.ndarray, cells: np.ndarray) -> np.ndarray:
        return -self.log_density(natural, cells)

    def squared_error(self, natural: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """NaN if the levels have no order."""
        scores = self.answers[:, 0] * (1 if self.answers.shape[1] == 1 else np.nan)
        return (scores @ self.expected(natural) - self.channels(scores, cells)) ** 2

    def hits(self, natural: np.ndarray, cells: np.ndarray) -> np.ndarray:
        return natural.argmax(axis=1) == cells

    def score_variance(self, natural: np.ndarray) -> np.ndarray:
        """With several channels, the mean of their variances."""
        probability = self.expected(natural).transpose(0, 2, 1)
        return (probability @ self.responses**2 - (probability @ self.responses) ** 2).mean(axis=-1)

    def pool(self, at_mean: np.ndarray, filled: np.ndarray) -> np.ndarray:
        probability = softmax(at_mean, axis=1)
        return damped(
            probability.mean(axis=0), (probability**2).sum(axis=1).mean(axis=0), filled - at_mean[: len(filled)]
        )
