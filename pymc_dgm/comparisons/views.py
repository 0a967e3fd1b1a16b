"""A comparison as sets of edges that can be drawn alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_dgm.comparisons.differences import Differences, common_factors
from pymc_dgm.errors import InputError, listing
from pymc_dgm.messages import worded
from pymc_dgm.results.result import draws_of, labels_of, networks_of


class View(NamedTuple):
    title: str
    edges: pd.DataFrame  # the strongest first; with a column is_size if their signs are not to be drawn


def _strongest_first(edges: pd.DataFrame) -> pd.DataFrame:
    return edges.sort_values("weight", key=abs, ascending=False, kind="stable", ignore_index=True)


def rescaled(edges: pd.DataFrame, names: pd.Index, factors: np.ndarray) -> pd.DataFrame:
    units = factors[names.get_indexer(edges.source)] * factors[names.get_indexer(edges.target)]
    return edges.assign(**{name: edges[name] * units for name in ("weight", "lower", "upper")})


def group_titles(comparison: Differences, given: Any) -> list[str]:
    """``given`` is a text for each group, or a mapping for some."""
    grouping = draws_of(comparison).table.grouping
    assert grouping is not None
    usual = {str(label): label if isinstance(label, str) else f"{grouping.name} {label}" for label in grouping.labels}
    if isinstance(given, Mapping) and set(map(str, given)) <= set(usual):
        return list((usual | {str(label): str(text) for label, text in given.items()}).values())
    if given is not None and (isinstance(given, Mapping | str) or len(given) != len(usual)):
        raise InputError(
            worded("{names=} must give a text for each of the groups {}, in that order.", listing(grouping.labels))
        )
    return list(usual.values() if given is None else map(str, given))


def comparison_views(comparison: Differences, min_inclusion: float, scale: str, titles: Any = None) -> list[View]:
    """Each group's edges and then the differences, all in one unit."""
    factors, names, views = common_factors(comparison, scale), labels_of(comparison), []
    for title, net in zip(group_titles(comparison, titles), networks_of(comparison), strict=True):
        views.append(View(title, _strongest_first(rescaled(net.edges(min_inclusion), names, factors))))
    gaps = comparison.differences(min_inclusion, scale=scale).rename(columns={"difference": "weight"})
    if len(views) == 2:
        return [*views, View(f"Differences: {views[0].title} less {views[1].title}", _strongest_first(gaps))]
    return [*views, View("Largest differences", _strongest_first(gaps.assign(is_size=True)))]
