"""Learn a prior from a quick selection of each node's edges: its slab, and where warranted each pair's own prior."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pymc_dgm.fitting.completions import AtMeans
from pymc_dgm.fitting.executors import Poll, single_threaded_blas
from pymc_dgm.fitting.node_loop import NodeLoop
from pymc_dgm.learned_prior.expansion import Expansion, expand_edges
from pymc_dgm.learned_prior.learning import is_affordable, learn_one_probability, learn_pairs
from pymc_dgm.learned_prior.weak_edges import Leftover, WeakEdges, leftover, weigh_leftovers
from pymc_dgm.model.corrected import CorrectedDesign
from pymc_dgm.model.joint import SparseTheta, as_dense, as_sparse
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.sampling.slab import edge_totals, learn_slab, wide_estimate
from pymc_dgm.tables.copies import count_copies
from pymc_dgm.tables.table import Table

_MOST_NODES = 256  # Of a wider table, a sample of the nodes will do.
_LEFT_BY_STYLE = 0.25  # the share of the evidence for weak edges under which response style is taken to be their cause


def sample_of_nodes(table: Table) -> list[int]:
    """Evenly spaced in an order that the cells give, so that neither the columns' own order nor the rows' matters."""
    p = table.n_responses
    if p <= _MOST_NODES:
        return list(range(p))
    cells = np.where(table.is_missing, -1, table.codes)
    totals = cells.sum(axis=1, dtype=float)
    order = np.lexsort(np.array([(own @ totals, own.var(dtype=float)) for own in cells.T[:p]]).round(6).T)
    return sorted(order[np.linspace(0, p - 1, _MOST_NODES).round().astype(int)].tolist())


class _Selection(NamedTuple):
    theta: SparseTheta
    totals: np.ndarray  # its `edge_totals`
    leftover: Leftover | None


def _unshrunk(
    prior: NetworkPrior, parameters: Parameters, node: int, regression: Regression, theta: np.ndarray
) -> np.ndarray:
    """Even the wide slab is far too narrow for two continuous nodes that are nearly the same."""
    if not parameters.table.is_continuous[node]:
        return theta
    return wide_estimate(prior, parameters, node, regression, theta, allows_collinear=True)


def _select(design: CorrectedDesign, prior: NetworkPrior, node: int, poll: Poll) -> _Selection:
    parameters, regression = design.parameters, design.regression(node)
    theta, left = wide_estimate(prior, parameters, node, regression), None
    if prior.learns_pairs != "never":
        mode = _unshrunk(prior, parameters, node, regression, theta)
        left = leftover(parameters, node, regression, prior.for_node(parameters, node), mode)
    return _Selection(as_sparse(theta), edge_totals(parameters, node, regression.squares(theta)), left)


def _leftover_with_style(
    design: CorrectedDesign, prior: NetworkPrior, node: int, poll: Poll, *, selected: SparseTheta
) -> Leftover:
    """The design has response style, and ``selected`` was found without it."""
    parameters, regression = design.parameters, design.regression(node)
    if parameters.style.applies[node]:
        start = np.insert(as_dense(selected, regression.size - 1), parameters.starts(node)[node + 1] - 1, 0)
    else:
        start = as_dense(selected, regression.size)
    theta = wide_estimate(prior, parameters, node, regression, start, allows_collinear=True)
    return leftover(parameters, node, regression, prior.for_node(parameters, node), theta)


def _expand(design: CorrectedDesign, prior: NetworkPrior, node: int, poll: Poll, *, selected: SparseTheta) -> Expansion:
    parameters, regression = design.parameters, design.regression(node)
    theta = _unshrunk(prior, parameters, node, regression, as_dense(selected, regression.size))
    return expand_edges(parameters, node, regression, prior.for_node(parameters, node), theta)


def _come_from_style(loop: NodeLoop, prior: NetworkPrior, selected: dict[int, SparseTheta], weak: WeakEdges) -> bool:
    """People who favour extreme answers tie all items of a scale together weakly, without any edge."""
    table = loop.parameters.table
    has_scale = any(len(nodes) > 1 for nodes in table.rating_scales)
    if not has_scale or table.response_style or table.grouping or table.dependence.is_within:
        return False
    # A pilot without style would not fit these coefficients, so missing cells stay at their columns' means here.
    styled = NodeLoop(loop.stages, Parameters(replace(table, response_style=True)))
    styled.use(AtMeans())
    tasks = {node: partial(_leftover_with_style, selected=theta) for node, theta in selected.items()}
    left = weigh_leftovers(styled.gather("Learning the prior", tasks, prior))
    is_explained = left.excess + max(left.agreement, 0) < _LEFT_BY_STYLE * (weak.excess + max(weak.agreement, 0))
    return is_explained and not left.warrant_learning


def _is_warranted(loop: NodeLoop, prior: NetworkPrior, selected: dict[int, SparseTheta], weak: WeakEdges) -> bool:
    """Copied rows and response style look like weak edges too, and a learned prior would add to the false ones."""
    if not weak.warrant_learning or count_copies(loop.parameters.table):
        return False
    return not _come_from_style(loop, prior, selected, weak)


def learn_prior(loop: NodeLoop, prior: NetworkPrior) -> tuple[NetworkPrior, dict[int, SparseTheta]]:
    """Learn whatever ``prior`` leaves to the table. Also returns the nodes' `wide_estimate`, if it needed them."""
    parameters, prior = loop.parameters, replace(prior, pairs=None)
    if not prior.is_learned and not prior.learns_inclusion:
        return prior, {}
    found = loop.gather("Learning the slab", dict.fromkeys(sample_of_nodes(parameters.table), _select), prior)
    selected = {node: own.theta for node, own in found.items()}
    if prior.is_learned:
        prior = learn_slab(prior, parameters, [own.totals for own in found.values()])
    if prior.learns_pairs != "never":
        weak = weigh_leftovers({node: own.leftover for node, own in found.items()})
        if prior.learns_pairs == "if warranted" and not _is_warranted(loop, prior, selected, weak):
            return replace(prior, is_close_call=weak.are_hinted_at), selected
    elif not prior.learns_inclusion:
        return prior, selected
    if not is_affordable(parameters):
        return replace(prior, is_too_wide=True), selected

    tasks = {node: partial(_expand, selected=theta) for node, theta in selected.items()}
    expansions = list(loop.gather("Learning the prior", tasks, prior).values())
    if not any(len(own.neighbor) for own in expansions):
        return prior, selected
    with single_threaded_blas():  # The number of threads would change the last digits, and with them the draws.
        if prior.learns_inclusion:
            return learn_one_probability(prior, parameters, expansions), {}
        return replace(prior, pairs=learn_pairs(prior, parameters, expansions, weak.expected_degree)), selected


def with_sparse_slab(loop: NodeLoop, prior: NetworkPrior) -> NetworkPrior:
    """Learn the slab again from the table as it is filled now, unless more than the slab was learned."""
    if prior.has_learned_inclusion:
        return prior
    slab_only = replace(prior, learns_pairs="never", learns_inclusion=False)
    learned = learn_prior(loop, slab_only)[0]
    return replace(learned, learns_pairs=prior.learns_pairs, learns_inclusion=prior.learns_inclusion)
