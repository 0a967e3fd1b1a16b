"""A proposal for (δ, θ) that is reversible for the surrogate posterior."""

import numpy as np

from pymc_dgm.kernels.compilation import inlined, inner
from pymc_dgm.kernels.intrinsics import exp32
from pymc_dgm.kernels.layout import Focus, Prior
from pymc_dgm.kernels.tableau import (
    CHANCES,
    ON,
    POOL_END,
    SIZE,
    SWITCHES,
    Tableau,
    compound_gain,
    factorise_covariance,
    size_factors,
    switch,
    update_gains,
    update_gains_without,
)

SWAP_SHARE = 0.15  # of the active edges, offered a swap in a full jump
_TWINS_SHARE = 0.3  # of the jumps; few, as the surrogate may be poor for so long a step
_MOST_CHANCE = 0.95  # or an edge at even odds would switch in every sweep, and thinning might never see it
_WIDE_COMPOUND = 20  # coefficients; a wider compound costs so much to switch that it is offered less often


@inlined
def bounded_exp(x: float) -> float:
    """In single precision, with the argument held within ±80."""
    x = x if x > -80.0 else -80.0
    return np.float64(exp32(np.float32(x if x < 80.0 else 80.0)))


@inlined
def _switch_chance(odds: float) -> float:
    """Metropolis's rule switches more often than a fresh draw would, so inclusion probabilities settle sooner."""
    return _MOST_CHANCE * (odds if odds < 1.0 else 1.0)


@inner
def _pick(weights: np.ndarray, total: float, rng: np.random.Generator) -> int:
    target, chosen = total * rng.random(), -1
    for a in range(len(weights)):
        if weights[a] > 0.0:
            chosen = a
            target -= weights[a]
            if target < 0.0:
                break
    return chosen


@inner
def _fill_chances(prior: Prior, tableau: Tableau, low: int, high: int) -> None:
    """Put in ``odds`` the probability that each lone coefficient is switched, given the others."""
    birth, death = size_factors(prior, tableau)
    pivots, linear, chances = tableau.band[0, low:high], tableau.linear[low:], tableau.odds[low:]
    prior_gain, prior_factor = tableau.prior_gain[low:], tableau.prior_factor[low:]
    pool_end = tableau.counts[POOL_END] - low
    for a in range(len(pivots)):
        inverse = 1.0 / pivots[a]
        odds = bounded_exp(0.5 * linear[a] * linear[a] * inverse + prior_gain[a]) * np.sqrt(abs(np.float32(inverse)))
        odds *= prior_factor[a] * ((birth if inverse > 0 else death) if a < pool_end else 1.0)
        chances[a] = _switch_chance(odds)


@inner
def _scan(focus: Focus, tableau: Tableau, theta: np.ndarray, reach: float, rng: np.random.Generator) -> None:
    """Offer each indicator a switch, with probability ``reach``. Going either way at random makes that reversible.

    One random number finds the next switch, so the indicators that stay as they are cost little.
    """
    start, prior, chances, n_blocks = focus.start, focus.prior, tableau.odds, len(focus.blocks)
    is_forward, has_compounds = rng.random() < 0.5, len(tableau.compounds) > 0
    if tableau.counts[CHANCES] != tableau.counts[SWITCHES]:
        _fill_chances(prior, tableau, 0, len(chances))
        tableau.counts[CHANCES] = tableau.counts[SWITCHES]
    unchanged, threshold = 1.0, rng.random()
    for step in range(n_blocks):
        block = step if is_forward else n_blocks - 1 - step
        chance = chances[start[block]]
        if has_compounds and start[block + 1] > start[block] + 1 and np.isfinite(prior.log_odds[block]):
            if rng.random() * (start[block + 1] - start[block]) > _WIDE_COMPOUND:
                continue
            odds = bounded_exp(compound_gain(start, prior, tableau, block))
            odds *= size_factors(prior, tableau)[tableau.delta[block]] if block < prior.n_pooled else 1.0
            chance = _switch_chance(odds)
        unchanged *= 1.0 - reach * chance
        if unchanged < threshold:
            switch(focus, tableau, block, theta, rng)
            low, high = (start[block + 1], len(chances)) if is_forward else (0, start[block])
            _fill_chances(prior, tableau, low, high)
            unchanged, threshold = 1.0, rng.random()


