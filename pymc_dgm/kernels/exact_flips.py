"""Births and deaths of lone coefficients, proposed from the gradient at the chain's own point.

They serve the blocks outside the focus, and every block where the surrogate is poor. A birth moves θ
along a line: the new coefficient grows from 0, and the active ones give way by their regression on
it under the surrogate. A death goes back along the same line.
"""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.cholesky import factorise
from pymc_dgm.kernels.columns import column_of
from pymc_dgm.kernels.compilation import inlined, inner
from pymc_dgm.kernels.indicators import size_odds
from pymc_dgm.kernels.layout import Chain, Data, Offers, Prior, Surrogate
from pymc_dgm.kernels.likelihood import Scratch, log_likelihood, spread
from pymc_dgm.kernels.tableau import MAX_ACTIVE, require_room, surrogate_entry

# Entries of `ActiveSet.counts`: coefficients, free blocks in the pool, and whether `covariance` is current.
LISTED, N_FREE, INVERTED = range(3)
_SLAB_SHARE = 0.15  # of births, whose value is drawn from the slab in case the likelihood is far from quadratic
_BOOST = 4.0  # a birth is tried this many times as often as its estimated odds call for


class ActiveSet(NamedTuple):
    """A chain's active coefficients, whether or not they are in the focus."""

    listed: np.ndarray  # (capacity + 1,)
    counts: np.ndarray
    covariance: np.ndarray  # theirs under the surrogate
    factor: np.ndarray  # room for its Cholesky factor
    vectors: np.ndarray  # (2, capacity + 1)
    scores: np.ndarray  # `Scratch.scores` at the chain's point


def allocate_active_set(data: Data) -> ActiveSet:
    room = min(len(data.block), MAX_ACTIVE) + 1
    covariance, factor = np.empty((2, room, room))
    scores = np.empty((data.n_channels, len(data.weights)), np.float32)
    return ActiveSet(np.empty(room, np.int64), np.zeros(3, np.int64), covariance, factor, np.empty((2, room)), scores)


@inlined
def _regress(block: np.ndarray, surrogate: Surrogate, active: ActiveSet, size: int, j: int) -> float:
    """Put in ``vectors[0]`` coefficient j's regression on the first ``size``. Returns the curvature that is left."""
    slopes, entries, left = active.vectors[0], active.vectors[1], surrogate.band[0, j]
    for s in range(size):
        entries[s] = surrogate_entry(surrogate, block, active.listed[s], j)
    for s in range(size):
        total = 0.0
        for t in range(size):
            total += active.covariance[s, t] * entries[t]
        slopes[s] = total
        left -= total * entries[s]
    return max(left, 0.0)


@inner
def _border(covariance: np.ndarray, slopes: np.ndarray, variance: float) -> None:
    """Take in one more coefficient, which has this variance and on which the others have these slopes."""
    size = len(slopes)
    for s in range(size):
        for t in range(size):
            covariance[s, t] += slopes[s] * slopes[t] * variance
        covariance[s, size] = covariance[size, s] = -slopes[s] * variance
    covariance[size, size] = variance


@inner
def _invert(block: np.ndarray, precision: np.ndarray, surrogate: Surrogate, active: ActiveSet) -> None:
    for size in range(0 if active.counts[INVERTED] else active.counts[LISTED]):
        j = active.listed[size]
        left = _regress(block, surrogate, active, size, j)
        _border(active.covariance, active.vectors[0, :size], 1.0 / (left + precision[j]))
    active.counts[INVERTED] = 1


@inner
def factorise_active(block: np.ndarray, precision: np.ndarray, surrogate: Surrogate, active: ActiveSet) -> None:
    _invert(block, precision, surrogate, active)
    for i in range(active.counts[LISTED]):
        for j in range(i + 1):
            active.factor[i, j] = active.covariance[i, j]
    factorise(active.factor, active.counts[LISTED])


@inner
def _put_last(listed: np.ndarray, covariance: np.ndarray, j: int) -> None:
    place, last = 0, len(listed) - 1
    while listed[place] != j:
        place += 1
    listed[place], listed[last] = listed[last], j
    for s in range(len(listed)):
        covariance[s, place], covariance[s, last] = covariance[s, last], covariance[s, place]
    for s in range(len(listed)):
        covariance[place, s], covariance[last, s] = covariance[last, s], covariance[place, s]


