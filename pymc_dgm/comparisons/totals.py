"""How the groups of a comparison differ as whole networks, and in each node's centrality."""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.analysis.centrality import choose_measures, measure_draws, summarise_measures
from pymc_dgm.analysis.domains import Domains
from pymc_dgm.analysis.intervals import mean_and_interval
from pymc_dgm.analysis.whole_networks import gather
from pymc_dgm.comparisons.difference_share import DifferenceCount
from pymc_dgm.comparisons.differences import Differences, common_factors, count_of
from pymc_dgm.comparisons.free_weights import FreeWeights, free_weights
from pymc_dgm.results.result import draws_of, labels_of
from pymc_dgm.results.scales import usual_scale
from pymc_dgm.settings import require_probability


def _count_differing(count: DifferenceCount, n_listed: int, ci_prob: float) -> list[float]:
    """Its row's figures. A faint chance of very many differences can put the mean above the upper quantile.

    Beside large differences the prior expects faint ones, which may not exist. So the lower bound leaves them out.
    """
    lower, upper = count.quantiles([(1 - ci_prob) / 2, (1 + ci_prob) / 2])
    return [count.mean, min(lower, max(n_listed, 1)), max(upper, np.ceil(count.mean)), 1 - count.p_none, 0.0]


def _overall(comparison: Differences, free: FreeWeights, ci_prob: float, scale: str | None) -> pd.DataFrame:
    require_probability("ci_prob", ci_prob, ends=False)
    scale = usual_scale(draws_of(comparison), scale)
    factors = common_factors(comparison, scale)
    strengths = {
        label: np.bincount(own.draw, own.scaled(factors).size, free.n_draws)
        for label, own in zip(comparison.groups, free.groups, strict=True)
    }
    no_sign = np.nan, np.nan
    listed, count = comparison.differences(), count_of(comparison)
    rows = [["differing edges", None, None, *_count_differing(count, len(listed), ci_prob)]]
    for label, own in strengths.items():
        rows.append(["global strength", label, None, *mean_and_interval(own, ci_prob), *no_sign])
    for first, second in combinations(strengths, 2):
        gaps = strengths[first] - strengths[second]
        figures = *mean_and_interval(gaps, ci_prob), np.mean(gaps > 0), np.mean(gaps < 0)
        rows.append(["global strength difference", first, second, *figures])
    numbers = ["mean", "lower", "upper", "p_positive", "p_negative"]
    frame = pd.DataFrame(rows, columns=["quantity", "first", "second", *numbers], dtype=object)
    frame = frame.astype(dict.fromkeys(numbers, float)).assign(p_none=np.nan, note="")
    note = f"This expected number adds the doubtful pairs to the {len(listed):,} found with probability ≥ 0.5."
    frame.loc[0, ["p_none", "note"]] = count.p_none, note
    frame.attrs["scale"] = scale
    return frame


def _centrality(
    comparison: Differences, free: FreeWeights, ci_prob: float, scale: str | None, measures: Any, groups: Domains | None
) -> pd.DataFrame:
    require_probability("ci_prob", ci_prob, ends=False)
    posterior, measures = draws_of(comparison), choose_measures(measures, groups)
    scale = usual_scale(posterior, scale)
    factors, draws, parts = common_factors(comparison, scale), [], []
    for scaled in (own.scaled(factors) for own in free.groups):
        ties = scaled._replace(weight=scaled.size).take(scaled.size > 0)
        whole = partial(gather, [ties], len(factors), free.n_draws)
        draws.append(measure_draws(posterior, measures, groups, [scaled], free.n_draws, whole, is_directed=False))
    nodes = labels_of(comparison, list(posterior.nodes)).rename("node")
    for (first, own), (second, other) in combinations(zip(comparison.groups, draws, strict=True), 2):
        gaps = {measure: own[measure] - other[measure] for measure in measures}
        parts.append(pd.DataFrame({"first": first, "second": second} | summarise_measures(gaps, ci_prob), nodes))
    frame = pd.concat(parts)
    frame.attrs["scale"] = scale
    return frame


class Totals:
    """The plain tables are kept, as the command line writes them and then a report shows them."""

    def __init__(self, comparison: Differences) -> None:
        self.comparison, self._kept = comparison, dict[tuple[Any, ...], pd.DataFrame]()

    @cached_property
    def _free(self) -> FreeWeights:
        return free_weights(self.comparison)

    def _once(self, make: Callable[..., pd.DataFrame], *arguments: Any) -> pd.DataFrame:
        if (key := (make, *arguments)) not in self._kept:
            self._kept[key] = make(self.comparison, self._free, *arguments)
        return self._kept[key].copy()

    def overall(self, ci_prob: float, scale: str | None) -> pd.DataFrame:
        return self._once(_overall, ci_prob, scale)

    def centrality(self, ci_prob: float, scale: str | None, measures: Any, groups: Domains | None) -> pd.DataFrame:
        if measures is None and groups is None:
            return self._once(_centrality, ci_prob, scale, None, None)
        return _centrality(self.comparison, self._free, ci_prob, scale, measures, groups)
