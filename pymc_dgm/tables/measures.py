"""Columns of real numbers or counts: as continuous nodes, or cut into bins."""

from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.cells import Cells, Name, Value
from pymc_dgm.tables.missing_codes import on_a_measure
from pymc_dgm.tables.options import MAX_DECLARED_LEVELS

_SKEWED, _WILD = 2.0, 8.0  # a skewness; robust standard deviations from the median
_FEW_VALUES = 5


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
    if isinstance(spec, Integral) and 2 <= int(spec) <= MAX_DECLARED_LEVELS:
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
    known = cells.index >= 0
    values, own = cells.numbers()[known], None if weights is None else weights[known]
    cuts = np.quantile(values, np.arange(1, count) / count, method="inverted_cdf", weights=own)
    return np.unique(np.minimum(cuts, values[values < values.max()].max())).tolist()


def moments(cells: Cells, weights: np.ndarray | None) -> tuple[float, float]:
    """The mean and standard deviation."""
    known = cells.index >= 0
    values, own = cells.numbers()[known], None if weights is None else weights[known]
    centre = np.average(values, weights=own)
    return float(centre), float(np.sqrt(np.average((values - centre) ** 2, weights=own)))


def code_caution(name: Name, cells: Cells, suspects: list[float]) -> tuple[list[str], list[Value]]:
    """A warning of codes for missing in a measure, if it has any, and the codes."""
    values: list[Any] = cells.values
    codes = (
        [value for value in values if value in (*suspects, *on_a_measure(values))]
        if len(values) < 50
        else on_a_measure(values)
    )
    text = f"{listing(codes)} in '{name}' may be a code for missing. If so, give it in na_values=."
    return [text] * bool(codes), list(codes)


def shape_cautions(name: Name, cells: Cells) -> list[str]:
    """Where a normal conditional will fit badly."""
    values = cells.numbers()
    rows = np.flatnonzero(~np.isnan(values))
    values = values[rows]
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    wild = np.abs(values - middle) > _WILD * (high - low) / 3.29
    tame = values[~wild] if high > low else values
    skewness = np.mean(((tame - tame.mean()) / tame.std()) ** 3)
    if len(cells.values) < _FEW_VALUES:
        return [
            f"'{name}' has only {len(cells.values)} different values. Leave it out of continuous= to fit it as a scale."
        ]
    cautions = []
    if abs(skewness) > _SKEWED:
        cautions.append(f"'{name}' is badly skewed (skewness {skewness:.1f}). Transform it, or cut it with bins=.")
    if high > low and wild.any():
        worst = np.abs(values - middle).argmax()
        cautions.append(
            f"'{name}' has {wild.sum()} wild outlier(s), such as {values[worst]:g} in row {rows[worst] + 1}, which can "
            "make or hide edges. Correct them, give them in na_values=, or cut the column with bins=."
        )
    return cautions
