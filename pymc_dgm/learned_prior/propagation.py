"""All nodes' approximate posteriors, by expectation propagation.

A normal *site* stands in for each coefficient's spike-and-slab prior. Its *cavity* is what the rows and the other sites
say of it, which is like an estimate with a standard error. The true prior is applied to each cavity, and the site is
moved to give the same mean and variance. All sites move at once, so the order of the columns plays no part.
"""

from typing import NamedTuple

import numpy as np

from pymc_dgm.learned_prior.expansion import Expansion

_DAMPING = 0.6
# The precision of a site, for a standardized weight. A doubtful edge would ask for a negative one.
_FIRST_PRECISION, _LEAST_PRECISION, _MOST_PRECISION = 100.0, 10.0, 1e6


class Weighed(NamedTuple):
    """The cavities under a spike and some normal slabs. Each array has a row for each slab."""

    shares: np.ndarray  # (slabs, edges) the posterior probability of each
    means: np.ndarray  # (slabs, coefficients) given the slab
    variances: np.ndarray
    by_mean: np.ndarray  # the derivative of the log evidence by the slab's mean
    by_variance: np.ndarray  # and by its variance


class Propagation:
    """The coefficients of all nodes follow one another. An *edge* is one neighbour in one node's regression."""

    def __init__(self, expansions: list[Expansion], deviations: np.ndarray) -> None:
        """``deviations`` has one for each column, and every weight is multiplied by those of its two ends."""
        self.curvatures, self.linears, units = [], [], []
        for node, own in enumerate(expansions):
            units.append(deviations[node] * deviations[own.neighbor])
            self.curvatures.append(own.curvature / np.outer(units[-1], units[-1]))
            self.linears.append(own.linear / units[-1])
        lengths = [len(own.neighbor) for own in expansions]
        ends = np.cumsum([0, *lengths])
        self.places = [slice(ends[node], ends[node + 1]) for node in range(len(expansions))]
        numbers = np.repeat(np.arange(len(lengths)), lengths) * len(deviations)
        numbers += np.concatenate([own.neighbor for own in expansions])
        numbers, self.edge_of, self.sizes = np.unique(numbers, return_inverse=True, return_counts=True)
        self.node, self.neighbor = np.divmod(numbers, len(deviations))
        self.units = deviations[self.node] * deviations[self.neighbor]
        self._site_precision = _FIRST_PRECISION * self.sizes[self.edge_of]
        self._site_linear = np.zeros(ends[-1])
        self._solve()

    def _solve(self) -> None:
        self.covariances, self.means, variances = [], np.empty(len(self.edge_of)), np.empty(len(self.edge_of))
        for own, curvature, linear in zip(self.places, self.curvatures, self.linears, strict=True):
            covariance = np.linalg.inv(curvature + np.diag(self._site_precision[own]))
            self.covariances.append(covariance)
            self.means[own], variances[own] = covariance @ (linear + self._site_linear[own]), covariance.diagonal()
        self.cavity_precision = np.maximum(1 / variances - self._site_precision, 1e-6)
        self.cavity_linear = self.means / variances - self._site_linear

    def by_edge(self, values: np.ndarray) -> np.ndarray:
        """Sum slabs × coefficients into slabs × edges."""
        return np.array([np.bincount(self.edge_of, own, len(self.sizes)) for own in values])

    def weigh(self, log_odds: np.ndarray, mean: np.ndarray, variances: np.ndarray) -> Weighed:
        """``log_odds`` against the spike and ``variances`` are slabs × edges. A block's entries share its variance."""
        precision, linear = self.cavity_precision, self.cavity_linear
        mean, variances = mean[self.edge_of], (variances / self.sizes)[:, self.edge_of]
        widening = 1 + variances * precision
        exponents = (linear**2 * variances + 2 * linear * mean - precision * mean**2) / widening
        posterior_odds = log_odds + self.by_edge(exponents - np.log(widening)) / 2
        shares = np.exp(posterior_odds - np.logaddexp(0, np.logaddexp.reduce(posterior_odds)))
        by_mean = (linear - precision * mean) / widening
        by_variance = (by_mean**2 - precision / widening) / 2
        return Weighed(shares, mean + variances * by_mean, variances / widening, by_mean, by_variance)

    def update(self, weighed: Weighed) -> None:
        """Move the sites towards the moments of ``weighed``, and work out the cavities again."""
        shares = weighed.shares[:, self.edge_of]
        mean = (shares * weighed.means).sum(axis=0)
        variance = (shares * (weighed.means**2 + weighed.variances)).sum(axis=0) - mean**2
        precision = np.clip(1 / np.maximum(variance, 1e-8) - self.cavity_precision, _LEAST_PRECISION, _MOST_PRECISION)
        linear = mean * (self.cavity_precision + precision) - self.cavity_linear
        self._site_precision += _DAMPING * (precision - self._site_precision)
        self._site_linear += _DAMPING * (linear - self._site_linear)
        self._solve()
