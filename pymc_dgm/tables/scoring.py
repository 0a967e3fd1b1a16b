"""Which ordinal columns have their scores learned, and which are given them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.cells import Name
from pymc_dgm.frames.selection import Selector
from pymc_dgm.messages import worded
from pymc_dgm.option_values import SCORES
from pymc_dgm.tables.variables import Column


def _from_network(row: pd.Series, column: Column) -> Any:
    """A row of `Network.scores` is blank at the levels that nobody chose, and past the end of its scale."""
    scale = pd.to_numeric(row, errors="coerce").reset_index(drop=True)
    scale = scale.reindex(range(max(column.span, scale.last_valid_index() or 0) + 1))
    return scale.fillna({0: 0.0, len(scale) - 1: 1.0}).interpolate().tolist()


def _rescaled(given: Any, column: Column) -> list[float]:
    """From 0 to 1 over the whole scale. Empty if they are equally spaced."""
    try:
        values = np.array(given, float)
    except (TypeError, ValueError):
        values = np.empty(0)
    even = np.array(column.ticks) / column.span
    is_rising = values.ndim == 1 and np.isfinite(values).all() and (np.diff(values) > 0).all()
    if not is_rising or len(values) not in (len(even), column.span + 1):
        raise InputError(
            worded(
                "{scores=} must give '{}' a rising number for each of its {} levels ({}); got {}.",
                column.name,
                len(even),
                listing(column.levels, 6),
                listing(given, 6),
            )
        )
    values = (values - values[0]) / (values[-1] - values[0])
    scores = even[0] + np.ptp(even) * values if len(values) == len(even) else values[column.ticks]
    return [] if np.allclose(scores, even, rtol=0, atol=1e-9) else scores.tolist()


def _given(scores: Any, columns: list[Column], selector: Selector) -> dict[Name, Any]:
    ordinal = [column for column in columns if column.kind == "ordinal"]
    if isinstance(scores, pd.DataFrame):
        rows = {str(name): row for name, row in scores.iterrows()}
        found = {item.name: _from_network(rows[str(item.name)], item) for item in ordinal if str(item.name) in rows}
    elif isinstance(scores, Mapping):
        shares = selector.spread(scores, "scores", adds=False)
        found = {column.name: shares[column.name] for column in ordinal if shares[column.name]}
    else:
        raise InputError(
            f"scores must be {' or '.join(map(repr, SCORES))}, another network's scores, or a mapping such as "
            f"{{'Q*': [0, 1, 4, 5]}}; got {scores!r}."
        )
    if not found and (ordinal or isinstance(scores, Mapping)):
        raise InputError(
            worded("{scores=} names no ordinal node. Only columns with three or more ordered levels take scores.")
        )
    return found


def assign_scores(scores: Any, columns: list[Column], selector: Selector) -> None:
    is_named = isinstance(scores, str) and scores in SCORES
    given = {} if is_named else _given(scores, columns, selector)
    for column in columns:
        if column.name in given:
            column.spacing, column.scores = "given", _rescaled(given[column.name], column)
        elif column.kind == "ordinal":
            column.spacing = scores if is_named else "learned"
