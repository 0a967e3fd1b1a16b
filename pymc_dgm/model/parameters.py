"""What the coefficients of a node's regression mean.

A node's blocks follow the columns of the table, with its field in its own place and the covariates
last. For binary columns θ is thus the node's row of the paper's matrix. With response style, the field ends in γ.

In a comparison those coefficients are the mean over the groups, each counting by its size. Each block has a
second one after them all: its differences, a copy of it for each contrast between the groups.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from pymc_dgm.families.categorical import CategoricalNode
from pymc_dgm.families.contrasts import contrasts
from pymc_dgm.families.gaussian import GaussianNode
from pymc_dgm.families.node_family import NodeFamily
from pymc_dgm.families.ordinal import OrdinalNode
from pymc_dgm.families.potts import PottsNode
from pymc_dgm.model.style import LABEL, Style
from pymc_dgm.tables.grouping import pairs_known_in_fewer
from pymc_dgm.tables.overlap import join_pairs
from pymc_dgm.tables.table import Table
from pymc_dgm.tables.variables import Column

_EXACT = 1024  # In steps of 1/1024, a contrast times a score is exact in single precision.

# The one place where a column's kind chooses its mathematics.
_FAMILIES: dict[str, Callable[[Column, Table], NodeFamily]] = {
    "binary": lambda column, _: OrdinalNode(column.levels, column.ticks, column.span, column.scores),
    "ordinal": lambda column, _: OrdinalNode(column.levels, column.ticks, column.span, column.scores),
    "categorical": lambda column, _: CategoricalNode(column.levels),
    "potts": lambda column, table: PottsNode(column.levels, *table.potts),  # type: ignore[misc]
    "continuous": lambda *_: GaussianNode(),
}


class Parameters:
    """The families of a table's columns, and the layout of their coefficients."""

    def __init__(self, table: Table) -> None:
        self.table, self.n_nodes = table, len(table.columns)
        self.families = [_FAMILIES[column.kind](column, table) for column in table.columns]
        # Design columns of each predictor, and how many of them have a coefficient of their own.
        covariate_widths = [covariate.width for covariate in table.covariates]
        self.columns = np.array([len(family.predictor[1]) for family in self.families] + covariate_widths)
        self.widths = np.array([family.width for family in self.families] + covariate_widths)
        self._running_widths = np.r_[0, np.cumsum(self.widths)]
        self.style = Style(table)
        self._products: dict[tuple[int, int], np.ndarray] = {}
        self.n_contrasts = len(table.segments) - 2
        whole, scale = contrasts(self.n_contrasts + 1)
        if table.grouping and table.grouping.shares:
            # The shared weight is the mean by size. Otherwise an edge of a large group could pass for a difference,
            # which a small group has too few rows to refute.
            whole = whole - (table.grouping.shares @ whole * _EXACT).round() / _EXACT
        self.contrasts = whole, scale

    @property
    def parts(self) -> list["Parameters"]:
        """Those of each group."""
        return self._parts if self.n_contrasts else [self]

    @cached_property
    def _parts(self) -> list["Parameters"]:
        return [Parameters(part) for part in self.table.parts]

    @cached_property
    def incomparable(self) -> np.ndarray:
        """The pairs whose difference the rows say nothing about."""
        return join_pairs(pairs_known_in_fewer(self.table, 2), self.table.incomparable)

    def copied(self, node: int) -> tuple[np.ndarray, np.ndarray]:
        """For each coefficient of the differences, the shared one that it is a copy of, and its contrast."""
        starts = self.parts[0].starts(node)
        sizes = np.diff(starts)
        block = np.repeat(np.arange(len(sizes)), sizes * self.n_contrasts)
        contrast, within = np.divmod(np.arange(len(block)) - self.n_contrasts * starts[block], sizes[block])
        return starts[block] + within, contrast

    def to_parts(self, node: int) -> list[csr_array]:
        """For each group, the matrix that turns θ (on its left) into that group's own."""
        (whole, scale), (source, contrast), size = self.contrasts, self.copied(node), self.parts[0].starts(node)[-1]
        places = np.r_[:size, source], np.arange(size + len(source) + 1)
        return [csr_array((np.r_[np.ones(size), row[contrast]], *places)) for row in whole * scale]

    def split(self, node: int, theta: np.ndarray) -> list[np.ndarray]:
        """Each group's own θ."""
        return [theta @ matrix for matrix in self.to_parts(node)] if self.n_contrasts else [theta]

    @cached_property
    def margins(self) -> list[np.ndarray]:
        """The mean of each node's statistics. A level that nobody chose counts as half a row."""
        margins = []
        for node, family in enumerate(self.families):
            cells, weights = self.table.observed(node)
            totals = weights @ family.statistics(cells)
            if family.is_discrete:
                totals = np.where(totals > 0, totals, 0.5)
            margins.append(totals / (totals if family.is_discrete else weights).sum())
        return margins

    def product(self, node: int, other: int) -> np.ndarray:
        """The mean of a continuous node's value times each of another's statistics."""
        if (node, other) not in self._products:
            table = self.table
            rows = ~table.is_missing[:, [node, other]].any(axis=1)
            weights = table.row_weights[rows]
            statistics = self.families[other].statistics(table.codes[rows, other])
            self._products[node, other] = (weights * table.codes[rows, node]) @ statistics / max(weights.sum(), 1e-30)
        return self._products[node, other]

    @cached_property
    def block_names(self) -> list[str]:
        names = [str(name) for name in (*self.table.names, *(covariate.name for covariate in self.table.covariates))]
        if self.n_contrasts:
            return names + [f"{name} (difference)" for name in names]
        return names

    @cached_property
    def _style_counts(self) -> np.ndarray:
        return self.style.counts(self.table.codes)

    def style_terms(self, node: int | None) -> np.ndarray:
        """`Style.terms` of the table's own rows."""
        return self.style.terms(self.table.codes, self._style_counts, node)

    @cached_property
    def style_means(self) -> dict[int, np.ndarray]:
        """What a γ of 1 adds to each of a node's levels, on average."""
        return {
            node: self.style.basis(node, self.families[node].size)
            @ np.average(self.style_terms(node), axis=0, weights=self.table.row_weights)
            for node in np.flatnonzero(self.style.applies).tolist()
        }

    def learnable_neighbors(self, node: int) -> np.ndarray:
        """The columns with an ordinary prior: all but the node itself, its own lag, and any never seen with it."""
        is_learnable = np.arange(self.n_nodes) % self.table.n_responses != node
        is_learnable[self.table.unidentified_with(node)] = False
        return is_learnable

    def signed_neighbors(self, node: int) -> np.ndarray:
        """Which columns' edges to a node are undirected and change sign when one end is scored in reverse."""
        table = self.table
        has_sign = ~table.unordered & (np.arange(self.n_nodes) < table.n_responses) & (table.potts is None)
        return has_sign & has_sign[node]

    def n_thresholds(self, node: int) -> int:
        """The coefficients of its field, apart from γ."""
        return self.families[node].field_basis.shape[1]

    def starts(self, node: int) -> np.ndarray:
        """The first coefficient of each block, and one past the last."""
        starts = self._running_widths * self.widths[node]
        field_size = self.n_thresholds(node) + (1 if self.style.applies[node] else 0)
        starts[node + 1 :] += field_size - self.widths[node] ** 2  # The field stands where the node's own block would.
        return np.r_[starts, starts[-1] + self.n_contrasts * starts[1:]] if self.n_contrasts else starts

    def fixed_terms(self, node: int) -> dict[str, np.ndarray]:
        """The coefficients that are no edges, by their variable in ArviZ data."""
        starts = self.starts(node)
        split = starts[node] + self.n_thresholds(node)
        bounds = (starts[node], split), (starts[self.n_nodes], starts[-1]), (split, starts[node + 1])
        return {
            name: np.arange(*own) for name, own in zip(("field", "covariate", "response_style"), bounds, strict=True)
        }

    def labels(self, node: int) -> list[str]:
        """A name for each coefficient."""
        labels, sizes, done = [], np.diff(self.starts(node)), 0
        for block in np.flatnonzero(sizes > 1).tolist():
            field = [*self.families[node].field_labels, LABEL][: sizes[block]]
            parts = field if block == node else range(sizes[block])
            labels += self.block_names[done:block] + [f"{self.block_names[block]}[{part}]" for part in parts]
            done = block + 1
        return labels + self.block_names[done:]

    def as_matrices(self, node: int, block: int, coefficients: np.ndarray) -> np.ndarray:
        """A block's coefficients (last axis) as matrices, the node's side first."""
        return coefficients.reshape(*coefficients.shape[:-1], self.widths[node], self.widths[block])

    def interaction(self, node: int, neighbor: int, coefficients: np.ndarray) -> np.ndarray:
        """What an edge adds to each level of the node (rows) at each level of the neighbour (columns)."""
        return self.families[node].interaction(self.families[neighbor], self.as_matrices(node, neighbor, coefficients))
