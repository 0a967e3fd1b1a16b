"""How connected each node is."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from pymc_dgm.analysis.domains import Domains, domain_codes
from pymc_dgm.analysis.intervals import mean_and_interval, with_bounds
from pymc_dgm.analysis.paths import closeness_and_betweenness
from pymc_dgm.analysis.weak_edges import weak_edges_caution
from pymc_dgm.analysis.whole_networks import Entries, NetworkDraws, network_draws, own_entries, require_whole
from pymc_dgm.errors import DataWarning, InputError
from pymc_dgm.frames.selection import as_list
from pymc_dgm.messages import worded
from pymc_dgm.option_types import Measures
from pymc_dgm.results.draws import CI_PROB
from pymc_dgm.results.estimates import Estimates, factor_draws, require_network
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.result import draws_of, labels_of
from pymc_dgm.results.scales import usual_scale
from pymc_dgm.settings import require_choice, require_probability

_SUMS = ("degree", "strength", "expected_influence")
_BRIDGES = ("bridge_strength", "bridge_expected_influence")
_PATHS = ("closeness", "betweenness")
MEASURES = _SUMS + _BRIDGES + _PATHS
_PATH_DRAWS = 400


def choose_measures(measures: Any, groups: Domains | None) -> list[str]:
    usual = _SUMS if groups is None else _SUMS + _BRIDGES
    chosen = list(usual) if measures is None else as_list(measures)
    chosen = list(usual + _PATHS) if chosen == ["all"] else chosen
    for measure in chosen or [None]:  # An empty list is refused as None is.
        require_choice("measure", measure, MEASURES)
        if measure in _BRIDGES and groups is None:
            raise InputError(
                f"{measure} needs groups of nodes. " + worded("Give {groups=}, such as communities(net).membership.")
            )
    return chosen


def measure_draws(
    posterior: Posterior,
    measures: list[str],
    groups: Domains | None,
    parts: Iterable[Entries],
    n_draws: int,
    whole: Callable[[int], NetworkDraws],
    is_directed: bool,
) -> dict[str, np.ndarray]:
    """Draws × fitted nodes of each measure.

    ``whole`` gives about so many draws of the whole network, for paths. If the entries are directed, the sums of a
    node's own regression are followed by those of its weights in the others'.
    """
    ordered = ~posterior.table.unordered
    sums = [measure for measure in measures if measure not in _PATHS]
    codes = np.zeros(len(ordered)) if groups is None else domain_codes(groups, posterior.table)[0]
    dtype = np.float32 if is_directed else float  # a wide network has many draws to hold
    totals = {measure: np.zeros((2, len(ordered), n_draws), dtype) for measure in sums}
    for part in parts if sums else ():
        signed = part.weight if ordered.all() else np.where(ordered[part.source] & ordered[part.target], part.weight, 0)
        is_inside = None if groups is None else codes[part.source] == codes[part.target]
        terms = dict(zip(_SUMS, (np.ones_like(signed), part.size, signed), strict=True))
        places = [end.astype(int) * n_draws + part.draw for end in (part.source, part.target)]
        for measure, total in totals.items():
            values = terms[measure.removeprefix("bridge_")].astype(dtype)
            if measure in _BRIDGES:
                values[is_inside] = 0
            for own, place in zip(total, places, strict=True):
                np.add.at(own.ravel(), place, values)
    found = {}
    for measure in list(totals):
        if measure.endswith("influence"):  # It needs signs, which an unordered node's edges lack.
            totals[measure][:, ~ordered] = np.nan
        ends = totals.pop(measure)[:, list(posterior.nodes)].swapaxes(1, 2)
        as_source, as_target = ends
        if not is_directed:
            found[measure] = ends.sum(axis=0)
        elif posterior.is_whole:
            found[measure] = np.vstack([as_source, as_target])
        else:  # The regressions of the nodes that were not fitted would be missing from the latter.
            found[measure] = as_source
    if len(sums) < len(measures):
        require_whole(posterior, "Closeness and betweenness")
        paths = [closeness_and_betweenness(graph) for graph in whole(_PATH_DRAWS).graphs()]
        found |= zip(_PATHS, np.stack(paths, axis=1), strict=True)
    return {measure: found[measure] for measure in measures}


def centrality_draws(
    posterior: Posterior, factors: np.ndarray, measures: list[str], groups: Domains | None
) -> dict[str, np.ndarray]:
    """Those of a network. ``factors`` are those of a scale."""
    parts = (own_entries(posterior, node).scaled(factors) for node in posterior.nodes)
    whole = partial(network_draws, posterior, factors)
    return measure_draws(posterior, measures, groups, parts, posterior.size, whole, is_directed=True)


def summarise_measures(draws: dict[str, np.ndarray], ci_prob: float) -> dict[str, np.ndarray]:
    columns: dict[str, np.ndarray] = {}
    for name, values in draws.items():
        columns |= with_bounds(name, mean_and_interval(values, ci_prob))
    return columns


def warn_of_weak_edges(net: Estimates) -> None:
    """The warning points to the caller of the function that calls this."""
    if caution := weak_edges_caution(net):
        warnings.warn(caution, DataWarning, stacklevel=3)


def centrality_table(
    net: Estimates, ci_prob: float, scale: str | None, measures: Any, groups: Domains | None
) -> pd.DataFrame:
    require_probability("ci_prob", ci_prob, ends=False)
    posterior = draws_of(net)
    measures = choose_measures(measures, groups)
    scale = usual_scale(posterior, scale)
    draws = centrality_draws(posterior, factor_draws(net, scale), measures, groups)
    frame = pd.DataFrame(summarise_measures(draws, ci_prob), labels_of(net, list(posterior.nodes)).rename("node"))
    frame.attrs["scale"] = scale
    return frame


def centrality(
    net: Estimates,
    ci_prob: float | Measures = 0.95,
    *,
    scale: str | None = None,
    measures: Measures | None = None,
    groups: Domains | None = None,
) -> pd.DataFrame:
    """How central each fitted node is, with ``_lower`` and ``_upper`` bounds.

    Draws of the node's own regression are pooled with draws of its weights in the other regressions.
    Averaging the two would halve the variance, although both come from the same rows. Where the network seems
    to have many weak edges, which make these measures too low, a warning says what to do.

    Parameters
    ----------
    net : Network
    ci_prob : float
        The probability of each interval. A measure's name or a list of names may stand in this place too, as in
        ``centrality(net, "strength")``.
    scale : str, optional
        As in `Network.edges`: by default "standardized" if there are continuous nodes, and otherwise
        "extremes". The result's ``attrs["scale"]`` says which.
    measures : name, list of names or "all", optional
        By default the first three of these, and with ``groups`` the first five.

        - ``degree`` counts a node's edges.
        - ``strength`` sums their absolute weights.
        - ``expected_influence`` sums the weights that have a sign. It is NaN for an unordered node.
        - ``bridge_strength`` and ``bridge_expected_influence`` take only the edges to other groups of nodes.
        - ``closeness`` is the mean of 1/distance to the other nodes, an edge being 1/abs(weight) long.
        - ``betweenness`` counts the pairs of other nodes whose shortest path passes through this one.
    groups : optional
        As in `group_matrix`.

    Returns
    -------
    pandas.DataFrame
        A row for each node, and three columns for each measure.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> dgm.centrality(net).strength.idxmax()
    'x1'
    """
    require_network(net, "centrality", "comparison.centrality()")
    if isinstance(ci_prob, str | list | tuple) and measures is None:
        # The measures were given in second place, as they are to `plot_centrality`.
        measures = ci_prob
        ci_prob = CI_PROB
    frame = centrality_table(net, cast(float, ci_prob), scale, measures, groups)
    warn_of_weak_edges(net)
    return frame
