"""The surrogate posterior of the active set, kept current by the sweep operator.

With A the surrogate's precision and S the active set, the swept matrix holds −A[S, S]⁻¹ on S,
regression coefficients between S and the rest, and Schur complements on the rest. Only the rows
of S and a band about the diagonal are kept, so switching a coefficient costs O(|S| × coefficients)
and gives the odds of every next move.
"""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.cholesky import factorise, solve_lower
from pymc_dgm.kernels.compilation import inlined, inner
from pymc_dgm.kernels.curvature import add_scaled
from pymc_dgm.kernels.indicators import size_odds
from pymc_dgm.kernels.layout import Focus, Prior, Surrogate

MAX_ACTIVE = 2048
# Entries of `Tableau.counts`: active coefficients; free blocks that are on; those of them in the pool; free blocks
# in the whole regression's pool; the first coefficient outside it; switches so far; the switch since which `odds`
# has held every chance of a flip; and whether the factor in `square` is current.
SIZE, ON, POOLED, FREE, POOL_END, SWITCHES, CHANCES, FACTORED = range(8)


class Tableau(NamedTuple):
    rows: np.ndarray  # (capacity, coefficients and some zeros)
    band: np.ndarray  # as `Surrogate.band`
    linear: np.ndarray  # the posterior mean on S, the residual score elsewhere
    active: np.ndarray  # (capacity,) coefficient of each row
    delta: np.ndarray
    counts: np.ndarray
    compounds: np.ndarray  # the free blocks with several coefficients
    compound_gain: np.ndarray  # (2, blocks) a compound's gain, and the switch since which it has held
    prior_gain: np.ndarray  # (coefficients,) the prior's parts in the odds of switching a lone one
    prior_factor: np.ndarray
    gain: np.ndarray  # the odds of switching a block, at its first coefficient, are factor × exp(gain)
    factor: np.ndarray
    odds: np.ndarray
    pivot_row: np.ndarray
    square: np.ndarray  # (capacity, capacity) room for a factorisation
    vectors: np.ndarray  # (3, capacity)


