"""A coded table, and the account of how its columns were understood."""

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import DataWarning, InputError, listing
from pymc_dgm.frames.cells import Cells, Name, clean, parse
from pymc_dgm.frames.quantities import as_quantities
from pymc_dgm.frames.selection import Selector, as_list
from pymc_dgm.frames.words import Value
from pymc_dgm.tables.options import MAX_UNORDERED_LEVELS
from pymc_dgm.tables.tick_boxes import TickBoxes
from pymc_dgm.tables.variables import Column, Covariate

FEW_CLUSTERS = 20  # with fewer, a sandwich is too rough to rely on


def gaps(codes: np.ndarray) -> np.ndarray:
    """Which cells are missing."""
    return np.isnan(codes) if codes.dtype.kind == "f" else codes < 0


def partners(pairs: np.ndarray, node: int) -> np.ndarray:
    """The other ends of the pairs that have this node."""
    return pairs[:, ::-1][pairs == node]


def stack_codes(columns: list[Column], parts: Sequence[np.ndarray | None], n: int) -> np.ndarray:
    """The `Column.encode` of each column side by side. None stands for a column of missing cells."""
    is_real = any(column.kind == "continuous" for column in columns)
    codes = np.full((n, len(columns)), np.nan if is_real else -1, np.float32 if is_real else np.int8, order="F")
    for place, part in enumerate(parts):
        if part is not None:
            np.copyto(codes[:, place], part, "unsafe", ~gaps(part))
    return codes


def _read_again(series: pd.Series, variable: Column | Covariate) -> Cells:
    cells = clean(series, variable.na_values, variable.levels)
    has_words = any(isinstance(level, str) for level in variable.levels) and not getattr(variable, "cuts", None)
    return cells if has_words or set(cells.values) <= set(variable.levels) else as_quantities(cells)[0]


@dataclass
class Grouping:
    """The groups of a comparison, whose rows follow one another in its table."""

    name: Name
    labels: list[Value]
    ends: list[int]  # one past each group's last row
    # Without these two, as in files of format 2, the groups count alike and have the pooled rows' units.
    shares: list[float] = field(default_factory=list)  # by which each counts in the weight that they share
    units: list[list[list[float]]] = field(default_factory=list)  # in each, every continuous node's centre and spread


@dataclass
class Nesting:
    """What the rows of `Table.clusters` have in common."""

    name: str
    has_levels: bool  # whether each is a person with a level of their own on every node


@dataclass
class Timing:
    """How the rows of a temporal fit were paired."""

    time: str
    day: list[str]
    is_conditional: bool