@inner
def fill_successors(focus: Focus, tableau: Tableau, dropped: int, theta: np.ndarray, rng: np.random.Generator) -> float:
    """Put in ``odds`` those of each block taking the place of an active one, itself included. Returns their sum.

    It usually succeeds itself, so it is switched off only if there are compounds, whose odds need that.
    """
    start, prior = focus.start, focus.prior
    first, odds, gain, factor = start[dropped], tableau.odds, tableau.gain, tableau.factor
    tableau.counts[CHANCES] = -1
    if len(tableau.compounds):
        switch(focus, tableau, dropped, theta, rng)
        update_gains(start, prior, tableau)
    for place, a in enumerate(tableau.active[: tableau.counts[SIZE]]):
        if a == first:
            update_gains_without(prior, tableau, place)
    for a in tableau.active[: tableau.counts[SIZE]]:
        if a != first:
            factor[a] = 0.0
    highest, total = gain[first], 0.0
    for a in range(len(odds)):
        if gain[a] > highest and factor[a] > 0.0:
            highest = gain[a]
    for a in range(len(odds)):
        odds[a] = factor[a] * bounded_exp(gain[a] - highest)
        total += odds[a]
    return total


@inner
def _swap(focus: Focus, tableau: Tableau, theta: np.ndarray, rng: np.random.Generator) -> None:
    """Drop an active block at random and draw its successor, perhaps itself, from the full conditional."""
    start, prior, odds = focus.start, focus.prior, tableau.odds
    remaining, dropped = int(rng.random() * tableau.counts[ON]), 0
    for a in tableau.active[: tableau.counts[SIZE]]:
        if a == start[focus.block[a]] and np.isfinite(prior.log_odds[focus.block[a]]):
            if remaining == 0:
                dropped = focus.block[a]
            remaining -= 1
    total, first = fill_successors(focus, tableau, dropped, theta, rng), start[dropped]
    stays = not rng.random() * total > odds[first]
    total, odds[first] = total - odds[first], 0.0
    successor = dropped if stays else focus.block[_pick(odds, total, rng)]
    if successor != dropped and tableau.delta[dropped]:
        switch(focus, tableau, dropped, theta, rng)
    if not tableau.delta[successor]:
        switch(focus, tableau, successor, theta, rng)


@inner
def _switch_twins(focus: Focus, tableau: Tableau, theta: np.ndarray, rng: np.random.Generator) -> None:
    """Offer one pair a joint switch, by Metropolis's rule, if both are on or both are off."""
    pair, log_odds = focus.twins[int(rng.random() * len(focus.twins))], 0.0
    if tableau.delta[pair[0]] != tableau.delta[pair[1]]:
        return
    for place in range(2):
        update_gains(focus.start, focus.prior, tableau)
        log_odds += tableau.gain[focus.start[pair[place]]] + np.log(tableau.factor[focus.start[pair[place]]])
        # The first is switched only to learn the second's odds, so θ stays as it is.
        switch(focus, tableau, pair[0], theta[:0], rng)
    for place in range(2 if rng.random() < _switch_chance(bounded_exp(log_odds)) else 0):
        switch(focus, tableau, pair[place], theta, rng)


@inner
def propose(
    focus: Focus, tableau: Tableau, theta: np.ndarray, reach: float, renewal: float, rng: np.random.Generator
) -> None:
    """Move the tableau and the focus's ``theta``, and leave the factor of the new covariance in the tableau.

    ``reach`` scales how far δ moves. ``renewal`` is the share of θ's variance that is drawn afresh;
    the rest is carried along, so that much of the surrogate's error cancels in the exact test.
    """
    # Each of the three is reversible, and so are all when they are taken forwards or backwards at random.
    is_forward = rng.random() < 0.5
    for step in range(3):
        stage = step if is_forward else 2 - step
        if stage == 0:
            _scan(focus, tableau, theta, reach, rng)
        elif stage == 1:
            if len(focus.twins) and rng.random() < _TWINS_SHARE:
                _switch_twins(focus, tableau, theta, rng)
        else:
            # Swapping a compound costs as much as many single swaps, so it is offered less often.
            expected = SWAP_SHARE * reach * tableau.counts[ON] / len(tableau.band)
            for _ in range(int(expected + rng.random())):
                _swap(focus, tableau, theta, rng)

    factorise_covariance(tableau)
    kept, spread, noise = np.sqrt(1.0 - renewal), np.sqrt(renewal), tableau.vectors[0]
    for i, a in enumerate(tableau.active[: tableau.counts[SIZE]]):
        noise[i] = spread * rng.standard_normal()
        value = tableau.linear[a] + kept * (theta[a] - tableau.linear[a])
        for j in range(i + 1):
            value += tableau.square[i, j] * noise[j]
        theta[a] = value
