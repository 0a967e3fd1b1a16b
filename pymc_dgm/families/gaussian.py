"""Continuous nodes, standardised. The statistics are y and −y²/2, and the natural parameters η and λ.

Given the rest, y is normal with mean η/λ and precision λ. The field's parameters are η's intercept and
λ − 1, so that coefficients of 0 give the margin.
"""

from typing import Any

import numpy as np

from pymc_dgm.families.node_family import UNBOUNDED, NodeFamily
from pymc_dgm.kernels.layout import GAUSSIAN, Data

_LOG_BASE = -0.5 * np.log(2 * np.pi)


class GaussianNode(NodeFamily):
    normaliser, is_discrete = GAUSSIAN, False
    slab_unit = 0.25  # y has variance 1, where a binary score has at most a quarter

    def __init__(self) -> None:
        self.size, self.responses, self.level_labels = 2, np.array([[1.0], [0.0]]), ["per sd"]
        self.predictor = self.responses, np.ones(1)
        self.field_basis, self.field_labels = np.eye(2), ["intercept", "precision - 1"]

    @property
    def offsets(self) -> np.ndarray:
        return np.array([0.0, 1.0])

    def channels(self, basis: np.ndarray, cells: np.ndarray) -> np.ndarray:
        values = cells.astype(float)
        return np.column_stack([values, -0.5 * values**2]) @ basis

    def moments(self, data: Data, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In double precision, as θ and λ become nearly collinear where the node is well predicted."""
        active = np.flatnonzero(points.any(axis=0) & (data.channel < 2))
        columns, own = data.column[active], data.column[data.channel == 2]
        by_segment = (points[:, data.channel == 2] * data.scale[own]) @ data.values[np.ix_(own, data.segments[:-1])]
        factors = data.row_precisions if len(data.row_precisions) else 1.0
        variance = (1 / (1 + by_segment)).repeat(np.diff(data.segments), axis=1) / factors
        offset = data.row_offsets[0] if len(data.row_offsets) else 0.0
        mean = ((points[:, active] * data.scale[columns]) @ data.predictors(columns) + offset) * variance
        means, covariance = np.empty((3, mean.shape[1])), np.empty((3, 3, mean.shape[1]))
        means[:2], means[2] = mean.mean(axis=0), -0.5 * (mean**2 + variance).mean(axis=0) * factors
        covariance[:2, :2] = variance.mean(axis=0)
        covariance[2, 2] = ((mean**2 + 0.5 * variance) * variance).mean(axis=0) * factors**2
        covariance[:2, 2] = covariance[2, :2] = -(mean * variance).mean(axis=0) * factors
        return means * data.weights, covariance * data.weights

    def ranges(self, basis: np.ndarray) -> np.ndarray:
        return np.full(basis.shape[1], UNBOUNDED)

    def symbolic_log_likelihood(self, pt: Any, natural: Any, statistics: Any, weights: Any) -> Any:
        eta, precision = natural[0], natural[1]
        density = (natural * statistics).sum(axis=0) - 0.5 * (eta**2 / precision - pt.log(precision)) + _LOG_BASE
        return pt.switch(precision.min() > 0, (density * weights).sum(), -np.inf)

    def log_base(self, total_weight: float) -> float:
        return _LOG_BASE * total_weight

    def log_density(self, natural: np.ndarray, cells: np.ndarray) -> np.ndarray:
        return 0.5 * np.log(natural[:, 1]) - 0.5 * natural[:, 1] * self.loss(natural, cells) + _LOG_BASE

    def from_means(self, means: np.ndarray) -> np.ndarray:
        return np.array([means[0], 1.0]) / (-2 * means[1] - means[0] ** 2)

    def expected(self, natural: np.ndarray) -> np.ndarray:
        return natural[:, :1].astype(float) / natural[:, 1:]

    def loss(self, natural: np.ndarray, cells: np.ndarray) -> np.ndarray:
        return (self.expected(natural)[:, 0] - cells) ** 2

    def score_variance(self, natural: np.ndarray) -> np.ndarray:
        return 1 / natural[:, 1]

    def pool(self, at_mean: np.ndarray, filled: np.ndarray) -> np.ndarray:
        """The normal with the mixture's mean and variance."""
        means = self.expected(at_mean)
        mean = means.mean(axis=0) + self.expected(filled) - means[: len(filled)]
        precision = 1 / (1 / filled[:, 1:] + means.var(axis=0))
        return np.concatenate([mean * precision, precision], axis=1)
