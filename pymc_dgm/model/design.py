"""The predictors that all of a table's regressions share."""

from functools import cached_property

import numpy as np

from pymc_dgm.dependence.predictors import Predictors
from pymc_dgm.families.ordinal import OrdinalNode
from pymc_dgm.kernels.layout import FIELD, SCORED, Data
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.regression.likelihood import Blend, Regression, with_own
from pymc_dgm.regression.tally import WIDE_COLUMNS, Tally, pack_rows
from pymc_dgm.regression.twins import Twins
from pymc_dgm.tables.grouping import unseen_levels
from pymc_dgm.tables.table import gaps

_IMAGINED_ROWS = 0.5


class Design:
    """Codes as design columns and bit sets. A cell that is still missing counts as its column's mean.

    ``observed`` marks the cells that count as responses; all of them by default. In a comparison,
    the columns are followed by their products with each contrast between the groups.
    """

    def __init__(self, parameters: Parameters, codes: np.ndarray, observed: np.ndarray | None = None) -> None:
        table = parameters.table
        self.parameters, self.codes, self.observed = parameters, codes, observed
        self.first_column = 1 + np.r_[0, np.cumsum(parameters.columns)]
        width = self.first_column[-1]
        self.values = np.ones(((1 + parameters.n_contrasts) * width, len(codes)), np.float32)
        self.scale = np.ones(width)
        self.by_level = np.zeros((width, table.n_levels.max()), np.float32)
        bits = []
        for node, family in enumerate(parameters.families):
            (whole, scale), columns = family.predictor, slice(*self.first_column[node : node + 2])
            cells = np.ascontiguousarray(codes[:, node])
            is_open = gaps(cells)
            self.by_level[columns, : len(whole)], self.scale[columns] = whole.T, scale
            self.values[columns] = family.channels(whole.astype(np.float32), np.where(is_open, 0, cells)).T
            if is_open.any():
                self.values[columns, is_open] = (parameters.margins[node] @ whole)[:, None]
            # Rows can be merged into patterns only on a column whose every cell is a level.
            n_sets = len(whole) if family.is_discrete and not is_open.any() else 0
            bits.append(pack_rows(cells == np.arange(n_sets, dtype=np.int8)[:, None]))
        self.values[self.first_column[parameters.n_nodes] : width] = table.covariate_values.T
        self.scale = np.outer(np.r_[1, parameters.contrasts[1]], self.scale).ravel()
        self.multiply_by_contrasts(self.values)
        self.bits = np.concatenate(bits)
        self.bit_count = np.array([len(sets) for sets in bits] + [0] * len(table.covariates))
        self.bit_start = np.r_[0, np.cumsum(self.bit_count)]
        self.predictors = Predictors(self.values[1:width])
        lone = np.flatnonzero(parameters.columns[: parameters.n_nodes] == 1)
        self._twins = Twins(self.values, lone, self.first_column[lone])

    @cached_property
    def _tally(self) -> Tally | None:
        parameters = self.parameters
        if parameters.table.dependence.is_corrected:  # Its columns are not levels, or each row has a weight of its own.
            return None
        nodes = np.flatnonzero((self.bit_count > 0) & (parameters.columns == 1))
        if len(nodes) < WIDE_COLUMNS:
            return None
        return Tally(self.values, {column: self.by_level[column] for column in self.first_column[nodes].tolist()})

    def multiply_by_contrasts(self, values: np.ndarray) -> None:
        """Fill the later copies of some columns from the first."""
        whole = (
            self.parameters.contrasts[0].T.astype(np.float32).repeat(np.diff(self.parameters.table.segments), axis=1)
        )
        copies = values.reshape(1 + len(whole), -1, len(self.codes))
        np.multiply(copies[0], whole[:, None], out=copies[1:])

    def _with_contrasts(self, own: np.ndarray) -> np.ndarray:
        values = np.tile(own.astype(np.float32, order="C"), (1 + self.parameters.n_contrasts, 1))
        if len(own):
            self.multiply_by_contrasts(values)
        return values

    def _style(self, node: int) -> tuple[np.ndarray, np.ndarray]:
        """The channels (levels × classes) and own predictors of γ. The first level's class is the reference."""
        style, size = self.parameters.style, self.parameters.families[node].size
        if not style.applies[node]:
            return np.empty((size, 0)), np.empty((0, len(self.codes)))
        classes, terms = style.classes[node, :size], self.parameters.style_terms(node).T
        others = np.setdiff1d(classes, classes[0])
        return (classes[:, None] == others).astype(float), terms[others] - terms[classes[0]]

    def refilled(self, levels: np.ndarray) -> np.ndarray:
        """`values` with other levels in the table's missing cells, which are listed row by row."""
        values, table = self.values.copy(), self.parameters.table
        for within in range(self.parameters.columns[: self.parameters.n_nodes].max()):
            has = self.parameters.columns[table.missing_cells[1]] > within
            rows, nodes = (part[has] for part in table.missing_cells)
            columns, is_real = self.first_column[nodes] + within, table.is_continuous[nodes]
            predictors = self.by_level[columns, np.where(is_real, 0, levels[has]).astype(np.intp)]
            values[columns, rows] = np.where(is_real, levels[has], predictors)
        self.multiply_by_contrasts(values)
        return values

    def _blend(self, node: int) -> Blend | None:
        """A level that one group lacks would send its threshold to infinity, so it gets half a row, spread over all.

        The same holds for a level that only a person's first rows have, in a temporal fit.
        """
        parameters, table, family = self.parameters, self.parameters.table, self.parameters.families[node]
        if not table.grouping and not table.dependence.n_lags:
            return None
        blend = Blend(np.zeros(len(table.parts)), np.zeros((len(table.parts), family.size)))
        for place, part in enumerate(table.parts):
            cells, weights = part.observed(node)
            if family.is_discrete:
                added = unseen_levels(table, part, node)
                count = added.sum()
            else:
                count, added = int(cells.min() == cells.max()), parameters.margins[node]
            blend.share[place] = _IMAGINED_ROWS * count / (weights.sum() + _IMAGINED_ROWS * count)
            blend.statistics[place] = added / max(count, 1)
        return blend if blend.share.any() else None

    def with_own(self, data: Data, columns: np.ndarray, values: np.ndarray) -> Data:
        """A node's data, in which some shared ``columns`` and their products with the contrasts have other values."""
        shared = (columns + self.first_column[-1] * np.arange(1 + self.parameters.n_contrasts)[:, None]).ravel()
        return with_own(data, shared, self._with_contrasts(values))

    def _counted(self, node: int) -> np.ndarray:
        return np.ones(len(self.codes), bool) if self.observed is None else self.observed[:, node]

    def regression(self, node: int) -> Regression:
        cells = np.where(self._counted(node), self.codes[:, node], 0)
        family = self.parameters.families[node]
        return Regression(self.data(node), family, cells, self._blend(node), self._tally, self._twins)

    def data(self, node: int) -> Data:
        parameters, table, family = self.parameters, self.parameters.table, self.parameters.families[node]
        start, scores, ticks = parameters.parts[0].starts(node), family.responses, family.ticks
        block = np.repeat(np.arange(len(start) - 1), np.diff(start))
        within = np.arange(len(block)) - start[block]
        channel, offset = np.divmod(within, parameters.widths[block])
        column, terms = self.first_column[block] + offset, np.ones_like(block)
        terms[block < parameters.n_nodes] = scores.shape[1] // family.width
        if table.covariates and family.covariate_basis is not family.responses:
            channel[block >= parameters.n_nodes] = scores.shape[1]
            scores, ticks = np.hstack([scores, family.covariate_basis]), ticks[:0]
        classes, own = self._style(node)
        is_field, is_style = block == node, (block == node) & (within == parameters.n_thresholds(node))
        channel[is_field] = scores.shape[1] + classes.shape[1] + within[is_field]
        column[is_field], terms[is_field] = 0, 1  # Column 0 is all ones.
        n_copies, scale = 1 + parameters.n_contrasts, self.scale
        if len(own):
            channel[is_style], column[is_style], terms[is_style] = scores.shape[1], -n_copies * len(own), len(own)
            scores, ticks = np.hstack([scores, classes]), ticks[:0]
            scale = np.r_[scale, np.r_[1, parameters.contrasts[1]].repeat(len(own))]
        bit_start, bit_count = self.bit_start[:-1], self.bit_count.copy()
        bit_count[node] = FIELD
        if table.grouping:
            source, contrast = parameters.copied(node)
            channel, terms = np.r_[channel, channel[source]], np.r_[terms, terms[source]]
            widths = np.where(column[source] < 0, len(own), self.first_column[-1])
            column = np.r_[column, column[source] + (1 + contrast) * widths]
            start, block = parameters.starts(node), np.r_[block, block[source] + len(bit_count)]
            bit_start, bit_count = np.tile(bit_start, 2), np.tile(bit_count, 2)
        counted = self._counted(node)
        return Data(
            values=self.values,
            scale=scale,
            weights=(counted if table.weights is None else counted * table.weights).astype(np.float32),
            segments=table.segments,
            basis=np.ascontiguousarray(np.hstack([scores, family.field_basis]), float),
            n_channels=scores.shape[1],
            ticks=ticks,
            channel=channel,
            column=column,
            terms=terms,
            block=block,
            totals=np.zeros(len(block)),
            start=start,
            bits=self.bits,
            bit_start=bit_start,
            bit_count=bit_count,
            row_bits=pack_rows(counted if table.weights is None else counted[:0]),
            offsets=family.offsets,
            normaliser=SCORED if isinstance(family, OrdinalNode) else family.normaliser,
            own=self._with_contrasts(own),
        )
