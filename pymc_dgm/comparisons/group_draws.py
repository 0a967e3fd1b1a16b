"""From a comparison's draws to those of each group's network, and of whether each edge differs."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array
from scipy.special import expit

from pymc_dgm.frames.words import Value
from pymc_dgm.kernels.layout import STATISTICS
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.results.draws import MATTERS, NodeDraws, collect
from pymc_dgm.results.group_prior import group_prior
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.settings import Stream
from pymc_dgm.tables.grouping import about_group

_DRAWS_A_COEFFICIENT = 20  # fewer say too little about a density


def _absence_probability(weights: np.ndarray, prior_variance: float) -> float:
    """That a weight (draws × coefficients) is zero, at even prior odds: the Savage–Dickey ratio of two normals."""
    mean, covariance = weights.mean(axis=0), np.atleast_2d(np.cov(weights.T))
    sign, log_determinant = np.linalg.slogdet(covariance / prior_variance)
    return float(expit(-0.5 * (mean @ np.linalg.solve(covariance, mean) + log_determinant))) if sign > 0 else 0.0


def _entries(theta: csc_array, low: int, high: int, draws: np.ndarray) -> np.ndarray:
    """Where in ``theta.data`` some draws of some coefficients are, as draws × coefficients. All must be active."""
    columns = [theta.indices[theta.indptr[a] : theta.indptr[a + 1]] for a in range(low, high)]
    return theta.indptr[low:high] + np.column_stack([np.searchsorted(column, draws) for column in columns])


def _remove(part: Parameters, node: int, neighbor: int, theta: csc_array, draws: np.ndarray) -> None:
    """Set an edge to zero in some draws. The field takes over what it added on average."""
    starts, family = part.starts(node), part.families[node]
    edge, field = (_entries(theta, starts[block], starts[block + 1], draws) for block in (neighbor, node))
    field = field[:, : part.n_thresholds(node)]
    added = part.interaction(node, neighbor, theta.data[edge]) @ part.margins[neighbor]
    basis = np.hstack([family.field_basis, np.ones((family.size, int(family.is_discrete)))])
    theta.data[field] += added @ np.linalg.pinv(basis)[: field.shape[1]].T
    theta.data[edge] = 0


def group_thetas(posterior: Posterior, node: int) -> list[csc_array]:
    """Draws × coefficients of a node in each group.

    Where an edge differs, the sampled weight of a group that lacks it is near zero but never exactly so,
    and the edge would look certain there. Such a weight is zero in as many draws as its own evidence says.
    """
    parameters, draws, (whole, scale) = posterior.parameters, posterior.nodes[node], posterior.parameters.contrasts
    starts, first_difference = parameters.starts(node), len(parameters.widths)
    matrix = draws.matrix(starts[-1])
    thetas = [csc_array(matrix @ to_part).sorted_indices() for to_part in parameters.to_parts(node)]
    prior = posterior.prior.for_node(parameters, node)
    variance = 1 / prior.precision[starts[:-1]]
    if len(prior.mean):  # The ratio is worked out for a slab around 0, of the same mean square.
        variance += prior.mean[starts[:-1]] ** 2
    rng = posterior.settings.generator(Stream.GROUP_ABSENCES, node)
    for j in (draws.block[draws.summary[:, 0] >= MATTERS] - first_difference).tolist():
        if not 0 <= j < parameters.n_nodes or j == node:
            continue
        is_shared, differs = draws.dense(starts[[j, first_difference + j]]).T != 0
        for part, theta, contrast in zip(parameters.parts, thetas, whole * scale, strict=True):
            weights = theta[:, starts[j] : starts[j + 1]].toarray()
            for state in (False, True):
                chosen = np.flatnonzero(differs & (is_shared == state) & weights.all(axis=1))
                if len(chosen) >= _DRAWS_A_COEFFICIENT * weights.shape[1]:
                    spread = contrast @ contrast * variance[first_difference + j] + (variance[j] if state else 0)
                    is_absent = rng.random(len(chosen)) < _absence_probability(weights[chosen], spread)
                    _remove(part, node, j, theta, chosen[is_absent])
    for theta in thetas:
        theta.eliminate_zeros()
    return thetas


def _own_notes(notes: list[str], labels: list[Value], place: int) -> list[str]:
    others = tuple(about_group(label, "") for other, label in enumerate(labels) if other != place)
    return [note for note in notes if not note.startswith(others)]


def group_posteriors(posterior: Posterior) -> list[Posterior]:
    grouping, parameters = posterior.table.grouping, posterior.parameters
    assert grouping is not None
    nodes: list[dict[int, NodeDraws]] = [{} for _ in grouping.labels]
    for node, draws in posterior.nodes.items():
        starts, p = parameters.parts[0].starts(node), parameters.n_nodes
        for place, theta in enumerate(group_thetas(posterior, node)):
            statistics, is_on = draws.statistics.copy(), theta[:, np.delete(starts[:-1], node)] != 0
            statistics[..., STATISTICS.index("n_edges")] = is_on.sum(axis=1).reshape(statistics.shape[:2])
            own = nodes[place][node] = collect(node, theta, statistics, starts, p, draws.thin, posterior.strata)
            own.deviation = draws.deviation
            own.r_hat, own.notes = max(own.r_hat, draws.r_hat), _own_notes(draws.notes, grouping.labels, place)
    prior = group_prior(posterior.prior)
    return [
        replace(
            posterior,
            table=replace(
                part, account=replace(part.account, notes=_own_notes(part.account.notes, grouping.labels, place))
            ),
            prior=prior,
            nodes=nodes[place],
            compared=(grouping, place),
        )
        for place, part in enumerate(posterior.table.parts)
    ]


def differing(posterior: Posterior) -> Posterior:
    """The differences, posing as the edges of a network. Each has only its first coefficient."""
    parameters, prior, nodes = posterior.parameters, posterior.prior, {}
    first = len(parameters.widths)
    for node, draws in posterior.nodes.items():
        starts = parameters.starts(node)
        is_edge = (draws.block >= first) & (draws.block < first + parameters.n_nodes) & (draws.block != first + node)
        is_lead = np.isin(draws.coefficient, starts[draws.block[is_edge]])
        entries, neighbors = np.repeat(is_lead, draws.count), draws.block[is_edge] - first
        nodes[node] = replace(
            draws,
            coefficient=starts[neighbors],
            count=draws.count[is_lead],
            draw=draws.draw[entries],
            value=draws.value[entries],
            block=neighbors,
            summary=draws.summary[is_edge],
        )
    assert prior.difference_inclusion is not None
    inclusion: float | np.ndarray = prior.difference_inclusion
    if prior.difference_exceptions:
        inclusion = np.array(
            [prior.difference_probabilities(node, parameters.n_nodes) for node in range(parameters.n_nodes)]
        )
    # An edge that is forbidden cannot differ.
    if isinstance(prior.inclusion, np.ndarray):
        inclusion = np.where(prior.inclusion > 0, inclusion, 0.0)
    elif prior.inclusion == 0:
        inclusion = 0.0
    return replace(
        posterior,
        table=replace(posterior.table, unidentified=parameters.incomparable),
        prior=replace(prior, inclusion=inclusion, pairs=None),
        nodes=nodes,
    )
