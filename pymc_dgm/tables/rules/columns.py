"""Columns that can be fitted, but whose edges or thresholds may mislead."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pymc_dgm.errors import listing
from pymc_dgm.frames.cells import Name
from pymc_dgm.messages import worded
from pymc_dgm.tables.findings import Finding
from pymc_dgm.tables.record import Coding


def lone_levels(coding: Coding) -> Iterator[Finding]:
    for node, column in enumerate(coding.table.columns):
        if once := [
            level for level, count in zip(column.levels, coding.table.counts(node), strict=False) if count == 1
        ]:
            text = f"Level {listing(once)} is seen once, so it is very uncertain how common it is."
            yield Finding("note", text, column=column.name)


def twins(coding: Coding) -> Iterator[Finding]:
    table = coding.table
    originals: dict[bytes, Name] = {}
    for column, codes, is_missing in zip(table.columns, table.codes.T, table.is_missing.T, strict=True):
        if column.levels:
            pattern, apart = np.where(is_missing, -1, pd.factorize(codes)[0]).astype(np.int8), "labels"
        else:
            pattern, apart = np.abs(codes).round(3), "its unit"
        original = originals.setdefault(pattern.tobytes(), column.name)
        if original != column.name:
            found = f"Identical to '{original}', but for {apart}, in all {np.sum(~is_missing):,} rows"
            text = f"{found}, so the prior sets the size of their edge. " + worded("Consider {exclude=}.")
            yield Finding("caution", text, column=column.name)


def response_style(coding: Coding) -> Iterator[Finding]:
    """It is read from a row's other answers on the same scale."""
    table = coding.table
    if not table.response_style:
        return
    shared = [nodes for nodes in table.rating_scales if len(nodes) > 1]
    if not shared:
        way = worded("Leave out {family=}, or") if coding.family else worded("Declare the scale with {levels=}, or")
        yield Finding(
            "flaw",
            worded(
                "{response_style=} needs at least two ordinal columns with the same number of levels, three or more. "
                "{way} leave out {response_style=}.",
                way=way,
            ),
        )
        return
    sizes = "; ".join(f"{len(nodes):,} columns of {table.columns[nodes[0]].span + 1} levels" for nodes in shared)
    yield Finding("note", f"Response style is allowed for within each length of scale: {sizes}.")
    if alone := [table.names[nodes[0]] for nodes in table.rating_scales if len(nodes) == 1]:
        yield Finding(
            "note",
            f"No other column has as many levels as {listing(alone)}, so response style is not allowed for there. "
            + worded("If that is only because nobody chose an end of the scale, declare it with {levels=}."),
        )
