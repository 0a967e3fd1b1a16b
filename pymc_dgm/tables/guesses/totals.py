"""Columns that add up others: sums, means and subscales, with reversed items or without."""

import math
from collections.abc import Mapping

import numpy as np

from pymc_dgm.frames.cells import Cells, Name

_MOST_COLUMNS, _MOST_ROWS, _MOST_TRIED = 1000, 2000, 60
# The share of a total's variance that its parts may leave: with missing cells at their means, and in complete rows,
# where only rounding is left.
_ROUGH, _EXACT = 0.3, 0.006


def _fit(target: np.ndarray, parts: np.ndarray) -> tuple[np.ndarray, float]:
    """The slopes, and the share of the variance that is left."""
    target, parts = target - target.mean(), parts - parts.mean(axis=0)
    gram = parts.T @ parts
    slopes = np.linalg.solve(gram + 1e-8 * np.diag(gram.diagonal() + 1e-9), target @ parts)
    return slopes, float(np.sum((target - parts @ slopes) ** 2) / max(target @ target, 1e-30))


def _parts_of(total: int, pool: np.ndarray, cells: np.ndarray, filled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those that count alike towards it, and their slopes. It must be their sum in the rows that have them all."""
    sizes = np.abs(_fit(filled[:, total], filled[:, pool])[0])
    parts = pool[sizes > 0.5 * sizes[np.argmax(sizes * filled[:, pool].std(axis=0))]]
    rows = cells[~np.isnan(cells[:, [total, *parts]]).any(axis=1)]
    if len(parts) > 1 and len(rows) > len(parts) + 15:
        slopes, left = _fit(rows[:, total], rows[:, parts])
        if left < _EXACT and np.abs(slopes).min() > 0.8 * np.abs(slopes).max():
            return parts, slopes
    return parts[:0], sizes[:0]


def find_totals(columns: Mapping[Name, Cells]) -> dict[Name, list[Name]]:
    """Each total, and the columns that it is made of."""
    names = [name for name, cells in columns.items() if cells.is_numeric]
    if not 2 < len(names) <= _MOST_COLUMNS:
        return {}
    n_rows = len(columns[names[0]].index)
    if n_rows < 1.5 * len(names) + 15:
        return {}
    rows = slice(None, None, math.ceil(n_rows / _MOST_ROWS))
    cells = np.column_stack(
        [np.array([*columns[name].values, np.nan], float)[columns[name].index[rows]] for name in names]
    )
    cells[~(np.abs(cells) < 1e100)] = np.nan
    is_known = ~np.isnan(cells)
    filled = np.where(is_known, cells - np.nansum(cells, axis=0) / np.maximum(is_known.sum(axis=0), 1), 0)
    scaled = filled / np.maximum(np.linalg.norm(filled, axis=0), 1e-30)
    left = 1 / np.linalg.inv(scaled.T @ scaled + 1e-6 * np.eye(len(names))).diagonal()
    sizes = np.array([len(columns[name].values) for name in names])
    found: dict[int, np.ndarray] = {}
    suspects = np.flatnonzero((left < _ROUGH) & (sizes > 2) & filled.any(axis=0))
    # A total has more different values than its parts. Subscales come first, so that a grand total is told in items.
    tried = suspects[np.argsort(-sizes[suspects], kind="stable")][:_MOST_TRIED]
    for total in tried[np.argsort(sizes[tried], kind="stable")].tolist():
        is_measure = sizes[total] > 0.2 * is_known[:, total].sum() and sizes[total] > 50
        pool = np.setdiff1d(np.flatnonzero((sizes < sizes[total]) | (is_measure & (sizes > 50))), [total, *found])
        parts, slopes = _parts_of(total, pool, cells, filled) if len(pool) > 1 else (pool[:0], pool[:0])
        if len(parts) and (sizes[parts].max() <= 50 or slopes.min() > 0):
            found[total] = parts
    return {names[total]: [names[part] for part in parts] for total, parts in found.items()}
