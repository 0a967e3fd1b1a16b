"""The options that say how a table is coded."""

from dataclasses import dataclass
from typing import Any

from pymc_dgm.families.choices import Family


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """The keywords of `fit` with these names."""

    family: Family | str | None = None
    missing: str = "impute"
    na_values: Any = None
    levels: Any = None
    categorical: Any = None
    covariates: Any = None
    exclude: Any = None
    columns: Any = None
    ticked: Any = None
    continuous: Any = None
    bins: Any = None
    row_weights: Any = None
    frequencies: Any = None
