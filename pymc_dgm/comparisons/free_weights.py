"""Each group's weights when none is held equal to another group's.

A comparison sets a small difference to zero. That suits one edge, but many small differences add up, and a
sum of the sampled ones would look sure and miss them. It also sets a small shared weight to zero, which ties
together the weights of an edge that differs. For sums, the edges are therefore estimated again, freely in each
group. Their errors are drawn from a normal approximation.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pymc_dgm.analysis.whole_networks import Entries, network_draws
from pymc_dgm.comparisons.difference_evidence import independent_scores
from pymc_dgm.comparisons.differences import Differences
from pymc_dgm.dependence.units import sum_by
from pymc_dgm.model.corrected import CorrectedDesign
from pymc_dgm.model.design import Design
from pymc_dgm.model.joint import as_dense, fill_from_margins
from pymc_dgm.model.within import WithinDesign
from pymc_dgm.regression.mode import posterior_mode
from pymc_dgm.regression.slab_mean import centred
from pymc_dgm.results.conditionals import mean_network
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.result import draws_of, labels_of, networks_of
from pymc_dgm.settings import Stream
from pymc_dgm.tables.table import Table

_DRAWS, _IMPUTATIONS, _SWEEPS = 1200, 12, 10
_BUNDLES = 2000  # of rows, so that memory does not grow with them
_WIDENING = 4.0  # of the slabs' variances, or they would shrink the differences


class FreeWeights(NamedTuple):
    groups: list[Entries]
    n_draws: int


def _completions(comparison: Differences, rng: np.random.Generator) -> list[np.ndarray]:
    """The table's codes, completed in a few ways if any are missing."""
    table = draws_of(comparison).table
    if table.dependence.is_within or not table.is_missing.any():
        return [table.codes]
    joints = [mean_network(draws_of(net)) for net in networks_of(comparison)]
    return [
        np.concatenate(
            [
                joint.resample(
                    fill_from_margins(part, part.codes, rng), part.is_missing, part.covariate_values, _SWEEPS, rng
                )
                for joint, part in zip(joints, table.parts, strict=True)
            ]
        )
        for _ in range(_IMPUTATIONS)
    ]


def _units(table: Table) -> np.ndarray:
    """Each row's among those that are independent. A corrected design has allowed for people already."""
    cases = table.dependence.cases
    return np.arange(len(table.codes)) if cases is None or table.dependence.is_within else cases.labels


