"""Rows whose sums tie their columns together: shares, ranks and centred logs; and counts of very unequal depth."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.tables.options import MAX_LEVELS

_MOST_ROWS, _MOST_SEARCHED, _FEWEST_ROWS, _FEWEST_PARTS, _FEWEST_COUNTS = 1000, 200, 20, 3, 5
_NEARLY, _EXACTLY = 0.1, 0.005  # a sum's variance, as a share of what unrelated parts would give
_BASES, _LARGEST_LOG = (np.e, 2.0, 10.0), 40
_FOLD, _FOLD_OF_MEASURES, _TOGETHER = 4, 8, 0.1


class Sum(NamedTuple):
    names: list[Name]
    low: float  # and high: between them lie nine sums in ten
    high: float


def _numbers(columns: Mapping[Name, Cells]) -> tuple[list[Name], np.ndarray]:
    """Those of the numeric columns, in some of the rows."""
    names = [name for name, cells in columns.items() if cells.is_numeric]
    if len(names) < _FEWEST_PARTS:
        return [], np.empty((0, 0))
    step = len(columns[names[0]].index) // _MOST_ROWS + 1
    values = [np.array([*columns[name].values, np.nan], float) for name in names]
    cells = [
        np.where(np.abs(own) < 1e100, own, np.nan)[columns[name].index[::step]]
        for name, own in zip(names, values, strict=True)
    ]
    return names, np.array(cells).T


def _sum_of(names: list[Name], cells: np.ndarray, parts: np.ndarray) -> tuple[Sum, float]:
    """Also its variance over that of unrelated parts. It is 1 where too few rows are complete."""
    rows = cells[:, parts][~np.isnan(cells[:, parts]).any(axis=1)]
    if len(rows) < _FEWEST_ROWS or len(parts) < _FEWEST_PARTS or not np.ptp(rows, axis=0).any():
        return Sum([], 0, 0), 1.0
    totals, variances = rows.sum(axis=1), rows.var(axis=0)
    # Two large columns that mirror each other make no sum of all.
    share = totals.var() / max(np.sort(variances)[:-2].sum() + np.sort(variances)[-3], 1e-300)
    return Sum([names[part] for part in parts], *np.quantile(totals, [0.05, 0.95])), float(share)


def constant_sum(columns: Mapping[Name, Cells]) -> Sum | None:
    """That of all columns need only be nearly constant, as when rare parts were left out."""
    names, cells = _numbers(columns)
    if not names:
        return None
    whole, share = _sum_of(names, cells, np.arange(len(names)))
    if share < _NEARLY:
        return whole
    rows = cells[~np.isnan(cells).any(axis=1)]
    if len(names) > _MOST_SEARCHED or len(rows) < len(names) + _FEWEST_ROWS:
        return None
    varies = np.flatnonzero(np.ptp(rows, axis=0) > 0)
    rows = rows[:, varies]
    spreads = rows.std(axis=0)
    scaled = (rows - rows.mean(axis=0)) / spreads
    values, axes = np.linalg.eigh(scaled.T @ scaled / len(rows))
    # Where several sets each have a constant sum, a column's projection on all of them picks out its own.
    flat = axes[:, (values < 4 * _EXACTLY)]
    if not flat.size:
        return None
    lead = int(np.argmax((flat**2).sum(axis=1)))
    slopes = flat @ flat[lead] / spreads
    part, share = _sum_of(names, cells, varies[np.abs(slopes / slopes[lead] - 1) < 0.3])
    return part if share < _EXACTLY else None


def logs_of_shares(columns: Mapping[Name, Cells]) -> list[Name]:
    names, cells = _numbers(columns)
    if not names or not np.nan_to_num(cells % 1).any() or np.abs(np.nan_to_num(cells)).max() > _LARGEST_LOG:
        return []
    is_shown = any(_sum_of(names, base**cells, np.arange(len(names)))[1] < _EXACTLY for base in _BASES)
    return names if is_shown else []


def _unlogged(cells: np.ndarray) -> np.ndarray:
    """Counts are often saved as log(count + 1). The small ones then come back as whole numbers."""
    if not (cells % 1).any() or cells.max() > _LARGEST_LOG:
        return cells
    for base in _BASES:
        counts = base**cells - 1
        small = counts[(counts > 0) & (counts < 30)]
        if len(np.unique(small)) > 3 and np.abs(small - small.round()).max() < 0.2:
            return np.asarray(counts.round())
    return cells


def varying_total(columns: Mapping[Name, Cells]) -> Sum | None:
    """Counts or amounts that all rise and fall with a total which varies manyfold. A rating scale's cannot."""
    names, cells = _numbers({name: own for name, own in columns.items() if own.is_numeric and min(own.values) >= 0})  # type: ignore[operator]
    if len(names) < _FEWEST_COUNTS or len(cells) < _FEWEST_ROWS:
        return None
    cells = _unlogged(np.nan_to_num(cells))
    highest, totals = cells.max(axis=0), cells.sum(axis=1)
    is_long = np.array([len(columns[name].values) > MAX_LEVELS for name in names])
    # Scales such as 0 to 100 end together, and counts each at a place of their own.
    if is_long.sum() < 3 or np.mean(highest[is_long] > 0.9 * highest.max()) > 0.5:
        return None
    low, high = np.quantile(totals, [0.05, 0.95])
    if not (cells % 1).any():
        low = max(low, 1)
    if low <= 0 or high < low * (_FOLD_OF_MEASURES if (cells % 1).any() else _FOLD):
        return None
    logs = np.log(cells + np.maximum(cells.mean(axis=0), 1e-300) / 10)[:, np.ptp(cells, axis=0) > 0]
    logs, p = (logs - logs.mean(axis=0)) / logs.std(axis=0), logs.shape[1]
    together = (logs.sum(axis=1).var() / p - 1) / max(p - 1, 1)
    return Sum(names, low, high) if together > max(_TOGETHER, 3 / np.sqrt(len(cells) * p)) else None
