"""The predictors that all of a table's regressions share."""

import copy

import numpy as np

from pymc_dgm.kernels.layout import FIELD, Data
from pymc_dgm.kernels.refill import refill
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.model.regression import Regression, even_grid, pack_rows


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
        for node, (whole, scale) in enumerate(parameters.predictors):
            columns, levels = slice(*self.first_column[node : node + 2]), np.ascontiguousarray(codes[:, node])
            self._by_level[columns, : len(whole)] = whole.T
            self.values[columns], self.scale[columns] = self._by_level[columns][:, levels], scale
            bits.append(pack_rows(levels == np.arange(len(whole), dtype=np.int8)[:, None]))
        self.values[self.first_column[parameters.n_nodes] :] = table.covariate_values.T
        self.bits = np.concatenate(bits)
        self.bit_count = np.r_[table.n_levels, np.zeros(len(table.covariates), int)]
        self.bit_start = np.cumsum(self.bit_count) - self.bit_count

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
        parameters, table = self.parameters, self.parameters.table
        start, scores = parameters.starts(node), parameters.responses[node]
        group = np.repeat(np.arange(len(start) - 1), np.diff(start))
        within = np.arange(len(group)) - start[group]
        channel, offset = np.divmod(within, parameters.widths[group])
        column, terms = self.first_column[group] + offset, np.ones_like(group)
        if table.potts:
            terms[group < parameters.n_nodes] = scores.shape[1]
            if table.covariates:
                channel[group >= parameters.n_nodes] = scores.shape[1]
                scores = np.hstack([scores, parameters.covariate_basis(node)])
        own = group == node
        channel[own], column[own], terms[own] = scores.shape[1] + within[own], 0, 1
        bit_count = self.bit_count.copy()
        bit_count[node] = FIELD
        counted = np.ones(len(self.codes), bool) if self.observed is None else self.observed[:, node]
        return Regression(
            Data(
                values=self.values,
                scale=self.scale,
                response=np.array(self.codes[:, node], np.int8),
                weights=counted.astype(np.float32),
                basis=np.ascontiguousarray(np.hstack([scores, parameters.field_basis(node)]), float),
                n_channels=scores.shape[1],
                ticks=even_grid(scores, np.array(table.columns[node].ticks)),
                channel=channel,
                column=column,
                terms=terms,
                group=group,
                totals=np.zeros(len(group)),
                start=start,
                bits=self.bits,
                bit_start=self.bit_start,
                bit_count=bit_count,
                row_bits=pack_rows(counted),
                offsets=np.zeros(len(scores)),
            )
        )
