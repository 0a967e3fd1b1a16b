"""A proposal for (δ, θ) that is reversible for the surrogate posterior."""

import numpy as np

from pymc_dgm.kernels.compilation import inner
from pymc_dgm.kernels.intrinsics import exp
from pymc_dgm.kernels.layout import Data, Prior, Surrogate
from pymc_dgm.kernels.tableau import (
    FRESH,
    ON,
    SIZE,
    Tableau,
    factorise_covariance,
    switch,
    update_gains,
    update_gains_without,
)

DURATION = 0.8  # how often a full jump offers each indicator a flip, on average
SWAP_SHARE = 0.2  # of the active edges, offered a swap in a full jump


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
def _flip_for(
    data: Data,
    prior: Prior,
    surrogate: Surrogate,
    tableau: Tableau,
    theta: np.ndarray,
    duration: float,
    rng: np.random.Generator,
) -> None:
    """Metropolis flips in continuous time, so that the refused ones cost nothing."""
    odds, gain, factor = tableau.odds, tableau.gain, tableau.factor
    while True:
        if not tableau.counts[FRESH]:
            update_gains(data.start, prior, tableau)
            for a in range(len(odds)):
                rate = factor[a] * exp(gain[a] if gain[a] > -300.0 else -300.0)
                odds[a] = rate if rate < 1.0 else 1.0
            tableau.counts[FRESH] = 1
        total = 0.0
        for a in range(len(odds)):
            total += odds[a]
        duration += np.log(1.0 - rng.random()) / total
        if not duration > 0.0:
            return
        switch(data.start, prior, surrogate, tableau, data.group[_pick(odds, total, rng)], theta, rng)


@inner
def _swap(
    data: Data,
    prior: Prior,
    surrogate: Surrogate,
    tableau: Tableau,
    theta: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Drop an active group at random and draw its successor, perhaps itself, from the full conditional."""
    remaining, place = int(rng.random() * tableau.counts[ON]), 0
    for row, a in enumerate(tableau.active[: tableau.counts[SIZE]]):
        if a == data.start[data.group[a]] and np.isfinite(prior.log_odds[data.group[a]]):
            if remaining == 0:
                place = row
            remaining -= 1
    first = tableau.active[place]
    dropped = data.group[first]
    # It usually succeeds itself, and without blocks that can be found out with the tableau unchanged.
    if len(tableau.blocks):
        switch(data.start, prior, surrogate, tableau, dropped, theta, rng)
        update_gains(data.start, prior, tableau)
    else:
        update_gains_without(tableau, place)

    odds, gain, factor = tableau.pivot_row, tableau.gain, tableau.factor
    for a in tableau.active[: tableau.counts[SIZE]]:
        if a != first:
            factor[a] = 0.0
    highest, total = gain[first], 0.0
    for a in range(len(odds)):
        if gain[a] > highest and factor[a] > 0.0:
            highest = gain[a]
    for a in range(len(odds)):
        relative = gain[a] - highest
        odds[a] = factor[a] * exp(relative if relative > -300.0 else -300.0)
        total += odds[a]
    stays = not rng.random() * total > odds[first]
    total, odds[first] = total - odds[first], 0.0
    successor = dropped if stays else data.group[_pick(odds, total, rng)]
    if successor != dropped and tableau.delta[dropped]:
        switch(data.start, prior, surrogate, tableau, dropped, theta, rng)
    if not tableau.delta[successor]:
        switch(data.start, prior, surrogate, tableau, successor, theta, rng)


@inner
def propose(
    data: Data,
    prior: Prior,
    surrogate: Surrogate,
    tableau: Tableau,
    theta: np.ndarray,
    reach: float,
    renewal: float,
    rng: np.random.Generator,
) -> None:
    """Move the tableau and ``theta``, and leave the factor of the new covariance in the tableau.

    ``reach`` scales how far δ moves. ``renewal`` is the share of θ's variance that is drawn afresh;
    the rest is carried along, so that much of the surrogate's error cancels in the exact test.
    """
    # Flips and swaps are each reversible, and so is the pair in a random order.
    flips_first = rng.random() < 0.5
    for stage in range(2):
        if flips_first == (stage == 0):
            _flip_for(data, prior, surrogate, tableau, theta, DURATION * reach, rng)
        else:
            # Swapping a block costs as much as many single swaps, so it is offered less often.
            expected = SWAP_SHARE * reach * tableau.counts[ON] / len(tableau.band)
            for _ in range(int(expected + rng.random())):
                _swap(data, prior, surrogate, tableau, theta, rng)

    factorise_covariance(tableau)
    kept, spread, noise = np.sqrt(1.0 - renewal), np.sqrt(renewal), tableau.vectors[0]
    for i, a in enumerate(tableau.active[: tableau.counts[SIZE]]):
        noise[i] = spread * rng.standard_normal()
        value = tableau.linear[a] + kept * (theta[a] - tableau.linear[a])
        for j in range(i + 1):
            value += tableau.square[i, j] * noise[j]
        theta[a] = value
