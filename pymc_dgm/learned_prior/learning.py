"""Learn each pair's prior from the nodes' expansions, by turns with their approximate posteriors."""

from dataclasses import replace

import numpy as np
from scipy.special import logit

from pymc_dgm.learned_prior.expansion import Expansion
from pymc_dgm.learned_prior.mixture import Clues, EdgePriors, Mixture
from pymc_dgm.learned_prior.propagation import Propagation, Weighed
from pymc_dgm.learned_prior.similarity import Similarity
from pymc_dgm.learned_prior.trust import Trust
from pymc_dgm.model.network_prior import SLAB_UNITS, SLABS, NetworkPrior, PairPriors, edge_kinds
from pymc_dgm.model.parameters import Parameters

_ROUNDS = 18
_FIRST_SIMILARITY, _SIMILARITY_EVERY = 4, 2  # Before that round, the weights are too rough to compare.
_OUTLYING = 2.0  # slab standard deviations
MOST_NODES = 200  # of one coefficient an edge. Each round inverts a matrix for every node, so its time grows as p⁴.
_SIGNED, _UNSIGNED, _ARROW = range(3)


def is_affordable(parameters: Parameters) -> bool:
    widths = parameters.widths[: parameters.n_nodes].astype(float)
    sizes = widths * (widths.sum() - widths)
    return bool((sizes[: parameters.table.n_responses] ** 3).sum() <= MOST_NODES * (MOST_NODES - 1) ** 3)


def _propagation(parameters: Parameters, expansions: list[Expansion]) -> Propagation:
    deviations = np.array([own.deviation for own in expansions])
    if parameters.table.potts:
        # A coupling may have any scale, so the unit is the one in which a row holds about one unit of information.
        information = np.median(np.concatenate([own.curvature.diagonal() for own in expansions]))
        deviations[:] = (information / parameters.table.n_effective) ** 0.25
    return Propagation(expansions, np.resize(deviations, parameters.n_nodes))  # A lag has the unit of its column.