def _aligned_rows(count: int, size: int) -> np.ndarray:
    """Rows that are padded to whole vectors, as a store across two cache lines is slow."""
    width = -(-size // 4) * 4
    room = np.empty(count * width + 3)
    first = -(room.__array_interface__["data"][0] // 8) % 4
    return room[first : first + count * width].reshape(count, width)


def allocate_tableau(focus: Focus) -> Tableau:
    start, prior, size = focus.start, focus.prior, len(focus.coefficients)
    capacity = min(size, MAX_ACTIVE)
    rows = _aligned_rows(capacity + 1, size)
    rows[0] = 0.0
    return Tableau(
        rows[1:],
        np.empty_like(focus.surrogate.band),
        np.empty(size),
        np.empty(capacity, np.int64),
        np.empty(len(prior.log_odds), np.int8),
        np.zeros(8, np.int64),
        np.flatnonzero((start[1:] - start[:-1] > 1) & np.isfinite(prior.log_odds)),
        np.zeros((2, len(prior.log_odds))),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        rows[0],
        np.empty((capacity, capacity + 1)),  # rows 2ⁿ apart would share cache lines
        np.empty((3, capacity)),
    )


@inlined
def require_room(count: int, room: int) -> None:
    if count > room:
        raise ValueError("Too many coefficients are active at once. Use a sparser inclusion prior.")


@inlined
def surrogate_entry(surrogate: Surrogate, block: np.ndarray, a: int, b: int) -> float:
    if surrogate.slot[a] >= 0:
        return surrogate.rows[surrogate.slot[a], b]
    if surrogate.slot[b] >= 0:
        return surrogate.rows[surrogate.slot[b], a]
    if block[a] == block[b]:
        return surrogate.band[abs(a - b), min(a, b)]
    entry = 0.0
    for k in range(len(surrogate.core)):
        entry += surrogate.loadings[k, a] * surrogate.rows[k, b]
    return entry


@inner
def surrogate_value(surrogate: Surrogate, block: np.ndarray, active: np.ndarray, theta: np.ndarray) -> float:
    total = 0.0
    for position, a in enumerate(active):
        slope = surrogate.linear[a] - 0.5 * surrogate.band[0, a] * theta[a]
        if surrogate.slot[a] >= 0:  # the usual case, in a loop without branches
            row = surrogate.rows[surrogate.slot[a]]
            for s in range(position):
                slope -= row[np.uint64(active[s])] * theta[np.uint64(active[s])]
        else:
            for b in active[:position]:
                slope -= surrogate_entry(surrogate, block, a, b) * theta[b]
        total += slope * theta[a]
    return total


@inner
def _surrogate_row(surrogate: Surrogate, first: int, last: int, j: int, out: np.ndarray) -> None:
    if surrogate.slot[j] >= 0:
        row = surrogate.rows[surrogate.slot[j]]
        for a in range(len(out)):
            out[a] = row[a]
        return
    for a in range(len(out)):
        out[a] = 0.0
    for k in range(len(surrogate.core)):
        add_scaled(out, surrogate.loadings[k, j], surrogate.rows[k])
    for k, a in enumerate(surrogate.core):
        out[a] = surrogate.rows[k, j]
    for a in range(first, last):
        out[a] = surrogate.band[abs(a - j), min(a, j)]


@inner
def _subtract_rows(target: np.ndarray, factors: np.ndarray, rows: np.ndarray) -> None:
    """Four rows at a time, because stores are the bottleneck."""
    whole = len(factors) - len(factors) % 4
    for s in range(0, whole, 4):
        x0, x1, x2, x3 = rows[s], rows[s + 1], rows[s + 2], rows[s + 3]
        b0, b1, b2, b3 = factors[s], factors[s + 1], factors[s + 2], factors[s + 3]
        for a in range(len(target)):
            target[a] -= b0 * x0[a] + b1 * x1[a] + b2 * x2[a] + b3 * x3[a]
    for s in range(whole, len(factors)):
        add_scaled(target, -factors[s], rows[s])


@inner
def switch(focus: Focus, tableau: Tableau, block: int, theta: np.ndarray, rng: np.random.Generator) -> None:
    """Switch a block on or off.

    ``theta``, unless empty, is sheared along: if it was a draw from the surrogate, it stays one.
    """
    rows, band, linear, active = tableau.rows, tableau.band, tableau.linear, tableau.active
    start, prior, v, size = focus.start, focus.prior, tableau.pivot_row, len(linear)
    adding = tableau.delta[block] == 0
    for j in range(start[block], start[block + 1]):
        k = tableau.counts[SIZE]
        if adding:
            require_room(k + 1, len(active))
            _surrogate_row(focus.surrogate, start[block], start[block + 1], j, v[:size])
            v[j] += prior.precision[j]
            for s in range(k):
                tableau.vectors[0, s] = v[active[s]]
            _subtract_rows(v, tableau.vectors[0, :k], rows)
            for s in range(k):
                v[active[s]] = rows[s, j]
        else:
            k -= 1
            place = 0
            while active[place] != j:
                place += 1
            for a in range(size):
                v[a] = rows[place, a]
            for a in range(size):
                rows[place, a] = rows[k, a]
            active[place] = active[k]

        inverse, score = 1.0 / v[j], linear[j]
        signed = abs(inverse)
        if len(theta):
            value = score * inverse + np.sqrt(signed) * rng.standard_normal() if adding else theta[j]
            for s in range(k):
                theta[active[s]] -= v[active[s]] * value * (1.0 if adding else inverse)
            theta[j] = value if adding else 0.0

        for s in range(k):
            add_scaled(rows[s], -v[active[s]] * inverse, v)
            rows[s, j] = v[active[s]] * signed
        add_scaled(linear, -score * inverse, v)
        linear[j] = score * signed
        for offset in range(len(band)):
            line, shifted = band[offset], v[offset:]
            for a in range(size - offset):
                line[a] -= v[a] * shifted[a] * inverse
            if j + offset < size:
                line[j] = v[j + offset] * signed
            if j >= offset:
                line[j - offset] = v[j - offset] * signed
        band[0, j] = -inverse
        if adding:
            for a in range(len(v)):
                rows[k, a] = v[a] * inverse
            rows[k, j], active[k] = -inverse, j
            k += 1
        tableau.counts[SIZE] = k
        if tableau.prior_factor[j]:
            tableau.prior_gain[j], tableau.prior_factor[j] = -tableau.prior_gain[j], 1.0 / tableau.prior_factor[j]

    tableau.delta[block] = adding
    tableau.counts[SWITCHES] += 1
    tableau.counts[FACTORED] = 0
    if np.isfinite(prior.log_odds[block]):
        tableau.counts[ON] += 1 if adding else -1
        tableau.counts[POOLED] += (1 if adding else -1) * (block < prior.n_pooled)


@inner
def reset(focus: Focus, tableau: Tableau, n_free: int) -> None:
    """Make it the tableau of no blocks at all, which clears rounding errors."""
    start, prior, surrogate = focus.start, focus.prior, focus.surrogate
    for a in range(len(tableau.linear)):
        tableau.linear[a] = surrogate.linear[a]
        tableau.prior_gain[a] = tableau.prior_factor[a] = 0.0
        for offset in range(len(tableau.band)):
            tableau.band[offset, a] = surrogate.band[offset, a]
        tableau.band[0, a] += prior.precision[a]
    for block in range(len(tableau.delta)):
        tableau.delta[block] = 0
        a = start[block]
        if start[block + 1] == a + 1 and np.isfinite(prior.log_odds[block]):
            tableau.prior_gain[a], tableau.prior_factor[a] = prior.log_odds[block], np.sqrt(prior.precision[a])
    tableau.counts[SIZE] = tableau.counts[ON] = tableau.counts[POOLED] = tableau.counts[FACTORED] = 0
    tableau.counts[FREE], tableau.counts[POOL_END] = n_free, start[min(prior.n_pooled, len(tableau.delta))]
    tableau.counts[SWITCHES] += 1


@inner
def move_to(focus: Focus, tableau: Tableau, delta: np.ndarray, rng: np.random.Generator) -> None:
    """``delta`` is that of the whole regression."""
    for block, original in enumerate(focus.blocks):
        if delta[original] != tableau.delta[block]:
            switch(focus, tableau, block, tableau.odds[:0], rng)


@inlined
def size_factors(prior: Prior, tableau: Tableau) -> tuple[float, float]:
    """What the number of edges contributes to the odds of a birth in the pool, and of a death."""
    n_on, n_free = tableau.counts[POOLED], tableau.counts[FREE]
    return size_odds(prior, n_on, n_free), 1.0 / size_odds(prior, n_on - 1, n_free)


@inner
def compound_gain(start: np.ndarray, prior: Prior, tableau: Tableau, block: int) -> float:
    """The log odds of switching a compound, apart from `size_factors`."""
    if tableau.compound_gain[1, block] != tableau.counts[SWITCHES]:
        square, whitened = tableau.square, tableau.vectors[0]
        tableau.counts[FACTORED] = 0
        first, size = start[block], start[block + 1] - start[block]
        sign = -1.0 if tableau.delta[block] else 1.0
        for i in range(size):
            whitened[i] = tableau.linear[first + i]
            for j in range(i + 1):
                square[i, j] = sign * tableau.band[i - j, first + j]
        factorise(square, size)
        solve_lower(square, size, whitened)
        total = sign * (prior.log_odds[block] + 0.5 * size * np.log(prior.precision[first]))
        for i in range(size):
            total += 0.5 * sign * whitened[i] ** 2 - np.log(square[i, i])
        tableau.compound_gain[0, block], tableau.compound_gain[1, block] = total, tableau.counts[SWITCHES]
    return tableau.compound_gain[0, block]


@inner
def update_gains(start: np.ndarray, prior: Prior, tableau: Tableau) -> None:
    """Set ``gain`` and ``factor`` for every block."""
    birth, death = size_factors(prior, tableau)
    pivots, linear, gain, factor = tableau.band[0], tableau.linear, tableau.gain, tableau.factor
    for a in range(len(linear)):
        inverse = 1.0 / pivots[a]
        gain[a] = 0.5 * linear[a] * linear[a] * inverse + tableau.prior_gain[a]
        factor[a] = tableau.prior_factor[a] * np.sqrt(abs(inverse)) * (birth if inverse > 0 else death)
    for block in tableau.compounds:
        gain[start[block]] = compound_gain(start, prior, tableau, block)
        factor[start[block]] = death if tableau.delta[block] else birth
    for block in range(prior.n_pooled, len(tableau.delta)):
        factor[start[block]] /= death if tableau.delta[block] else birth


@inner
def update_gains_without(prior: Prior, tableau: Tableau, place: int) -> None:
    """`update_gains`, up to a common factor, as if the lone coefficient of a row were switched off."""
    row, j = tableau.rows[place], tableau.active[place]
    pivots, linear, gain, factor = tableau.band[0], tableau.linear, tableau.gain, tableau.factor
    precision, mean = -1.0 / row[j], linear[j]
    for a in range(len(linear)):
        inverse = 1.0 / (pivots[a] + row[a] * row[a] * precision)
        gain[a] = 0.5 * (linear[a] + row[a] * mean * precision) ** 2 * inverse + tableau.prior_gain[a]
        factor[a] = tableau.prior_factor[a] * np.sqrt(abs(np.float32(inverse)))
    gain[j] = 0.5 * mean * mean * precision - tableau.prior_gain[j]
    factor[j] = 1.0 / (tableau.prior_factor[j] * np.sqrt(precision))
    birth = size_odds(prior, tableau.counts[POOLED] - (j < tableau.counts[POOL_END]), tableau.counts[FREE])
    for a in range(tableau.counts[POOL_END], len(linear)):
        factor[a] /= birth


@inner
def factorise_covariance(tableau: Tableau) -> None:
    """Put the Cholesky factor of the active coefficients' covariance in ``square``."""
    if tableau.counts[FACTORED]:
        return
    tableau.counts[FACTORED] = 1
    for i in range(tableau.counts[SIZE]):
        for j in range(i + 1):
            tableau.square[i, j] = -tableau.rows[i, tableau.active[j]]
    factorise(tableau.square, tableau.counts[SIZE])
