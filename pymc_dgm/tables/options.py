"""The options that say how a table is coded, and the longest scales that they can give."""

from dataclasses import dataclass
from typing import Any

from pymc_dgm.families.choices import Family

MAX_LEVELS = 15  # of a column whose levels are not declared
MAX_DECLARED_LEVELS = 32
MAX_UNORDERED_LEVELS = 12  # an edge between two such columns has 11² coefficients


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """The keywords of `fit` and `compare` with these names."""

    family: Family | str | None = None
    missing: str = "integrate"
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
    by: Any = None
    scores: Any = "learned"
    response_style: bool = False
    ranked: Any = None
