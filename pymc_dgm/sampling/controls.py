"""Make inclusion probabilities more precise than their draws alone, with a control variate.

Where an edge turned up more often than the surrogate expected, given each draw's other edges, that was chance and can
be taken off. The control's mean is exactly 0 however poor the surrogate is; a poor one only takes less off.
"""

import numpy as np

from pymc_dgm.kernels.controls import FocusedDraws, sum_controls
from pymc_dgm.kernels.layout import STATISTICS
from pymc_dgm.kernels.tableau import allocate_tableau
from pymc_dgm.regression.selection import UNUSED_RNG
from pymc_dgm.sampling.sampler import Sampler
from pymc_dgm.sampling.traces import Trace

_BATCHES, _LEAST_BATCH = 32, 25
_FEWEST = 20  # draws with the edge, and without it, that can tell how the control goes with it
_EVEN_WEIGHTS = 0.5  # Their effective share of the draws. Below it, rare heavy draws may be missing from the sample.
_WORTHWHILE, _LEAST_LEFT = 0.8, 0.15  # of the variance; less is not believed, as it rests on events that are rare


def _focused(sampler: Sampler, trace: Trace, batch: np.ndarray, coefficients: np.ndarray) -> FocusedDraws:
    place = np.full(sampler.regression.size, -1)
    place[coefficients] = np.arange(len(coefficients))
    draw, log_likelihoods = (
        np.repeat(np.arange(len(batch)), trace.counts),
        trace.statistics[:, STATISTICS.index("log_likelihood")],
    )
    if len(tilt := sampler.regression.data.tilt):  # The surrogate has it too.
        log_likelihoods = log_likelihoods + np.bincount(draw, trace.values * tilt[trace.coefficients], len(batch))
    is_inside = np.ones(len(batch), bool)
    is_inside[draw[place[trace.coefficients] < 0]] = False
    entries, ends = is_inside[draw], np.r_[0, np.cumsum(trace.counts[is_inside])]
    inside = place[trace.coefficients[entries]], trace.values[entries], log_likelihoods[is_inside], batch[is_inside]
    return FocusedDraws(ends, *inside)


def sum_by_batches(sampler: Sampler, trace: Trace, batch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Batches × the focus's blocks: the sums of their controls. Also the weights of the draws that are in the focus."""
    assert sampler.plan is not None
    focus, prior = sampler.plan.focus, sampler.prior
    controls, n_free = np.zeros((batch[-1] + 1, len(focus.blocks))), np.isfinite(prior.log_odds[: prior.n_pooled]).sum()
    draws = _focused(sampler, trace, batch, focus.coefficients)
    return controls, sum_controls(focus, allocate_tableau(focus), int(n_free), draws, controls, UNUSED_RNG)


def controlled_inclusion(sampler: Sampler, trace: Trace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The blocks that gain by it, their inclusion probabilities, and the share of each one's variance that is left."""
    plan, size, nothing = sampler.plan, len(trace.counts), (np.empty(0, int), np.empty(0), np.empty(0))
    # A tall node's stored log likelihoods are not exact.
    if plan is None or plan.cubic or sampler.is_rough or size < _BATCHES * _LEAST_BATCH:
        return nothing
    leads = plan.focus.coefficients[plan.focus.start[:-1]]
    seen = np.bincount(trace.coefficients, minlength=sampler.regression.size)[leads]
    doubtful = np.flatnonzero(np.minimum(seen, size - seen) >= _FEWEST)
    if not len(doubtful):
        return nothing
    batch = np.arange(size) * _BATCHES // size
    controls, weights = sum_by_batches(sampler, trace, batch)
    if not weights.sum() ** 2 > _EVEN_WEIGHTS * len(weights) * (weights @ weights):
        return nothing

    place = np.full(sampler.regression.size, len(doubtful))
    place[leads[doubtful]] = np.arange(len(doubtful))
    cells = place[trace.coefficients] * _BATCHES + np.repeat(batch, trace.counts)
    counts = np.bincount(cells, minlength=(len(doubtful) + 1) * _BATCHES).reshape(-1, _BATCHES)[:-1]
    shares, controls = counts / np.bincount(batch), controls.T[doubtful] / np.bincount(batch)
    # Each edge's batches are regressed on its controls, and the line is read where the control is 0.
    x, y = (part - part.mean(axis=1, keepdims=True) for part in (controls, shares))
    xx, xy, yy = (x * x).sum(axis=1) + 1e-300, (x * y).sum(axis=1), (y * y).sum(axis=1) + 1e-300
    inclusion = seen[doubtful] / size - xy / xx * controls.mean(axis=1)
    left = (1 - xy**2 / (xx * yy)) * (_BATCHES - 1) / (_BATCHES - 3)
    gains = (left < _WORTHWHILE) & (inclusion > 0) & (inclusion < 1)
    return plan.focus.blocks[doubtful[gains]], inclusion[gains], np.maximum(left[gains], _LEAST_LEFT)
