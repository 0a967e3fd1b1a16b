"""Allow for a neighbour that goes missing more often at some of the node's own answers.

That a cell is missing then says something about the node, which its regression would otherwise put down to the value
that stands in for the cell. By Bayes' rule, each level of each row gets the offset log P(the row's gaps | that level).
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, expit, log_expit, softmax

from pymc_dgm.kernels.layout import Prior
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.mode import posterior_mode

_UNLIKELY = 0.003  # a p-value under which gaps are taken to depend on the node
_ROUNDS, _LOOSE_PRECISION = 6, 0.02
_STEADYING = 0.5  # rows that are added to each count


class _Gaps:
    """One neighbour's gaps in one group. ``weights`` are those of the rows without a gap, and of those with one."""

    def __init__(self, is_missing: np.ndarray, weights: np.ndarray, statistics: np.ndarray) -> None:
        self.is_missing, self.is_in = is_missing, weights > 0
        self.weights = np.array([weights * ~is_missing, weights * is_missing], float)
        self.seen = self.weights @ statistics.T
        self.share = self.weights[1].sum() / max(self.weights.sum(), 1e-30)
        self.effects = np.zeros(max(len(statistics), 2))  # on the log odds of a gap

    def depend_on_node(self, residuals: np.ndarray, degrees: int) -> bool:
        """By a score test. ``residuals`` are statistics × rows."""
        if not 0 < self.share < 1:
            return False
        weights = self.weights.sum(axis=0)
        centred = residuals - (residuals @ weights / weights.sum())[:, None]
        score, scatter = centred @ self.weights[1], self.share * (1 - self.share) * (centred * weights) @ centred.T
        return bool(chdtrc(degrees, score @ np.linalg.pinv(scatter, 1e-8, hermitian=True) @ score) < _UNLIKELY)

    def of_levels(self, chances: np.ndarray) -> np.ndarray:
        """Move the effects to where the counts are as expected, and return their offsets."""
        misses = np.log((self.seen + _STEADYING) / (self.weights @ chances.T + _STEADYING))
        self.effects += misses[1] - misses[0]
        margin = self.seen.sum(axis=0) / self.seen.sum()
        base = brentq(lambda base: margin @ expit(base + self.effects) - self.share, -200, 200)
        return np.asarray(log_expit(np.outer(base + self.effects, np.where(self.is_missing, 1, -1))) * self.is_in)

    def of_a_measure(self, values: np.ndarray, natural: np.ndarray) -> np.ndarray:
        """The same for a continuous node: an offset, and the log of a factor on the precision."""
        residuals, variances = values - natural[0] / natural[1], self.weights @ (1 / natural[1])
        spreads = (self.weights @ residuals**2 + _STEADYING) / (variances + _STEADYING)
        misses = np.array([self.weights @ residuals / variances, -np.log(spreads)])
        self.effects += misses[:, 1] - misses[:, 0]
        return np.asarray(np.outer(self.effects, self.is_missing - self.share) * self.is_in)


def _with_offsets(regression: Regression, added: np.ndarray) -> Regression:
    data = regression.data
    earlier = data.row_offsets if len(data.row_offsets) else np.zeros((1, 1))
    if regression.family.is_discrete:
        return regression.rebuilt(row_offsets=(earlier + added - added[0]).astype(np.float32))
    factors = np.exp(added[1]) * (data.row_precisions if len(data.row_precisions) else 1)
    offsets = earlier[:1] + added[:1]
    return regression.rebuilt(row_offsets=offsets.astype(np.float32), row_precisions=factors.astype(np.float32))


def allow_for_gaps(regression: Regression, delta: np.ndarray, missing: Sequence[np.ndarray]) -> Regression:
    """``delta`` is the node's graph in the pilot, and ``missing`` marks the gaps of each of its neighbours."""
    data, is_discrete = regression.data, regression.family.is_discrete
    statistics = regression.family.channels(np.eye(regression.family.size), regression.cells).T
    statistics, degrees = (statistics, len(statistics) - 1) if is_discrete else (statistics[:1], 1)
    group = np.repeat(np.arange(len(data.segments) - 1), np.diff(data.segments))
    suspects = [_Gaps(own, data.weights * (group == k), statistics) for own in missing for k in range(group[-1] + 1)]
    if not (suspects := [gaps for gaps in suspects if gaps.depend_on_node(statistics, degrees)]):
        return regression

    prior = Prior(np.full(regression.size, _LOOSE_PRECISION), 1.0, np.zeros(len(delta)), 0.0, 0.0)
    theta, offsets, allowing = np.zeros(regression.size), dict[_Gaps, np.ndarray](), regression
    centre = 0.0
    for _ in range(_ROUNDS):
        theta = posterior_mode(allowing, prior, delta, theta)
        natural = allowing.natural(theta)
        for gaps in suspects:
            expected = softmax(natural, axis=0) if is_discrete else natural[0] / natural[1]
            # Gaps that follow another column, or the gaps of another neighbour, say nothing more about the node.
            if gaps in offsets or gaps.depend_on_node(statistics - expected, degrees):
                own = gaps.of_levels(expected) if is_discrete else gaps.of_a_measure(statistics[0], natural)
                change, offsets[gaps] = own - offsets.get(gaps, 0), own
                if is_discrete:
                    natural = natural + change
                else:
                    natural = np.array([natural[0] + change[0], natural[1] * np.exp(change[1])])
        if not offsets:
            break
        added = np.sum(list(offsets.values()), axis=0)
        if not is_discrete:  # The intercept is to stay that of all rows, whatever their gaps.
            plain = regression.natural(theta)
            centre += data.weights @ (statistics[0] - plain[0] / plain[1]) / (data.weights @ (1 / plain[1]))
            added[0] -= centre
        allowing = _with_offsets(regression, added)
    return allowing
