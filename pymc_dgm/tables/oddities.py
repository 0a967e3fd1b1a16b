"""What can be fitted but deserves a warning."""

import numpy as np
import pandas as pd

from pymc_dgm.errors import listing
from pymc_dgm.tables.cells import Name
from pymc_dgm.tables.table import Table

_MAX_SHOWN = 10
_RARE, _MANY_COLUMNS = 0.02, 8


def _rare_zero(table: Table) -> list[str]:
    """Surveys scored from 1 often write 0 for no answer, and one column alone cannot show that."""
    scales = [
        place for place, column in enumerate(table.columns) if len(column.levels) > 3 and column.levels[:2] == [0, 1]
    ]
    if len(scales) < _MANY_COLUMNS or any(table.counts(place)[0] > _RARE * len(table.codes) for place in scales):
        return []
    return [
        f"0 is rare in all {len(scales)} scales that have it. It is taken as a level; "
        f"if it means missing, give it in na_values=."
    ]


def find_oddities(table: Table) -> list[str]:
    """Note levels seen once and columns that repeat another."""
    cautions, originals = _rare_zero(table), dict[bytes, Name]()
    for place, column in enumerate(table.columns):
        counts, codes, found = table.counts(place), table.codes[:, place], []
        if once := [level for level, count in zip(column.levels, counts, strict=True) if count == 1]:
            found.append(f"Level {listing(once)} is seen once (count 1), so its threshold is very uncertain.")
        by_appearance = np.where(codes < 0, -1, pd.factorize(codes)[0]).astype(np.int8).tobytes()
        if (original := originals.setdefault(by_appearance, column.name)) != column.name:
            found.append(
                f"Identical to '{original}', but for labels, in all {counts.sum():,} rows, so the prior "
                "sets the size of their edge. Consider exclude=."
            )
        column.notes += found
        cautions += [f"Column '{column.name}': {note}" for note in found]
    return (
        cautions
        if len(cautions) <= _MAX_SHOWN
        else [*cautions[:_MAX_SHOWN], f"{len(cautions) - _MAX_SHOWN} more are in the table of columns."]
    )
