"""The types of the public functions' arguments and results.

A module that uses them begins with ``from __future__ import annotations``, so that `help` shows their names and not all
that they stand for.
"""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    import arviz
    import distributed
    import polars
    import xarray
    from pytensor.tensor import TensorVariable
    from scipy import sparse

FilePath: TypeAlias = str | os.PathLike[str]
_Frames: TypeAlias = "pd.DataFrame | polars.DataFrame | xarray.DataArray | xarray.Dataset"
TableLike: TypeAlias = "_Frames | np.ndarray | sparse.sparray | sparse.spmatrix | Sequence[Sequence[object]] | FilePath"
Seed: TypeAlias = int | np.random.Generator
DaskClient: TypeAlias = "distributed.Client"
ArviZData: TypeAlias = "arviz.InferenceData | xarray.DataTree"  # the latter from ArviZ 1 on

ColumnName: TypeAlias = Hashable
# Each name may be a pattern such as "Q3*", or a range such as "Q1:Q9".
ColumnNames: TypeAlias = ColumnName | Iterable[ColumnName]
RowValues: TypeAlias = Sequence[object] | np.ndarray | pd.Series  # one for each row
OneColumn: TypeAlias = ColumnName | RowValues
KeyColumns: TypeAlias = ColumnNames | RowValues

Cell: TypeAlias = str | float
MissingCodes: TypeAlias = Cell | Sequence[Cell] | Mapping[ColumnName, Cell | Sequence[Cell]]
Levels: TypeAlias = Sequence[Cell] | Mapping[ColumnName, Sequence[Cell]]
Bins: TypeAlias = int | Sequence[float] | Mapping[ColumnName, int | Sequence[float]]
Scores: TypeAlias = Literal["learned", "equal"] | pd.DataFrame | Mapping[ColumnName, Sequence[float]]
# Numbers of lines from 1, or ranges of them such as "2:4".
LineNumbers: TypeAlias = int | str | Iterable[int | str]

Measures: TypeAlias = str | Sequence[str]  # of centrality
GroupNames: TypeAlias = Sequence[str] | Mapping[Cell, str]  # a text for each group of a comparison, or for some
NodeOrEdge: TypeAlias = ColumnName | Sequence[ColumnName]
Shares: TypeAlias = Mapping[ColumnName, float] | pd.Series | pd.DataFrame  # from 0 to 1, by node

Vector: TypeAlias = Sequence[float] | np.ndarray | pd.Series
Matrix: TypeAlias = Sequence[Sequence[float]] | np.ndarray | pd.DataFrame
# One number, one for each row or predictor, or a variable of the user's PyMC model.
ModelTerm: TypeAlias = "float | Vector | TensorVariable"
