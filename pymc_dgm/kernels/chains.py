"""Many sweeps of one chain in one call, with jumps or with the paper's flips."""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.compilation import inner, kernel
from pymc_dgm.kernels.flips import Screen, sweep_flips
from pymc_dgm.kernels.indicators import count_edges, list_active
from pymc_dgm.kernels.jump import propose
from pymc_dgm.kernels.layout import Chain, Data, PolyaGamma, Prior, Surrogate
from pymc_dgm.kernels.likelihood import Scratch, log_likelihood
from pymc_dgm.kernels.mala import TARGET_ACCEPTANCE, acceptance, update_each, update_jointly
from pymc_dgm.kernels.polya_gamma import update_gibbs
from pymc_dgm.kernels.tableau import FACTORED, SIZE, Tableau, factorise_covariance, reset, surrogate_value, switch

STEP, REACH, RENEWAL, TUNED_SWEEPS, LOCAL_RATE = range(5)  # entries of `Chain.tuned`
# As the surrogate gets worse, a jump first gives up renewing θ and only then shortens its reach.
_RENEWAL_TARGET, _REACH_TARGET = 0.85, 0.5
_MIN_LOG = -2.5
_BOLD_SHARE = 0.1  # of jumps that go the whole way, whatever was tuned
# A local update costs two gradients, so it runs in this share of sweeps until the reach shortens.
_LOCAL_SHARE = 0.4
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
    work: np.ndarray  # (3, coefficients)
    latent: np.ndarray  # (5, rows) for Pólya-Gamma, else empty


@inner
def _record(
    data: Data,
    run: Run,
    draw: int,
    active: np.ndarray,
    theta: np.ndarray,
    summary: tuple[float, float, float],
) -> None:
    for position, a in enumerate(active):
        run.coefficients[run.ends[draw] + position] = a
        run.values[run.ends[draw] + position] = theta[a]
    run.ends[draw + 1] = run.ends[draw] + len(active)
    row = run.statistics[draw]
    row[0], row[1], row[2], row[3] = summary[0], summary[1], count_edges(data, active), summary[2]


@inner
def _learning_rate(chain: Chain, tuning: bool) -> float:
    chain.tuned[TUNED_SWEEPS] += tuning
    return 2.0 / (chain.tuned[TUNED_SWEEPS] + 10.0) ** 0.6 if tuning else 0.0


@kernel
def run_jumps(
    data: Data,
    prior: Prior,
    scratch: Scratch,
    chain: Chain,
    run: Run,
    source: PolyaGamma,
    surrogate: Surrogate,
    tableau: Tableau,
    is_current: bool,
    rng: np.random.Generator,
) -> None:
    """Sweeps of a jump, corrected by the exact likelihood, then a local update. Inactive θ are left at 0.

    ``is_current`` says that the tableau is already that of this prior and δ.
    """
    theta, delta, tuned = chain.theta, chain.delta, chain.tuned
    gradient, proposal, new_gradient = run.work[0], run.work[1], run.work[2]
    for a in range(len(theta)):
        theta[a] *= delta[data.group[a]]
    if not is_current:
        reset(data.start, prior, surrogate, tableau, delta, rng)
    active = tableau.active[: tableau.counts[SIZE]]
    current, draw = log_likelihood(data, scratch, active, theta, gradient), 0
    has_gradient = True

    for keep in run.keep:
        rate = _learning_rate(chain, run.tuning)
        untested = run.tuning and tuned[TUNED_SWEEPS] <= _UNTESTED_SWEEPS
        bold = untested or rng.random() < _BOLD_SHARE
        reach, renewal = (1.0, 1.0) if bold else (np.exp(tuned[REACH]), np.exp(tuned[RENEWAL]))
        is_local = rng.random() * np.exp(2 * tuned[REACH]) < _LOCAL_SHARE
        old_error = current - surrogate_value(surrogate, data.group, active, theta)
        for a in range(len(theta)):
            proposal[a] = theta[a]
        propose(data, prior, surrogate, tableau, proposal, reach, renewal, rng)
        active = tableau.active[: tableau.counts[SIZE]]
        proposed = log_likelihood(data, scratch, active, proposal, new_gradient if is_local else theta[:0])
        jump_rate = acceptance(proposed - surrogate_value(surrogate, data.group, active, proposal) - old_error)
        if (untested and np.isfinite(proposed)) or rng.random() < jump_rate:
            current, has_gradient = proposed, is_local
            for a in range(len(theta)):
                theta[a] = proposal[a]
            for a in active:
                gradient[a] = new_gradient[a]
            for group in range(len(delta)):
                delta[group] = tableau.delta[group]
        else:
            for group in range(len(delta)):
                if delta[group] != tableau.delta[group]:
                    switch(data.start, prior, surrogate, tableau, group, theta[:0], rng)
            if is_local:
                factorise_covariance(tableau)
            active = tableau.active[: tableau.counts[SIZE]]
        if not bold:
            for entry, target in ((REACH, _REACH_TARGET), (RENEWAL, _RENEWAL_TARGET)):
                tuned[entry] = min(0.0, max(_MIN_LOG, tuned[entry] + rate * (jump_rate - target)))

        square, vectors = tableau.square, tableau.vectors
        if is_local and source.function:
            update_gibbs(data, prior, source, active, theta, run.latent, square, vectors[0], rng)
            tableau.counts[FACTORED] = 0
            current, tuned[LOCAL_RATE] = log_likelihood(data, scratch, active, theta, theta[:0]), 1.0
        elif is_local:
            if not has_gradient:
                log_likelihood(data, scratch, active, theta, gradient)
                has_gradient = True
            # A varying step gets out of corners where the tuned one is too long.
            step = np.exp(tuned[STEP]) * (1.0 if rng.random() < 0.8 else 0.3)
            current, tuned[LOCAL_RATE] = update_jointly(
                data, prior, scratch, active, square, vectors, theta, run.work, current, step, rng
            )
            tuned[STEP] = min(0.0, tuned[STEP] + rate * (tuned[LOCAL_RATE] - TARGET_ACCEPTANCE))
        if keep:
            _record(data, run, draw, active, theta, (tuned[LOCAL_RATE], jump_rate, current))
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
        screen.anchor[a] = theta[a] * delta[data.group[a]]
        screen.gradient[a] = 0.0
    if not source.function:
        log_likelihood(data, scratch, listed, screen.anchor, screen.gradient)
    active, draw, spike_sd = listed[: list_active(data, delta, listed)], 0, np.sqrt(prior.spike)

    for keep in run.keep:
        rate = _learning_rate(chain, run.tuning)
        if source.function:
            update_gibbs(data, prior, source, active, theta, run.latent, square, run.work[0], rng)
            current, local_rate = 0.0, 1.0
        else:
            current, local_rate = update_each(data, prior, scratch, active, chain, run.work, rate, rng)
        for a in range(len(theta)):
            if not delta[data.group[a]]:
                theta[a] = spike_sd * rng.standard_normal()
        flipped = sweep_flips(data, prior, scratch, chain, screen, run.latent, listed, current, rng)
        active = listed[: list_active(data, delta, listed)]
        if keep:
            if flipped or source.function:
                current = log_likelihood(data, scratch, active, theta, theta[:0])
            _record(data, run, draw, active, theta, (local_rate, flipped / len(delta), current))
            draw += 1
