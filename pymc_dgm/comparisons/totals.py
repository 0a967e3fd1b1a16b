"""How the groups of a comparison differ as whole networks, and in each node's centrality."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from pymc_dgm.analysis.centrality import BRIDGES, PATH_DRAWS, PATHS, choose_measures, summarise_measures
from pymc_dgm.analysis.domains import Domains, domain_codes
from pymc_dgm.analysis.intervals import mean_and_interval
from pymc_dgm.analysis.paths import closeness_and_betweenness
from pymc_dgm.analysis.whole_networks import NetworkDraws, require_whole
from pymc_dgm.comparisons.differences import Differences, common_factors, differing_of
from pymc_dgm.comparisons.free_weights import FreeWeights
from pymc_dgm.results.directions import Turns
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.result import draws_of, labels_of
from pymc_dgm.results.scales import usual_scale
from pymc_dgm.settings import require_probability


def _count_differing(comparison: Differences, ci_prob: float) -> list[float]:
    """The mean and bounds. The number of faint differences rests on the prior, so the lower leaves them out."""
    posterior, names, listed = differing_of(comparison), labels_of(comparison), comparison.differences()
    source, target = names.get_indexer(listed.source), names.get_indexer(listed.target)
    turns, counts = Turns(posterior), np.zeros((2, posterior.size))
    for node, draws in posterior.nodes.items():
        neighbors = draws.block.repeat(draws.count)
        taken = turns.are_taken(node, neighbors, draws.draw)
        is_listed = np.isin(neighbors, np.r_[source[target == node], target[source == node]])
        counts += [np.bincount(draws.draw, chosen, posterior.size) for chosen in (taken, taken & is_listed)]
    mean, lower, upper = mean_and_interval(counts.T, ci_prob, "inverted_cdf")
    return [mean[0], lower[1], upper[0]]


def overall(comparison: Differences, free: list[FreeWeights], ci_prob: float, scale: str | None) -> pd.DataFrame:
    require_probability("ci_prob", ci_prob, ends=False)
    factors = common_factors(comparison, scale := usual_scale(draws_of(comparison), scale))
    strengths = {
        label: own.sizes @ (factors[own.source] * factors[own.target])
        for label, own in zip(comparison.groups, free, strict=True)
    }
    no_sign = np.nan, np.nan
    rows = [["differing edges", None, None, *_count_differing(comparison, ci_prob), *no_sign]]
    for label, own in strengths.items():
        rows.append(["global strength", label, None, *mean_and_interval(own, ci_prob), *no_sign])
    for first, second in combinations(strengths, 2):
        gaps = strengths[first] - strengths[second]
        figures = *mean_and_interval(gaps, ci_prob), np.mean(gaps > 0), np.mean(gaps < 0)
        rows.append(["global strength difference", first, second, *figures])
    numbers = ["mean", "lower", "upper", "p_positive", "p_negative"]
    frame = pd.DataFrame(rows, columns=["quantity", "first", "second", *numbers], dtype=object)
    frame = frame.astype(dict.fromkeys(numbers, float))
    frame.attrs["scale"] = scale
    return frame


def _centralities(
    posterior: Posterior, free: FreeWeights, factors: np.ndarray, measures: list[str], codes: np.ndarray
) -> dict[str, np.ndarray]:
    """Draws × fitted nodes of each measure, in one group."""
    ends, p, unit, found = (free.source, free.target), len(factors), factors[free.source] * factors[free.target], {}
    joining = csr_array((np.ones(2 * len(unit)), (np.tile(np.arange(len(unit)), 2), np.r_[ends])), (len(unit), p))
    terms = {"degree": 1.0 * (free.sizes != 0), "strength": free.sizes * unit, "expected_influence": free.signed * unit}
    for measure in set(measures) - set(PATHS):
        counted = terms[measure.removeprefix("bridge_")]
        counted = counted * (codes[free.source] != codes[free.target]) if measure in BRIDGES else counted
        found[measure] = (counted @ joining).toarray()
        found[measure][:, posterior.table.unordered & measure.endswith("influence")] = np.nan
    if set(measures) & set(PATHS):
        require_whole(posterior, "Closeness and betweenness")
        sizes = csr_array(terms["strength"])[:: max(1, free.sizes.shape[0] // PATH_DRAWS) | 1].maximum(0)
        paths = map(closeness_and_betweenness, NetworkDraws(p, *ends, sizes).graphs())
        found |= zip(PATHS, np.stack(list(paths), axis=1), strict=True)
    return {measure: found[measure][:, list(posterior.nodes)] for measure in measures}


def centrality_differences(
    comparison: Differences,
    free: list[FreeWeights],
    ci_prob: float,
    scale: str | None,
    measures: Any,
    groups: Domains | None,
) -> pd.DataFrame:
    require_probability("ci_prob", ci_prob, ends=False)
    posterior, measures = draws_of(comparison), choose_measures(measures, groups)
    factors, parts = common_factors(comparison, scale := usual_scale(posterior, scale)), []
    codes = np.zeros(len(factors)) if groups is None else domain_codes(groups, posterior.table)[0]
    draws = [_centralities(posterior, own, factors, measures, codes) for own in free]
    nodes = labels_of(comparison, list(posterior.nodes)).rename("node")
    for (first, own), (second, other) in combinations(zip(comparison.groups, draws, strict=True), 2):
        gaps = {measure: own[measure] - other[measure] for measure in measures}
        parts.append(pd.DataFrame({"first": first, "second": second} | summarise_measures(gaps, ci_prob), nodes))
    frame = pd.concat(parts)
    frame.attrs["scale"] = scale
    return frame
