"""One node's draws, stored by coefficient and only where they are not zero."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from pymc_dgm.kernels.diagnostics import summarise_sparse
from pymc_dgm.model.joint import SparseTheta

SUMMARY = ("inclusion", "mean", "sd", "lower", "upper", "r_hat", "ess")
CI_PROB = 0.95
R_HAT_LIMIT = 1.05
ESS_LIMIT = 100
MATTERS = 0.05  # the inclusion probability from which an edge must reach that limit
_AIMED_SHARE = 0.1  # of the draws: the effective size that an inclusion probability of one half should have
_LONG_STAY = 100  # draws of one chain at one imputation


@dataclass
class NodeDraws:
    """Draws are numbered chain by chain. A block's weight is its one coefficient, or the norm of several."""

    node: int
    thin: int
    r_hat: float  # the worst of the node's variables, every threshold included
    ess: float
    coefficient: np.ndarray  # those that were ever active, ascending
    count: np.ndarray  # in how many draws
    draw: np.ndarray  # which draws, coefficient by coefficient
    value: np.ndarray
    block: np.ndarray  # those that were ever active, ascending
    summary: np.ndarray  # (blocks, SUMMARY) of their weights; for the field, of its first parameter
    statistics: np.ndarray  # (chains, draws, STATISTICS)
    notes: list[str] = field(default_factory=list)
    # Laplace's log Bayes factor of each edge, or of each difference, for those that too few draws have; or 0.
    rough_factors: list[float] = field(default_factory=list)
    # Within people or over time: its standard deviation given all else, which the saved rows alone would not give.
    deviation: float = 0.0
    # Each block whose inclusion a control variate sharpened, with the share of its Monte Carlo variance that was left.
    controlled: list[list[float]] = field(default_factory=list)

    @property
    def size(self) -> int:
        return self.statistics.shape[0] * self.statistics.shape[1]

    def shortfall(self, size: int) -> float:
        """How many times as long the chains must be, if they are to give ``size`` precise draws.

        This asks more than the verdict, so that two seeds agree closely.
        """
        inclusion, ess = (self.summary[:, SUMMARY.index(name)] for name in ("inclusion", "ess"))
        # Even a rare edge may matter, through its other direction.
        needed = np.maximum(ESS_LIMIT, 4 * inclusion * (1 - inclusion) * _AIMED_SHARE * size)
        return float(np.max(needed / ess, initial=(1 - self.r_hat**-2) / (1 - R_HAT_LIMIT**-2)))

    def sharpen(self, blocks: np.ndarray, inclusion: np.ndarray, left: np.ndarray) -> None:
        self.summary[np.searchsorted(self.block, blocks), SUMMARY.index("inclusion")] = inclusion
        self.controlled = [list(pair) for pair in zip(blocks.tolist(), left.round(3).tolist(), strict=True)]

    def variance_left(self) -> np.ndarray:
        """For each of its blocks, as in ``controlled``."""
        left = np.ones(len(self.block))
        if self.controlled:
            blocks, shares = np.transpose(self.controlled)
            left[np.searchsorted(self.block, blocks)] = shares
        return left

    def mean(self) -> SparseTheta:
        place = np.repeat(np.arange(len(self.count)), self.count)
        return self.coefficient, np.bincount(place, self.value, len(self.count)) / self.size

    def at(self, draw: int) -> SparseTheta:
        chosen = self.draw == draw
        return np.repeat(self.coefficient, self.count)[chosen], self.value[chosen]

    def dense(self, coefficients: np.ndarray) -> np.ndarray:
        """Draws × the chosen coefficients."""
        out = np.zeros((len(coefficients), self.size), np.float32)
        ends = np.cumsum(self.count)
        places = np.searchsorted(self.coefficient, coefficients)
        for row, (wanted, place) in enumerate(zip(coefficients, places, strict=True)):
            if place < len(ends) and self.coefficient[place] == wanted:
                entries = slice(ends[place] - self.count[place], ends[place])
                out[row, self.draw[entries]] = self.value[entries]
        return out.T

    def matrix(self, n_coefficients: int) -> csr_array:
        """Draws × all coefficients."""
        places = self.draw, np.repeat(self.coefficient, self.count)
        return csr_array((self.value, places), shape=(self.size, n_coefficients))

    def variables(self, starts: np.ndarray, n_nodes: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The draws with each edge's block reduced to its norm: (first coefficient, count, draw, value)."""
        block = np.searchsorted(starts, self.coefficient, side="right") - 1
        size = np.where((block < n_nodes) & (block != self.node), np.diff(starts)[block], 1)
        if (size == 1).all():
            return self.coefficient, self.count, self.draw, self.value
        kept, value = (size == 1) | (self.coefficient == starts[block]), self.value.copy()
        firsts = np.cumsum(self.count) - self.count
        for place in np.flatnonzero(kept & (size > 1)):
            first, count = firsts[place], self.count[place]
            stacked = self.value[first : first + count * size[place]].reshape(-1, count)
            value[first : first + count] = np.linalg.norm(stacked, axis=0)
        entries = np.repeat(kept, self.count)
        return self.coefficient[kept], self.count[kept], self.draw[entries], value[entries]


@lru_cache(maxsize=4)
def _normal_quantiles(size: int) -> np.ndarray:
    return ndtri((1 + np.arange(2 * size - 1) / 2 - 0.375) / (size + 0.25))


@lru_cache(maxsize=4)
def _timeline(chains: int, draws: int, strata: int) -> tuple[np.ndarray, np.ndarray]:
    """The order in which the split chains' draws were made, and which of them to centre together.

    All chains are at the same imputation at the same time. Taking off their mean at each step thus
    removes the imputations' differences and leaves the autocorrelation. A lone chain has only each
    imputation's own mean, which would take slow drift with it if its stay were short.
    """
    if strata == 1:
        return np.empty(0, int), np.empty(0, int)
    half = draws // 2
    turn = np.r_[:half, draws - half : draws] % strata
    order = np.argsort(turn, kind="stable")
    if chains > 1:
        peers = np.arange(len(order))
    elif draws >= _LONG_STAY * strata:
        peers = turn[order]
    else:
        peers = np.zeros(len(order), int)
    return (2 * half * np.arange(chains)[:, None] + order).ravel(), np.tile(peers, chains)


@lru_cache(maxsize=4)
def _split_places(chains: int, draws: int) -> np.ndarray:
    """Each draw's place once the chains are split in two. As in ArviZ, the middle one of an odd number has none."""
    is_used = np.tile(2 * np.arange(draws) + 1 != draws, chains)
    return np.where(is_used, np.cumsum(is_used) - 1, -1)


def summarise(
    count: np.ndarray, draw: np.ndarray, value: np.ndarray, shape: tuple[int, int], strata: int
) -> np.ndarray:
    """Variables × SUMMARY, for sparse draws of ``shape`` (chains, draws)."""
    (chains, draws), out = shape, np.empty((len(count), len(SUMMARY)))
    entries = count.astype(np.int64), draw.astype(np.int32), value.astype(float), np.argsort(value)
    layout = _split_places(chains, draws), 2 * chains, *_timeline(chains, draws, strata)
    summarise_sparse(*entries, *layout, _normal_quantiles(2 * chains * (draws // 2)), (1 - CI_PROB) / 2, out)
    return out


def collect(
    node: int, theta: csr_array, statistics: np.ndarray, starts: np.ndarray, n_nodes: int, thin: int, strata: int
) -> NodeDraws:
    """Store and summarise draws. ``strata`` imputations take turns along each chain."""
    by_coefficient = theta.tocsc()
    count = np.diff(by_coefficient.indptr)
    coefficient = np.flatnonzero(count).astype(np.int32)
    if not np.isfinite(by_coefficient.data).all():
        raise FloatingPointError("The sampler produced values that are not finite.")
    draw = by_coefficient.indices.astype(np.uint16 if theta.shape[0] <= 2**16 else np.uint32)
    stored = coefficient, count[coefficient].astype(np.int32), draw, by_coefficient.data.astype(np.float32)
    result = NodeDraws(
        node, thin, 1.0, theta.shape[0], *stored, np.empty(0), np.empty(0), statistics.astype(np.float32)
    )
    first, count, draw, value = result.variables(starts, n_nodes)
    summary = summarise(count, draw, value, statistics.shape[:2], strata)
    block = np.searchsorted(starts, first, side="right") - 1
    is_lead = first == starts[block]
    result.block, result.summary = block[is_lead].astype(np.int32), summary[is_lead]
    result.r_hat = float(summary[:, SUMMARY.index("r_hat")].max(initial=1.0))
    result.ess = float(summary[:, SUMMARY.index("ess")].min(initial=theta.shape[0]))
    return result
