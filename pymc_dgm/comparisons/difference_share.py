"""The prior on which edges differ between groups, and what follows from it for the whole network.

"None" has half of the prior. The other half is spread on a log scale over the share of pairs that differ, from far
under one pair in all to half of them. A pair's prior odds thus depend on the evidence at all other pairs, and never on
its own. The sampler gets those odds, so its draws follow this prior.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import bdtrc, expit, logit, logsumexp, softmax

from pymc_dgm.model.network_prior import NetworkPrior

_STEPS = 60
_FEWEST = 0.05  # pairs in all; given that any differs, this gives "just one" about even odds
_MOST = 0.5  # of the pairs, so that an edge never counts as differing against its own evidence
_ALIKE = 0.05  # a gap in log odds that is not worth recording
_ROUNDS, _SURE = 12, 30.0


def _log_expm1(values: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.asarray(values + np.log(-np.expm1(-np.maximum(values, 0))))


class _Mixture:
    """The posterior under that prior, where ``counts`` pairs have each log Bayes factor, and those are independent."""

    def __init__(self, log_factors: np.ndarray, counts: np.ndarray) -> None:
        n_pairs = counts.sum()
        shares = np.geomspace(_FEWEST / n_pairs, _MOST, _STEPS)
        self._odds = logit(shares)[:, None]
        self._gains = np.logaddexp(0, log_factors + self._odds)  # of each pair, over its not differing
        self._totals = self._gains @ counts
        # Each share is of the sets that are not empty, and "none" has the weight 1.
        self._weights = -np.log(_STEPS) - _log_expm1(-n_pairs * np.log1p(-shares))
        self.chances = expit(log_factors + self._odds)  # shares × pairs
        self.probabilities = softmax(np.r_[0, self._weights + _log_expm1(self._totals)])  # of none, and of each share

    def prior_odds(self) -> np.ndarray:
        """The log odds of each pair, given the evidence at the others."""
        others, weights = self._totals[:, None] - self._gains, self._weights[:, None]
        without = np.logaddexp(0, logsumexp(weights + _log_expm1(others), axis=0))
        return np.asarray(logsumexp(weights + self._odds + others, axis=0) - without)


def learn_difference_share(prior: NetworkPrior, p: int, evidence: list[pd.Series]) -> NetworkPrior:
    """From some nodes' log Bayes factors by pair. The pairs between the other nodes have none yet."""
    factors = pd.concat(evidence).groupby(level=0).mean()
    if factors.empty:
        return prior
    values, place, counts = np.unique(factors.round(2), return_inverse=True, return_counts=True)
    n_unseen = (p - len(evidence)) * (p - len(evidence) - 1) // 2
    odds = _Mixture(np.r_[values, 0], np.r_[counts, n_unseen]).prior_odds()[place]
    usual = np.median(odds)
    apart = np.abs(odds - usual) > _ALIKE
    pairs = zip(factors.index[apart].tolist(), expit(odds[apart]).tolist(), strict=True)
    exceptions = [[*divmod(pair, p), probability] for pair, probability in pairs]
    return replace(prior, difference_inclusion=float(expit(usual)), difference_exceptions=exceptions or None)


def _with_marginals(inclusion: np.ndarray, counts: np.ndarray) -> _Mixture:
    """The sampler's odds came from rough factors. These are the factors that give exactly its probabilities."""
    target = logit(inclusion).clip(-_SURE, _SURE)

    def excess(shift: float, factors: np.ndarray) -> float:
        shifted = factors + shift
        return float((expit(shifted + _Mixture(shifted, counts).prior_odds()) - expit(target)) @ counts)

    factors = target + np.log(counts.sum())
    for _ in range(_ROUNDS):
        # Pairs vouch for each other, so to correct each by itself would overshoot in their sum.
        factors += brentq(excess, -_SURE, _SURE, (factors,), xtol=1e-4)
        step = target - factors - _Mixture(factors, counts).prior_odds()
        if np.abs(step).max() < 1e-3:
            break
        factors += 0.8 * step
    return _Mixture(factors, counts)


def _sum_of_rare(chances: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The probabilities that 0, 1, ... of these events occur, as the binomial of the same mean and variance."""
    mean, square, most = chances @ counts, chances**2 @ counts, counts.sum()
    n = min(int(np.ceil(mean**2 / square - 1e-9)), most) if square > 0 else 0
    reach = min(n, int(mean + 10 * np.sqrt(mean) + 10))
    return -np.diff(np.r_[1.0, bdtrc(np.arange(reach), n, mean / max(n, 1)), 0.0])


def _given_any(chances: np.ndarray, counts: np.ndarray, n_pairs: int) -> np.ndarray:
    """The probabilities that 1, 2, ... of these independent events occur, given that some do."""
    is_likely = chances > 0.5
    missing = _sum_of_rare(1 - chances[is_likely], counts[is_likely])
    found = np.convolve(missing[::-1], _sum_of_rare(chances[~is_likely], counts[~is_likely]))
    masses, least = np.zeros(n_pairs + 1), counts[is_likely].sum() + 1 - len(missing)
    masses[least : least + len(found)] = found
    return np.asarray(masses[1:] / max(masses[1:].sum(), 1e-300))


class DifferenceCount:
    """How many pairs differ, in the joint posterior that has the given probability for each of them."""

    def __init__(self, inclusion: np.ndarray, is_learned: bool) -> None:
        self.mean, self.n_pairs = float(inclusion.sum()), len(inclusion)
        values, self._counts = np.unique(inclusion, return_counts=True)
        if is_learned and inclusion.any():
            mixture = _with_marginals(values, self._counts)
            self._chances, self._probabilities = mixture.chances, mixture.probabilities
        else:
            none = np.prod(1 - inclusion)
            self._chances, self._probabilities = values[None], np.array([none, 1 - none])
        self.p_none = float(self._probabilities[0])

    def quantiles(self, levels: list[float]) -> list[int]:
        masses = np.r_[self.p_none, np.zeros(self.n_pairs)]
        for chances, probability in zip(self._chances, self._probabilities[1:], strict=True):
            masses[1:] += probability * _given_any(chances, self._counts, self.n_pairs)
        return np.searchsorted(np.cumsum(masses)[:-1], levels).tolist()
