"""Many sweeps of one chain in one call, with jumps or with the paper's flips."""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.compilation import inner, kernel
from pymc_dgm.kernels.exact_flips import (
    INVERTED,
    LISTED,
    N_FREE,
    ActiveSet,
    factorise_active,
    next_birth,
    sweep_exact_flips,
)
from pymc_dgm.kernels.flips import Screen, sweep_flips
from pymc_dgm.kernels.indicators import count_edges, count_free, list_active
from pymc_dgm.kernels.jump import propose
from pymc_dgm.kernels.layout import Chain, Data, Focus, Offers, PolyaGamma, Prior, Surrogate
from pymc_dgm.kernels.likelihood import Scratch, log_likelihood
from pymc_dgm.kernels.mala import TARGET_ACCEPTANCE, acceptance, update_each, update_jointly, update_scale
from pymc_dgm.kernels.polya_gamma import update_gibbs
from pymc_dgm.kernels.tableau import (
    SIZE,
    SWITCHES,
    Tableau,
    factorise_covariance,
    move_to,
    require_room,
    reset,
    surrogate_value,
)

STEP, REACH, RENEWAL, TUNED_SWEEPS, LOCAL_RATE, JUMP_RATE = range(6)  # entries of `Chain.tuned`
# As the surrogate gets worse, a jump first gives up renewing θ and only then shortens its reach.
_RENEWAL_TARGET, _REACH_TARGET = 0.85, 0.5
_MIN_LOG = -2.5
_BOLD_SHARE = 0.1  # of jumps that go the whole way, whatever was tuned
# Far from the surrogate's reference point the exact test can refuse every jump, so the first
# few tuning sweeps skip it.
_UNTESTED_SWEEPS = 5


class Run(NamedTuple):
    """A call's plan, the room for its draws, and its working memory."""

    keep: np.ndarray  # (sweeps,) whether to record each sweep
    tuning: bool
    coefficients: np.ndarray  # the active coefficients of the recorded sweeps, one after another
    values: np.ndarray
    ends: np.ndarray  # (recorded + 1,) where each draw ends in those two
    statistics: np.ndarray  # (recorded, len(STATISTICS))
    work: np.ndarray  # (4, coefficients)
    latent: np.ndarray  # (5, rows) for Pólya-Gamma, else empty


@inner
def record(
    data: Data, run: Run, draw: int, active: np.ndarray, theta: np.ndarray, summary: tuple[float, float, float]
) -> None:
    for position, a in enumerate(active):
        run.coefficients[run.ends[draw] + position] = a
        run.values[run.ends[draw] + position] = theta[a]
    run.ends[draw + 1] = run.ends[draw] + len(active)
    row = run.statistics[draw]
    row[0], row[1], row[2], row[3] = summary[0], summary[1], count_edges(data, active), summary[2]


@inner
def learning_rate(chain: Chain, tuning: bool) -> float:
    chain.tuned[TUNED_SWEEPS] += tuning
    return 2.0 / (chain.tuned[TUNED_SWEEPS] + 10.0) ** 0.6 if tuning else 0.0


@inner
def _list_tableau(focus: Focus, tableau: Tableau, active: ActiveSet) -> None:
    size = tableau.counts[SIZE]
    for place in range(size):
        active.listed[place] = focus.coefficients[tableau.active[place]]
    active.counts[LISTED], active.counts[INVERTED] = size, 0


@inner
def begin_jump(
    chain: Chain,
    work: np.ndarray,
    focus: Focus,
    tableau: Tableau,
    active: ActiveSet,
    rate: float,
    rng: np.random.Generator,
) -> tuple[float, float, bool, bool]:
    """Put a proposal in ``work[1]``, and list its coefficients in ``active``.

    Returns the surrogate's value before and after, whether the jump is bold, and whether it skips the test.
    """
    theta, tuned, proposal, focused = chain.theta, chain.tuned, work[1], work[3]
    untested = rate > 0.0 and tuned[TUNED_SWEEPS] <= _UNTESTED_SWEEPS
    bold = untested or rng.random() < _BOLD_SHARE
    reach, renewal = (1.0, 1.0) if bold else (np.exp(tuned[REACH]), np.exp(tuned[RENEWAL]))
    for a in tableau.active[: tableau.counts[SIZE]]:
        focused[a] = theta[focus.coefficients[a]]
    before = surrogate_value(focus.surrogate, focus.block, tableau.active[: tableau.counts[SIZE]], focused)
    propose(focus, tableau, focused, reach, renewal, rng)
    _list_tableau(focus, tableau, active)
    in_focus = tableau.active[: tableau.counts[SIZE]]
    for a in in_focus:
        proposal[focus.coefficients[a]] = focused[a]
    return before, surrogate_value(focus.surrogate, focus.block, in_focus, focused), bold, untested


