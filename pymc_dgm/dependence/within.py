"""Rows that repeat people, who each have a level of their own on every node."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from pymc_dgm.dependence.independent import Independent
from pymc_dgm.dependence.predictors import Predictors, Rows, WithinPredictors
from pymc_dgm.dependence.units import PersonEffects, Units
from pymc_dgm.errors import count
from pymc_dgm.kernels.layout import Prior
from pymc_dgm.messages import option, worded

if TYPE_CHECKING:
    from pymc_dgm.dependence.correction import Correction
    from pymc_dgm.regression.likelihood import Regression

FEWEST_PEOPLE = 5  # With fewer, a sandwich estimate over them would only be noise.


@dataclass(frozen=True, eq=False, kw_only=True)
class Within(Independent):
    """An edge joins two columns that rise and fall together around a person's levels."""

    people: Units | None  # None if all rows are one person's
    has_levels: bool = True  # False where people have too few rows for that, as in a panel of two waves
    clusters: Units | None = None  # that the people lie in
    periods: Units | None = None  # of people's rows, each with a level of its own; named after what parts them

    title: ClassVar[str] = "Within-person network"
    is_within: ClassVar[bool] = True
    refused: ClassVar[dict[str, str]] = {
        option("frequencies"): "Give each occasion a row.",
        "imputations": worded("Leave out {missing=} and {imputations=}."),
    }
    called: ClassVar[str] = "network within people"

    @property
    def cases(self) -> Units | None:
        return self.clusters or self.people

    @property
    def case_name(self) -> str:
        if self.clusters:
            return "clusters"
        return "people" if self.people else "rows"

    def take(self, rows: np.ndarray | slice) -> Self:
        people = self.people.take(rows) if self.people else None
        clusters = self.clusters.take(rows) if self.clusters else None
        periods = self.periods.take(rows) if self.periods else None
        return replace(self, people=people, clusters=clusters, periods=periods)

    @property
    def effects(self) -> PersonEffects | None:
        units = self.periods or (self.people if self.has_levels else None)
        return PersonEffects(units) if units else None

    def predictors(self, rows: Rows) -> Predictors:
        return WithinPredictors(rows, self.effects)

    @property
    def is_corrected(self) -> bool:
        return True

    def _has_own_sandwich(self, segments: np.ndarray) -> bool:
        """It allows for weights, and for edges that differ between people."""
        if self.people is None:
            return self.is_weighted
        return self.people.fewest(segments) >= FEWEST_PEOPLE

    def correction(self, regression: "Regression", prior: Prior, predictors: Predictors, node: int) -> "Correction":
        from pymc_dgm.dependence.levels import levels_correction

        adjustments = predictors.adjustments(node, len(regression.sizes))
        cases: list[Units | None] = [self.clusters] if self.clusters else []
        if self._has_own_sandwich(regression.data.segments):
            cases.append(self.people if self.effects else None)
        return levels_correction(regression, prior, adjustments, self.effects, cases)

    def _whose(self) -> str:
        """What follows the number of rows."""
        words = f" of {count(self.people.count, 'person', 'people')}" if self.people else ""
        return f"{words} in {count(self.clusters.count, 'cluster')}" if self.clusters else words

    def count_rows(self, n: float) -> str:
        return count(n, "row") + self._whose()

    def _describe_levels(self, adjusted_for: str) -> Iterator[str]:
        if effects := self.effects:
            who = f"Each of the {count(self.people.count, 'person', 'people')}" if self.people else "The person"
            what = "intercept" if effects.trend is None else "intercept and linear trend"
            when = f" in each period (parted by {self.periods.name})" if self.periods else ""
            yield (
                f"{who} had a normal random {what} on every variable{when}, "
                f"and we adjusted for {adjusted_for}, so the weights are within people. These effects "
                "were integrated out by adaptive quadrature in a pilot fit, and the likelihood was adjusted to that "
                "fit's mode and curvature (Chandler and Bate, 2007)."
            )
            if self.is_weighted:
                yield "Each person's likelihood counted by the mean of their survey weights."
        elif self.people:
            yield (
                "With two waves there were no person effects, so the weights mix differences between and within people."
            )

    def _describe_sandwich(self, segments: np.ndarray) -> Iterator[str]:
        units = []
        if self._has_own_sandwich(segments):
            units.append("people" if self.people else "the weighted observations")
        if self.clusters:
            units.append(f"the {count(self.clusters.count, 'cluster')} of {self.clusters.name}")
        if units:
            over = " or over ".join(units)
            yield f"Each weight's variance was raised to its sandwich estimate over {over}, where that was larger."

    def methods(self, segments: np.ndarray) -> Iterator[str]:
        apart = ", separately in each group" if len(segments) > 2 else ""
        yield from self._describe_levels(f"their means on the other variables{apart}")
        yield from self._describe_sandwich(segments)
