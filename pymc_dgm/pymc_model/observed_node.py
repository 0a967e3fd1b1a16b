"""A node's likelihood as an observed variable, whose rows ``pm.set_data`` can change."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.raise_op import Assert

from pymc_dgm.errors import InputError
from pymc_dgm.messages import worded
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.pymc_model.marks import Marks
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.tables.table import Table

_WRONG_CELLS = "X and y must hold levels that count from 0, or finite numbers for a measure, and no missing cells."


def require_plain(table: Table) -> None:
    """The rows of any other table are no draws from the node's conditional as it stands."""
    way = "Leave observed out, and use az.loo(net.node(name)) on a fit"
    if table.is_missing.any() or table.covariate_gaps.any():
        raise InputError(f"An observed node model takes no missing cells. {way}, " + worded("or use {missing=drop}."))
    is_ranked = any(column.quantiles for column in table.columns)
    if (
        table.dependence.is_corrected
        or table.weights is not None
        or table.grouping
        or table.response_style
        or is_ranked
    ):
        raise InputError(
            "An observed node model takes no weights, clusters, repeated measures, groups, ranked columns or response "
            f"style. {way}."
        )


class _Coding(NamedTuple):
    """How each design column after the first comes from a column of X."""

    source: np.ndarray
    n_levels: np.ndarray  # 0 for a measure
    by_level: np.ndarray  # design columns × levels, end to end
    centre: np.ndarray
    spread: np.ndarray

    def design(self, xp: Any, cells: Any) -> tuple[Any, Any]:
        """Design columns × rows, and whether the cells are valid. ``xp`` is NumPy or `pytensor.tensor`."""
        own, has_levels = cells.T[self.source].T, self.n_levels > 0
        is_level = (own >= 0) & (own < self.n_levels) & (xp.floor(own) >= own)
        places = xp.where(is_level, own, 0).astype("int64") + self.by_level.shape[1] * np.arange(len(self.source))
        values = xp.where(has_levels, xp.take(self.by_level.ravel(), places), (own - self.centre) / self.spread)
        is_valid = xp.all(xp.where(has_levels, is_level, abs(own) < np.inf))
        return xp.concatenate([xp.ones((1, own.shape[0])), values.T]), is_valid


def _coding(parameters: Parameters) -> _Coding:
    table = parameters.table
    items: list[Any] = [*table.columns, *table.covariates]
    bases = [family.predictor[0] for family in parameters.families] + [item.basis for item in table.covariates]
    source, most = np.repeat(np.arange(len(items)), parameters.columns), max(map(len, bases))
    by_level = np.vstack([np.pad(basis.T, ((0, 0), (0, most - len(basis)))) for basis in bases]).astype(float)
    n_levels, centre, spread = np.array([(len(item.levels), item.centre, item.spread) for item in items])[source].T
    return _Coding(source, n_levels, by_level, centre, spread)


def _cells(table: Table) -> np.ndarray:
    columns = [
        own if column.levels else column.in_own_unit(own)
        for column, own in zip(table.columns, table.codes.T, strict=True)
    ]
    for item, own in zip(table.covariates, table.covariate_slices, strict=True):
        decoded = item.decode(table.covariate_cells[:, own])
        columns.append(decoded.codes if isinstance(decoded, pd.Categorical) else decoded)
    return np.array(columns, float).T


class ObservedRows:
    """The ``pm.Data`` X has the table's columns and covariates, and y the node's own. X's copy of that is not used."""

    def __init__(self, parameters: Parameters, node: int, regression: Regression) -> None:
        self._column, self._regression, self._node = parameters.table.columns[node], regression, node
        self._coding, self._cells = _coding(parameters), _cells(parameters.table)

    def regression(self, X: np.ndarray, y: np.ndarray) -> Regression:
        """That of the rows which the model holds now."""
        regression, column, X = self._regression, self._column, np.array(X, float)
        if np.array_equal(X, self._cells) and np.array_equal(y, self._cells[:, self._node]):
            return regression
        if X.shape != (len(y), self._cells.shape[1]):
            raise InputError(f"X must have the shape {(len(y), self._cells.shape[1])} to match y; it has {X.shape}.")
        X[:, self._node] = y
        values, is_valid = self._coding.design(np, X)
        if not is_valid:
            raise InputError(_WRONG_CELLS)
        data = regression.data._replace(
            values=np.ascontiguousarray(values, np.float32),
            weights=np.ones(len(y), np.float32),
            segments=np.array([0, len(y)]),
            row_bits=regression.data.row_bits[:0],
        )
        return Regression(data, regression.family, y if column.levels else (y - column.centre) / column.spread)

    def predictors(self, marks: Marks) -> Any:
        """Call it within the model."""
        pm.modelcontext(None).add_coord("row", length=len(self._cells))
        cells = marks.add("X", pm.Data("X", self._cells, dims=("row", "neighbor")))
        values, is_valid = self._coding.design(pt, pt.set_subtensor(cells[:, self._node], 0))
        return Assert(_WRONG_CELLS)(values, is_valid)

    def observe(self, name: str, natural: Any) -> None:
        column, own = self._column, self._cells[:, self._node]
        y = pm.Data("y", own.astype(np.int64) if column.levels else own, dims="row")
        rows = {"observed": y, "shape": (natural.shape[1],), "dims": "row"}
        if not column.levels:
            mean = column.centre + column.spread * natural[0] / natural[1]
            pm.Normal(name, mean, column.spread / pt.sqrt(natural[1]), **rows)
        elif len(column.levels) == 2:
            pm.Bernoulli(name, logit_p=natural[1] - natural[0], **rows)
        else:
            pm.Categorical(name, logit_p=natural.T, **rows)