@inlined
def _propose_death(
    active: ActiveSet, size: int, j: int, theta: np.ndarray, proposal: np.ndarray
) -> tuple[float, float]:
    """Put in ``vectors[0]`` coefficient j's regression on the ``size`` others. Returns its precision and value."""
    listed, slopes = active.listed, active.vectors[0]
    _put_last(listed[: size + 1], active.covariance, j)
    pivot, value, proposal[j] = 1.0 / active.covariance[size, size], theta[j], 0.0
    for s in range(size):
        slopes[s] = -active.covariance[size, s] * pivot
        proposal[listed[s]] = theta[listed[s]] + value * slopes[s]
    return pivot, value


@inlined
def _gradient_from_scores(data: Data, scores: np.ndarray, j: int) -> float:
    gradient = data.totals[j]
    for t in range(data.terms[j]):
        x = column_of(data.values, data.own, data.column[j] + t)
        score, total = scores[data.channel[j] + t], np.float32(0.0)
        for i in range(len(x)):
            total += x[i] * score[i]
        gradient -= data.scale[data.column[j] + t] * total
    return gradient


@inner
def _keep_scores(scratch: Scratch, out: np.ndarray) -> bool:
    """Returns whether there were any; patterns leave none for the rows."""
    for channel in range(0 if scratch.patterns.found[0] else len(out)):
        for i in range(out.shape[1]):
            out[channel, i] = scratch.scores[channel, i]
    return not scratch.patterns.found[0]


@inlined
def _slope_along(
    precision: np.ndarray, others: np.ndarray, slopes: np.ndarray, theta: np.ndarray, gradient: np.ndarray, j: int
) -> float:
    """Of the log posterior, along the line on which j is born."""
    slope = gradient[j]
    for s, a in enumerate(others):
        slope -= slopes[s] * (gradient[a] - precision[a] * theta[a])
    return slope


@inlined
def _chance(offers: Offers, block: int, odds: float, slope: float, curvature: float, precision: float) -> float:
    """The probability that a birth is tried, given its prior ``odds``."""
    odds *= np.sqrt(precision / curvature) * np.exp(min(0.5 * slope * slope / curvature, 200.0))
    return min(offers.birth[block], _BOOST * odds * offers.death[block])


@inlined
def _draw_value(slope: float, curvature: float, precision: float, rng: np.random.Generator) -> float:
    if rng.random() < _SLAB_SHARE:
        return rng.standard_normal() / np.sqrt(precision)
    return slope / curvature + rng.standard_normal() / np.sqrt(curvature)


@inlined
def _value_density(value: float, slope: float, curvature: float, precision: float) -> float:
    """The log density of `_draw_value`, over the slab's."""
    local = 0.5 * (np.log(curvature / precision) - curvature * (value - slope / curvature) ** 2 + precision * value**2)
    return np.logaddexp(np.log(1.0 - _SLAB_SHARE) + local, np.log(_SLAB_SHARE))


