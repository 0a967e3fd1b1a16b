"""One set of levels for all columns, as the Potts family needs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.cells import Name, parse_all
from pymc_dgm.frames.words import Value
from pymc_dgm.messages import worded
from pymc_dgm.tables.columns import grid_ticks
from pymc_dgm.tables.measures import bin_labels
from pymc_dgm.tables.options import MAX_DECLARED_LEVELS
from pymc_dgm.tables.variables import Column


def share_levels(columns: list[Column], declared: Mapping[Name, list[Value]]) -> None:
    """Columns with equally many levels keep their own. Otherwise all get the grid that holds every value."""
    for column in columns:
        column.levels = bin_labels(column.cuts) if column.cuts else declared[column.name] or column.levels
    if len({len(column.levels) for column in columns}) > 1 or any(len(c.levels) <= c.span for c in columns):
        union: list[Any] = list({level for column in columns for level in column.levels})
        if any(isinstance(level, str) for level in union) or len(union) > MAX_DECLARED_LEVELS:
            raise InputError(
                worded(
                    "The Potts family needs the same levels in every column. Declare them with {levels=}, or use the "
                    "ordinal family, which allows each column its own."
                )
            )
        top = grid_ticks(columns[0].name, sorted(union))[-1]
        if top >= MAX_DECLARED_LEVELS:
            raise InputError(f"The columns' values ({listing(sorted(union))}) form no common Potts scale. Recode them.")
        known = dict(zip(grid_ticks(columns[0].name, sorted(union)), sorted(union), strict=True))
        grid = parse_all(list(np.linspace(min(union), max(union), top + 1)))
        for column in columns:
            column.levels = [known.get(tick, value) for tick, value in enumerate(grid)]
    for column in columns:
        m = len(column.levels)
        column.kind, column.ticks, column.span = "potts", list(range(m)), m - 1
