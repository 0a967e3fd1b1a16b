"""Check what a user gives to `MarkovField`."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors

from pymc_dgm.errors import DataWarning, InputError, listing
from pymc_dgm.pymc_model.arguments import check_order
from pymc_dgm.pymc_model.varying import value_of
from pymc_dgm.tables.options import MAX_LEVELS

_FEW_ROWS = 8  # of a site; with five, its effect was seen to vanish
_COUNT_FROM_ZERO = "Number each column's answers 0, 1, 2 and so on, as with data - 1 for a scale that starts at 1."


def shape_of(expression: Any) -> tuple[int, ...]:
    if None not in expression.type.shape:
        return tuple(expression.type.shape)
    return tuple(int(length) for length in expression.shape.eval(mode="FAST_COMPILE"))


def check_cells(observed: Any, n_levels: np.ndarray | None = None) -> np.ndarray:
    """Rows × nodes, as whole numbers."""
    given = value_of(observed) if isinstance(observed, Variable) else observed
    if np.ndim(given) != 2 or min(np.shape(given)) < 1:
        raise InputError(f"observed must be a table of rows × nodes; it has the shape {np.shape(given)}.")
    frame = pd.DataFrame(given)
    if words := [name for name, column in frame.items() if not pd.api.types.is_numeric_dtype(column.infer_objects())]:
        raise InputError(f"Column {listing(words)} of observed does not hold numbers. {_COUNT_FROM_ZERO}")
    cells = frame.to_numpy(float, na_value=np.nan)
    if np.isnan(cells).any():
        row, column = np.argwhere(np.isnan(cells))[0]
        raise InputError(
            f"Column {listing([frame.columns[column]])} is missing in row {row + 1}, and a MarkovField takes no "
            "missing cells. Drop such rows, or use fit, which sums the cells out."
        )
    limits = np.broadcast_to(MAX_LEVELS if n_levels is None else n_levels, cells.shape[1])
    if (is_wrong := (cells < 0) | (cells >= limits) | (cells != cells.round())).any():
        row, column = np.argwhere(is_wrong)[0]
        raise InputError(
            f"Column {listing([frame.columns[column]])} has {cells[row, column]:g} in row {row + 1}, but its levels "
            f"can only be 0 to {limits[column] - 1}. {_COUNT_FROM_ZERO}"
        )
    return cells.astype(np.int64)


def levels_of(cells: np.ndarray, names: Any) -> np.ndarray:
    """A level that nobody chose may be a sign of another coding, which would change the weights' unit."""
    n_levels = np.maximum(cells.max(axis=0) + 1, 2)
    if cells.min() > 0:
        raise InputError(f"No cell of observed is 0. {_COUNT_FROM_ZERO} If they are so already, give levels.")
    if unused := [name for name, own, m in zip(names, cells.T, n_levels, strict=True) if len(np.unique(own)) < m]:
        warnings.warn(
            f"Column {listing(unused)} has levels that nobody chose, such as those below a code for missing. "
            f"{_COUNT_FROM_ZERO} If they are so already, give levels.",
            DataWarning,
            stacklevel=3,
        )
    return n_levels


def count_nodes(weights: Any) -> int:
    n_pairs = shape_of(weights)[0] if weights.ndim == 1 else 0
    p = round((1 + (1 + 8 * n_pairs) ** 0.5) / 2)
    if not n_pairs or p * (p - 1) // 2 != n_pairs:
        raise InputError(
            "weights must be a vector with one entry for each pair of nodes, in the order of np.triu_indices(p, 1); it "
            f"has the shape {shape_of(weights)}. Give its distribution a shape or dims of p(p − 1)/2."
        )
    return p


def for_each_node(name: str, value: Any, p: int) -> np.ndarray:
    if isinstance(value, Variable) or np.shape(value) not in ((), (p,)) or not np.isfinite(value).all():
        raise InputError(f"{name} must be one number, or one for each of the {p} nodes.")
    return np.array(np.broadcast_to(value, p))


def by_level(thresholds: Any, p: int, m: int) -> Any:
    """With nodes and the levels after the first as its last two axes."""
    shape = shape_of(thresholds)
    if not shape:
        return pt.broadcast_to(thresholds, (p, m - 1))
    if m == 2 and len(shape) <= 2 and shape[-1] == p:
        return pt.specify_shape(thresholds, (None,) * (len(shape) - 1) + (p,))[..., None]
    if len(shape) in (2, 3) and shape[-2:] == (p, m - 1):
        return pt.specify_shape(thresholds, (None,) * (len(shape) - 2) + (p, m - 1))
    own = f"{p}" if m == 2 else f"{p}, {m - 1}"
    raise InputError(
        f"For {p} nodes with up to {m} levels, thresholds must have the shape ({own}) or (rows, {own}); it has {shape}."
    )


def check_row_thresholds(thresholds: Any, n: int, model: pm.Model) -> None:
    """``thresholds`` is as `by_level` returns it."""
    if thresholds.ndim < 3 or (length := shape_of(thresholds)[0]) == thresholds.type.shape[0] == 1:
        return
    if length != n:
        raise InputError(f"thresholds has {length:,} rows, and observed has {n:,}.")
    # A length that is the number of nodes or of levels is taken to be just that.
    lengths = {own.name: set(shape_of(own)) - set(thresholds.type.shape[-2:]) for own in sources(model, thresholds)}
    if traits := sorted(name for name, own in lengths.items() if any(n / _FEW_ROWS < size <= n for size in own)):
        warnings.warn(
            f"{listing(traits)} seems to give each row, or each site of under {_FEW_ROWS} rows, a level of its own in "
            "the thresholds. The other nodes predict a node as well as such a level does, so its variance can shrink "
            "to 0, unnoticed, and false edges take its place. For a few rows of each person, use fit with subject. A "
            "trait of each row can be a part of the weights instead, loading[j] * loading[k], under NUTS.",
            DataWarning,
            stacklevel=3,
        )


def sources(model: pm.Model, *expressions: Any) -> set[Any]:
    """The model's random variables on which they depend."""
    return set(model.free_RVs).intersection(ancestors(expressions))


def check_labels(columns: Any, thresholds: Any, coords: Any, related: Any) -> None:
    """Against the ``columns`` of the observed table. ``related`` is a field that shares variables with this one."""
    if coords is not None:
        check_order("The last of dims and the columns of observed", pd.Index(coords), columns)
    for labels in getattr(thresholds, "axes", ()):
        if columns is not None and set(labels) == set(columns):
            check_order("The labels of thresholds and the columns of observed", labels, columns)
    if related is not None:
        check_order(f"The columns of '{related.name}' and of observed", getattr(related.tag, "columns", None), columns)