class _Kinds:
    """Pairs with a sign, pairs without one, and arrows each have a mixture of their own."""

    def __init__(self, parameters: Parameters, propagation: Propagation, degree: float) -> None:
        self._propagation, p = propagation, parameters.table.n_responses
        node, neighbor = propagation.node, propagation.neighbor
        has_sign = np.array([parameters.signed_neighbors(own) for own in range(p)])[node, neighbor]
        kinds = np.select([neighbor >= p, has_sign], [_ARROW, _SIGNED], default=_UNSIGNED)
        self.signed, self.edges = kinds == _SIGNED, [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
        numbers = np.minimum(node, neighbor) * parameters.n_nodes + np.maximum(node, neighbor)
        self.pairs = [np.unique(numbers[own], return_inverse=True)[1] for own in self.edges]
        self._mixtures = [Mixture(degree / parameters.n_nodes) for _ in self.edges]
        self._order = np.argsort(np.concatenate(self.edges))

    def priors(self, clues: Clues) -> EdgePriors:
        each = [mixture.priors(clues.at(own)) for mixture, own in zip(self._mixtures, self.edges, strict=True)]
        return EdgePriors(*(np.concatenate(parts, axis=-1)[..., self._order] for parts in zip(*each, strict=True)))

    def weigh(self, clues: Clues) -> Weighed:
        priors = self.priors(clues)
        return self._propagation.weigh(priors.log_odds, priors.mean, priors.variances)

    def improve(self, clues: Clues) -> None:
        propagation, weighed = self._propagation, self.weigh(clues)
        by_mean = propagation.by_edge(weighed.by_mean)
        by_variance = propagation.by_edge(weighed.by_variance) / propagation.sizes
        for mixture, own, pair in zip(self._mixtures, self.edges, self.pairs, strict=True):
            mixture.improve(clues.at(own), pair, weighed.shares[:, own], by_mean[:, own], by_variance[:, own])


def _one_variance(propagation: Propagation, kinds: _Kinds, priors: EdgePriors, weighed: Weighed) -> np.ndarray:
    """The sampler has one normal slab an edge, so each gets the precision that it expects of the two."""
    departures = propagation.by_edge((weighed.means - priors.mean[propagation.edge_of]) ** 2)[1]
    variance = np.empty(len(priors.mean))
    for own, pair in zip(kinds.edges, kinds.pairs, strict=True):
        shares = np.array([np.bincount(pair, part)[pair] for part in weighed.shares[:, own] + 1e-300])
        expected = shares.sum(axis=0) / (shares / priors.variances[:, own]).sum(axis=0)
        # An edge that nothing foretells, such as a bridge between scales, must be allowed the usual size.
        squared_mean = priors.mean[own] ** 2
        usual = np.average(squared_mean + expected, weights=priors.inclusion[own])
        expected = np.maximum(expected, usual - squared_mean)
        # Even the wide slab would shrink a far stronger edge out of its own interval.
        departure = (np.bincount(pair, departures[own]) / np.bincount(pair))[pair]
        variance[own] = np.where(departure > _OUTLYING**2 * priors.variances[1, own], departure, expected)
    return variance


def learn_pairs(prior: NetworkPrior, parameters: Parameters, expansions: list[Expansion], degree: float) -> PairPriors:
    """``degree`` is a first guess at the edges a node. A pair that is not in the expansions keeps ``prior``."""
    propagation = _propagation(parameters, expansions)
    kinds = _Kinds(parameters, propagation, degree)
    alike, clues = Similarity(propagation, kinds.signed, len(expansions)), Clues.of(np.zeros(len(propagation.sizes)), 1)
    trust = Trust(propagation, kinds.signed, len(expansions))
    for index in range(_ROUNDS):
        if index >= _FIRST_SIMILARITY and index % _SIMILARITY_EVERY == 0:
            similarity = alike.cosines()
            clues = Clues.of(similarity, trust.of(similarity))
        kinds.improve(clues)
        weighed = kinds.weigh(clues)
        if index + 1 < _ROUNDS:
            propagation.update(weighed)
    priors, columns = kinds.priors(clues), np.arange(parameters.n_nodes)
    found = PairPriors(
        inclusion=np.array([prior.probabilities(node, columns) for node in columns.tolist()]),
        mean=np.zeros((len(columns), len(columns))),
        variance=np.full((len(columns), len(columns)), np.nan),
    )
    variance, units = _one_variance(propagation, kinds, priors, weighed), propagation.units
    for table, values in zip(found, (priors.inclusion, priors.mean / units, variance / units**2), strict=True):
        table[propagation.node, propagation.neighbor] = table[propagation.neighbor, propagation.node] = values
    return found


def learn_one_probability(prior: NetworkPrior, parameters: Parameters, expansions: list[Expansion]) -> NetworkPrior:
    """One probability for all pairs, and slabs around 0 unless those are given, by EM.

    One imagined edge of weight 1, and p/2 imagined pairs without, keep a table of noise well posed.
    """
    propagation, p = _propagation(parameters, expansions), parameters.n_nodes
    kinds, inclusion = edge_kinds(parameters, propagation.node, propagation.neighbor), 2 / (p + 2)
    for _ in range(_ROUNDS):
        variances = prior.edge_variances(kinds, propagation.sizes) * propagation.units**2
        weighed = propagation.weigh(np.full((1, len(kinds)), logit(inclusion)), np.zeros(len(kinds)), variances[None])
        propagation.update(weighed)
        present = weighed.shares[0] / 2  # Each edge appears twice.
        inclusion = (present.sum() + 1) / (p * (p - 1) / 2 + 1 + p / 2)
        if prior.is_learned:
            squares = present * propagation.by_edge(weighed.means**2 + weighed.variances)[0] / propagation.units**2
            totals, counts = np.bincount(kinds, squares, len(SLABS)), np.bincount(kinds, present, len(SLABS))
            prior = prior.with_slabs((totals + SLAB_UNITS) / (counts + 1))
    return replace(prior, inclusion=float(inclusion))
