"""Counts, for a regression in a user's model. The statistics are y and log y!, and the second's parameter is −1."""

import numpy as np
from scipy.special import gammaln

from pymc_dgm.families.node_family import UNBOUNDED, ResponseFamily
from pymc_dgm.kernels.layout import POISSON, Data

_LARGEST_LOG = 300.0


class PoissonResponse(ResponseFamily):
    normaliser, is_discrete = POISSON, False

    def __init__(self) -> None:
        self.size = 2
        self.responses = self.field_basis = np.array([[1.0], [0.0]])

    @property
    def offsets(self) -> np.ndarray:
        return np.array([0.0, -1.0])

    def channels(self, basis: np.ndarray, cells: np.ndarray) -> np.ndarray:
        return np.column_stack([cells, gammaln(cells + 1.0)]) @ basis

    def moments(self, data: Data, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every channel is the count itself."""
        active = np.flatnonzero(points.any(axis=0))
        logs = points[:, active] @ data.predictors(data.column[active]) + data.row_offsets[0] + data.offsets[0]
        means, n_channels = np.exp(np.minimum(logs, _LARGEST_LOG)).mean(axis=0) * data.weights, data.basis.shape[1]
        return np.tile(means, (n_channels, 1)), np.tile(means, (n_channels, n_channels, 1))

    def ranges(self, basis: np.ndarray) -> np.ndarray:
        return np.full(basis.shape[1], UNBOUNDED)
