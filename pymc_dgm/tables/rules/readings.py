"""Readings of a column that may be wrong, each with the option that settles it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from pymc_dgm.errors import listing
from pymc_dgm.families.choices import Categorical, Potts
from pymc_dgm.frames.cells import Name, parse_all
from pymc_dgm.frames.words import Value, is_below, non_answers_among, place_on_scale, reads_as_scale
from pymc_dgm.messages import option, worded
from pymc_dgm.tables.findings import Finding, Fix
from pymc_dgm.tables.guesses.orders import guess_orders
from pymc_dgm.tables.record import Coding
from pymc_dgm.tables.tick_boxes import looks_ticked
from pymc_dgm.tables.variables import Column, find_level

_RARE_ZERO, _MANY_COLUMNS = 0.02, 8
_CLIFF, _SEVERAL_COLUMNS = 10, 4  # where 1 is so many times as common as 0, fewer columns will do
_RARE_IN_ALL = 0.08
_PILED_UP = 0.25  # share of rows at a column's last level, which would spill over if its scale ran on


def _may_be_ticked(coding: Coding, name: Name) -> bool:
    own, cells = coding.declarations[name], coding.cells[name]
    return not (own.levels or own.is_continuous or (own.unordered and len(cells.values) > 1)) and looks_ticked(cells)


def _undeclared(coding: Coding) -> list[Column]:
    return [column for column in coding.table.columns if not (column.cuts or coding.declarations[column.name].levels)]


def was_asked(coding: Coding) -> np.ndarray:
    """Whether each row has more than a few of the answers. In the others, a blank says only that nothing was asked."""
    boxes = {name for item in coding.roles.ticked for name in item.names}
    items = [
        cells for name, cells in coding.cells.items() if coding.guess.roles.get(name) == "item" and name not in boxes
    ]
    if len(items) < _SEVERAL_COLUMNS:
        return np.ones(len(coding.positions), bool)
    return np.asarray(sum(cells.index >= 0 for cells in items) > len(items) / 4)


def _is_box(coding: Coding, name: Name) -> bool:
    """Whether it holds one value, and blanks in rows that were asked."""
    cells = coding.cells[name]
    return len(cells.values) <= 1 and _may_be_ticked(coding, name) and (cells.index[was_asked(coding)] < 0).any()


def ticks_of_the_unasked(coding: Coding) -> Iterator[Finding]:
    boxes = [boxes.source for boxes in coding.table.account.ticked]
    if boxes and (n_unasked := np.count_nonzero(~was_asked(coding))) > _RARE_IN_ALL * len(coding.positions):
        yield Finding(
            "caution",
            f"{n_unasked:,} rows have hardly any answers, and their blanks in {listing(boxes, 4)} count as no. "
            "If those rows were not asked, that makes false edges. Remove them, or write NA in their blanks.",
        )


def tick_boxes(coding: Coding) -> Iterator[Finding]:
    found = [name for name in coding.cells if _may_be_ticked(coding, name)]
    if boxes := [name for name in found if _is_box(coding, name)]:
        text = f"Left out, as they hold one value and blanks: {listing(boxes)}. "
        text += worded("If a blank means no, name them in {ticked=}.")
        yield Finding("caution", text, [Fix("ticked", name) for name in boxes])
    if lists := [name for name in found if len(coding.cells[name].values) > 1]:
        text = f"{listing(lists)} seem to list several options in a cell. "
        text += worded("{ticked=} makes a node of each option.")
        yield Finding("caution", text, [Fix("ticked", name) for name in lists])


def unvarying(coding: Coding) -> Iterator[Finding]:
    reasons = dict(coding.table.account.left_out)
    if useless := [
        f"'{name}' ({reasons[name]})" for name in coding.table.account.unvarying if not _is_box(coding, name)
    ]:
        yield Finding("caution", f"Left out, as nothing varies: {', '.join(useless)}.")


def possible_codes(coding: Coding) -> Iterator[Finding]:
    judged = [column for column in _undeclared(coding) if column.levels and column.name in coding.suspects]
    holders = defaultdict[float, list[Name]](list)
    cells = coding.cells
    for column in judged:
        for value in coding.suspects[column.name].doubts:
            holders[value].append(column.name)
    # Surveys scored from 1 often write 0 for no answer, and one column alone cannot show that.
    scales = [c.name for c in judged if c.levels[:2] == [0, 1] and {0, 1} < set(cells[c.name].values)]
    zeros, ones = (np.array([np.mean(cells[name].numbers() == value) for name in scales]) for value in (0, 1))
    are_long = len(scales) >= _MANY_COLUMNS and all(len(cells[name].values) > 3 for name in scales)
    are_steep = len(scales) >= _SEVERAL_COLUMNS and (_CLIFF * zeros < ones).all()
    if len(scales) >= _SEVERAL_COLUMNS and all(len(cells[name].values) == 3 for name in scales):
        # Beside true and false, a blank is about as rare in every column, however rare the 1 is.
        are_steep |= bool(np.median(_CLIFF * zeros / ones) < 1 and zeros.max() < _RARE_IN_ALL)
    is_zero_rare = are_steep or (are_long and zeros.max() <= _RARE_ZERO)
    if is_zero_rare:
        holders[0] = scales
    for value, names in sorted(holders.items()):
        where = f"lies just outside the scale of {listing(names, 6)}"
        where = f"is rare in all {len(names)} scales that have it" if is_zero_rare and value == 0 else where
        text = f"{value:g} {where}. " + worded("It is taken as a level; if it means missing, give it in {na_values=}.")
        code = int(value) if value % 1 == 0 else value
        yield Finding("caution", text, [Fix("na_values", name, (code,), is_sure=False) for name in names])


def are_no_answers(labels: Sequence[Value]) -> bool:
    """A label such as "Not sure" may be the middle of a scale."""
    return all(place_on_scale(label) for label in labels)


def non_answers(coding: Coding) -> Iterator[Finding]:
    if dropped := {name: item.non_answers for name, item in coding.declarations.items() if item.non_answers}:
        labels = dict.fromkeys(label for own in dropped.values() for label in own)
        yield Finding(
            "caution",
            f"Taken as missing, since they have no place on a scale: {listing(labels)}, in {listing(dropped)}. "
            + worded("To keep them, give the whole scale with {levels=}, or name the column in {categorical=}."),
        )
    open_columns = [column for column in _undeclared(coding) if column.name not in coding.roles.unordered]
    doubtful = {column.name: tuple(non_answers_among(column.levels)) for column in open_columns}
    if kept := {name: own for name, own in doubtful.items() if own}:
        labels = dict.fromkeys(label for own in kept.values() for label in own)
        text = f"Taken as answers: {listing(labels)}, in {listing(kept)}. "
        text += worded("If they mean missing, give them in {na_values=}.")
        yield Finding("caution", text, [Fix("na_values", name, own, are_no_answers(own)) for name, own in kept.items()])


def _orders(coding: Coding, names: list[Name], unsure: set[Name]) -> list[Fix]:
    """A plain factor of R has its levels in an order too. Unless that is the alphabet's, somebody chose it."""
    fixes = {fix.column: fix for fix in guess_orders({name: coding.cells[name] for name in names}, coding.declarations)}
    for name in names:
        kind, guessed = coding.roles.frame[name].dtype, fixes.get(name)
        if name in unsure and isinstance(kind, pd.CategoricalDtype) and not (guessed and guessed.is_sure):
            own = tuple(value for value in parse_all(list(kind.categories)) if value in coding.cells[name].values)
            is_chosen = list(own) != sorted(own, key=lambda value: str(value).casefold())
            if len(own) == len(coding.cells[name].values) and (is_chosen or not guessed):
                fixes[name] = Fix("levels", name, own, is_sure=False)
    return list(fixes.values())


