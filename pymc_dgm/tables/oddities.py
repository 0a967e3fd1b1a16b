"""What can be fitted but deserves a warning."""

import numpy as np
import pandas as pd

from pymc_dgm.errors import listing
from pymc_dgm.frames.cells import Name
from pymc_dgm.frames.words import is_among
from pymc_dgm.tables.table import Table

_MAX_SHOWN = 10


def _sum_scores(table: Table) -> list[str]:
    """A column named as a total is a function of its items, which invents edges between them."""
    totals = [name for name in table.names if is_among(str(name), "totals")]
    advice = "If it sums other columns, it makes false edges among them: leave it out with exclude=."
    return [f"'{name}' is named like a total. {advice}" for name in totals]


def find_oddities(table: Table) -> list[str]:
    """Note totals, levels seen once and columns that repeat another."""
    cautions, originals = _sum_scores(table), dict[bytes, Name]()
    for place, column in enumerate(table.columns):
        counts, codes, found = table.counts(place), table.codes[:, place], []
        if once := [level for level, count in zip(column.levels, counts, strict=False) if count == 1]:
            found.append(f"Level {listing(once)} is seen once (count 1), so its threshold is very uncertain.")
        if column.levels:
            by_appearance = np.where(table.is_missing[:, place], -1, pd.factorize(codes)[0]).astype(np.int8).tobytes()
        else:
            by_appearance = np.abs(codes).round(3).tobytes()
        if (original := originals.setdefault(by_appearance, column.name)) != column.name:
            apart = "labels" if column.levels else "its unit"
            found.append(
                f"Identical to '{original}', but for {apart}, in all {counts.sum():,} rows, so the prior "
                "sets the size of their edge. Consider exclude=."
            )
        column.notes += found
        cautions += [f"Column '{column.name}': {note}" for note in found]
    return (
        cautions
        if len(cautions) <= _MAX_SHOWN
        else [*cautions[:_MAX_SHOWN], f"{len(cautions) - _MAX_SHOWN} more are in the table of columns."]
    )
