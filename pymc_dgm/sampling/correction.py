"""Hand the sampler an ordinary regression that is right for rows which are not independent.

A pilot finds the mode and the covariance that a node's weights should have. The node then gets columns of its own and
an offset in each row, with which its likelihood has that mode and that curvature (Chandler and Bate, 2007). A weight
of 0 still means no edge, so the spike stays where it is.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.layout import Data, Prior
from pymc_dgm.model.design import Design
from pymc_dgm.model.network_prior import COVARIATE_VARIANCE, SLABS, resolve_prior, with_differences
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.regression.likelihood import Regression, added_by, with_own
from pymc_dgm.regression.mode import posterior_mode
from pymc_dgm.regression.selection import forward_selection, switch_probabilities
from pymc_dgm.regression.surrogate import expand
from pymc_dgm.sampling.intercepts import Mode, mode_with_levels
from pymc_dgm.sampling.sandwich import design_effects, expected_ratios, sandwich_ratios
from pymc_dgm.tables.table import FEW_CLUSTERS, Table

_LOOSENING = 4.0  # of the wide slab's variance, since the sampler's own prior is still to come
_ROWS_A_COEFFICIENT, _FEWEST, _MOST = 5, 30, 250  # in the pilot of clustered or weighted rows
_NARROWEST = 0.2  # share of its variance that pairing may leave a difference
_LEVEL_VARIANCE = 100.0**2  # the prior of the standard deviation of people's levels


class Correction(NamedTuple):
    """With the new columns, ``theta`` gives each row what ``plain`` and ``known`` give it with the old ones."""

    columns: np.ndarray
    mixing: np.ndarray  # the new columns' departures from their means are this times the old ones'
    theta: np.ndarray
    plain: np.ndarray
    known: np.ndarray | float  # added to the first channel


def _loose_prior(parameters: Parameters, node: int) -> Prior:
    prior = resolve_prior(None, table := parameters.table)
    prior = with_differences(prior, table, None, 1.0) if table.grouping else prior
    slabs = dict.fromkeys(SLABS, _LOOSENING * prior.slab_variance)
    return replace(prior, **slabs).for_node(parameters, node)  # type: ignore[arg-type]


def _candidates(regression: Regression, prior: Prior, graph: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """All blocks; or of very many, those that could join the graph if the rows were independent."""
    room = np.clip(regression.data.total_weight / _ROWS_A_COEFFICIENT, _FEWEST, _MOST)
    if regression.size <= room:
        return prior.log_odds > -np.inf
    chances = switch_probabilities(regression, prior, expand(regression, prior, theta, graph), graph)
    ranked, delta = np.argsort(-np.where(graph, 2, chances), kind="stable"), graph.copy()
    delta[ranked[np.cumsum(regression.sizes[ranked]) <= room]] = True
    return delta & (prior.log_odds > -np.inf)


def _mode(regression: Regression, prior: Prior, delta: np.ndarray, start: np.ndarray) -> Mode:
    theta, active = posterior_mode(regression, prior, delta, start), regression.coefficients(delta)
    information = regression.derivatives(theta, active, active).information + np.diag(prior.precision[active])
    return Mode(theta, np.linalg.inv(information), regression.row_scores(theta, active))


def _sparse_graph(table: Table, regression: Regression, prior: Prior) -> tuple[np.ndarray, np.ndarray]:
    """A graph and its θ. Many false edges together would explain the clusters away, so it is chosen warily."""
    data, graph = regression.data, (prior.log_odds == np.inf) | regression.is_field
    if table.clusters is not None:
        theta = posterior_mode(regression, prior, graph, np.zeros(regression.size))
        active = regression.coefficients(_candidates(regression, prior, graph, theta))
        typical = max(np.quantile(design_effects(table, regression, prior, graph, theta, active), 0.75), 1)
        regression = regression.rebuilt(weights=data.weights / np.float32(typical), row_bits=data.row_bits[:0])
    theta = forward_selection(regression, prior)
    return graph | (regression.squares(theta) > 0), theta


def _for_sandwich(parameters: Parameters, regression: Regression, prior: Prior) -> Correction:
    """The mode is the plain one, and each block's columns shrink by a factor of their own."""
    table, data, (graph, start) = parameters.table, regression.data, _sparse_graph(parameters.table, regression, prior)
    delta = _candidates(regression, prior, graph, start)
    mode, active = _mode(regression, prior, delta, start), regression.coefficients(delta)
    factors, floors = sandwich_ratios(mode, data.block[active]), np.ones(len(active))
    if table.is_weighed_by_edge:
        factors = np.maximum(factors, expected_ratios(regression, mode, active))
    if table.clusters is not None:
        if table.is_paired and table.fewest_clusters >= FEW_CLUSTERS:
            floors[data.block[active] >= len(parameters.widths)] = _NARROWEST
        # The rows' scores may vary too little for another reason than pairing, as near separation.
        factors = np.maximum(factors, 1) * design_effects(table, regression, prior, graph, start, active)
    factors, theta, shrunk = np.maximum(factors, floors), mode.theta, dict[int, float]()
    for a, factor in zip(active.tolist(), factors.tolist(), strict=True):
        if factor != 1 and not regression.is_field[data.block[a]]:
            shrunk |= dict.fromkeys(range(data.column[a], data.column[a] + data.terms[a]), factor**-0.5)
    return Correction(np.array(list(shrunk), int), np.diag(list(shrunk.values())), theta, theta, 0.0)