@inner
def tune_jumps(tuned: np.ndarray, rate: float) -> None:
    for entry, target in ((REACH, _REACH_TARGET), (RENEWAL, _RENEWAL_TARGET)):
        tuned[entry] = min(0.0, max(_MIN_LOG, tuned[entry] + rate * (tuned[JUMP_RATE] - target)))


@inner
def refuse_jump(chain: Chain, focus: Focus, tableau: Tableau, active: ActiveSet, rng: np.random.Generator) -> None:
    move_to(focus, tableau, chain.delta, rng)
    _list_tableau(focus, tableau, active)


@inner
def accept_jump(
    data: Data,
    chain: Chain,
    proposal: np.ndarray,
    focus: Focus,
    tableau: Tableau,
    active: ActiveSet,
    has_switched: bool,
) -> None:
    for block, original in enumerate(focus.blocks[: len(focus.blocks) * has_switched]):
        if chain.delta[original] != tableau.delta[block]:
            chain.delta[original] = tableau.delta[block]
            for a in range(data.start[original], data.start[original + 1]):
                chain.theta[a] = 0.0
    for a in active.listed[: active.counts[LISTED]]:
        chain.theta[a] = proposal[a]


@inner
def _jump(
    data: Data,
    scratch: Scratch,
    chain: Chain,
    work: np.ndarray,
    focus: Focus,
    tableau: Tableau,
    active: ActiveSet,
    current: float,
    rate: float,
    for_gradient: bool,
    rng: np.random.Generator,
) -> tuple[float, bool]:
    """One jump, corrected by the exact likelihood. Returns the log likelihood and whether the chain moved."""
    tuned, switches = chain.tuned, tableau.counts[SWITCHES]
    before, after, bold, untested = begin_jump(chain, work, focus, tableau, active, rate, rng)
    listed = active.listed[: active.counts[LISTED]]
    proposed = log_likelihood(data, scratch, listed, work[1], work[2, : len(chain.theta) * for_gradient])
    tuned[JUMP_RATE] = acceptance(proposed - after - (current - before))
    if not bold:
        tune_jumps(tuned, rate)
    if not ((untested and np.isfinite(proposed)) or rng.random() < tuned[JUMP_RATE]):
        refuse_jump(chain, focus, tableau, active, rng)
        return current, False
    accept_jump(data, chain, work[1], focus, tableau, active, switches != tableau.counts[SWITCHES])
    for a in listed:
        work[0, a] = work[2, a]
    return proposed, True


@inner
def _update_locally(
    data: Data,
    prior: Prior,
    scratch: Scratch,
    chain: Chain,
    run: Run,
    source: PolyaGamma,
    active: ActiveSet,
    factor: np.ndarray,
    current: float,
    rate: float,
    has_gradient: bool,
    rng: np.random.Generator,
) -> float:
    """Update the active θ, whose covariance has this ``factor``. Returns the log likelihood."""
    theta, tuned, listed = chain.theta, chain.tuned, active.listed[: active.counts[LISTED]]
    if source.function:
        update_gibbs(data, prior, source, listed, theta, run.latent, active.factor, active.vectors[0], rng)
        tuned[LOCAL_RATE] = 1.0
        return log_likelihood(data, scratch, listed, theta, theta[:0])
    if not has_gradient:
        log_likelihood(data, scratch, listed, theta, run.work[0])
    # A varying step gets out of corners where the tuned one is too long.
    step = np.exp(tuned[STEP]) * (1.0 if rng.random() < 0.9 else 0.3)
    current, tuned[LOCAL_RATE] = update_jointly(
        data, prior, scratch, listed, factor, active.vectors, theta, run.work, current, step, rng
    )
    tuned[STEP] = min(0.0, tuned[STEP] + rate * (tuned[LOCAL_RATE] - TARGET_ACCEPTANCE))
    return current


@inner
def _is_in_focus(block: np.ndarray, offers: Offers, active: ActiveSet) -> bool:
    outside = 0
    for a in active.listed[: active.counts[LISTED]]:
        outside += offers.is_outside[block[a]]
    return outside == 0


@inner
def take_up(
    data: Data, prior: Prior, chain: Chain, focus: Focus, tableau: Tableau, active: ActiveSet, is_current: bool
) -> int:
    """List a chain's active coefficients, and return their number."""
    theta, delta, size = chain.theta, chain.delta, 0
    for a in range(len(theta)):
        theta[a] *= delta[data.block[a]]
        size += delta[data.block[a]]
    require_room(size + 1, len(active.listed))
    active.counts[LISTED], active.counts[INVERTED] = list_active(data, delta, active.listed), 0
    active.counts[N_FREE] = count_free(prior, delta)[1]
    if not is_current:
        reset(focus, tableau, active.counts[N_FREE])
    return size


