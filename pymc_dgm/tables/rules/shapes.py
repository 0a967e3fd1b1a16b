"""Tables that cannot be fitted as a whole."""

from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np

from pymc_dgm.errors import listing
from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.frames.words import is_among
from pymc_dgm.tables.findings import Finding, Fix

if TYPE_CHECKING:
    from pymc_dgm.tables.coding import Coding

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


def wrong_shape(coding: "Coding") -> Iterator[Finding]:
    """Say so if the columns' faults probably come from rows that are not observations."""
    cells, faults = coding.cells, coding.findings.faults
    if not (faults and cells):
        return
    (lead, *rest), first = cells, next(iter(cells.values()))
    if long := _long_form(cells):
        (who, what), values = map(repr, long), [name for name in cells if name not in long]
        call = f"pd.crosstab(table[{who}], table[{what}])"
        call = f"table.pivot(index={who}, columns={what}, values={values[-1]!r})" if values else call
        text = f"The table seems to be in long form, with a row for each {who} and {what}."
        yield Finding("flaw", f"{text} Pivot it, so that each {what} is a column: {call}.", [Fix("pivot")])
    elif lead in faults and len(rest) > 1 and not first.is_numeric and len(first.values) == len(first.index):
        is_listed, stems = is_among(str(lead), "variables"), {str(name).rstrip("0123456789") for name in rest}
        is_numbered = len(stems) == 1 and "id" not in str(lead).lower() and all(cells[name].is_numeric for name in rest)
        how = (
            "read the file with read_table and transpose="
            if coding.roles.is_file
            else f"fit table.set_index({lead!r}).T"
        )
        if is_listed or is_numbered:
            text = f"If each row is a variable ({listing(first.values, 2)}), {how}."
            yield Finding("flaw", text, [Fix("transpose")] * is_listed)


def too_few_columns(coding: "Coding") -> Iterator[Finding]:
    count, names = len(coding.table.columns), coding.roles.selector.names
    if count < 2 and not coding.findings.faults:
        text = f"A network needs at least two columns that vary, and the table has {count} (of {listing(names, 5)})."
        is_one_field = len(names) == 1 and coding.roles.is_file
        yield Finding("flaw", text + " If the file has more, give its separator with sep=." * is_one_field)
