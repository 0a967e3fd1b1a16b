"""How much the rows can tell: their weights, their groups, and the questions that they skipped."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from pymc_dgm.errors import listing
from pymc_dgm.tables.findings import Finding
from pymc_dgm.tables.grouping import about_group, unseen_levels, varies
from pymc_dgm.tables.table import Table

if TYPE_CHECKING:
    from pymc_dgm.tables.coding import Coding

_FEW_ROWS, _SHOWN = 20, 6


def weighting(coding: "Coding") -> Iterator[Finding]:
    table, size = coding.table, f"{coding.table.n_effective:,.0f}"
    if table.weighting == "survey":
        yield Finding(
            "note", f"The rows are weighted, and their effective sample size is {size} of {len(table.codes):,}."
        )
    if table.repeats is not None:
        yield Finding("note", f"The {len(table.repeats):,} rows stand for {size} observations.")


def skipped_questions(coding: "Coding") -> Iterator[Finding]:
    names, columns = coding.table.names, coding.table.columns
    for (gate, closed), questions in coding.skips.gated.items():
        yield Finding(
            "caution",
            f"{listing(names[question] for question in questions)} have no answers where '{names[gate]}' is "
            f"{listing(columns[gate].levels[level] for level in closed)}, as if skipped by design. Their edges "
            "describe only the rows that were asked. Fit those rows alone, or leave the questions out with exclude=.",
        )
    if shown := listing((f"{names[i]}'–'{names[j]}" for i, j in coding.skips.pairs), _SHOWN):
        reason = "in the rows that have both columns, one of the two never varies"
        yield Finding("caution", f"No edge is estimated for {shown}: {reason}.")


def _groups(table: Table) -> Iterator[tuple[Any, Table]]:
    return zip(table.grouping.labels if table.grouping else (), table.parts, strict=False)


def small_groups(coding: "Coding") -> Iterator[Finding]:
    sizes = {label: part.n_observations for label, part in _groups(coding.table)}
    if few := [f"{listing([label])} ({size} rows)" for label, size in sizes.items() if size < _FEW_ROWS]:
        yield Finding(
            "caution",
            f"Too few rows to tell much about group {', '.join(few)} of '{coding.roles.group_name}': its network will "
            "be mostly that of the others. Check the labels, or merge small groups.",
        )


def unvarying_in_groups(coding: "Coding") -> Iterator[Finding]:
    table = coding.table
    for label, part in _groups(table):
        is_varied, levels = varies(part), []
        if len(constant := np.flatnonzero(~is_varied)):
            text = (
                f"Everyone gave the same answer to {listing(table.names[node] for node in constant)}, so these rows "
                "say nothing about the edges there. The group's network has those of the other groups, which is no "
                "evidence that they are the same."
            )
            yield Finding("note", about_group(label, text))
        for node in np.flatnonzero(is_varied & ~table.is_continuous).tolist():
            if len(unseen := np.flatnonzero(unseen_levels(table, part, node))):
                levels.append(f"{listing(table.columns[node].levels[k] for k in unseen)} of '{table.names[node]}'")
        if levels:
            more = f" and levels of {len(levels) - _SHOWN} more columns" * (len(levels) > _SHOWN)
            text = f"Nobody chose {'; '.join(levels[:_SHOWN])}{more}. Each such level counts as half a row."
            yield Finding("note", about_group(label, text))
