"""The predictors that all of a table's regressions share."""

import copy

import numpy as np

from pymc_dgm.kernels.layout import FIELD, Data
from pymc_dgm.kernels.refill import refill
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.model.regression import Regression, pack_rows


class Design:
    """Complete codes as design columns and bit sets.

    ``observed`` marks the cells that count as responses; all of them by default.
    """

    def __init__(self, parameters: Parameters, codes: np.ndarray, observed: np.ndarray | None = None) -> None:
        table = parameters.table
        self.parameters, self.codes, self.observed = parameters, codes, observed
        self.first_column = 1 + np.r_[0, np.cumsum(parameters.columns)]
        self.values = np.ones((self.first_column[-1], len(codes)), np.float32)
        self.scale = np.ones(len(self.values))
        self._by_level = np.zeros((len(self.values), table.n_levels.max()), np.float32)
        bits = []
        for node, family in enumerate(parameters.families):
            (whole, scale), columns = family.predictor, slice(*self.first_column[node : node + 2])
            cells = np.ascontiguousarray(codes[:, node])
            self._by_level[columns, : len(whole)], self.scale[columns] = whole.T, scale
            self.values[columns] = family.channels(whole.astype(np.float32), cells).T
            bits.append(pack_rows(cells == np.arange(len(whole) * family.is_discrete, dtype=np.int8)[:, None]))
        self.values[self.first_column[parameters.n_nodes] :] = table.covariate_values.T
        self.bits = np.concatenate(bits)
        self.bit_count = np.array([len(sets) for sets in bits] + [0] * len(table.covariates))
        self.bit_start = np.r_[0, np.cumsum(self.bit_count)]

    def copy(self) -> "Design":
        """A design that may be refilled."""
        other = copy.copy(self)
        other.codes, other.values, other.bits = self.codes.copy(order="F"), self.values.copy(), self.bits.copy()
        return other

    def refill(self, levels: np.ndarray) -> None:
        """Give the table's missing cells other levels, row by row. Regressions made earlier see the change."""
        layout = self.first_column, self.bit_start, self._by_level
        refill(self.codes, self.values, self.bits, *layout, *self.parameters.table.missing_cells, levels)

    def regression(self, node: int) -> Regression:
        parameters, table, family = self.parameters, self.parameters.table, self.parameters.families[node]
        start, scores, ticks = parameters.starts(node), family.responses, family.ticks
        group = np.repeat(np.arange(len(start) - 1), np.diff(start))
        within = np.arange(len(group)) - start[group]
        channel, offset = np.divmod(within, parameters.widths[group])
        column, terms = self.first_column[group] + offset, np.ones_like(group)
        terms[group < parameters.n_nodes] = scores.shape[1] // family.width
        if table.covariates and family.covariate_basis is not family.responses:
            channel[group >= parameters.n_nodes] = scores.shape[1]
            scores, ticks = np.hstack([scores, family.covariate_basis]), ticks[:0]
        own = group == node
        channel[own], column[own], terms[own] = scores.shape[1] + within[own], 0, 1
        bit_count = self.bit_count.copy()
        bit_count[node] = FIELD
        counted = np.ones(len(self.codes), bool) if self.observed is None else self.observed[:, node]
        cells = np.where(counted, self.codes[:, node], 0)
        return Regression(
            Data(
                values=self.values,
                scale=self.scale,
                weights=(counted if table.weights is None else counted * table.weights).astype(np.float32),
                segments=np.array([0, len(cells)]),
                basis=np.ascontiguousarray(np.hstack([scores, family.field_basis]), float),
                n_channels=scores.shape[1],
                ticks=ticks,
                channel=channel,
                column=column,
                terms=terms,
                group=group,
                totals=np.zeros(len(group)),
                start=start,
                bits=self.bits,
                bit_start=self.bit_start[:-1],
                bit_count=bit_count,
                row_bits=pack_rows(counted if table.weights is None else counted[:0]),
                offsets=family.offsets,
                normaliser=family.normaliser,
            ),
            family,
            cells,
        )
