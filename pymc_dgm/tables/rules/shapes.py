"""Tables that cannot be fitted as a whole."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from pymc_dgm.errors import count, listing
from pymc_dgm.frames.words import is_among
from pymc_dgm.messages import Message, option, worded
from pymc_dgm.tables.findings import Finding, Fix
from pymc_dgm.tables.guesses.panels import find_panel
from pymc_dgm.tables.options import MAX_LEVELS
from pymc_dgm.tables.record import Coding

_LEAST_MATRIX = 6  # a smaller table may be symmetric by chance
_SERIAL_DIGITS = 4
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
        who, what, *answer = names
        if not answer:
            how = _READ_WITH if coding.roles.is_file else "pass the table through read_table with "
            text = f"The table seems to list each '{who}' with their codes in '{what}'. To make each code a column of "
            text += "0 and 1, " + how + option("pivot", [str(who), str(what)]) + "."
            yield Finding(
                "flaw" if coding.findings.faults else "caution", text, [Fix("pivot", None, names)], explains=True
            )
            return
        call = f"fit table.pivot(index={who!r}, columns={what!r}, values={answer[0]!r})"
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


def _digit_share(names: Iterable[object]) -> float:
    text = "".join(map(str, islice(names, 200)))
    return sum(map(str.isdigit, text)) / max(len(text), 1)


def on_its_side(coding: Coding) -> Iterator[Finding]:
    """No value says which way round a table of like cells is, so this only asks, and only where names hint at it."""
    cells, index = coding.all_cells, coding.roles.frame.index
    if len(cells) < 3 or coding.roles.attrs.get("is_transposed"):
        return
    lead, *rest = cells
    is_first = not cells[lead].is_numeric and len(cells[lead].values) == len(cells[lead].index) > MAX_LEVELS
    has_names = index.is_unique and isinstance(index[0], str) and not index[0].isdigit()
    if not (is_first or has_names):
        return
    rows, columns = (cells[lead].values, rest) if is_first else (list(index), list(cells))
    is_listed = is_among(str(lead if is_first else index.name), "variables")
    # Samples have long serial numbers, and genes and questions mostly have not.
    are_serial = np.median([sum(map(str.isdigit, str(name))) for name in columns[:200]]) >= _SERIAL_DIGITS
    are_numbered = len({str(name).rstrip("0123456789") for name in columns}) == 1
    is_hinted = is_listed or (are_serial and _digit_share(rows) < 1.5 * _digit_share(columns))
    if not (is_hinted or (are_numbered and _digit_share(rows) < _digit_share(columns) and len(columns) > MAX_LEVELS)):
        return
    how = f"fit table{f'.set_index({lead!r})' if is_first else ''}.T"
    if coding.roles.is_file:
        how = _READ_WITH + option("transpose", True)
    text = f"If each row is a variable ({listing(rows[:2])}) and each column a case ({listing(columns[:2])}), "
    question = f"Is each row a variable, such as {listing(rows[:1])}? The network would otherwise be one of cases. "
    question += worded("If so, check the file again with {}", option("transpose", True))
    if lead in coding.findings.faults:
        yield Finding("flaw", text + how + ".", question=question)
    else:
        yield Finding("caution" if is_hinted else "advice", text + how + ".", question=question)


def too_few_columns(coding: Coding) -> Iterator[Finding]:
    n_nodes = len(coding.table.columns)
    names = coding.roles.selector.names
    if n_nodes < 2 and not coding.findings.faults:
        text = f"A network needs at least two columns that vary, and the table has {n_nodes} (of {listing(names, 5)})."
        if len(names) == 1 and coding.roles.is_file:
            text += worded(" If the file has more, give its separator with {sep=}.")
        yield Finding("flaw", text)
