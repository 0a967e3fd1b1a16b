"""The kind of a regression's outcome: as the user states it, or as it is guessed and doubted."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from pymc_dgm.errors import DataWarning, InputError
from pymc_dgm.families.categorical import CategoricalNode
from pymc_dgm.families.gaussian import GaussianNode
from pymc_dgm.families.node_family import ResponseFamily
from pymc_dgm.families.ordinal import OrdinalNode
from pymc_dgm.families.poisson import PoissonResponse
from pymc_dgm.frames.cells import Cells, clean
from pymc_dgm.kernels.layout import Prior
from pymc_dgm.pymc_model.arguments import current_value
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.selection import forward_selection
from pymc_dgm.settings import require_choice
from pymc_dgm.tables.columns import interpret, merge_spellings, suspect_codes
from pymc_dgm.tables.declarations import Declaration
from pymc_dgm.tables.findings import ColumnError
from pymc_dgm.tables.options import MAX_LEVELS
from pymc_dgm.tables.variables import match

FAMILIES = ("binary", "ordinal", "categorical", "normal", "poisson")
_THIN_TAIL, _SKEWED = 0.03, 0.3  # the highest value's share of the rows, and a skewness, that suggest counts
_OVERDISPERSED, _LARGEST_LOG, _MOST_CODES = 1.5, 30, 60
_CHANCE, _OFF_THE_LINE = 1e-3, 0.5  # of a false alarm; and the share of a predictor's differences between levels


class Outcome(NamedTuple):
    kind: str  # one of FAMILIES
    cells: np.ndarray  # levels from 0, or numbers
    labels: list[Any]  # of the levels, if it has any
    family: ResponseFamily

    def checked(self, cells: Any) -> np.ndarray:
        """Other values for it, from ``pm.Data`` or ``pm.observe``."""
        cells = np.asarray(cells)
        if self.labels and not np.isin(cells, np.arange(len(self.labels))).all():
            raise InputError(f"As pm.Data or in pm.observe, y must hold the codes 0 to {len(self.labels) - 1}.")
        if self.kind == "poisson" and (is_wrong := ~((cells >= 0) & (cells % 1 == 0))).any():
            raise InputError(
                f"A Poisson y must hold counts, but has {cells[is_wrong][0]:g} in row {is_wrong.argmax() + 1}. For a "
                "rate, give the count as y and the log of its exposure as offset."
            )
        return cells


def _seems_continuous(cells: Cells) -> bool:
    has_decimals = any(isinstance(value, float) for value in cells.values)
    return len(cells.values) > MAX_LEVELS or (has_decimals and len(set(np.diff(sorted(cells.values)).round(6))) > 1)


def _with_levels(name: str, series: pd.Series, cells: Cells, is_unordered: bool) -> Outcome:
    is_declared = isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered
    declared = clean(pd.Series(series.cat.categories)).values if is_declared else []
    declaration = Declaration(declared, unordered=is_unordered, needs_order=not is_unordered)
    try:
        column = interpret(name, cells, declaration, suspect_codes({name: cells}, {name: declaration}).get(name))
    except ColumnError as fault:  # its advice is about the options of a fit
        if is_unordered:
            raise InputError(f"y cannot be taken as categories ({fault.detail}). Merge the rarest ones.") from None
        raise InputError(
            f"y is no ordered scale of up to {MAX_LEVELS} levels ({fault.detail}). Drop any rows that hold a code for "
            "missing. Give words their order with an ordered pandas Categorical, or say what y is: family can be "
            "'categorical', 'poisson' or 'normal'. The last is the same as continuous=True."
        ) from None
    codes, levels = match(cells, column.levels, name), column.levels
    if is_unordered:
        return Outcome("categorical", codes, levels, CategoricalNode(levels))
    family = OrdinalNode(levels, column.ticks, column.ticks[-1], [])
    return Outcome("binary" if len(levels) == 2 else "ordinal", codes, levels, family)


def code_outcome(y: Any, name: str, family: str | None, continuous: bool | None) -> Outcome:
    if family is not None:
        require_choice("family", family, FAMILIES)
        if continuous not in (None, family == "normal"):
            raise InputError(f"The family is '{family}', which continuous or sigma contradicts. Leave those out.")
    if np.ndim(current_value(y)) != 1:
        raise InputError("y must have one dimension.")
    series = pd.Series(current_value(y))
    cells = merge_spellings(clean(series), [])
    if (cells.index < 0).any():
        raise InputError(f"y is missing in row {np.argmax(cells.index < 0) + 1}. Drop such rows from X and y.")
    if len(cells.values) < 2:
        raise InputError("y must take at least two values.")
    if family is None and continuous is None:
        continuous = cells.is_numeric and not isinstance(series.dtype, pd.CategoricalDtype) and _seems_continuous(cells)
    if continuous or family in ("normal", "poisson"):
        if not cells.is_numeric or not np.isfinite(cells.numbers()).all():
            raise InputError(f"A {'Poisson' if family == 'poisson' else 'continuous'} y must hold finite numbers.")
        if family == "poisson":
            return Outcome("poisson", cells.numbers(), [], PoissonResponse())
        return Outcome("normal", cells.numbers(), [], GaussianNode())
    if family == "binary" and len(cells.values) > 2:
        raise InputError(f"The family is 'binary', but y has {len(cells.values)} values. Recode it, or choose another.")
    return _with_levels(name, series, cells, family == "categorical")


def _seems_counted(numbers: np.ndarray) -> bool:
    """Counts thin out towards their highest value, where a rating scale ends with many rows."""
    if numbers.min() < 0 or (numbers % 1).any():
        return False
    skewness = np.mean((numbers - numbers.mean()) ** 3) / numbers.std() ** 3
    has_tail = np.sum(numbers == numbers.max()) <= max(_THIN_TAIL * len(numbers), 2)
    is_poisson_like = 0.5 < numbers.var() / numbers.mean() < 2 and len(np.unique(numbers)) > 7
    return bool(has_tail and len(np.unique(numbers)) > 3 and (skewness > _SKEWED or is_poisson_like))


def _seems_unordered(codes: np.ndarray, design: np.ndarray) -> bool:
    """Whether some predictor's means over the levels lie far from a line, and further than chance would put them."""
    codes = np.unique(codes, return_inverse=True)[1]
    counts, centred, scores = np.bincount(codes), design - design.mean(axis=0), codes - codes.mean()
    if len(counts) < 3 or len(codes) <= len(counts):
        return False
    between = (1 / counts) @ (np.eye(len(counts))[codes].T @ centred) ** 2
    off_line = np.maximum(between - (scores @ centred) ** 2 / (scores @ scores), 0)
    within = np.maximum((centred**2).sum(axis=0) - between, 1e-12) / (len(codes) - len(counts))
    chances = fdtrc(len(counts) - 2, len(codes) - len(counts), off_line / (len(counts) - 2) / within)
    return bool(((chances < _CHANCE / design.shape[1]) & (off_line > _OFF_THE_LINE * between)).any())