@kernel
def run_jumps(
    data: Data,
    prior: Prior,
    scratch: Scratch,
    chain: Chain,
    run: Run,
    source: PolyaGamma,
    surrogate: Surrogate,
    focus: Focus,
    offers: Offers,
    tableau: Tableau,
    active: ActiveSet,
    is_current: bool,
    rng: np.random.Generator,
) -> None:
    """Sweeps of a jump, a local update and exact flips. Inactive θ are left at 0.

    ``is_current`` says that the tableau is already one of this prior and surrogate.
    """
    theta, delta, tuned = chain.theta, chain.delta, chain.tuned
    size = take_up(data, prior, chain, focus, tableau, active, is_current)
    current = log_likelihood(data, scratch, active.listed[:size], theta, theta[:0])
    draw, has_gradient, is_behind = 0, False, True

    for keep in run.keep:
        rate = learning_rate(chain, run.tuning)
        # A jump cannot change what is outside the focus, so to wait until none of that is on keeps it exact.
        jumps, updates = _is_in_focus(data.block, offers, active), offers.local_updates
        if jumps:
            if is_behind:
                move_to(focus, tableau, delta, rng)
            updates += rng.random() * np.exp(2 * tuned[REACH]) < offers.local_share
            current, has_moved = _jump(
                data, scratch, chain, run.work, focus, tableau, active, current, rate, updates > 0, rng
            )
            has_gradient, is_behind = updates > 0 if has_moved else has_gradient, False
            if updates:
                factorise_covariance(tableau)
        else:
            updates = max(updates, 1)
            factorise_active(data.block, prior.precision, surrogate, active)
        factor = tableau.square if jumps else active.factor
        for _ in range(updates):
            current = _update_locally(
                data, prior, scratch, chain, run, source, active, factor, current, rate, has_gradient, rng
            )
            has_gradient = True
        for _ in range(offers.rescalings):
            listed = active.listed[: active.counts[LISTED]]
            current = update_scale(data, prior, scratch, listed, theta, run.work, current, rng)
        if offers.hazard[-1] > 0.0:
            first = next_birth(offers, -1, rng)
            if first < len(delta) or offers.local_updates or not jumps:
                current, has_looked = sweep_exact_flips(
                    data, prior, scratch, surrogate, offers, chain, active, run.work, current, first, rng
                )
                has_gradient, is_behind = has_gradient or has_looked, is_behind or has_looked
        if keep:
            listed = active.listed[: active.counts[LISTED]]
            record(data, run, draw, listed, theta, (tuned[LOCAL_RATE], tuned[JUMP_RATE], current))
            draw += 1


@kernel
def run_flips(
    data: Data,
    prior: Prior,
    scratch: Scratch,
    chain: Chain,
    run: Run,
    source: PolyaGamma,
    screen: Screen,
    listed: np.ndarray,
    square: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Sweeps of the paper's Algorithm 1 or 2. ``listed`` has room for every coefficient."""
    theta, delta = chain.theta, chain.delta
    for a in range(len(theta)):
        listed[a] = a
        screen.anchor[a] = theta[a] * delta[data.block[a]]
        # Given ω, the rows' part of the gradient is bounded anew for each flip, and only the tilt is known.
        screen.gradient[a] = data.tilt[a] if len(data.tilt) else 0.0
    if not source.function:
        log_likelihood(data, scratch, listed, screen.anchor, screen.gradient)
    active, draw, spike_sd = listed[: list_active(data, delta, listed)], 0, np.sqrt(prior.spike)

    for keep in run.keep:
        rate = learning_rate(chain, run.tuning)
        if source.function:
            update_gibbs(data, prior, source, active, theta, run.latent, square, run.work[0], rng)
            current, local_rate = 0.0, 1.0
        else:
            current, local_rate = update_each(data, prior, scratch, active, chain, run.work, rate, rng)
        for a in range(len(theta)):
            if not delta[data.block[a]]:
                theta[a] = spike_sd * rng.standard_normal()
        flipped = sweep_flips(data, prior, scratch, chain, screen, run.latent, listed, current, rng)
        active = listed[: list_active(data, delta, listed)]
        if keep:
            if flipped or source.function:
                current = log_likelihood(data, scratch, active, theta, theta[:0])
            record(data, run, draw, active, theta, (local_rate, flipped / len(delta), current))
            draw += 1