def guessed_orders(coding: Coding) -> Iterator[Finding]:
    if isinstance(coding.family, Potts | Categorical):
        return
    # A file may mark these as ordered or unordered only because that is its program's default.
    unsure = set(coding.roles.attrs.get("unsure", ()))
    unordered, ordered, paired = [], [], []
    for column in _undeclared(coding):
        declaration = coding.declarations[column.name]
        if _may_be_ticked(coding, column.name):
            continue
        if column.kind == "binary" and not declaration.codes and isinstance(column.levels[1], str):
            if not is_below(*column.levels):
                paired.append(f"{column.levels[1]}' in '{column.name}")  # `listing` adds the outer quotes.
        elif column.kind == "categorical" and column.name not in coding.roles.unordered:
            if column.name in unsure or declaration.codes or not declaration.unordered:
                unordered.append(column.name)
        elif column.kind == "ordinal" and column.name in unsure:
            is_settled = declaration.needs_order or reads_as_scale(column.levels)
            if not is_settled:
                ordered.append(column.name)
    if unordered:
        advice = worded("Give an order with {levels=}, or confirm with {categorical=}.")
        yield Finding(
            "caution",
            f"Treated as unordered, so their edges have no sign: {listing(unordered)}. " + advice,
            _orders(coding, unordered, unsure),
        )
    if ordered:
        text = f"The file does not say whether {listing(ordered)} have an order, so that of their codes is assumed."
        fixes = [Fix("categorical", name) for name in ordered]
        yield Finding("caution", text + worded(" If they have none, name them in {categorical=}."), fixes)
    if paired:
        text = "Of two words the later in the alphabet is high, which sets the sign of the edges"
        yield Finding("note", f"{text}: {listing(paired)}. " + worded("{levels=} reverses that."))


def stretched(coding: Coding) -> Iterator[Finding]:
    """One list of levels reaches every column that holds any of them, such as a sex coded 1 and 2."""
    if isinstance(coding.options.levels, Mapping) or isinstance(coding.family, Potts):
        return
    found = []
    for column in coding.table.columns:
        if coding.declarations[column.name].is_given and column.kind != "categorical":
            own = coding.cells[column.name]
            counts = np.bincount([find_level(value, column.levels) or 0 for value in own.values], own.counts())
            unseen = (column.ticks[0], counts[0]), (column.span - column.ticks[-1], counts[-1])
            is_piled = any(steps >= 2 and rows >= max(20, _PILED_UP * counts.sum()) for steps, rows in unseen)
            if is_piled or (len(counts) == 2 and column.ticks[1] - column.ticks[0] < column.span):
                found.append(column.name)
    if found:
        yield Finding(
            "caution",
            worded(
                "{names} use only a part of the scale in {levels=}, and are stretched over all of it, which makes "
                "their weights larger. If they are not on that scale, give {levels=} for its own columns alone, as in "
                "{example}.",
                names=listing(found),
                example=option("levels", {"Q*": [1, 2, 3]}),
            ),
        )
