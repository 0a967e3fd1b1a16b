"""The design of rows that make their own predictors."""

import numpy as np

from pymc_dgm.dependence.predictors import Rows
from pymc_dgm.kernels.layout import Data
from pymc_dgm.model.design import Design
from pymc_dgm.model.parameters import Parameters


class WithinDesign(Design):
    """Each node has one column, whose values the table's `Within` gives."""

    def __init__(self, parameters: Parameters) -> None:
        table = parameters.table
        p, observed = table.n_responses, ~table.is_missing
        if table.dependence.n_lags:
            # To fill in a node's own lag from its person's mean would use the answer that it is to predict.
            observed[:, :p] &= observed[:, p:]
        super().__init__(parameters, table.codes, observed)
        self._columns = np.arange(1, self.first_column[-1])
        is_known = ~np.hstack([table.is_missing, np.isnan(table.covariate_cells)]).T
        rows = Rows(self.values[self._columns], is_known, observed.T[:p], table.row_weights, table.segments)
        self.predictors = table.dependence.predictors(rows)
        self.values[self._columns] = self.predictors.shared
        self.multiply_by_contrasts(self.values)

    def data(self, node: int) -> Data:
        data = super().data(node)
        data = data._replace(row_bits=data.row_bits[:0])  # The columns are no longer levels, so rows cannot be merged.
        own = self.predictors.own(node)
        return data if own is None else self.with_own(data, self._columns, own)
