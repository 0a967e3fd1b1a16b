"""The options that say how a table is coded, and the longest scales that they can give."""

from dataclasses import dataclass
from typing import Any

from pymc_dgm.dependence.clustered import Clustered
from pymc_dgm.dependence.independent import Independent
from pymc_dgm.dependence.lagged import Lagged
from pymc_dgm.dependence.within import Within
from pymc_dgm.errors import InputError
from pymc_dgm.families.choices import Family
from pymc_dgm.messages import option, worded

MAX_LEVELS = 15  # of a column whose levels are not declared
MAX_DECLARED_LEVELS = 32
MAX_UNORDERED_LEVELS = 12  # an edge between two such columns has 11² coefficients
MAX_COVARIATE_LEVELS = 50


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """The keywords of `fit`, `compare` and `fit_temporal` with these names."""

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
    cluster: Any = None
    subject: Any = None
    time: Any = None
    day: Any = None
    conditional: bool = False
    time_format: str | None = None

    @property
    def dependence(self) -> type[Independent]:
        """The kind of rows that these options ask for."""
        if self.time is not None:
            return Lagged
        if self.subject is not None:
            return Within
        return Independent if self.cluster is None else Clustered


def refuse_pairings(options: TableOptions) -> None:
    """Raise if an option cannot work with the kind of rows."""
    if options.time is None and (options.day is not None or options.conditional or options.time_format is not None):
        raise InputError(
            worded(
                "Days, time formats and conditional lags belong to a temporal network. Name the occasions with {time=}."
            )
        )
    is_given = {
        option("frequencies"): options.frequencies is not None,
        "imputations": options.missing in ("impute", "marginal"),
        "groups of rows": options.by is not None,
        option("response_style"): options.response_style,
    }
    for refused, way in options.dependence.refused.items():
        if is_given[refused]:
            raise InputError(worded("A {} takes no {}. {}", options.dependence.called, refused, way))
