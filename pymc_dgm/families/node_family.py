"""What every kind of node provides.

A node's conditional is an exponential family: a cell has ``size`` statistics, its log density is their
product with as many natural parameters less a log normaliser, and the natural parameters are linear in
the node's coefficients. Arrays of natural parameters are draws × ``size`` × rows.
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from pymc_dgm.kernels.layout import Data

UNBOUNDED = 1e30  # the range of a channel that has none


class ResponseFamily(ABC):
    """What the sampler needs of a regression's response."""

    normaliser: ClassVar[int]  # which kernel sums the rows' log normalisers
    is_discrete: ClassVar[bool] = True  # whether it has levels

    size: int
    responses: np.ndarray  # size × channels: how the node's own statistics enter an edge
    field_basis: np.ndarray  # size × field parameters

    @property
    def offsets(self) -> np.ndarray:
        """The natural parameters when all coefficients are 0."""
        return np.zeros(self.size)

    @property
    def width(self) -> int:
        """The coefficients that an edge has at this end."""
        return self.responses.shape[1]

    @property
    def ticks(self) -> np.ndarray:
        """Each level's place on an even grid of scores, for a faster kernel; empty if there is none."""
        return np.empty(0, np.int64)

    def statistics(self, cells: np.ndarray) -> np.ndarray:
        """Cells × ``size``."""
        return self.channels(np.eye(self.size), cells)

    @abstractmethod
    def channels(self, basis: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The cells' statistics times ``basis``."""

    @abstractmethod
    def moments(self, data: Data, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The channels' means and covariance in each row, as in `kernels.curvature`, averaged over some θ."""

    @abstractmethod
    def ranges(self, basis: np.ndarray) -> np.ndarray:
        """How far each channel can vary."""

    def log_base(self, total_weight: float) -> float:
        """The part of the log likelihood that is the same for every cell."""
        return 0.0


class NodeFamily(ResponseFamily):
    """A node of a network is also a predictor, and is predicted."""

    slab_unit: ClassVar[float] = 1.0  # how an end of this kind scales the variance of a typical weight

    predictor: tuple[np.ndarray, np.ndarray]  # size × design columns, whole numbers if they can be, and their scales
    field_labels: list[Any]
    level_labels: list[Any]  # of the statistics that enter edges
    steps: int = 1  # between the node's lowest and highest score

    @property
    def covariate_basis(self) -> np.ndarray:
        return self.responses

    @property
    def answers(self) -> np.ndarray:
        """The basis on which correlations and errors are reported, whatever the spacing of the scores."""
        return self.covariate_basis

    def interaction(self, other: "NodeFamily", block: np.ndarray) -> np.ndarray:
        """What an edge's coefficients add to each natural parameter (rows) for each of the other's statistics."""
        return self.responses @ block @ other.responses.T

    @abstractmethod
    def symbolic_log_likelihood(self, pt: Any, natural: Any, statistics: Any, weights: Any) -> Any:
        """The weighted sum over rows, as a graph of ``pt`` (`pytensor.tensor`). The first two are ``size`` × rows."""

    def normalise(self, natural: np.ndarray) -> np.ndarray:
        """The form of the natural parameters that the methods below take."""
        return natural

    @abstractmethod
    def log_density(self, natural: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Draws × rows."""

    @abstractmethod
    def from_means(self, means: np.ndarray) -> np.ndarray:
        """The normalised natural parameters under which the statistics have these means."""

    @abstractmethod
    def expected(self, natural: np.ndarray) -> np.ndarray:
        """Draws × outcomes × rows: the levels' probabilities, or the one mean."""

    @abstractmethod
    def loss(self, natural: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Draws × rows, of which ``r2`` is the share that is explained."""

    def squared_error(self, natural: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Draws × rows: of the expected score."""
        return self.loss(natural, cells)

    def hits(self, natural: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Draws × rows: whether the best guess is right."""
        return np.full((len(natural), len(cells)), np.nan)

    @abstractmethod
    def score_variance(self, natural: np.ndarray) -> np.ndarray:
        """Draws × rows."""

    @abstractmethod
    def pool(self, at_mean: np.ndarray, filled: np.ndarray) -> np.ndarray:
        """Each draw's natural parameters, averaged over a row's missing cells.

        ``at_mean`` has those of the mean weights under many values of the cells, and ``filled`` each
        draw's own under the first of them.
        """
