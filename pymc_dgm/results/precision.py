"""The absolute precision at which ``draws="auto"`` stops."""

import numpy as np

from pymc_dgm.results.draws import MATTERS, SUMMARY, NodeDraws, summarise

AIMED_ESS, AIMED_MCSE = 400, 0.02
_TAILS = 0.05, 0.95  # as in ArviZ's tail ESS


def _needed(inclusion: np.ndarray) -> np.ndarray:
    return np.maximum(inclusion * (1 - inclusion) / AIMED_MCSE**2, AIMED_ESS * (inclusion >= MATTERS))


def precision_shortfall(draws: NodeDraws, starts: np.ndarray, n_nodes: int, strata: int) -> float:
    """How many times as long the chains must be, for the bulk and the tails of every variable that matters."""
    inclusion, ess = (draws.summary[:, SUMMARY.index(name)] for name in ("inclusion", "ess"))
    in_bulk = max(draws.shortfall(0), np.max(_needed(inclusion) / ess, initial=0))
    first, count, draw, value = draws.variables(starts, n_nodes)
    is_kept = count >= MATTERS * draws.size
    dense, entries = np.zeros((is_kept.sum(), draws.size), np.float32), np.repeat(is_kept, count)
    dense[np.repeat(np.arange(len(dense)), count[is_kept]), draw[entries]] = value[entries]
    low, high = np.quantile(dense, _TAILS, axis=1, keepdims=True)
    events = np.vstack([dense != 0, dense <= low, dense <= high])
    events ^= 2 * events.sum(axis=1, keepdims=True) > draws.size  # The rarer side has the same ESS, and costs less.
    # The summary has only the first of a node's thresholds.
    series = np.vstack([events, dense[~np.isin(first[is_kept], starts)]])
    variable, draw = np.nonzero(series)
    count = np.bincount(variable, minlength=len(series))
    ess = summarise(count, draw, series[variable, draw], draws.statistics.shape[:2], strata)[:, SUMMARY.index("ess")]
    needed = np.full(len(series), float(AIMED_ESS))
    needed[: len(dense)] = _needed((dense != 0).mean(axis=1))
    return float(np.max(needed / ess, initial=in_bulk))
