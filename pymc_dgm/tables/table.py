"""A coded table."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.dependence.independent import Independent
from pymc_dgm.frames.cells import Name
from pymc_dgm.frames.words import Value
from pymc_dgm.tables.options import MAX_UNORDERED_LEVELS
from pymc_dgm.tables.tick_boxes import TickBoxes
from pymc_dgm.tables.variables import Column, Covariate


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


@dataclass
class Grouping:
    """The groups of a comparison, whose rows follow one another in its table."""

    name: Name
    labels: list[Value]
    ends: list[int]  # one past each group's last row
    # Until `balanced` fills in these two, the groups count alike and have the pooled rows' units.
    shares: list[float] = field(default_factory=list)  # by which each counts in the weight that they share
    units: list[list[list[float]]] = field(default_factory=list)  # in each, every continuous node's centre and spread


@dataclass
class Account:
    """How the user's table became this one."""

    left_out: list[tuple[Name, str]] = field(default_factory=list)  # columns, each with the reason
    notes: list[str] = field(default_factory=list)  # what was done
    cautions: list[str] = field(default_factory=list)  # what was warned of
    ticked: list[TickBoxes] = field(default_factory=list)

    @property
    def unvarying(self) -> list[Name]:
        """The columns that were left out because nothing varied."""
        return [name for name, why in self.left_out if why.startswith(("constant", "empty"))]


def no_pairs() -> np.ndarray:
    return np.empty((0, 2), np.int64)


@dataclass
class Table:
    """The data as the model sees them."""

    columns: list[Column]
    codes: np.ndarray  # (rows, nodes) int8, −1 where missing; with continuous nodes float32, NaN where missing
    covariates: list[Covariate]
    covariate_cells: np.ndarray  # (rows, total width) float32, NaN where missing
    potts: tuple[np.ndarray, np.ndarray] | None = None  # field and coupling
    response_style: bool = False

    index: pd.Index | None = None  # of the user's rows; unknown in files of format 1
    weights: np.ndarray | None = None  # (rows,) float32, if they are not all 1
    repeats: np.ndarray | None = None  # how many rows each of the user's became
    weighting: str = ""  # "survey" or "frequency"
    dependence: Independent = field(default_factory=Independent)
    grouping: Grouping | None = None

    # The pairs of nodes whose edge the rows say nothing about, and those whose difference between groups they say
    # nothing about. The lower node comes first.
    unidentified: np.ndarray = field(default_factory=no_pairs)
    incomparable: np.ndarray = field(default_factory=no_pairs)
    account: Account = field(default_factory=Account)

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
        rows = given = self.segments
        if self.repeats is not None:
            given = np.searchsorted(np.r_[0, self.repeats.cumsum()], rows)
        parts = []
        for place in range(len(rows) - 1):
            users_rows = slice(given[place], given[place + 1])
            part = replace(
                self.take(slice(rows[place], rows[place + 1])),
                columns=self._columns_in(place),
                index=None if self.index is None else self.index[users_rows],
                repeats=None if self.repeats is None else self.repeats[users_rows],
                grouping=None,
                incomparable=no_pairs(),
            )
            parts.append(part)
        return parts

    def take(self, rows: np.ndarray | slice) -> "Table":
        """Some rows. ``index`` and ``repeats`` are about the user's rows, and are left to the caller."""
        codes = self.codes[rows]
        return replace(
            self,
            codes=codes if isinstance(rows, slice) else np.asfortranarray(codes),
            covariate_cells=self.covariate_cells[rows],
            weights=None if self.weights is None else self.weights[rows],
            dependence=self.dependence.take(rows),
        )

    @property
    def n_responses(self) -> int:
        """How many of the first columns have regressions: all but the lags."""
        return len(self.columns) - self.dependence.n_lags

    @property
    def responses(self) -> list[Column]:
        return self.columns[: self.n_responses]

    def _columns_in(self, group: int) -> list[Column]:
        """The columns with one group's own units."""
        columns = list(self.columns)
        if self.grouping and self.grouping.units:
            nodes = np.flatnonzero(self.is_continuous)
            # Covariates that a pilot has made into nodes come last, and have no units of their own.
            for node, (centre, spread) in zip(nodes, self.grouping.units[group], strict=False):
                columns[node] = replace(columns[node], centre=centre, spread=spread)
        return columns

    @cached_property
    def names(self) -> list[Name]:
        return [column.name for column in self.columns]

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

    def at_means(self, cells: np.ndarray) -> np.ndarray:
        """Covariates' predictors, with the table's means for missing ones."""
        if not np.isnan(cells).any():
            return cells
        known = np.maximum((~np.isnan(self.covariate_cells)).sum(axis=0), 1)
        return np.where(np.isnan(cells), np.nansum(self.covariate_cells, axis=0) / known, cells).astype(np.float32)

    @cached_property
    def covariate_values(self) -> np.ndarray:
        return self.at_means(self.covariate_cells)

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

    def unidentified_with(self, node: int) -> np.ndarray:
        """The nodes whose edge to this one the rows say nothing about."""
        return partners(self.unidentified, node)

    def counts(self, node: int) -> np.ndarray:
        """How often each level of a node was seen."""
        return np.bincount(self.levels[:, node] + 1, minlength=self.n_levels[node] + 1)[1:]
