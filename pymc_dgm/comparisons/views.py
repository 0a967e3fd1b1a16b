"""A comparison as sets of edges that can be drawn alike."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pymc_dgm.comparisons.differences import Differences, common_factors, networks_of
from pymc_dgm.results.result import draws_of, labels_of


class View(NamedTuple):
    title: str
    edges: pd.DataFrame  # the strongest first; with a column is_size if their signs are not to be drawn


def _strongest_first(edges: pd.DataFrame) -> pd.DataFrame:
    return edges.sort_values("weight", key=abs, ascending=False, kind="stable", ignore_index=True)


def rescaled(edges: pd.DataFrame, names: pd.Index, factors: np.ndarray) -> pd.DataFrame:
    units = factors[names.get_indexer(edges.source)] * factors[names.get_indexer(edges.target)]
    return edges.assign(**{name: edges[name] * units for name in ("weight", "lower", "upper")})


def comparison_views(comparison: Differences, min_inclusion: float, scale: str) -> list[View]:
    """Each group's edges and then the differences, all in one unit."""
    factors, names, views = common_factors(comparison, scale), labels_of(comparison), []
    grouping = draws_of(comparison).table.grouping
    assert grouping is not None
    for label, net in zip(comparison.groups, networks_of(comparison), strict=True):
        edges = rescaled(net.edges(min_inclusion), names, factors)
        views.append(View(label if isinstance(label, str) else f"{grouping.name} {label}", _strongest_first(edges)))
    gaps = comparison.differences(min_inclusion, scale=scale).rename(columns={"difference": "weight"})
    if len(views) == 2:
        return [*views, View(f"Differences: {views[0].title} less {views[1].title}", _strongest_first(gaps))]
    return [*views, View("Largest differences", _strongest_first(gaps.assign(is_size=True)))]