def schedule(birth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ``hazard`` and ``guide`` of `Offers`."""
    hazard = np.concatenate([[0.0], np.cumsum(-np.log1p(-birth))])
    return hazard, np.searchsorted(hazard, np.arange(len(hazard)) * (hazard[-1] / len(birth)), side="right") - 1


@inlined
def next_birth(offers: Offers, after: int, rng: np.random.Generator) -> int:
    """The next block that is offered a birth, or the number of blocks."""
    hazard = offers.hazard
    target = hazard[after + 1] + rng.standard_exponential()
    if not target < hazard[-1]:
        return len(hazard) - 1
    block = max(after + 1, offers.guide[int(target / hazard[-1] * (len(offers.guide) - 1))])
    while hazard[block + 1] <= target:
        block += 1
    return block


@inner
def _next_death(block: np.ndarray, death: np.ndarray, listed: np.ndarray, after: int) -> int:
    found = len(death)
    for a in listed:
        if after < block[a] < found and death[block[a]] > 0.0:
            found = block[a]
    return found


@inlined
def _count_pooled(start: np.ndarray, block: np.ndarray, prior: Prior, listed: np.ndarray) -> int:
    count = 0
    for a in listed:
        count += a == start[block[a]] and block[a] < prior.n_pooled and np.isfinite(prior.log_odds[block[a]])
    return count


@inlined
def _prior_odds(prior: Prior, block: int, others_on: int, n_free: int) -> float:
    odds = size_odds(prior, others_on, n_free) if block < prior.n_pooled else 1.0
    return odds * np.exp(prior.log_odds[block]) if prior.log_odds[block] else odds


@inner
def sweep_exact_flips(
    data: Data,
    prior: Prior,
    scratch: Scratch,
    surrogate: Surrogate,
    offers: Offers,
    chain: Chain,
    active: ActiveSet,
    work: np.ndarray,
    current: float,
    birth: int,
    rng: np.random.Generator,
) -> tuple[float, bool]:
    """Go through the blocks once, the first ``birth`` being known.

    Returns the log likelihood, and whether any flip was looked at. If so, ``work[0]`` holds the gradient.
    Its other rows are room for a proposal and that one's gradient.
    """
    theta, delta, precision, listed, counts = chain.theta, chain.delta, prior.precision, active.listed, active.counts
    gradient, proposal, new_gradient, slopes = work[0], work[1], work[2], active.vectors[0]
    death = _next_death(data.block, offers.death, listed[: counts[LISTED]], -1)
    is_prepared, has_scores, flatness, n_on = False, False, 1.0, 0

    while min(birth, death) < len(delta):
        block = min(birth, death)
        if block == birth:
            birth = next_birth(offers, block, rng)
        if block == death:
            death = _next_death(data.block, offers.death, listed[: counts[LISTED]], block)
        j, is_on = data.start[block], delta[block] > 0
        if is_on and rng.random() >= offers.death[block]:
            continue
        if not is_prepared:
            _invert(data.block, precision, surrogate, active)
            current = log_likelihood(data, scratch, listed[: counts[LISTED]], theta, gradient)
            flatness, has_scores = spread(data, scratch) / surrogate.spread, _keep_scores(scratch, active.scores)
            is_prepared, n_on = True, _count_pooled(data.start, data.block, prior, listed[: counts[LISTED]])
        odds, size = _prior_odds(prior, block, n_on - is_on, counts[N_FREE]), counts[LISTED] - is_on
        others, with_j = listed[:size], listed[: size + 1]

        # Both moves need the line's slope and curvature at the end where j is 0.
        if is_on:
            pivot, value = _propose_death(active, size, j, theta, proposal)
        else:
            require_room(size + 2, len(listed))
            listed[size], pivot = j, precision[j] + _regress(data.block, surrogate, active, size, j)
            if has_scores:
                gradient[j] = _gradient_from_scores(data, active.scores, j)
            else:
                log_likelihood(data, scratch, with_j, theta, gradient)
            slope = _slope_along(precision, others, slopes, theta, gradient, j)
            curvature = precision[j] + (pivot - precision[j]) * flatness
            chance = _chance(offers, block, odds, slope, curvature, precision[j])
            if not rng.random() * offers.birth[block] < chance:
                continue
            value = proposal[j] = _draw_value(slope, curvature, precision[j], rng)
            for s, a in enumerate(others):
                proposal[a] = theta[a] - value * slopes[s]
        proposed = log_likelihood(data, scratch, with_j, proposal, new_gradient)
        new_flatness = spread(data, scratch) / surrogate.spread
        if is_on:
            slope = _slope_along(precision, others, slopes, proposal, new_gradient, j)
            curvature = precision[j] + max(pivot - precision[j], 0.0) * new_flatness
            chance = _chance(offers, block, odds, slope, curvature, precision[j])

        for_birth = np.log(odds * offers.death[block] / chance) - _value_density(value, slope, curvature, precision[j])
        log_ratio = proposed - current + (-for_birth if is_on else for_birth)
        for a in others:
            log_ratio += 0.5 * precision[a] * (theta[a] ** 2 - proposal[a] ** 2)
        if log_ratio > -rng.standard_exponential():
            for a in with_j:
                theta[a], gradient[a] = proposal[a], new_gradient[a]
            _border(active.covariance, slopes[:size], (-1.0 if is_on else 1.0) / pivot)
            current, flatness, has_scores = proposed, new_flatness, _keep_scores(scratch, active.scores)
            delta[block], counts[LISTED] = not is_on, size + (not is_on)
            n_on += (-1 if is_on else 1) * (block < prior.n_pooled)
    return current, is_prepared
