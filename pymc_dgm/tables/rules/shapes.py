"""Tables that cannot be fitted as a whole."""

from collections.abc import Iterator

import numpy as np

from pymc_dgm.errors import count, listing
from pymc_dgm.frames.words import is_among
from pymc_dgm.messages import Message, option, worded
from pymc_dgm.tables.findings import Finding, Fix
from pymc_dgm.tables.guesses.panels import find_panel
from pymc_dgm.tables.record import Coding

_LEAST_MATRIX = 6  # a smaller table may be symmetric by chance
_READ_WITH = Message(python="read the file with read_table and ", shell="read the file with ")


def matrix(coding: Coding) -> Iterator[Finding]:
    """Correlations or weights, with the names down the side or without."""
    frame = coding.roles.frame
    cells = list(coding.cells.values())
    cells = cells[1:] if len(cells) == len(frame) + 1 and not cells[0].is_numeric else cells
    if len(cells) != len(frame) or not all(own.is_numeric and len(own.index) == len(cells) for own in cells):
        return
    values = np.array([own.numbers() for own in cells])
    has_names = list(map(str, frame.index)) == list(map(str, frame))
    is_symmetric = not (np.abs(values - values.T) > 1e-6).any() and len(values) >= _LEAST_MATRIX
    if is_symmetric or (has_names and isinstance(frame.columns[0], str)):
        yield Finding(
            "flaw",
            "The table is a square matrix, such as one of correlations or of a network's weights. A fit needs the rows "
            "that it was made from, with a row for each person and a column for each item.",
            [Fix("none")],
            explains=True,
        )


def long_form(coding: Coding) -> Iterator[Finding]:
    names = coding.guess.long_form
    if names and not coding.options.dependence.is_within:
        who, what, answer = names
        call = f"fit table.pivot(index={who!r}, columns={what!r}, values={answer!r})"
        if coding.roles.is_file:
            call = _READ_WITH + option("pivot", [str(name) for name in names])
        text = (
            f"The table seems to be in long form, with a row for each '{who}' and '{what}'. To make each '{what}' a "
            "column, " + call + "."
        )
        yield Finding("flaw" if coding.findings.faults else "caution", text, [Fix("pivot", None, names)], explains=True)


def wide_panel(coding: Coding) -> Iterator[Finding]:
    if coding.options.dependence.is_within or not (layout := find_panel(coding.cells)):
        return
    how = _READ_WITH if coding.roles.is_file else "pass the table through read_table with "
    yield Finding(
        "caution",
        f"{listing(layout.names, 3)} seem to be {count(len(layout.columns), 'item')} at {len(layout.waves)} waves. "
        "A plain fit makes a node of each item at each wave, and ignores their order. For what one wave predicts of "
        "the next, " + how + option("waves", layout.pattern) + ", and fit a temporal network.",
        [Fix("waves", None, (layout.pattern,), is_sure=False)],
    )


def on_its_side(coding: Coding) -> Iterator[Finding]:
    """Say so if the columns' faults probably come from rows that are variables."""
    cells, faults = coding.cells, coding.findings.faults
    if not (faults and cells):
        return
    lead, *rest = cells
    first = cells[lead]
    if lead in faults and len(rest) > 1 and not first.is_numeric and len(first.values) == len(first.index):
        is_listed = is_among(str(lead), "variables")
        stems = {str(name).rstrip("0123456789") for name in rest}
        is_numbered = len(stems) == 1 and "id" not in str(lead).lower() and all(cells[name].is_numeric for name in rest)
        how = _READ_WITH + option("transpose") if coding.roles.is_file else f"fit table.set_index({lead!r}).T"
        if is_listed or is_numbered:
            text = f"If each row is a variable ({listing(first.values, 2)}), " + how + "."
            yield Finding("flaw", text, [Fix("transpose")] if is_listed else [])


def too_few_columns(coding: Coding) -> Iterator[Finding]:
    n_nodes = len(coding.table.columns)
    names = coding.roles.selector.names
    if n_nodes < 2 and not coding.findings.faults:
        text = f"A network needs at least two columns that vary, and the table has {n_nodes} (of {listing(names, 5)})."
        if len(names) == 1 and coding.roles.is_file:
            text += worded(" If the file has more, give its separator with {sep=}.")
        yield Finding("flaw", text)