def doubt_counts(regression: Regression, prior: Prior) -> None:
    """Of a Poisson regression whose offset is known."""
    if (largest := np.abs(regression.data.row_offsets).max()) > _LARGEST_LOG:
        raise InputError(
            f"The offset reaches {largest:g}, and is added to the log of the mean. Give the exposure's log."
        )
    theta = forward_selection(regression, prior)
    means, degrees = (
        regression.family.moments(regression.data, theta[None])[0][0],
        len(regression.cells) - np.count_nonzero(theta),
    )
    # Where a count is hardly expected, one that occurs would swamp the sum.
    dispersion = np.sum((regression.cells - means) ** 2 / np.maximum(means, 0.2)) / max(degrees, 1)
    if dispersion > _OVERDISPERSED and chdtrc(max(degrees, 1), dispersion * degrees) < _CHANCE:
        warnings.warn(
            f"The counts vary {dispersion:,.1f} times as much as a Poisson's, which makes false predictors look sure. "
            "Add a normal term for each row to offset, or take the counts' logs as a normal outcome.",
            DataWarning,
            stacklevel=3,
        )


def doubt_guess(outcome: Outcome, y: Any, design: np.ndarray) -> None:
    """Warn where the values speak against the kind that was guessed."""
    series = pd.Series(current_value(y))
    is_labelled = isinstance(series.dtype, pd.CategoricalDtype)
    could_be_codes = not (outcome.cells % 1).any() and len(np.unique(outcome.cells)) <= _MOST_CODES
    if outcome.kind == "binary" or (is_labelled and series.cat.ordered):
        return
    if is_labelled and not any(isinstance(label, str) for label in outcome.labels):
        reason, other = "it is a pandas Categorical without an order", "categorical"
    elif pd.api.types.is_numeric_dtype(series) and _seems_counted(series.to_numpy(float)):
        reason, other = "it looks like counts", "poisson"
    elif could_be_codes and _seems_unordered(outcome.cells, design):
        reason, other = "a predictor does not rise or fall along its levels", "categorical"
    else:
        return
    warnings.warn(
        f"y was taken to be {outcome.kind}, but {reason}. The wrong kind gives wrong weights, and can hide a strong "
        f"predictor. Set family to '{other}', or to '{outcome.kind}' if that is what you mean.",
        DataWarning,
        stacklevel=3,
    )
