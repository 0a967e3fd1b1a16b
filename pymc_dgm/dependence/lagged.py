"""Rows that each pair an occasion with the one before it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from pymc_dgm.dependence.predictors import LaggedPredictors, Predictors
from pymc_dgm.dependence.within import Within
from pymc_dgm.errors import count, series
from pymc_dgm.messages import option


@dataclass(frozen=True, eq=False, kw_only=True)
class Lagged(Within):
    """The table's columns are the later occasion's answers, and then the earlier one's, which are the lags."""

    time: str  # the name of the column that ordered the rows
    day: list[str]  # the names of those across which nothing carries over
    is_conditional: bool  # whether an arrow is given the other answers of the same occasion
    n_nodes: int
    controls: np.ndarray  # (rows, terms) float32: trends and the like, whose effects are not kept
    lags_are_covariates: bool = False  # as they are in the contemporaneous network

    title: ClassVar[str] = "Contemporaneous network"
    refused: ClassVar[dict[str, str]] = Within.refused | {
        "groups of rows": "Fit each group's rows apart.",
        option("response_style"): "Leave it out.",
    }
    called: ClassVar[str] = "temporal network"

    @property
    def n_lags(self) -> int:
        return 0 if self.lags_are_covariates else self.n_nodes

    @property
    def n_lag_covariates(self) -> int:
        return self.n_nodes if self.lags_are_covariates else 0

    def take(self, rows: np.ndarray | slice) -> Self:
        return replace(super().take(rows), controls=self.controls[rows])

    def predictors(self, cells: np.ndarray, is_known: np.ndarray, weights: np.ndarray, n_nodes: int) -> Predictors:
        controls = self.controls.T.astype(float)
        return LaggedPredictors(cells, is_known, self._levelled, weights, controls, n_nodes, self.is_conditional)

    def count_rows(self, n: float) -> str:
        return count(n, "pair of rows", "pairs of rows") + self._whose()

    def methods(self, segments: np.ndarray) -> Iterator[str]:
        days = f", and none spanned a change of {series(self.day)}" if self.day else ""
        yield f"The pairs were formed by {self.time}{days}. We adjusted for trends over time that all people shared."
        if self.is_conditional:
            yield "Lagged weights were conditional on the other variables at the same occasion (a chain graph)."
        else:
            yield (
                "Variables at the same occasion entered as innovations, so a lagged weight says what the past predicts."
            )
        yield from self._describe_levels("their means on the other variables and for their first observations")
        yield from self._describe_sandwich(segments)