def _with_terms(regression: Regression, terms: np.ndarray) -> Regression:
    """With one more block, whose coefficients have these columns, the last one's first."""
    data, count, n_shared = regression.data, len(terms), len(regression.data.values)
    own = np.concatenate([terms[::-1], data.own] if len(data.own) else [terms[::-1]], dtype=np.float32)
    return regression.rebuilt(
        own=own,
        scale=np.r_[data.scale[:n_shared], np.ones(count), data.scale[n_shared:]],
        channel=np.r_[data.channel, np.zeros(count, int)],
        column=np.r_[data.column, -1 - len(data.own) - np.arange(count)],
        terms=np.r_[data.terms, np.ones(count, int)],
        block=np.r_[data.block, np.full(count, len(regression.sizes))],
        start=np.r_[data.start, regression.size + count],
        bit_start=np.r_[data.bit_start, 0],
        bit_count=np.r_[data.bit_count, 0],
    )


def _with_offsets(regression: Regression, data: Data, added: np.ndarray) -> Regression:
    """The same response with other ``data``, and with levels × rows more in its natural parameters."""
    offsets = added - added[0] if regression.family.is_discrete else added[:1]
    offsets = offsets + data.row_offsets if len(data.row_offsets) else offsets
    data = data._replace(row_offsets=offsets.astype(np.float32), row_bits=data.row_bits[:0])
    return Regression(data, regression.family, regression.cells, regression.blend)


def _root(covariance: np.ndarray, power: float) -> np.ndarray:
    values, axes = np.linalg.eigh(covariance)
    return (axes * np.maximum(values, 1e-12) ** power) @ axes.T


def _for_within(design: Design, node: int, regression: Regression, prior: Prior) -> Correction:
    """The pilot also has the controls and people's levels. Those then become offsets, and all columns are mixed."""
    table, size, delta = design.parameters.table, regression.size, prior.log_odds > -np.inf
    people = table.clusters if table.nesting and table.nesting.has_levels else None
    terms = (terms := design.controls(node)) - terms.mean(axis=1, keepdims=True)
    terms = np.vstack([terms / np.maximum(terms.std(axis=1, keepdims=True), 1e-6), np.zeros(len(table.codes))])
    larger, more = _with_terms(regression, terms), np.r_[delta, True]
    precision = np.r_[prior.precision, np.full(len(terms) - 1, 1 / COVARIATE_VARIANCE), 1 / _LEVEL_VARIANCE]
    mode = _mode(larger, prior._replace(precision=precision), more, np.zeros(larger.size))
    if people is not None:
        mode.theta[-1] = 0.5 / regression.channels(regression.data.basis[:, 0]).std().clip(0.2)
        mode = mode_with_levels(larger, precision, larger.coefficients(more), mode.theta, people)
    data, active = regression.data, regression.coefficients(delta)
    known = mode.theta[size:] @ larger.data.predictors(larger.data.column[size:])
    plain = _mode(_with_offsets(regression, data, data.basis[:, :1] * known), prior, delta, mode.theta[:size])

    factors = design.inflation(node)[data.block[active]]
    if table.fewest_clusters >= FEW_CLUSTERS:
        factors *= np.maximum(sandwich_ratios(mode, data.block[active]), 1)
    free = np.flatnonzero(~regression.is_field[data.block[active]])
    columns, units = data.column[active[free]], np.sqrt(plain.covariance.diagonal()[free])
    # In units of their own errors, so that the result depends on neither the columns' order nor their scales.
    stated = plain.covariance[np.ix_(free, free)] / np.outer(units, units)
    wanted = mode.covariance[np.ix_(free, free)] * np.outer(widths := np.sqrt(factors[free]) / units, widths)
    units = units * data.scale[columns]
    mixing = _root(wanted, -0.5) @ _root(stated, 0.5) * units / units[:, None]
    return Correction(columns, mixing, mode.theta[:size], plain.theta, known)


def _corrected(regression: Regression, correction: Correction) -> Regression:
    data, (columns, mixing, theta, plain, known) = regression.data, correction
    if not len(columns):
        return regression
    values, firsts = data.predictors(columns), data.segments[:-1]
    # About each group's own means, so that the thresholds keep their meaning.
    means = np.add.reduceat(values * data.weights, firsts, axis=1, dtype=float)
    means /= np.maximum(np.add.reduceat(data.weights, firsts, dtype=float), 1e-30)
    means = means.astype(np.float32).repeat(np.diff(data.segments), axis=1)
    changed = with_own(data, columns, means + mixing.astype(np.float32) @ (values - means))
    target, reached = added_by(data, plain) + data.basis[:, :1] * known, added_by(changed, theta)
    if not regression.family.is_discrete and plain is not theta:
        changed = changed._replace(row_precisions=((1 + target[1]) / (1 + reached[1])).astype(np.float32))
    return _with_offsets(regression, changed, target - reached)


class CorrectedDesign:
    """A design's regressions as the sampler gets them. Those of independent rows stay as they are."""

    def __init__(self, design: Design) -> None:
        self.plain, self.parameters = design, design.parameters
        self._found: dict[int, Correction] = {}

    def _find(self, node: int, regression: Regression) -> Correction:
        prior = _loose_prior(self.parameters, node)
        if self.parameters.table.is_within:
            return _for_within(self.plain, node, regression, prior)
        return _for_sandwich(self.parameters, regression, prior)

    def correct(self, node: int, regression: Regression) -> Regression:
        """One of another imputation, which gets a pilot of its own."""
        if not self.parameters.table.is_corrected:
            return regression
        return _corrected(regression, self._find(node, regression))

    def regression(self, node: int) -> Regression:
        regression = self.plain.regression(node)
        if not self.parameters.table.is_corrected:
            return regression
        if node not in self._found:
            self._found[node] = self._find(node, regression)
        return _corrected(regression, self._found[node])
