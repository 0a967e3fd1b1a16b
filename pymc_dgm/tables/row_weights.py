"""Survey weights, and how often each row occurred."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.cells import clean
from pymc_dgm.frames.limits import check_size
from pymc_dgm.messages import worded
from pymc_dgm.tables.table import Table

_EXPANDED_CELLS = 20_000_000
_MAX_FREQUENCY = 2**24  # single precision holds whole numbers up to here


def require_aligned(given: Any, argument: str, index: pd.Index) -> None:
    if isinstance(given, pd.Series) and not given.index.equals(index) and set(given.index) == set(index):
        raise InputError(f"{argument} and the table have their rows in different orders. Align them with .loc.")


def read_weights(given: Any, argument: str, index: pd.Index, decimal: str | None) -> np.ndarray:
    """One number for each row, from a column or an array."""
    if np.ndim(given) != 1 or len(given) != len(index):
        raise InputError(f"{argument} must name a column, or have one number for each of the {len(index):,} rows.")
    require_aligned(given, argument, index)
    cells = clean(pd.Series(given, name=argument), decimal=decimal)
    if words := [value for value in cells.values if isinstance(value, str)]:
        row = cells.first_row(words[0])
        way = (
            worded("If that row holds units and no answers, remove it or use {skip_rows=}.")
            if row <= 3
            else "Correct it."
        )
        raise InputError(
            f"{argument} is missing or not a finite number in row {row}, which has {listing(words[:1])}. " + way
        )
    values = cells.numbers()
    faults = [("missing or not a finite number", ~np.isfinite(values)), ("negative", values < 0)]
    if argument == "frequencies":
        faults.append(
            (f"not a whole number up to {_MAX_FREQUENCY:,}", (values != values.round()) | (values > _MAX_FREQUENCY))
        )
    for fault, wrong in faults:
        if wrong.any():
            way = (
                worded("Survey weights go in {row_weights=}.")
                if "whole" in fault
                else "Correct it; a 0 leaves a row out."
            )
            raise InputError(f"{argument} is {fault} in row {listing(np.flatnonzero(wrong) + 1, 5)}. " + way)
    if np.count_nonzero(values) < 2:
        raise InputError(f"{argument} must be above 0 in at least two rows, and is in {np.count_nonzero(values)}.")
    return values


def one_weight_each(weights: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Each person's mean weight, in their rows that count.

    Rows that counted unequally within a short series would seem to tell the person's level better than they do. That
    inflates the edges, and makes negative loops.
    """
    is_counted = weights > 0
    means = np.bincount(people, weights) / np.maximum(np.bincount(people, is_counted), 1)
    return np.where(is_counted, means[people], 0)


def with_survey_weights(table: Table, weights: np.ndarray, groups: np.ndarray) -> Table:
    """Scaled to sum to Kish's effective size in each group. An edge that they bear on more is widened further."""
    relative = weights / weights.max()
    scaled = (relative * (np.bincount(groups, relative) / np.bincount(groups, relative**2))[groups]).astype(np.float32)
    if np.allclose(scaled[weights > 0], 1, rtol=1e-6, atol=0):
        return replace(table, weighting="survey")
    return replace(table, weights=scaled, weighting="survey", dependence=replace(table.dependence, is_weighted=True))


def with_frequencies(table: Table, frequencies: np.ndarray) -> Table:
    """Repeat the rows. Where that would be very large, complete rows get weights in its place.

    Rows with missing cells are always repeated, since each occurrence needs an imputation of its own.
    """
    is_repeated = table.is_missing.any(axis=1) | (frequencies.sum() * len(table.columns) <= _EXPANDED_CELLS)
    repeats = np.where(is_repeated, frequencies, 1).astype(np.int64)
    check_size(int(repeats.sum()), len(table.columns))
    rows = np.repeat(np.arange(len(repeats)), repeats)
    weights = None if is_repeated.all() else (frequencies / repeats)[rows].astype(np.float32)
    return replace(table.take(rows), weights=weights, repeats=repeats, weighting="frequency")
