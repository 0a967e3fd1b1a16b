"""Recognise a table whose rows are not observations."""

from collections.abc import Mapping
from itertools import permutations

import numpy as np

from pymc_dgm.errors import listing
from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.frames.words import is_among
from pymc_dgm.tables.findings import Findings, Fix

_MAX_LONG_COLUMNS = 5


def _long_form(cells: Mapping[Name, Cells]) -> tuple[Name, Name] | None:
    """The columns that say whose answer a row is and to what, if each pair of them occurs once."""
    for who, what in permutations(cells, 2) if len(cells) <= _MAX_LONG_COLUMNS else ():
        rows, columns = cells[who], cells[what]
        n, is_named = len(rows.index), not columns.is_numeric or len(cells) == 3
        is_repeated = 3 <= len(columns.values) <= n / 2 and 3 <= len(rows.values) <= n / 2
        if is_named and is_repeated and len(np.unique(np.c_[rows.index, columns.index], axis=0)) == n:
            return who, what
    return None


def explain_shape(cells: Mapping[Name, Cells], findings: Findings, is_file: bool) -> None:
    """Say so if the faults probably come from the table's shape."""
    names = list(cells)
    first = cells[names[0]]
    if long := _long_form(cells):
        values = [name for name in names if name not in long][-1:]
        who, what = (repr(name) for name in long)
        call = (
            f"table.pivot(index={who}, columns={what}, values={values[0]!r})"
            if values
            else f"pd.crosstab(table[{who}], table[{what}])"
        )
        findings.hints.append(
            f"The table seems to be in long form, with a row for each {who} and {what}. Pivot it, so that each "
            f"{what} is a column: {call}."
        )
        findings.fixes[:] = [Fix("pivot")]
    elif (
        names[0] in findings.faults
        and len(names) > 2
        and not first.is_numeric
        and len(first.values) == len(first.index)
    ):
        is_listed = is_among(str(names[0]), "variables")
        stems = {str(name).rstrip("0123456789") for name in names[1:]}
        if is_listed or (
            len(stems) == 1 and "id" not in str(names[0]).lower() and all(cells[name].is_numeric for name in names[1:])
        ):
            how = "read the file with read_table and transpose=" if is_file else f"fit table.set_index({names[0]!r}).T"
            findings.hints.append(f"If each row is a variable ({listing(first.values, 2)}), {how}.")
        if is_listed:
            findings.fixes[:] = [Fix("transpose")]
