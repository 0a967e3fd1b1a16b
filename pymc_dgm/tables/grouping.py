"""The groups of rows that a comparison is between."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.dependence.units import Units
from pymc_dgm.dependence.within import Within
from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.cells import Cells, Name, clean, parse_all, with_labels
from pymc_dgm.frames.selection import Selector
from pymc_dgm.frames.words import Value
from pymc_dgm.messages import option, worded
from pymc_dgm.tables.columns import merge_spellings, require_numbers
from pymc_dgm.tables.keys import ranks_of
from pymc_dgm.tables.measures import bin_labels, binned, check_bins, quantile_cuts
from pymc_dgm.tables.options import TableOptions
from pymc_dgm.tables.overlap import as_pairs, join_pairs, unevenly_known_pairs
from pymc_dgm.tables.row_weights import require_aligned
from pymc_dgm.tables.table import Grouping, Table
from pymc_dgm.tables.variables import match

MAX_GROUPS = 12


def about_group(label: Value, note: str) -> str:
    return f"In group {listing([label])}: {note}"


def as_labels(by: Any, index: pd.Index) -> pd.Series:
    if np.ndim(by) != 1 or len(by) != len(index):
        raise InputError(
            f"by must name one column, or have a label for each of the {len(index):,} rows. To cross two columns, "
            "join them into one."
        )
    require_aligned(by, "by", index)
    name = getattr(by, "name", None)
    return pd.Series(by, name="group" if name is None else name)


def read_labels(
    series: pd.Series,
    column: Name | None,
    options: TableOptions,
    selector: Selector,
    attrs: Mapping[Any, Any],
    frequencies: np.ndarray | None,
) -> tuple[Cells, list[str]]:
    """The labels in their order, and notes on them. Only ``levels`` and ``bins`` that name the column apply to it."""

    def own(given: Any, argument: str, adds: bool = False) -> list[Any]:
        if column is None or not (adds or isinstance(given, Mapping)):
            return []
        return selector.spread(given, argument, adds=adds)[column]

    name = str(series.name)
    notes: list[str] = []
    order = parse_all(own(options.levels, "levels"))
    marks = with_labels(own(options.na_values, "na_values", adds=True), attrs.get("value_codes", {}).get(column, {}))
    cells = merge_spellings(clean(series, marks, order, attrs.get("decimal")), notes)
    spec = []
    if isinstance(options.bins, Mapping):
        spec = own({key: [item] for key, item in options.bins.items()}, "bins")
    if spec:
        require_numbers(name, cells)
        cuts = check_bins(spec[0])
        cuts = quantile_cuts(cells, cuts, frequencies) if isinstance(cuts, int) else cuts
        cells, order = binned(cells, cuts), bin_labels(cuts)
    if len(cells.values) > MAX_GROUPS:
        way = "Merge them into fewer, or compare some at a time."
        if cells.is_numeric and column is not None:
            way = worded(
                "Cut it into a few groups, as with {bins}, or adjust for it with {covariates=} in a fit.",
                bins=option("bins", {name: 3}),
            )
        raise InputError(
            f"'{name}' has {len(cells.values):,} different values ({listing(cells.values, 4)}), and a comparison "
            f"takes up to {MAX_GROUPS} groups. " + way
        )
    if not order and isinstance(series.dtype, pd.CategoricalDtype):
        order = [value for value in parse_all(list(series.cat.categories)) if value in cells.values]
        if len(set(order)) != len(cells.values):
            order = []
    order = order or sorted(cells.values, key=lambda value: (isinstance(value, str), value))
    return Cells(order, match(cells, order, name)), [f"Groups of '{name}': {note}" for note in notes]


def _require_sizes(name: Name, sizes: dict[Value, float]) -> None:
    if len(sizes) < 2:
        raise InputError(f"A comparison needs at least two groups, but '{name}' is always {listing(sizes)}.")
    if lone := [label for label, size in sizes.items() if size < 2]:
        raise InputError(
            f"Group {listing(lone)} of '{name}' has only one row. Correct the label if it is a slip, or remove the row."
        )


def in_groups(table: Table, name: Name, labels: Cells) -> Table:
    """Sort a table's rows by their labels, of which there is one for each of the user's rows."""
    codes = labels.index if table.repeats is None else labels.index.repeat(table.repeats)
    given, rows = np.argsort(labels.index, kind="stable"), np.argsort(codes, kind="stable")
    assert table.index is not None
    table = replace(
        table.take(rows),
        index=table.index[given],
        repeats=None if table.repeats is None else table.repeats[given],
        grouping=Grouping(name, labels.values, np.cumsum(np.bincount(codes)).tolist()),
    )
    _require_sizes(name, {label: part.n_observations for label, part in zip(labels.values, table.parts, strict=True)})
    for label, part in zip(labels.values, table.parts, strict=True):
        unasked = np.flatnonzero(part.is_missing.all(axis=0))
        if len(unasked):
            raise InputError(
                f"Group {listing([label])} has no answers to {listing(table.names[node] for node in unasked)}, so "
                "nothing can be compared there. "
                + worded("Leave that out with {exclude=}, or remove the group's rows.")
            )
    table.unidentified = pairs_known_in_fewer(table, 1)
    table.incomparable = unevenly_known_pairs(table)
    return table


def with_levels_by_group(table: Table) -> Table:
    """People who are in several groups get a level in each, if they have the rows for it.

    Some respond to a treatment more than others do, which would otherwise tie all nodes together.
    """
    dependence = table.dependence
    if not isinstance(dependence, Within) or dependence.people is None or table.grouping is None:
        return table
    group = np.arange(len(table.parts)).repeat(np.diff(table.segments))
    periods = Units(str(table.grouping.name), ranks_of(dependence.people.labels, group).astype(np.int32))
    is_repeated = np.bincount(periods.labels)[periods.labels] > 1
    # Each group needs some rows that repeat a level, or nothing would vary within people there.
    has_repeats = (np.bincount(group, is_repeated) >= np.bincount(group) / 2).all()
    if periods.count == dependence.people.count or not has_repeats:
        return table
    return replace(table, dependence=replace(dependence, periods=periods))


def group_units(table: Table) -> np.ndarray:
    """Groups × continuous nodes × 2: each one's centre and spread there, in the unit of the table's codes."""
    nodes = np.flatnonzero(table.is_continuous).tolist()
    units = np.empty((len(table.parts), len(nodes), 2))
    for group, part in enumerate(table.parts):
        for place, node in enumerate(nodes):
            cells, weights = part.observed(node)
            centre = float(np.average(cells, weights=weights))
            spread = np.sqrt(np.average((cells - centre) ** 2, weights=weights)) if np.ptp(cells) else 1.0
            units[group, place] = centre, spread
    return units


def balanced(table: Table) -> Table:
    """Keep the groups' sizes and spreads from posing as differences. A table without groups stays as it is."""
    if table.grouping is None:
        return table
    nodes = np.flatnonzero(table.is_continuous).tolist()
    codes = table.codes.copy(order="F") if nodes else table.codes
    units = []
    for own_codes, own_units in zip(np.split(codes, table.segments[1:-1]), group_units(table).tolist(), strict=True):
        in_users_unit = []
        for node, (centre, spread) in zip(nodes, own_units, strict=True):
            column = table.columns[node]
            own_codes[:, node] = (own_codes[:, node] - centre) / spread
            in_users_unit.append([column.centre + centre * column.spread, spread * column.spread])
        units.append(in_users_unit)
    sizes = np.array([part.n_effective for part in table.parts])
    grouping = replace(table.grouping, shares=(sizes / sizes.sum()).tolist(), units=units)
    return replace(table, codes=codes, grouping=grouping)


def varies(part: Table) -> np.ndarray:
    """Whether each node has more than one value."""
    known = np.ma.masked_array(part.codes, part.is_missing)
    return np.asarray(known.min(axis=0) < known.max(axis=0))


def unseen_levels(table: Table, part: Table, node: int) -> np.ndarray:
    """Which of a node's levels were chosen in other groups alone, or only in rows that follow on no other."""
    is_unseen = part.counts(node) == 0
    return is_unseen if table.dependence.n_lags else is_unseen & (table.counts(node) > 0)


def pairs_known_in_fewer(table: Table, count: int) -> np.ndarray:
    """The pairs whose ends both vary in fewer than ``count`` groups, and those that the table marks as unidentified."""
    is_varied = np.array([varies(part) for part in table.parts], np.float32)
    doubtful = np.flatnonzero(~is_varied.all(axis=0))
    return join_pairs(as_pairs(doubtful, is_varied[:, doubtful].T @ is_varied < count), table.unidentified)
