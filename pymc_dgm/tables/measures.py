"""Columns of real numbers or counts: as continuous nodes, or cut into bins."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError
from pymc_dgm.frames.cells import Cells, Name, clean
from pymc_dgm.frames.selection import Selector
from pymc_dgm.frames.words import Value
from pymc_dgm.settings import is_whole
from pymc_dgm.tables.options import MAX_DECLARED_LEVELS


def _text(number: float) -> str:
    return f"{number:.10g}"


def bin_labels(cuts: list[float]) -> list[Value]:
    return [f"≤ {_text(cuts[0])}", *(f"({_text(a)}, {_text(b)}]" for a, b in pairwise(cuts)), f"> {_text(cuts[-1])}"]


def binned(cells: Cells, cuts: list[float]) -> Cells:
    """Numbers become their bins' labels. Text stays, since it may be such a label already."""
    labels = bin_labels(cuts)
    return cells.recode(
        value if isinstance(value, str) else labels[np.searchsorted(cuts, value)] for value in cells.values
    )


def check_bins(spec: Any) -> int | list[float]:
    """A number of bins, or sorted cut points."""
    if is_whole(spec) and 2 <= int(spec) <= MAX_DECLARED_LEVELS:
        return int(spec)
    try:
        cuts = np.array(spec, float)
    except (TypeError, ValueError):
        cuts = np.empty(0)
    if (
        cuts.ndim != 1
        or not 0 < len(cuts) < MAX_DECLARED_LEVELS
        or not np.isfinite(cuts).all()
        or (np.diff(cuts) <= 0).any()
    ):
        raise InputError(
            f"bins must be a number of bins from 2 to {MAX_DECLARED_LEVELS}, or a list of rising cut points such as "
            f"[0]; got {spec!r}."
        )
    return cuts.tolist()


def quantile_cuts(cells: Cells, count: int, weights: np.ndarray | None) -> list[float]:
    """Equal values share a bin, so there may be fewer than ``count``."""
    known = (cells.index >= 0) & (weights is None or weights > 0)
    values = cells.numbers()[known]
    own = None if weights is None else weights[known]
    cuts = np.quantile(values, np.arange(1, count) / count, method="inverted_cdf", weights=own)
    return np.unique(np.minimum(cuts, values[values < values.max()].max())).tolist()


def moments(cells: Cells, weights: np.ndarray | None) -> tuple[float, float]:
    """The mean and standard deviation."""
    known = cells.index >= 0
    values = cells.numbers()[known]
    own = None if weights is None else weights[known]
    centre = np.average(values, weights=own)
    return float(centre), float(np.sqrt(np.average((values - centre) ** 2, weights=own)))


def choose_bins(
    bins: Any, selector: Selector, open_columns: pd.DataFrame, marks: Mapping[Name, list[Any]], decimal: str | None
) -> dict[Name, int | list[float]]:
    """Each binned column's bins. Without a mapping, those of ``open_columns`` that have numbers to merge get them."""
    if isinstance(bins, Mapping):
        specs = selector.spread({key: [check_bins(spec)] for key, spec in bins.items()}, "bins", adds=False)
        return {name: own[0] for name, own in specs.items() if own}
    if bins is None:
        return {}
    spec = check_bins(bins)
    chosen = {}
    for name, series in open_columns.items():
        cells = clean(series, marks[name], decimal=decimal)
        if cells.is_numeric and len(cells.values) > (spec if isinstance(spec, int) else 1):
            chosen[name] = spec
    return chosen
