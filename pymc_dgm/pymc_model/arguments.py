"""Check and code what a user gives to `spike_slab_regression`."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Variable

from pymc_dgm.errors import DataWarning, InputError, listing
from pymc_dgm.frames.cells import clean
from pymc_dgm.tables.columns import interpret, merge_spellings, suspect_codes
from pymc_dgm.tables.declarations import Declaration
from pymc_dgm.tables.findings import ColumnError
from pymc_dgm.tables.options import MAX_LEVELS
from pymc_dgm.tables.variables import match

_MAX_OFFSET = 1e4  # mean over sd; beyond it single precision blurs a predictor


def _current(value: Any) -> Any:
    if isinstance(value, Variable) and not isinstance(value, SharedVariable):
        raise InputError("X and y must be arrays, data frames or pm.Data, not expressions or random variables.")
    return value.get_value() if isinstance(value, SharedVariable) else value


def check_design(design: Any, n: int) -> np.ndarray:
    try:
        values = np.array(_current(design), dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"X must hold numbers only ({error}). Code categories with pd.get_dummies.") from None
    if values.ndim != 2 or len(values) != n or not values.size:
        raise InputError(f"X must have shape ({n}, predictors) to match y; it has {values.shape}.")
    names = np.array(list(getattr(design, "columns", range(values.shape[1]))), dtype=object)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"X is missing or infinite in row {row + 1} of column {listing([names[column]])}. Fill or drop it."
        )
    spread = values.std(axis=0)
    far = (np.abs(values.mean(axis=0)) > _MAX_OFFSET * spread) & (np.ptp(values, axis=0) > 0)
    if far.any():
        raise InputError(f"Column {listing(names[far])} of X varies too little around its mean. Centre it.")
    return values


def check_order(what: str, first: Any, second: Any, *, warns: bool = False) -> None:
    """Everything is paired by position, which pandas labels can show to be wrong."""
    if not (isinstance(first, pd.Index) and isinstance(second, pd.Index)) or len(first) != len(second):
        return
    if first.tolist() == second.tolist() or first.equals(second):
        return
    place = next(k for k, (one, other) in enumerate(zip(first, second, strict=True)) if one != other)
    found = f"at position {place} they have {listing([first[place]])} and {listing([second[place]])}"
    # Labels that count from 0 may be no more than positions, unless the others are the same ones shuffled.
    is_plain = any(index.equals(pd.RangeIndex(len(index))) for index in (first, second))
    if set(first) == set(second) or (not is_plain and first.isin(second).any()):
        raise InputError(
            f"{what} are in different orders: {found}. Align them, as in y.loc[X.index], or give arrays to pair "
            "them by position."
        )
    if warns:
        warnings.warn(f"{what} have different labels and are paired by position: {found}.", DataWarning, stacklevel=3)


def code_response(response: Any, name: str, continuous: bool | None) -> tuple[np.ndarray, np.ndarray, list[Any]]:
    """Return the codes, and the ticks and labels of the levels. A continuous response has its numbers and no levels."""
    if np.ndim(_current(response)) != 1:
        raise InputError("y must have one dimension.")
    series = pd.Series(_current(response))
    cells = merge_spellings(clean(series), [])
    if (cells.index < 0).any():
        raise InputError(f"y is missing in row {np.argmax(cells.index < 0) + 1}. Drop such rows from X and y.")
    if len(cells.values) < 2:
        raise InputError("y must take at least two values.")
    is_categorical = isinstance(series.dtype, pd.CategoricalDtype)
    if continuous is None and cells.is_numeric and not is_categorical:
        is_uneven = (
            any(isinstance(value, float) for value in cells.values)
            and len(set(np.diff(sorted(cells.values)).round(6))) > 1
        )
        continuous = len(cells.values) > MAX_LEVELS or is_uneven
    if continuous:
        if not cells.is_numeric or not np.isfinite(cells.numbers()).all():
            raise InputError("A continuous y must hold finite numbers.")
        return cells.numbers(), np.empty(0, int), []
    is_ordered = isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered
    declared = clean(pd.Series(series.cat.categories)).values if is_ordered else []
    declaration = Declaration(declared, needs_order=True)
    try:
        column = interpret(name, cells, declaration, suspect_codes({name: cells}, {name: declaration}).get(name))
    except ColumnError as fault:  # its advice is about the options of a fit
        raise InputError(
            f"y is no ordered scale of up to {MAX_LEVELS} levels ({fault.detail}). Drop any rows that hold a code for "
            "missing. Give words their order with an ordered pandas Categorical, or use continuous=True for numbers."
        ) from None
    return match(cells, column.levels, name), np.array(column.ticks), column.levels
