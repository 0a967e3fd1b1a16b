"""How connected each node is."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.analysis.domains import Domains, domain_codes
from pymc_dgm.analysis.intervals import mean_and_interval, with_bounds
from pymc_dgm.analysis.paths import closeness_and_betweenness
from pymc_dgm.analysis.whole_networks import network_draws, require_whole
from pymc_dgm.errors import InputError
from pymc_dgm.results.estimates import Estimates, factors_of
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.result import draws_of, labels_of
from pymc_dgm.results.scales import usual_scale
from pymc_dgm.settings import require_choice, require_probability
from pymc_dgm.tables.selection import as_list

_SUMS = ("degree", "strength", "expected_influence")
BRIDGES = ("bridge_strength", "bridge_expected_influence")
PATHS = ("closeness", "betweenness")
MEASURES = _SUMS + BRIDGES + PATHS
PATH_DRAWS = 400


def choose_measures(measures: Any, groups: Domains | None) -> list[str]:
    usual = _SUMS + BRIDGES * (groups is not None)
    chosen = list(usual) if measures is None else as_list(measures)
    chosen = list(usual + PATHS) if chosen == ["all"] else chosen
    for measure in chosen or [None]:
        require_choice("measure", measure, MEASURES)
        if measure in BRIDGES and groups is None:
            raise InputError(f"{measure} needs groups of nodes. Give groups=, such as communities(net).membership.")
    return chosen


def _sums(posterior: Posterior, factors: np.ndarray, measures: list[str], codes: np.ndarray) -> np.ndarray:
    """Measures × draws × nodes, the draws of a node's own regression being followed by those of the others'."""
    ordered, nodes, is_whole = ~posterior.table.unordered, list(posterior.nodes), posterior.is_fitted.all()
    totals = np.zeros((len(measures), len(nodes), 1 + is_whole, posterior.size), np.float32)
    for row, node in enumerate(nodes if measures else ()):
        weights = posterior.weights(node).tocoo()
        scaled, bridges = weights.data * factors[node] * factors[weights.col], codes[weights.col] != codes[node]
        signed = scaled * (ordered[node] & ordered[weights.col])
        terms = dict(zip(_SUMS, (np.ones_like(signed), np.abs(scaled), signed), strict=True))
        for total, measure in zip(totals, measures, strict=True):
            values = terms[measure.removeprefix("bridge_")] * (bridges if measure in BRIDGES else 1)
            total[row, 0] = np.bincount(weights.row, values, posterior.size)
            if is_whole:
                total[weights.col, 1, weights.row] += values
    for total, measure in zip(totals, measures, strict=True):
        total[~ordered[nodes] & measure.endswith("influence")] = np.nan
    return totals.reshape(len(measures), len(nodes), (1 + is_whole) * posterior.size).transpose(0, 2, 1)


def centrality_draws(
    posterior: Posterior, factors: np.ndarray, measures: list[str], groups: Domains | None
) -> dict[str, np.ndarray]:
    """Draws × fitted nodes of each measure. ``factors`` are those of a scale."""
    codes = np.zeros(len(factors)) if groups is None else domain_codes(groups, posterior.table)[0]
    sums = [measure for measure in measures if measure not in PATHS]
    found = dict(zip(sums, _sums(posterior, factors, sums, codes), strict=True))
    if len(sums) < len(measures):
        require_whole(posterior, "Closeness and betweenness")
        graphs = network_draws(posterior, factors, PATH_DRAWS).graphs()
        found |= zip(PATHS, np.stack([closeness_and_betweenness(graph) for graph in graphs], axis=1), strict=True)
    return {measure: found[measure] for measure in measures}


def summarise_measures(draws: dict[str, np.ndarray], ci_prob: float) -> dict[str, np.ndarray]:
    columns: dict[str, np.ndarray] = {}
    for name, values in draws.items():
        columns |= with_bounds(name, mean_and_interval(values, ci_prob))
    return columns


def centrality(
    net: Estimates,
    ci_prob: float = 0.95,
    *,
    scale: str | None = None,
    measures: Any = None,
    groups: Domains | None = None,
) -> pd.DataFrame:
    """How central each fitted node is, with ``_lower`` and ``_upper`` bounds.

    Draws of the node's own regression are pooled with draws of its weights in the other regressions.
    Averaging the two would halve the variance, although both come from the same rows.

    Parameters
    ----------
    net : Network
    ci_prob : float
        The probability of each interval.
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
    require_probability("ci_prob", ci_prob, ends=False)
    posterior, measures = draws_of(net), choose_measures(measures, groups)
    draws = centrality_draws(posterior, factors_of(net, scale := usual_scale(posterior, scale)), measures, groups)
    frame = pd.DataFrame(summarise_measures(draws, ci_prob), labels_of(net, list(posterior.nodes)).rename("node"))
    frame.attrs["scale"] = scale
    return frame
