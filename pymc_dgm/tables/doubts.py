"""Readings of a column that may be wrong. Each is warned of, with the option that settles it."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from pymc_dgm.errors import listing
from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.frames.words import is_below, is_non_answer, reads_as_scale
from pymc_dgm.tables.declarations import Declaration
from pymc_dgm.tables.findings import Findings, Fix
from pymc_dgm.tables.missing_codes import Suspects
from pymc_dgm.tables.table import Column, find_level
from pymc_dgm.tables.tick_boxes import looks_ticked

Declarations = Mapping[Name, Declaration]
_RARE_ZERO, _MANY_COLUMNS = 0.02, 8
_PILED_UP = 0.25  # share of rows at a column's last level, which would spill over if its scale ran on


def tick_boxes(cells: Mapping[Name, Cells], declarations: Declarations, findings: Findings) -> None:
    found = [
        name
        for name, column in cells.items()
        if not (
            declarations[name].levels
            or declarations[name].is_continuous
            or (declarations[name].unordered and len(column.values) > 1)
        )
        and looks_ticked(column)
    ]
    boxes, lists = ([name for name in found if (len(cells[name].values) > 1) == is_list] for is_list in (False, True))
    if boxes:
        findings.cautions.append(
            f"Left out, as they hold one value and blanks: {listing(boxes)}. If a blank means no, name them in ticked=."
        )
    if lists:
        findings.cautions.append(
            f"{listing(lists)} seem to list several options in a cell. ticked= makes a node of each option."
        )
    findings.fixes += [Fix("ticked", name) for name in found]


def possible_codes(
    columns: list[Column], cells: Mapping[Name, Cells], suspects: Mapping[Name, Suspects], findings: Findings
) -> None:
    holders = defaultdict[float, list[Name]](list)
    for column in columns:
        for value in suspects[column.name].doubts if column.name in suspects else ():
            holders[value].append(column.name)
    # Surveys scored from 1 often write 0 for no answer, and one column alone cannot show that.
    scales = [c.name for c in columns if c.name in suspects and len(c.levels) > 3 and c.levels[:2] == [0, 1]]
    shares = [np.mean(cells[name].index == cells[name].values.index(0)) for name in scales]
    is_zero_rare = len(scales) >= _MANY_COLUMNS and max(shares) <= _RARE_ZERO
    if is_zero_rare:
        holders[0] = scales
    for value, names in sorted(holders.items()):
        where = (
            f"is rare in all {len(names)} scales that have it"
            if is_zero_rare and value == 0
            else f"lies just outside the scale of {listing(names, 6)}"
        )
        findings.cautions.append(
            f"{value:g} {where}. It is taken as a level; if it means missing, give it in na_values=."
        )
        findings.fixes += [Fix("na_values", name, (int(value) if value % 1 == 0 else value,)) for name in names]


def non_answers(columns: list[Column], declarations: Declarations, confirmed: set[Name], findings: Findings) -> None:
    if dropped := {name: item.non_answers for name, item in declarations.items() if item.non_answers}:
        labels = dict.fromkeys(label for own in dropped.values() for label in own)
        findings.cautions.append(
            f"Taken as missing, since they have no place on a scale: {listing(labels)}, in {listing(dropped)}. "
            "To keep them, give the whole scale with levels=, or name the column in categorical=."
        )
    open_columns = [c for c in columns if not declarations[c.name].levels and c.name not in confirmed]
    if kept := {c.name: own for c in open_columns if (own := tuple(filter(is_non_answer, c.levels)))}:
        labels = dict.fromkeys(label for own in kept.values() for label in own)
        findings.cautions.append(
            f"Taken as answers: {listing(labels)}, in {listing(kept)}. If they mean missing, give them in na_values=."
        )
        findings.fixes += [Fix("na_values", name, own) for name, own in kept.items()]


def guessed_orders(
    columns: list[Column], declarations: Declarations, confirmed: set[Name], unsure: set[Name], findings: Findings
) -> None:
    """``unsure`` are the columns whose file marks them as ordered or not by default."""
    listed, unordered, ordered, paired = {fix.column for fix in findings.fixes if fix.option == "ticked"}, [], [], []
    for column in columns:
        declaration = declarations[column.name]
        if declaration.levels or column.name in listed:
            continue
        if column.kind == "binary" and not declaration.codes and isinstance(column.levels[1], str):
            paired += [] if is_below(*column.levels) else [f"{column.levels[1]}' in '{column.name}"]
        elif column.kind == "categorical" and column.name not in confirmed:
            unordered += [column.name] * (column.name in unsure or bool(declaration.codes) or not declaration.unordered)
        elif column.kind == "ordinal" and column.name in unsure and not declaration.needs_order:
            ordered += [] if reads_as_scale(column.levels) else [column.name]
    if unordered:
        findings.cautions.append(
            f"Treated as unordered, so their edges have no sign: {listing(unordered)}. Give an order with "
            "levels=, or confirm with categorical=."
        )
    if ordered:
        findings.cautions.append(
            f"The file does not say whether {listing(ordered)} have an order, so that of their codes is assumed. "
            "If they have none, name them in categorical=."
        )
        findings.fixes += [Fix("categorical", name) for name in ordered]
    if paired:
        findings.notes.append(
            f"Of two words the later in the alphabet is high, which sets the sign of the edges: {listing(paired)}. "
            "levels= reverses that."
        )


def stretched(
    columns: list[Column], cells: Mapping[Name, Cells], declarations: Declarations, findings: Findings
) -> None:
    """One list of levels reaches every column that holds any of them, such as a sex coded 1 and 2."""
    found = []
    for column in columns:
        if declarations[column.name].is_given and column.kind != "categorical":
            own = cells[column.name]
            counts = np.bincount([find_level(value, column.levels) or 0 for value in own.values], own.counts())
            unseen = (column.ticks[0], counts[0]), (column.span - column.ticks[-1], counts[-1])
            is_piled = any(steps >= 2 and rows >= max(20, _PILED_UP * counts.sum()) for steps, rows in unseen)
            found += [column.name] * (
                is_piled or (len(counts) == 2 and column.ticks[1] - column.ticks[0] < column.span)
            )
    if found:
        findings.cautions.append(
            f"{listing(found)} use only a part of the scale in levels=, and are stretched over all of it, which makes "
            "their weights larger. If they are not on that scale, give levels= for its own columns alone, as "
            "{'Q*': [...]} or --levels 'Q*=...'."
        )
