"""Rows that were each drawn by themselves."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from pymc_dgm.dependence.predictors import Predictors, Rows
from pymc_dgm.dependence.units import Units
from pymc_dgm.errors import count
from pymc_dgm.kernels.layout import Prior

if TYPE_CHECKING:
    from pymc_dgm.dependence.correction import Correction
    from pymc_dgm.regression.likelihood import Regression


def describe_sandwich(units: str) -> str:
    return (
        f"Each weight's variance was raised to its sandwich estimate over the {units}, where that was larger, by "
        "adjusting the likelihood's curvature (Chandler and Bate, 2007)."
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Independent:
    """The plain case. The other kinds of rows extend it, so it lists all that the package may ask of them."""

    is_weighted: bool = False  # whether the rows have survey weights that vary

    title: ClassVar[str] = "Network"
    # Whether a node also depends on its person's level or on the row before, which the table's cells do not tell.
    is_within: ClassVar[bool] = False
    # The options that cannot work with such rows, each with a way out, and what a refusal calls the network.
    refused: ClassVar[dict[str, str]] = {}
    called: ClassVar[str] = "network"

    @property
    def n_lags(self) -> int:
        """How many of the table's last columns repeat the others one occasion earlier."""
        return 0

    @property
    def n_lag_covariates(self) -> int:
        """How many of the table's first covariates are such lags."""
        return 0

    @property
    def cases(self) -> Units | None:
        """The sets of rows that are independent of each other. None stands for the rows themselves."""
        return None

    @property
    def case_name(self) -> str:
        return "rows"

    def take(self, rows: np.ndarray | slice) -> Self:
        """That of some of the rows."""
        return self

    def predictors(self, rows: Rows) -> Predictors:
        """The design, from the table's own columns."""
        return Predictors(rows.cells)

    @property
    def is_corrected(self) -> bool:
        """Whether a node's regression needs a `correction`."""
        return self.is_weighted

    def correction(self, regression: "Regression", prior: Prior, predictors: Predictors, node: int) -> "Correction":
        """What gives a node's likelihood the right mode and curvature. ``prior`` should be a loose one."""
        from pymc_dgm.dependence.sandwich import sandwich_correction

        return sandwich_correction(regression, prior, self.is_weighted, None)

    def count_rows(self, n: float) -> str:
        """Such as "200 rows of 10 people"."""
        return count(n, "row")

    def methods(self, segments: np.ndarray) -> Iterator[str]:
        """Its sentences for a paper's methods. ``segments`` is as in `Units`."""
        if self.is_weighted:
            yield describe_sandwich("weighted observations")
