"""What the coefficients of a node's regression mean.

A node's groups follow the columns of the table, with its field in its own place and the covariates
last. For binary columns θ is thus the node's row of the paper's matrix.
"""

from functools import cached_property

import numpy as np

from pymc_dgm.tables.table import Table, contrasts


def _factor_coupling(coupling: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Write a coupling as U Vᵀ with V in whole numbers: one column if possible, else indicators."""
    row = coupling[np.abs(coupling).sum(axis=1).argmax()]
    whole = np.rint(row / np.abs(row[row != 0]).min())
    response = coupling @ whole / (whole @ whole)
    if np.abs(whole).max() < 2**20 and np.allclose(np.outer(response, whole), coupling, rtol=0, atol=1e-13):
        return response[:, None], whole[:, None]
    return coupling, np.eye(len(coupling))


class Parameters:
    """The bases of a table's columns, as responses and as predictors."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.responses: list[np.ndarray] = []
        self.predictors: list[tuple[np.ndarray, np.ndarray]] = []  # whole numbers and their scales
        factors = _factor_coupling(table.potts[1]) if table.potts else None
        for column in table.columns:
            if factors:
                whole, scale = factors[1], np.ones(factors[1].shape[1])
            elif column.kind == "categorical":
                whole, scale = contrasts(len(column.levels))
            else:
                whole, scale = np.array(column.ticks)[:, None], np.array([1 / column.span])
            self.predictors.append((whole, scale))
            self.responses.append(factors[0] if factors else whole * scale)
        self.n_nodes = len(table.columns)
        # Design columns of each predictor, and how many of them have a coefficient of their own.
        covariate_widths = [covariate.width for covariate in table.covariates]
        self.columns = np.array([len(scale) for _, scale in self.predictors] + covariate_widths)
        self.widths = np.array([1] * self.n_nodes + covariate_widths) if factors else self.columns

    @cached_property
    def group_names(self) -> list[str]:
        return [str(name) for name in (*self.table.names, *(covariate.name for covariate in self.table.covariates))]

    def field_basis(self, node: int) -> np.ndarray:
        """Levels × field parameters."""
        return self.table.potts[0][:, None] if self.table.potts else np.eye(self.table.n_levels[node])[:, 1:]

    def covariate_basis(self, node: int) -> np.ndarray:
        """Levels × the coefficients that one covariate column has."""
        return np.linspace(0, 1, self.table.n_levels[node])[:, None] if self.table.potts else self.responses[node]

    def starts(self, node: int) -> np.ndarray:
        """The first coefficient of each group, and one past the last."""
        sizes = self.widths * self.widths[node]
        sizes[node] = self.field_basis(node).shape[1]
        return np.r_[0, np.cumsum(sizes)]

    def labels(self, node: int) -> list[str]:
        """A name for each coefficient."""
        labels = []
        for group, (name, size) in enumerate(zip(self.group_names, np.diff(self.starts(node)).tolist(), strict=True)):
            if size == 1:
                labels.append(name)
            else:
                parts = self.table.columns[node].levels[1:] if group == node else range(size)
                labels += [f"{name}[{part}]" for part in parts]
        return labels

    def block(self, node: int, group: int, coefficients: np.ndarray) -> np.ndarray:
        """A group's coefficients (last axis) as matrices, the node's side first."""
        return coefficients.reshape(*coefficients.shape[:-1], self.widths[node], self.widths[group])

    def interaction(self, node: int, neighbor: int, coefficients: np.ndarray) -> np.ndarray:
        """What an edge adds to each level of the node (rows) at each level of the neighbour (columns)."""
        block = self.block(node, neighbor, coefficients)
        if self.table.potts:
            return block * self.table.potts[1]
        return self.responses[node] @ block @ self.responses[neighbor].T
