"""How much the rows can tell: their weights, their groups, and the questions that they skipped."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from pymc_dgm.errors import listing
from pymc_dgm.messages import worded
from pymc_dgm.tables.copies import count_copies
from pymc_dgm.tables.findings import Finding
from pymc_dgm.tables.grouping import about_group, group_units, unseen_levels, varies
from pymc_dgm.tables.overlap import FEW_ROWS, THIN_SHARE, are_among
from pymc_dgm.tables.record import Coding
from pymc_dgm.tables.table import Table

_SHOWN = 6  # names in a message
_UNLIKE_SPREADS = 1.1  # a ratio of two groups' standard deviations
_CUT_OFF = 25  # If a sum that no row has should have had so many rows, a cut-off is suspected.
_MOST_ROWS = 100_000  # that are summed
_MANY_COLUMNS = 10


def _listed(table: Table, pairs: np.ndarray, *but: np.ndarray) -> str:
    pairs = pairs[~are_among(pairs[:, 0], pairs[:, 1], np.vstack([pairs[:0], *but]))]
    return listing((f"{table.names[i]}'–'{table.names[j]}" for i, j in pairs.tolist()), _SHOWN)


def weighting(coding: Coding) -> Iterator[Finding]:
    table = coding.table
    size = f"{coding.table.n_effective:,.0f}"
    if table.weighting == "survey":
        n_rows = len(coding.pairs.later) if coding.pairs else len(table.codes)
        yield Finding("note", f"The rows are weighted, and their effective sample size is {size} of {n_rows:,}.")
    if table.repeats is not None:
        yield Finding("note", f"The {len(table.repeats):,} rows stand for {size} observations.")


def repeated_rows(coding: Coding) -> Iterator[Finding]:
    if copies := count_copies(coding.table):
        yield Finding(
            "caution",
            f"{copies:,} rows repeat another in every cell, far more than chance would give. Copies make false edges. "
            "If the same people are in the table twice, remove the copies.",
        )


def odd_respondents(coding: Coding) -> Iterator[Finding]:
    """Whoever ticks one column of a questionnaire ties all its items together. Floors and ceilings are real answers."""
    table = coding.table
    scales = defaultdict[tuple[Any, ...], list[int]](list)
    for node, column in enumerate(table.columns):
        if column.kind == "ordinal":
            scales[tuple(column.levels)].append(node)
    for nodes in (nodes for nodes in scales.values() if len(nodes) >= _MANY_COLUMNS):
        cells = table.levels[:, nodes]
        level = cells[:, :1]
        others = (cells != level).sum(axis=1)[(level[:, 0] > 0) & (level[:, 0] < cells.max())]
        # Honest rows that just miss a straight line are commoner than those that make one.
        count = (others == 0).sum()
        if count >= max(10, 0.005 * len(cells), 2 * np.isin(others, (1, 2)).sum()):
            yield Finding(
                "caution",
                f"{count:,} rows give one middle answer to all of {listing((table.names[j] for j in nodes), 3)}. Such "
                "rows make false edges. If they are careless answers, remove them.",
            )


def selected_on_a_sum(coding: Coding) -> Iterator[Finding]:
    """Sums peter out towards the ends of their range, unless a cut-off stops them short."""
    table = coding.table
    # A question that only some rows were asked is missing far more often than the rest, and is no part of the sum.
    missing_shares = table.is_missing.mean(axis=0)
    is_asked_of_all = missing_shares < missing_shares.min() + 0.05
    scales: dict[int, list[int]] = {column.span: [] for column in table.columns}
    for node, column in enumerate(table.columns):
        if column.kind in ("binary", "ordinal") and not column.cuts and is_asked_of_all[node]:
            scales[column.span].append(node)
    for span, nodes in ((span, nodes) for span, nodes in scales.items() if len(nodes) >= 4):
        rows = np.flatnonzero(~table.is_missing[:, nodes].any(axis=1))[:_MOST_ROWS]
        sums = sum(np.array(table.columns[node].ticks)[table.levels[rows, node]] for node in nodes)
        counts = np.bincount(sums, minlength=span * len(nodes) + 1)
        cut = {}  # the rows at the outermost sum, on each side that is cut off
        for side, own in (("low", counts), ("high", counts[::-1])):
            # The rows at the outermost sum that occurs, and at the next. Their ratio foretells the one beyond.
            edge, inner = np.r_[own, 0][np.argmax(own > 0) + np.arange(2)]
            if not own[0] and inner and edge * min(1, edge / max(inner, 1)) >= _CUT_OFF and edge > 0.02 * len(rows):
                cut[side] = edge
        names = listing((table.names[node] for node in nodes), 3)
        if len(cut) == 2:
            yield Finding(
                "caution",
                f"No row has a low or a high sum of {names}. If some of them are the options of one question, or if "
                "only so many could be chosen, that rule itself makes negative edges. Join such options in one "
                "unordered column.",
            )
        elif cut:
            ((side, edge),) = cut.items()
            yield Finding(
                "caution",
                f"No row has a {side} sum of {names}, although {edge:,} rows have the next sum. If the rows were "
                "chosen by a cut-off on that sum, the choice itself makes negative edges and hides positive ones. Fit "
                "all the rows if you have them.",
            )


def skipped_questions(coding: Coding) -> Iterator[Finding]:
    names, columns = coding.table.names, coding.table.columns
    for (gate, closed), questions in coding.skips.gated.items():
        yield Finding(
            "caution",
            f"{listing(names[question] for question in questions)} have no answers where '{names[gate]}' is "
            f"{listing(columns[gate].levels[level] for level in closed)}, as if skipped by design. Their edges "
            "describe only the rows that were asked. "
            + worded("Fit those rows alone, or leave the questions out with {exclude=}."),
        )
    if shown := _listed(coding.table, coding.skips.pairs):
        reason = "in the rows that have both columns, one of the two never varies"
        yield Finding("caution", f"No edge is estimated for {shown}: {reason}.")


def seldom_together(coding: Coding) -> Iterator[Finding]:
    table = coding.table
    if shown := _listed(table, coding.thin.unidentified, coding.skips.pairs):
        reason = f"fewer than {FEW_ROWS} rows have both columns. Such a pair is undecided, whatever the other rows say"
        yield Finding("caution", f"No edge is estimated for {shown}: {reason}.")
    if shown := _listed(table, coding.thin.every, table.unidentified):
        yield Finding(
            "caution",
            f"Few rows have both columns of {shown}: under {THIN_SHARE:.0%} of those that have one. Their weights "
            "may be too small, and none is called absent. To judge them, fit the rows that have both.",
        )
    if shown := _listed(table, table.incomparable, table.unidentified):
        yield Finding(
            "caution",
            f"No difference is estimated for {shown}: in some group, few rows or none have both columns. Such a pair "
            "is undecided, and that group's network has the others' edge. To judge it, use the rows that have both.",
        )


def own_units(coding: Coding) -> Iterator[Finding]:
    table = coding.table
    if table.grouping and table.is_continuous.any():
        text = (
            "Continuous nodes are standardised within each group, as a change of mean or spread is no change of "
            "network. A weight is per that group's own standard deviation."
        )
        spreads = group_units(table)[..., 1]
        names = np.array(table.names, object)[table.is_continuous]
        ratios = spreads.max(axis=0) / spreads.min(axis=0)
        if ratios.max() >= _UNLIKE_SPREADS:
            unlike = listing(names[ratios >= _UNLIKE_SPREADS], _SHOWN)
            text += f" That of {unlike} is up to {ratios.max():.2f} times as large in one group as in another."
        yield Finding("note", text)


def _groups(table: Table) -> Iterator[tuple[Any, Table]]:
    return zip(table.grouping.labels if table.grouping else (), table.parts, strict=False)


def small_groups(coding: Coding) -> Iterator[Finding]:
    sizes = {label: part.n_observations for label, part in _groups(coding.table)}
    if few := [f"{listing([label])} ({size} rows)" for label, size in sizes.items() if size < FEW_ROWS]:
        yield Finding(
            "caution",
            f"Too few rows to tell much about group {', '.join(few)} of '{coding.roles.group_name}': its network will "
            "be mostly that of the others. Check the labels, or merge small groups.",
        )


def unvarying_in_groups(coding: Coding) -> Iterator[Finding]:
    table = coding.table
    for label, part in _groups(table):
        is_varied = varies(part)
        constant = np.flatnonzero(~is_varied)
        if len(constant):
            text = (
                f"Everyone gave the same answer to {listing(table.names[node] for node in constant)}, so these rows "
                "say nothing about the edges there. The group's network has those of the other groups, which is no "
                "evidence that they are the same."
            )
            yield Finding("note", about_group(label, text))
        levels = []
        for node in np.flatnonzero(is_varied & ~table.is_continuous).tolist():
            unseen = np.flatnonzero(unseen_levels(table, part, node))
            if len(unseen):
                levels.append(f"{listing(table.columns[node].levels[k] for k in unseen)} of '{table.names[node]}'")
        if levels:
            more = f" and levels of {len(levels) - _SHOWN} more columns" if len(levels) > _SHOWN else ""
            text = f"Nobody chose {'; '.join(levels[:_SHOWN])}{more}. Each such level counts as half a row."
            yield Finding("note", about_group(label, text))