@dataclass
class Table:
    """The data as the model sees them."""

    columns: list[Column]
    codes: np.ndarray  # (rows, nodes) int8, −1 where missing; with continuous nodes float32, NaN where missing
    covariates: list[Covariate]
    covariate_cells: np.ndarray  # (rows, total width) float32, NaN where missing
    potts: tuple[np.ndarray, np.ndarray] | None = None  # field and coupling
    left_out: list[tuple[Name, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was done
    cautions: list[str] = field(default_factory=list)  # what was warned of
    index: pd.Index | None = None  # of the rows; unknown in files of format 1
    ticked: list[TickBoxes] = field(default_factory=list)
    unidentified: np.ndarray = field(default_factory=lambda: np.empty((0, 2), np.int64))  # pairs, the lower node first
    weights: np.ndarray | None = None  # (rows,) float32, if they are not all 1
    repeats: np.ndarray | None = None  # how many rows each of the user's became
    weighting: str = ""  # "survey" or "frequency"
    grouping: Grouping | None = None
    incomparable: np.ndarray = field(default_factory=lambda: np.empty((0, 2), np.int64))  # whose difference is unknown
    response_style: bool = False
    nesting: Nesting | None = None
    clusters: np.ndarray | None = None  # (rows,) int32: each one's cluster or person, from 0
    is_weighed_by_edge: bool = False  # whether survey weights get a sandwich; before format 4 they did not
    timing: Timing | None = None
    n_lags: int = 0  # the last columns, which repeat the others one occasion earlier
    controls: np.ndarray | None = None  # (rows, terms) float32: adjusted for, without their effects being kept
    unbalanced: "Table | None" = None  # what a comparison's table was made from, and its checkpoints know it by

    @property
    def segments(self) -> np.ndarray:
        """Each group's first row, and one past the last. Without groups, all rows are one."""
        return np.array([0, *(self.grouping.ends if self.grouping else [len(self.codes)])])

    @property
    def parts(self) -> list["Table"]:
        """A table for each group."""
        return self._parts if self.grouping else [self]

    @cached_property
    def _parts(self) -> list["Table"]:
        given = (
            self.segments if self.repeats is None else np.searchsorted(np.r_[0, self.repeats.cumsum()], self.segments)
        )
        return [
            replace(
                self.take(slice(low, high)),
                columns=self._columns_in(place),
                index=None if self.index is None else self.index[first:last],
                repeats=None if self.repeats is None else self.repeats[first:last],
                grouping=None,
                incomparable=self.incomparable[:0],
            )
            for place, ((low, high), (first, last)) in enumerate(
                zip(pairwise(self.segments), pairwise(given), strict=True)
            )
        ]

    def take(self, rows: np.ndarray | slice) -> "Table":
        """Some rows. ``index`` and ``repeats`` are about the user's rows, and are left to the caller."""
        arrays = {name: getattr(self, name) for name in ("codes", "covariate_cells", "weights", "clusters", "controls")}
        taken = replace(self, **{name: values[rows] for name, values in arrays.items() if values is not None})
        taken.codes = taken.codes if isinstance(rows, slice) else np.asfortranarray(taken.codes)
        return taken

    @property
    def n_responses(self) -> int:
        """The first columns, which have regressions: all but the lags."""
        return len(self.columns) - self.n_lags

    @property
    def is_within(self) -> bool:
        """Whether a node also depends on its person's level or on the row before, which new rows do not tell."""
        return bool(self.timing or (self.nesting and self.nesting.has_levels))

    @property
    def is_corrected(self) -> bool:
        """Whether the rows count otherwise than as independent ones."""
        return bool(self.timing or self.nesting or self.is_weighed_by_edge)

    @cached_property
    def n_clusters(self) -> int:
        return 0 if self.clusters is None else len(np.unique(self.clusters))

    @property
    def fewest_clusters(self) -> int:
        """In any group."""
        return min(part.n_clusters for part in self.parts)

    @property
    def is_paired(self) -> bool:
        """Whether a comparison's groups mostly share their clusters."""
        return sum(part.n_clusters for part in self.parts) >= 1.25 * self.n_clusters > 0

    @property
    def present(self) -> "Table":
        """The table with its lags as covariates, which keeps each node's coefficients in their places."""
        if not self.n_lags:
            return self
        p, lags = self.n_responses, self.columns[self.n_responses :]
        scores = [
            np.r_[item.level_scores, np.nan][own] if item.levels else cells
            for item, own, cells in zip(lags, self.levels.T[p:], self.codes.T[p:], strict=True)
        ]
        return replace(
            self,
            columns=self.columns[:p],
            codes=self.codes[:, :p],
            covariates=[Covariate(item.name, []) for item in lags] + self.covariates,
            covariate_cells=np.column_stack([*scores, self.covariate_cells]).astype(np.float32),
            unidentified=self.unidentified[self.unidentified[:, 1] < p],
            n_lags=0,
        )

    @property
    def user_covariates(self) -> slice:
        """Their place among ``covariates``, which in a contemporaneous network begin with the lags."""
        return slice(len(self.columns) if self.timing and not self.n_lags else 0, None)

    def _columns_in(self, group: int) -> list[Column]:
        columns, units = list(self.columns), self.grouping.units[group:] if self.grouping else []
        for node, (centre, spread) in zip(np.flatnonzero(self.is_continuous), units[0] if units else (), strict=False):
            columns[node] = replace(columns[node], centre=centre, spread=spread)
        return columns

    @cached_property
    def names(self) -> list[Name]:
        return [column.name for column in self.columns]

    @property
    def unvarying(self) -> list[Name]:
        """The columns that were left out because nothing varied."""
        return [name for name, why in self.left_out if why.startswith(("constant", "empty"))]

    @property
    def row_labels(self) -> pd.Index:
        index = pd.RangeIndex(len(self.codes)) if self.index is None else self.index
        return index if self.repeats is None else index.repeat(self.repeats)

    @property
    def row_weights(self) -> np.ndarray:
        """``weights`` in double precision, or ones."""
        return np.ones(len(self.codes)) if self.weights is None else self.weights.astype(float)

    @property
    def n_observations(self) -> int:
        """The rows, each as often as its frequency says."""
        return round(self.n_effective) if self.weighting == "frequency" else len(self.codes)

    @property
    def n_effective(self) -> float:
        return len(self.codes) if self.weights is None else float(self.weights.sum(dtype=float))

    @cached_property
    def is_missing(self) -> np.ndarray:
        return gaps(self.codes)

    @property
    def has_gaps(self) -> bool:
        """Whether there are cells to sum out."""
        return bool(self.is_missing.any() or self.summed_covariates)

    @cached_property
    def covariate_slices(self) -> list[slice]:
        """Each one's place among the covariates' predictors."""
        return [slice(*ends) for ends in pairwise(np.cumsum([0, *(item.width for item in self.covariates)]))]

    @cached_property
    def covariate_gaps(self) -> np.ndarray:
        """Rows × covariates: which are missing."""
        return np.isnan(self.covariate_cells[:, [own.start for own in self.covariate_slices]])

    @cached_property
    def summed_covariates(self) -> list[int]:
        """Those with missing cells that can be summed out as a node's are. Any others are held at their means."""
        in_every_group = np.add.reduceat(~self.covariate_gaps, self.segments[:-1], dtype=int).min(axis=0) > 1
        gappy = np.flatnonzero(self.covariate_gaps.any(axis=0) & in_every_group & (self.potts is None)).tolist()
        return [place for place in gappy if len(self.covariates[place].levels) <= MAX_UNORDERED_LEVELS]

    def _at_means(self, cells: np.ndarray) -> np.ndarray:
        """Covariates' predictors, with the table's means for missing ones."""
        if not np.isnan(cells).any():
            return cells
        known = np.maximum((~np.isnan(self.covariate_cells)).sum(axis=0), 1)
        return np.where(np.isnan(cells), np.nansum(self.covariate_cells, axis=0) / known, cells).astype(np.float32)

    @cached_property
    def covariate_values(self) -> np.ndarray:
        return self._at_means(self.covariate_cells)

    @cached_property
    def is_continuous(self) -> np.ndarray:
        return np.array([column.kind == "continuous" for column in self.columns], bool)

    @cached_property
    def levels(self) -> np.ndarray:
        """The codes as int8, with −1 where missing and 0 for any number of a continuous node."""
        if not self.is_continuous.any():
            return self.codes
        return np.where(self.is_missing, -1, np.where(self.is_continuous, 0, self.codes)).astype(np.int8)

    def observed(self, node: int) -> tuple[np.ndarray, np.ndarray]:
        """A node's cells that are not missing, and their weights."""
        known = ~self.is_missing[:, node]
        return self.codes[known, node], self.row_weights[known]

    @cached_property
    def n_levels(self) -> np.ndarray:
        """For a continuous node, its two statistics."""
        return np.array([len(column.levels) or 2 for column in self.columns])

    @cached_property
    def unordered(self) -> np.ndarray:
        return np.array([column.kind == "categorical" for column in self.columns])

    @cached_property
    def unit_errors(self) -> np.ndarray:
        return np.array([column.unit_error for column in self.columns])

    @cached_property
    def rating_scales(self) -> list[list[int]]:
        """The ordinal nodes, by the length of their scales. A column that was cut into bins is on none."""
        scales = defaultdict[int, list[int]](list)
        for node, column in enumerate(self.columns):
            if column.kind == "ordinal" and not column.cuts:
                scales[column.span].append(node)
        return [scales[span] for span in sorted(scales)]

    def with_columns(self, changes: Mapping[int, Mapping[str, Any]]) -> "Table":
        """A table in which these nodes' fields are changed, and those of their lags."""
        columns = [
            replace(column, **changes.get(node % self.n_responses, {})) for node, column in enumerate(self.columns)
        ]
        return replace(self, columns=columns)

    @cached_property
    def missing_cells(self) -> tuple[np.ndarray, np.ndarray]:
        """Their rows and nodes, row by row."""
        rows, nodes = np.nonzero(self.is_missing)
        return rows.astype(np.int32), nodes.astype(np.int32)

    @cached_property
    def _selector(self) -> Selector:
        parts = {boxes.source: [name for name in boxes.names if name in self.names] for boxes in self.ticked}
        return Selector(self.names[: self.n_responses], parts)

    def position(self, name: Any) -> int:
        if reason := dict(self.left_out).get(name):
            raise InputError(f"Column '{name}' is not a node: it was left out ({reason}).")
        found = self._selector.positions([name], "node")
        if len(found) > 1:
            raise InputError(f"'{name}' stands for {listing(self.names[node] for node in found)}. Name one node.")
        return found[0]

    def positions(self, wanted: Any) -> list[int]:
        """The nodes that names, ranges and patterns stand for, in the table's order."""
        return sorted({node for item in as_list(wanted) for node in self._selector.find(item) or [self.position(item)]})

    def unidentified_with(self, node: int) -> np.ndarray:
        """The nodes whose edge to this one the rows say nothing about."""
        return partners(self.unidentified, node)

    def counts(self, node: int) -> np.ndarray:
        """How often each level of a node was seen."""
        return np.bincount(self.levels[:, node] + 1, minlength=self.n_levels[node] + 1)[1:]

    def draw_margins(self, codes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Fill the missing cells of ``codes`` with draws from each column's observed margin."""
        filled, is_missing = np.array(codes, order="C"), gaps(codes)
        for node in np.flatnonzero(is_missing.any(axis=0)).tolist():
            rows, (cells, weights) = np.flatnonzero(is_missing[:, node]), self.observed(node)
            values, places = np.unique(cells, return_inverse=True)
            filled[rows, node] = rng.choice(values, len(rows), p=np.bincount(places, weights) / weights.sum())
        return filled

    def blank(self, n: int) -> np.ndarray:
        """Rows of missing cells."""
        return stack_codes(self.columns, [], n)

    def encode(self, frame: pd.DataFrame, optional: Name | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Code new rows as the table's own were. The ``optional`` node may be absent."""
        given = {str(name): column for name, column in frame.items()}
        for boxes in self.ticked:
            if (series := given.get(str(boxes.source))) is not None:
                given |= {str(name): pd.Series(values, name=name) for name, values in boxes.expand(series).items()}
        needed = [*self.names, *(covariate.name for covariate in self.covariates)]
        if absent := [name for name in needed if str(name) not in given and name != optional]:
            raise InputError(
                f"The new rows lack {listing(absent)}. Add each such column, and leave it empty if it is unknown."
            )
        parts = [
            None if column.name == optional else column.encode(_read_again(given[str(column.name)], column))
            for column in self.columns
        ]
        codes = stack_codes(self.columns, parts, len(frame))
        values = [item.encode(_read_again(given[str(item.name)], item)) for item in self.covariates]
        if gappy := [item.name for item, own in zip(self.covariates, values, strict=True) if np.isnan(own).any()]:
            message = f"Covariate {listing(gappy)} is missing in some of the new rows, and is set to its mean there."
            warnings.warn(message, DataWarning, stacklevel=4)
        return codes, self._at_means(np.hstack([np.empty((len(frame), 0)), *values]).astype(np.float32))

    def decode(self, codes: np.ndarray, covariate_values: np.ndarray) -> pd.DataFrame:
        """Turn complete codes back into values, with dtypes that code the same way again."""
        columns = {}
        for column, levels in zip(self.columns, codes.T, strict=True):
            is_numeric = not any(isinstance(parse(level), str) for level in column.levels)
            if column.kind == "continuous":
                columns[column.name] = column.in_own_unit(levels)
            elif is_numeric and column.kind != "categorical" and column.levels == sorted(column.levels):
                columns[column.name] = np.array(column.levels)[levels.astype(int)]
            else:
                columns[column.name] = pd.Categorical.from_codes(
                    levels.astype(int), column.levels, column.kind != "categorical"
                )
        for item, own in zip(self.covariates, self.covariate_slices, strict=True):
            columns[item.name] = item.decode(covariate_values[:, own])
        return pd.DataFrame(columns)

    def general_notes(self) -> list[str]:
        """The notes and cautions that `describe` does not show beside a column."""
        shown = {f"Column '{column.name}': {note}" for column in self.columns for note in column.notes}
        return [text for text in (*self.notes, *self.cautions) if text not in shown]

    def describe(self) -> pd.DataFrame:
        """One row for each column of the original table."""
        rows = {}
        for place, column in enumerate(self.columns[: self.n_responses]):
            counts = self.counts(place)
            joined = (", " if column.kind == "categorical" else " < ").join(map(str, column.levels))
            missing = len(self.codes) - int(counts.sum())
            rows[column.name] = (
                column.kind,
                joined,
                ", ".join(map(str, counts[: len(column.levels) or 1])),
                missing,
                " ".join(column.notes),
                column.label,
            )
        given, absent = self.user_covariates, self.covariate_gaps.sum(axis=0).tolist()
        for item, missing in zip(self.covariates[given], absent[given], strict=True):
            note = "" if item.levels else f"Standardised: mean {item.centre:.4g}, sd {item.spread:.4g}."
            rows[item.name] = ("covariate", ", ".join(map(str, item.levels)), "", missing, note, "")
        for name, reason in self.left_out:
            rows[name] = ("left out", "", "", 0, f"{reason[0].upper()}{reason[1:]}.", "")
        frame = pd.DataFrame(list(rows.values()), list(rows), ["kind", "levels", "counts", "missing", "note", "label"])
        return frame.rename_axis("column")
