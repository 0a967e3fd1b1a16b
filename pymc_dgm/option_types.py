"""The types of the public functions' arguments."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    import distributed
    import polars

FilePath: TypeAlias = str | os.PathLike[str]
TableLike: TypeAlias = "pd.DataFrame | polars.DataFrame | np.ndarray | Sequence[Sequence[object]] | FilePath"
Seed: TypeAlias = int | np.random.Generator
DaskClient: TypeAlias = "distributed.Client"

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
