"""Check what a user gives to `spike_slab_regression`."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Variable

from pymc_dgm.errors import DataWarning, InputError, listing

_MAX_OFFSET = 1e4  # mean over sd; beyond it single precision blurs a predictor


def current_value(value: Any) -> Any:
    if isinstance(value, Variable) and not isinstance(value, SharedVariable):
        raise InputError("X and y must be arrays, data frames or pm.Data, not expressions or random variables.")
    return value.get_value() if isinstance(value, SharedVariable) else value


def check_design(design: Any, n: int) -> np.ndarray:
    try:
        values = np.array(current_value(design), dtype=float)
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


def share_indicators(groups: Any, names: list[Any]) -> tuple[np.ndarray, list[Any]]:
    """Each predictor's indicator, and the indicators' labels in the order in which they first appear."""
    if isinstance(groups, Mapping):
        own: dict[Any, Any] = {}
        for label, members in groups.items():
            for member in [members] if isinstance(members, str) else members:
                if member not in names or member in own:
                    fault = "is in two groups" if member in own else "is no column of X"
                    raise InputError(f"{listing([member])} {fault}. The columns are {listing(names)}.")
                own[member] = label
        if taken := [name for name in names if name in groups and name not in own]:
            raise InputError(f"The group {listing(taken)} has the name of a column that is not in it. Rename it.")
        groups = [own.get(name, name) for name in names]
    if np.ndim(groups) != 1 or len(groups) != len(names) or pd.isna(list(groups)).any():
        raise InputError(f"groups must map each label to its columns, or give a label for each of the {len(names)}.")
    indicator, labels = pd.factorize(pd.Series(list(groups), dtype=object))
    return indicator, list(labels)


def hyperparameter(name: str, value: Any, count: int, each: str, upper: float = np.inf) -> Any:
    """``each`` is what there are ``count`` of."""
    if isinstance(value, Variable):
        if value.ndim > 1 or value.type.shape not in ((), (None,), (1,), (count,)):
            raise InputError(f"{name} must be a scalar or have one value per {each}.")
        return value
    array = np.asarray(value, dtype=float)
    is_valid = (array >= 0) & (array <= upper) if upper == 1 else (array > 0) & (array < upper)
    if array.shape not in ((), (count,)) or not is_valid.all():
        kind = "a probability" if upper == 1 else "a positive number"
        raise InputError(f"{name} must be {kind}, one per {each}, or a PyMC variable; got {value!r}.")
    return pt.as_tensor(array)


def row_term(name: str, value: Any, shape: tuple[int, ...]) -> Any:
    """One for each row, or for each row and level; without a ``shape``, one positive number."""
    # Of a categorical outcome, a term that is the same for all levels would cancel.
    shapes = (shape,) if len(shape) == 2 else ((), shape)
    if value is None or (isinstance(value, Variable) and value.ndim in map(len, shapes)):
        return value
    array = np.empty((0, 0, 0)) if isinstance(value, Variable) else np.asarray(value, dtype=float)
    if array.shape not in shapes or not np.isfinite(array).all() or (not shape and array <= 0):
        wanted = f"finite, with one value or {shape[0]:,}" if shape else "one positive number"
        if len(shape) == 2:
            wanted = f"finite, with {shape[0]:,} rows and a column for each of the {shape[1]} categories"
        raise InputError(f"{name} must be {wanted}, or a PyMC variable of that shape.")
    return pt.as_tensor(array)


def last_coords(dims: Any) -> Any:
    """Those of the last of a variable's dimensions in the open model; or None."""
    return pm.modelcontext(None).coords.get(dims if dims is None or isinstance(dims, str) else dims[-1])


def add_dimension(model: pm.Model, dim: str | None, coords: Any) -> None:
    if dim is not None and dim not in model.dim_lengths:
        model.add_coord(dim, list(coords))
    elif model.coords.get(dim) is not None and len(model.coords[dim]) != len(coords):
        raise InputError(
            f"Dimension '{dim}' has {len(model.coords[dim])} coordinates, but the data need {len(coords)}."
        )
