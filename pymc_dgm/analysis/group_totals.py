"""How the groups of a comparison differ as whole networks, and in each node's centrality."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.analysis.centrality import centrality_draws, choose_measures, summarise_measures
from pymc_dgm.analysis.intervals import mean_and_interval
from pymc_dgm.analysis.node_groups import Groups
from pymc_dgm.analysis.whole_networks import Directions, network_draws
from pymc_dgm.results.differences import Differences, common_factors, differing_of, networks_of
from pymc_dgm.results.result import draws_of, labels_of
from pymc_dgm.results.scales import usual_scale
from pymc_dgm.settings import require_probability


def _count_differing(comparison: Differences) -> np.ndarray:
    posterior = differing_of(comparison)
    directions, counts = Directions(posterior), np.zeros(posterior.size)
    for node, draws in posterior.nodes.items():
        counts += np.bincount(
            draws.draw, directions.are_taken(node, draws.group.repeat(draws.count), draws.draw), len(counts)
        )
    return counts


def overall(comparison: Differences, ci_prob: float, scale: str | None) -> pd.DataFrame:
    require_probability("ci_prob", ci_prob, ends=False)
    factors = common_factors(comparison, scale := usual_scale(draws_of(comparison), scale))
    strengths = {
        label: abs(network_draws(draws_of(net), factors).weights).sum(axis=1)
        for label, net in zip(comparison.groups, networks_of(comparison), strict=True)
    }
    rows = [("differing edges", None, None, _count_differing(comparison))]
    rows += [("global strength", label, None, draws) for label, draws in strengths.items()]
    rows += [("global strength difference", a, b, strengths[a] - strengths[b]) for a, b in combinations(strengths, 2)]
    draws = np.column_stack([row[-1] for row in rows])
    frame = pd.DataFrame([row[:-1] for row in rows], columns=["quantity", "first", "second"], dtype=object)
    frame[["mean", "lower", "upper"]] = mean_and_interval(draws, ci_prob, "inverted_cdf").T
    frame = frame.assign(p_positive=(draws > 0).mean(axis=0), p_negative=(draws < 0).mean(axis=0))
    frame.attrs["scale"] = scale
    return frame


def centrality_differences(
    comparison: Differences, ci_prob: float, scale: str | None, measures: Any, groups: Groups | None
) -> pd.DataFrame:
    require_probability("ci_prob", ci_prob, ends=False)
    posterior, measures = draws_of(comparison), choose_measures(measures, groups)
    factors, parts = common_factors(comparison, scale := usual_scale(posterior, scale)), []
    draws = [centrality_draws(draws_of(net), factors, measures, groups) for net in networks_of(comparison)]
    nodes = labels_of(comparison, list(posterior.nodes)).rename("node")
    for (first, own), (second, other) in combinations(zip(comparison.groups, draws, strict=True), 2):
        gaps = {measure: own[measure] - other[measure] for measure in measures}
        parts.append(pd.DataFrame({"first": first, "second": second} | summarise_measures(gaps, ci_prob), nodes))
    frame = pd.concat(parts)
    frame.attrs["scale"] = scale
    return frame
