"""Jumps for a tall table, whose Metropolis test is mostly decided without a look at the rows.

The log likelihood is its cubic expansion plus a remainder. Let a step Δ from the reference change no row's logits
over a range of more than r. A row's fourth cumulant is then at most r² times its variance, and along the step that
variance grows by at most exp(r). So the remainder is at most r² exp(r) Δ·HΔ / 24.
"""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.chains import (
    JUMP_RATE,
    Run,
    accept_jump,
    begin_jump,
    learning_rate,
    record,
    refuse_jump,
    take_up,
    tune_jumps,
)
from pymc_dgm.kernels.compilation import inner, kernel
from pymc_dgm.kernels.exact_flips import LISTED, ActiveSet
from pymc_dgm.kernels.indicators import list_active
from pymc_dgm.kernels.layout import Chain, Data, Focus, Prior
from pymc_dgm.kernels.likelihood import Scratch, log_likelihood
from pymc_dgm.kernels.mala import acceptance
from pymc_dgm.kernels.tableau import SWITCHES, Tableau, move_to

MOST_SLACK = 0.25  # A looser bound would seldom decide, so the rows are read at once.


class Cubic(NamedTuple):
    """The log likelihood's expansion in k of the coefficients, the others being 0."""

    place: np.ndarray  # (coefficients,) among the k, or −1
    reference: np.ndarray  # (k,)
    value: float
    gradient: np.ndarray
    information: np.ndarray  # (k, k) H
    skew: np.ndarray  # (k, k, k) the factor of Δ[a]·Δ[b]·Δ[c], for a ≤ b ≤ c
    effects: np.ndarray  # (levels, k) on each level's logit, for each unit of the predictor
    lowest: np.ndarray  # (k,) value of the predictor
    highest: np.ndarray
    rounding: float  # by which a pass over the rows may itself be off
    step: np.ndarray  # (k,) working memory
    reads: np.ndarray  # (1,) how many passes over the rows were needed


@inner
def _widest_range(cubic: Cubic) -> float:
    """The most by which the step can move one of a row's logits against another."""
    widest, effects = 0.0, cubic.effects
    for level in range(len(effects)):
        for other in range(level):
            least = most = 0.0
            for a in range(len(cubic.step)):
                slope = (effects[level, a] - effects[other, a]) * cubic.step[a]
                least += min(slope * cubic.lowest[a], slope * cubic.highest[a])
                most += max(slope * cubic.lowest[a], slope * cubic.highest[a])
            widest = max(widest, most, -least)
    return widest


@inner
def _expanded(cubic: Cubic, listed: np.ndarray, theta: np.ndarray) -> tuple[float, float]:
    """The expansion's value, and its slack: the most by which that can be off."""
    step, k = cubic.step, len(cubic.step)
    for a in range(k):
        step[a] = -cubic.reference[a]
    for a in listed:
        if cubic.place[a] < 0:
            return 0.0, np.inf
        step[cubic.place[a]] += theta[a]
    linear = square = third = 0.0
    for a in range(k):
        linear += cubic.gradient[a] * step[a]
        for b in range(k):
            square += cubic.information[a, b] * step[a] * step[b]
        for b in range(a, k):
            line = 0.0
            for c in range(b, k):
                line += cubic.skew[a, b, c] * step[c]
            third += line * step[a] * step[b]
    reach = _widest_range(cubic)
    return cubic.value + linear - square / 2 + third, reach**2 * np.exp(reach) * abs(square) / 24 + cubic.rounding


@kernel
def expanded(cubic: Cubic, listed: np.ndarray, theta: np.ndarray) -> tuple[float, float]:
    """`_expanded` for callers in Python."""
    return _expanded(cubic, listed, theta)


@inner
def _read(data: Data, scratch: Scratch, cubic: Cubic, listed: np.ndarray, theta: np.ndarray) -> tuple[float, float]:
    cubic.reads[0] += 1
    return log_likelihood(data, scratch, listed, theta, theta[:0]), 0.0


@inner
def _bounded(data: Data, scratch: Scratch, cubic: Cubic, listed: np.ndarray, theta: np.ndarray) -> tuple[float, float]:
    value, slack = _expanded(cubic, listed, theta)
    return (value, slack) if slack < MOST_SLACK else _read(data, scratch, cubic, listed, theta)


@kernel
def run_bounded(
    data: Data,
    prior: Prior,
    scratch: Scratch,
    chain: Chain,
    run: Run,
    cubic: Cubic,
    focus: Focus,
    tableau: Tableau,
    active: ActiveSet,
    is_current: bool,
    rng: np.random.Generator,
) -> None:
    """The chain that `run_jumps` gives when it has only jumps. The focus is the whole regression."""
    theta, tuned, proposal, earlier = chain.theta, chain.tuned, run.work[1], np.empty_like(active.listed)
    size, draw = take_up(data, prior, chain, focus, tableau, active, is_current), 0
    current, slack = _bounded(data, scratch, cubic, active.listed[:size], theta)
    move_to(focus, tableau, chain.delta, rng)

    for keep in run.keep:
        rate, switches = learning_rate(chain, run.tuning), tableau.counts[SWITCHES]
        rng.random()  # `run_jumps` spends one on its local update. This keeps the two in step.
        before, after, bold, untested = begin_jump(chain, run.work, focus, tableau, active, rate, rng)
        listed = active.listed[: active.counts[LISTED]]
        proposed, new_slack = _bounded(data, scratch, cubic, listed, proposal)
        needed = -np.inf if untested else np.log(rng.random()) + after - before
        if new_slack > 0.0 and abs(proposed - current - needed) <= slack + new_slack:
            proposed, new_slack = _read(data, scratch, cubic, listed, proposal)
        if slack > 0.0 and abs(proposed - current - needed) <= slack + new_slack:
            current, slack = _read(data, scratch, cubic, earlier[: list_active(data, chain.delta, earlier)], theta)
        tuned[JUMP_RATE] = acceptance(proposed - after - (current - before))
        if not bold:
            tune_jumps(tuned, rate)
        if proposed - current > needed:
            accept_jump(data, chain, proposal, focus, tableau, active, switches != tableau.counts[SWITCHES])
            current, slack = proposed, new_slack
        else:
            refuse_jump(chain, focus, tableau, active, rng)
        if keep:
            listed = active.listed[: active.counts[LISTED]]
            record(data, run, draw, listed, theta, (tuned[JUMP_RATE], tuned[JUMP_RATE], current))
            draw += 1
