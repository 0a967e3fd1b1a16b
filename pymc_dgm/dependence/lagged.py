"""Rows that each pair an occasion with the one before it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from pymc_dgm.dependence.predictors import LaggedPredictors, Predictors, Rows
from pymc_dgm.dependence.units import PersonEffects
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
    adjusted_for: list[str]  # what those of them stand for that are about time
    own_trend: np.ndarray | None = None  # (rows,) float32, as in `PersonEffects`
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
        own_trend = None if self.own_trend is None else self.own_trend[rows]
        return replace(super().take(rows), controls=self.controls[rows], own_trend=own_trend)

    @property
    def effects(self) -> PersonEffects | None:
        levels = super().effects
        return levels and levels._replace(trend=self.own_trend)

    def predictors(self, rows: Rows) -> Predictors:
        return LaggedPredictors(rows, self.effects, self.controls.T.astype(float), self.is_conditional)

    def count_rows(self, n: float) -> str:
        return count(n, "pair of rows", "pairs of rows") + self._whose()

    def methods(self, segments: np.ndarray) -> Iterator[str]:
        days = f", and none spanned a change of {series(self.day)}" if self.day else ""
        yield f"The pairs were formed by {self.time}{days}."
        if self.adjusted_for:
            yield f"We adjusted for {series(self.adjusted_for)}, as effects that all people shared."
        if self.is_conditional:
            yield "Lagged weights were conditional on the other variables at the same occasion (a chain graph)."
        else:
            yield (
                "Variables at the same occasion entered as innovations, so a lagged weight says what the past predicts."
            )
        own = "means" if self.own_trend is None else "means and trends"
        yield from self._describe_levels(f"their {own} on the other variables and for their first observations")
        yield from self._describe_sandwich(segments)
