"""Questions that only some rows were asked, and the pairs that the rows therefore cannot tell about."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from pymc_dgm.tables.table import Table, no_pairs

_SKIPPED_SHARE = 0.98  # of a gate's rows at one level; exports have a few strays
_LOG_CHANCE = -20.0  # that so many rows would all lack the question by accident


@dataclass(frozen=True)
class Skips:
    # The pairs in which one column never varies where the other is known.
    pairs: np.ndarray = field(default_factory=no_pairs)
    # For a gate and some of its levels, the questions that are skipped there.
    gated: dict[tuple[int, tuple[int, ...]], list[int]] = field(default_factory=dict)


def _at_levels(codes: np.ndarray, width: int) -> np.ndarray:
    """Columns × levels: how many rows hold each."""
    cells = codes + 1 + (width + 1) * np.arange(codes.shape[1])
    return np.bincount(cells.ravel(), minlength=(width + 1) * codes.shape[1]).reshape(-1, width + 1)[:, 1:]


def find_skips(table: Table) -> Skips:
    n, p = table.codes.shape
    width = int(table.n_levels.max())
    totals = np.array([np.pad(table.counts(node), (0, width - m)) for node, m in enumerate(table.n_levels)])
    rarest = np.where(totals > 0, totals, n).min(axis=1)
    pairs: set[tuple[int, int]] = set()
    gated = defaultdict[tuple[int, tuple[int, ...]], list[int]](list)
    for question in np.flatnonzero(totals.sum(axis=1) < n).tolist():
        rows = np.flatnonzero(table.levels[:, question] < 0)
        others = np.flatnonzero(
            (_SKIPPED_SHARE * rarest <= len(rows)) & (np.arange(p) != question) & ~table.is_continuous
        )
        skipped = _at_levels(table.levels[np.ix_(rows, others)], width)
        asked = totals[others] - skipped
        pairs.update((min(question, j), max(question, j)) for j in others[(asked > 0).sum(axis=1) < 2].tolist())
        is_closed = (skipped >= _SKIPPED_SHARE * totals[others]) & (skipped > 0)
        explained = skipped.sum(axis=1, where=is_closed)
        rest = totals[others].sum(axis=1, where=~is_closed)
        # Judged by how often the question is missing where the gate is known, as two columns may go missing together.
        log_chance = explained * np.log(np.maximum(skipped.sum(axis=1), 1) / np.maximum(explained + rest, 1))
        if len(others) and log_chance.min() < _LOG_CHANCE:
            best = int(log_chance.argmin())
            gated[int(others[best]), tuple(np.flatnonzero(is_closed[best]).tolist())].append(question)

    return Skips(np.array(sorted(pairs), np.int64).reshape(-1, 2), gated)