def _draw_node(
    posterior: Posterior,
    design: Design | CorrectedDesign,
    node: int,
    neighbors: np.ndarray,
    noise: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients that are on, and their draws. ``noise`` is draws × bundles of rows.

    All nodes share it, so their errors are related as the rows relate them. Where the rows' scores vary less
    than the posterior says, as near separation, the rest is added, enough to outlast the mean of two directions.
    """
    parameters, regression = posterior.parameters, design.regression(node)
    prior, table = posterior.prior.for_node(parameters, node), posterior.table
    is_edge = np.isin(np.arange(len(prior.log_odds)) % len(parameters.widths), neighbors)
    delta = (prior.log_odds == np.inf) | regression.is_field | (is_edge & (prior.log_odds > -np.inf))
    prior = prior._replace(precision=prior.precision / np.where(is_edge, _WIDENING, 1)[regression.data.block])
    mode = posterior_mode(*centred(regression, prior), delta, as_dense(posterior.nodes[node].mean(), regression.size))
    active = regression.coefficients(delta)
    precision = regression.derivatives(mode, active, active).information + np.diag(prior.precision[active])
    whiten = np.linalg.inv(np.linalg.cholesky(precision))
    scores = whiten @ independent_scores(table, regression, mode, active)
    variances, axes = np.linalg.eigh(scores @ scores.T)
    scores = (sum_by(_units(table) % noise.shape[1]) @ scores.T).T
    rest = rng.standard_normal((len(noise), len(active))) * np.sqrt(2 * np.maximum(1 - variances, 0))
    return active, mode[active] + (noise @ scores.T + rest @ axes.T) @ whiten


def _blocks(
    posterior: Posterior, node: int, neighbors: np.ndarray, active: np.ndarray, theta: np.ndarray
) -> list[np.ndarray]:
    """Each edge's coefficients: groups × draws × its width."""
    starts, matrices = posterior.parameters.starts(node), posterior.parameters.to_parts(node)
    wanted = [np.arange(starts[j], starts[j + 1]) for j in neighbors]
    values = np.array([theta @ matrix[active][:, np.concatenate(wanted)] for matrix in matrices])
    return np.split(values, np.cumsum([len(part) for part in wanted])[:-1], axis=2)


def _estimate_freely(
    comparison: Differences, source: np.ndarray, target: np.ndarray, differs: np.ndarray, count: int
) -> np.ndarray:
    """The weights (first coefficients) and the sizes of these pairs, each as groups × draws × pairs.

    A size is measured along the groups' common direction. An absolute value would favour a group with few rows.
    Only where the edge differs has each group a direction of its own.
    """
    posterior = draws_of(comparison)
    table, rng = posterior.table, posterior.settings.generator(Stream.FREE_WEIGHTS)
    found = np.zeros((2, len(table.parts), count, len(source)), np.float32)
    shares, completions = np.array([part.n_effective for part in table.parts]), _completions(comparison, rng)[:count]
    for codes, turn in zip(completions, np.array_split(np.arange(count), len(completions)), strict=True):
        parameters = posterior.parameters
        design = (
            CorrectedDesign(WithinDesign(parameters))
            if table.dependence.is_within
            else Design(parameters, codes, ~table.is_missing)
        )
        noise = rng.standard_normal((len(turn), min(_units(table).max() + 1, _BUNDLES)))
        for node in np.intersect1d(list(posterior.nodes), np.r_[source, target]).tolist():
            places = np.flatnonzero((source == node) | (target == node))
            neighbors = source[places] + target[places] - node
            drawn = _draw_node(posterior, design, node, neighbors, noise, rng)
            for place, j, block in zip(places, neighbors, _blocks(posterior, node, neighbors, *drawn), strict=True):
                means = block.mean(axis=1, keepdims=True)
                along = means if differs[place] else np.tensordot(shares, means, 1)
                along = along / np.maximum(np.linalg.norm(along, axis=-1, keepdims=True), 1e-30)
                both = np.array([block[..., 0], (block * along).sum(axis=-1)])
                found[:, :, turn, place] += both / 2 if posterior.is_fitted[j] else both
    return found


def free_weights(comparison: Differences) -> FreeWeights:
    names = labels_of(comparison)
    p, networks, groups = len(names), networks_of(comparison), []

    def numbers(edges: pd.DataFrame) -> np.ndarray:
        return names.get_indexer(edges.source) * p + names.get_indexer(edges.target)

    differing = numbers(comparison.differences())
    sampled = [network_draws(draws_of(net), np.ones(p), _DRAWS) for net in networks]
    listed = np.unique(np.concatenate([differing, *(numbers(net.edges()) for net in networks)]))
    differs, (source, target) = np.isin(listed, differing), np.divmod(listed, p)
    free = _estimate_freely(comparison, source, target, differs, sampled[0].weights.shape[0])
    for own, weights, sizes in zip(sampled, *free, strict=True):
        rest = own.weights.tocoo()
        kept = Entries(rest.row, own.source[rest.col], own.target[rest.col], rest.data, np.abs(rest.data))
        pairs = kept.source * p + kept.target
        is_listed = np.isin(pairs, listed)
        # A group lacks an edge that differs in the same draws as it was sampled to.
        is_on = np.tile(~differs, (len(sizes), 1))
        is_on[kept.draw[is_listed], np.searchsorted(listed, pairs[is_listed])] = True
        draw, pair = np.nonzero((sizes != 0) & is_on)
        freed = draw, source[pair], target[pair], weights[draw, pair], sizes[draw, pair]
        groups.append(Entries(*map(np.concatenate, zip(kept.take(~is_listed), freed, strict=True))))
    return FreeWeights(groups, free.shape[2])
