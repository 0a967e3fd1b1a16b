"""Code new rows as a table's own were, and turn codes back into values."""

import warnings

import numpy as np
import pandas as pd

from pymc_dgm.errors import DataWarning, InputError, listing
from pymc_dgm.frames.cells import Cells, Name, clean, parse
from pymc_dgm.frames.quantities import as_quantities
from pymc_dgm.tables.table import Table, stack_codes
from pymc_dgm.tables.variables import Column, Covariate


def _read_again(series: pd.Series, variable: Column | Covariate) -> Cells:
    cells = clean(series, variable.na_values, variable.levels)
    has_words = any(isinstance(level, str) for level in variable.levels) and not getattr(variable, "cuts", None)
    return cells if has_words or set(cells.values) <= set(variable.levels) else as_quantities(cells)[0]


def encode_rows(table: Table, frame: pd.DataFrame, optional: Name | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Code new rows as the table's own were. The ``optional`` node may be absent."""
    given = {str(name): column for name, column in frame.items()}
    for boxes in table.account.ticked:
        if (series := given.get(str(boxes.source))) is not None:
            given |= {str(name): pd.Series(values, name=name) for name, values in boxes.expand(series).items()}
    needed = [*table.names, *(covariate.name for covariate in table.covariates)]
    if absent := [name for name in needed if str(name) not in given and name != optional]:
        raise InputError(
            f"The new rows lack {listing(absent)}. Add each such column, and leave it empty if it is unknown."
        )
    parts = [
        None if column.name == optional else column.encode(_read_again(given[str(column.name)], column))
        for column in table.columns
    ]
    codes = stack_codes(table.columns, parts, len(frame))
    values = [item.encode(_read_again(given[str(item.name)], item)) for item in table.covariates]
    if gappy := [item.name for item, own in zip(table.covariates, values, strict=True) if np.isnan(own).any()]:
        message = f"Covariate {listing(gappy)} is missing in some of the new rows, and is set to its mean there."
        warnings.warn(message, DataWarning, stacklevel=4)
    return codes, table.at_means(np.hstack([np.empty((len(frame), 0)), *values]).astype(np.float32))


def decode_rows(table: Table, codes: np.ndarray, covariate_values: np.ndarray) -> pd.DataFrame:
    """Turn complete codes back into values, with dtypes that code the same way again."""
    columns = {}
    for column, levels in zip(table.columns, codes.T, strict=True):
        is_numeric = not any(isinstance(parse(level), str) for level in column.levels)
        if column.kind == "continuous":
            columns[column.name] = column.in_own_unit(levels)
        elif is_numeric and column.kind != "categorical" and column.levels == sorted(column.levels):
            columns[column.name] = np.array(column.levels)[levels.astype(int)]
        else:
            columns[column.name] = pd.Categorical.from_codes(
                levels.astype(int), column.levels, column.kind != "categorical"
            )
    for item, own in zip(table.covariates, table.covariate_slices, strict=True):
        columns[item.name] = item.decode(covariate_values[:, own])
    return pd.DataFrame(columns)
