"""One column of a coded table: a node or a covariate, and how its cells become numbers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError, listing
from pymc_dgm.families.contrasts import contrasts
from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.frames.words import YES_AND_NO, Value, fold
from pymc_dgm.messages import worded
from pymc_dgm.tables import ranks
from pymc_dgm.tables.measures import binned


@dataclass
class Column:
    """A node. Level k is ``levels[k]``. An ordered column has it ``ticks[k] / span`` of the way along its scale."""

    name: Name
    kind: str  # binary, ordinal, categorical, potts or continuous
    levels: list[Value]
    ticks: list[int]
    span: int
    na_values: list[Value] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    label: str = ""  # the question's text, if the file has it
    cuts: list[float] = field(default_factory=list)  # between the bins, if numbers were binned
    centre: float = 0.0  # and spread, by which a continuous column is standardised
    spread: float = 1.0
    spacing: str = "equal"  # or "learned" or "given"
    scores: list[float] = field(default_factory=list)  # of the levels, unless they are equally spaced
    unit_error: float = 0.0  # of learned scores: the standard error of the log of their standard deviation
    # If ranked: its rising values, and the share of the rows that lie at or below each.
    quantiles: list[list[float]] = field(default_factory=list)

    @property
    def level_scores(self) -> np.ndarray:
        return np.array(self.scores) if self.scores else np.array(self.ticks) / self.span

    def encode(self, cells: Cells) -> np.ndarray:
        """Levels from 0, with −1 for missing; or standardised numbers, with NaN."""
        if self.kind != "continuous":
            return match(binned(cells, self.cuts) if self.cuts else cells, self.levels, self.name)
        if wrong := [value for value in cells.values if isinstance(value, str) or not np.isfinite(value)]:
            raise InputError(
                f"Column '{self.name}' is continuous, but has {listing(wrong, 3)} (first in row "
                f"{cells.first_row(wrong[0])}). " + worded("Correct it, or mark it as missing ({na_values=} in a fit).")
            )
        numbers = ranks.to_scores(self.quantiles, cells.numbers()) if self.quantiles else cells.numbers()
        return (numbers - self.centre) / self.spread

    def in_own_unit(self, standardised: np.ndarray) -> np.ndarray:
        """The inverse of `encode`, for a continuous column."""
        numbers = standardised.astype(float) * self.spread + self.centre
        return ranks.to_values(self.quantiles, numbers) if self.quantiles else numbers

    def mean_in_own_unit(self, means: np.ndarray, deviations: np.ndarray) -> np.ndarray:
        """That of standardised values that are normal."""
        centres = means * self.spread + self.centre
        return ranks.mean_values(self.quantiles, centres, deviations * self.spread) if self.quantiles else centres


@dataclass
class Covariate:
    """A column that nodes are adjusted for: standardised numbers, or categories if it has ``levels``."""

    name: Name
    levels: list[Value]
    centre: float = 0.0
    spread: float = 1.0
    na_values: list[Value] = field(default_factory=list)

    @property
    def width(self) -> int:
        return max(1, len(self.levels) - 1)

    @property
    def basis(self) -> np.ndarray:
        """Its predictors at each level; for numbers, at a value of 1."""
        whole, scale = contrasts(len(self.levels)) if self.levels else (np.ones((1, 1)), np.sqrt(0.5))
        return whole * scale * np.sqrt(2)

    def encode(self, cells: Cells) -> np.ndarray:
        """Return its predictors, rows × width, with NaN where it is missing."""
        if self.levels:
            return np.vstack([self.basis, np.full(self.width, np.nan)])[match(cells, self.levels, self.name)]
        if cells.values and not cells.is_numeric:
            raise InputError(f"Covariate '{self.name}' must hold numbers, as it did in the fit.")
        return (cells.numbers()[:, None] - self.centre) / self.spread

    def decode(self, values: np.ndarray) -> Any:
        """The inverse of `encode`."""
        if not self.levels:
            return values[:, 0].astype(float) * self.spread + self.centre
        return pd.Categorical.from_codes((values @ self.basis.T).argmax(axis=1), self.levels)


def find_level(value: Value, levels: list[Value]) -> int | None:
    """A value's place among levels: exactly, else in any case, else as another word for yes or no."""
    if value in levels:
        return levels.index(value)
    folded = [fold(level) for level in levels]
    if folded.count(fold(value)) == 1:
        return folded.index(fold(value))
    answers = [YES_AND_NO.get(level) for level in folded]
    if fold(value) in YES_AND_NO and answers in ([False, True], [True, False]):
        return answers.index(YES_AND_NO[fold(value)])
    return None


def match(cells: Cells, levels: list[Value], name: Name) -> np.ndarray:
    """Code cells by their place among ``levels``, with -1 for missing."""
    places = [find_level(value, levels) for value in cells.values]
    if unknown := [value for value, place in zip(cells.values, places, strict=True) if place is None]:
        raise InputError(
            f"Column '{name}' has {listing(unknown)} (first in row {cells.first_row(unknown[0])}), but its levels are "
            f"{listing(levels)}. "
            + worded("Correct it, mark it as missing ({na_values=} in a fit), or fit with it among the levels.")
        )
    return np.array([*places, -1], np.min_scalar_type(-len(levels) - 1))[cells.index]
