"""ArviZ's rank-normalised split R-hat and bulk ESS, for very many variables that are mostly zero.

ArviZ takes about 2 ms a variable, which is longer than sampling it. Tests hold the two equal.
"""

import numpy as np

from pymc_dgm.kernels.compilation import inner, kernel
from pymc_dgm.kernels.curvature import dot


@inner
def _normal_scores(
    ordered: np.ndarray, places: np.ndarray, tied: float, quantiles: np.ndarray, out: np.ndarray
) -> None:
    """Rank-normalise a variable that is ``ordered`` at ``places`` and ``tied`` everywhere else."""
    count, n_tied = len(ordered), len(out) - len(ordered)
    below = equal = 0
    for value in ordered:
        below += value < tied
        equal += value == tied
    score = quantiles[2 * below + equal + n_tied - 1] if n_tied else 0.0
    for i in range(len(out)):
        out[i] = score
    first = 0
    while first < count:
        last = first
        while last + 1 < count and ordered[last + 1] == ordered[first]:
            last += 1
        shift = 0 if ordered[first] < tied else n_tied if ordered[first] == tied else 2 * n_tied
        for i in range(first, last + 1):
            out[places[i]] = quantiles[first + last + shift]
        first = last + 1


@inner
def _centre(scores: np.ndarray, n_chains: int) -> tuple[float, float]:
    """Centre each chain in place. Returns the mean variance within chains and the variance of their means."""
    length = len(scores) // n_chains
    total = squares = 0.0
    for chain in range(n_chains):
        part, mean = scores[chain * length : (chain + 1) * length], 0.0
        for i in range(length):
            mean += part[i]
        mean /= length
        for i in range(length):
            part[i] -= mean
        total += mean
        squares += mean * mean
    return dot(scores, scores) / (n_chains * (length - 1)), (squares - total**2 / n_chains) / (n_chains - 1)


@inner
def _r_hat(scores: np.ndarray, n_chains: int) -> float:
    within, between = _centre(scores, n_chains)
    if within < 1e-20:
        return np.inf if between > 1e-12 else 1.0
    return np.sqrt(between / within + 1.0 - n_chains / len(scores))


@inner
def _ess(scores: np.ndarray, n_chains: int) -> float:
    """Geyer's initial monotone sequence estimate."""
    size, length = len(scores), len(scores) // n_chains
    within, between = _centre(scores, n_chains)
    variance = within * (length - 1) / length + between
    if variance < 1e-12:
        return float(size)
    time, previous, lag = -1.0, np.inf, 0
    while True:
        even = odd = 0.0
        for chain in range(n_chains):
            part = scores[chain * length : (chain + 1) * length]
            even += dot(part[lag:], part)
            odd += dot(part[lag + 1 :], part)
        even = 1.0 - (within - even / size) / variance if lag else 1.0
        odd = 1.0 - (within - odd / size) / variance
        if even + odd <= 0.0 or lag + 1 >= length - 3:
            return size / max(time + max(even, 0.0), 1.0 / np.log10(size))
        previous = min(previous, even + odd)
        time += 2.0 * previous
        lag += 2


@kernel
def diagnose(
    start: np.ndarray,
    places: np.ndarray,
    ordered: np.ndarray,
    n_chains: int,
    timeline: np.ndarray,
    peers: np.ndarray,
    quantiles: np.ndarray,
    out: np.ndarray,
) -> None:
    """Put each variable's R-hat and ESS in ``out``.

    A variable's non-zero draws are ``ordered[start[v]:start[v + 1]]``, ascending, at ``places`` in
    ``n_chains`` equal chains laid end to end. ``quantiles[k]`` is the normal score of rank 1 + k/2.
    For ESS the places are taken in the order ``timeline``, and those with equal ``peers`` are centred
    together. Both are empty if the draws are in the order in which they were made.
    """
    size = (len(quantiles) + 1) // 2
    scores, series, folded = np.empty(size), np.empty(size), np.empty(size)
    sums, sizes = np.empty(size), np.zeros(size)
    for peer in peers:
        sizes[peer] += 1.0
    folded_places = np.empty(size, np.int64)
    for v in range(len(start) - 1):
        values, where = ordered[start[v] : start[v + 1]], places[start[v] : start[v + 1]]
        count, negative = len(values), 0
        _normal_scores(values, where, 0.0, quantiles, scores)
        for i in range(size):
            series[i], sums[i] = scores[i], 0.0
        for i, place in enumerate(timeline):
            sums[peers[i]] += scores[place]
        for i, place in enumerate(timeline):
            series[i] = scores[place] - sums[peers[i]] / sizes[peers[i]]
        out[1, v] = _ess(series, n_chains)
        bulk = _r_hat(scores, n_chains)

        for value in values:
            negative += value < 0.0
        median = 0.0
        for rank in range(size // 2 - 1, size // 2 + 1):
            if rank < negative:
                median += 0.5 * values[rank]
            elif rank >= negative + size - count:
                median += 0.5 * values[rank - size + count]
        low, high = 0, count - 1
        for position in range(count - 1, -1, -1):
            if median - values[low] > values[high] - median:
                taken, low = low, low + 1
            else:
                taken, high = high, high - 1
            folded[position], folded_places[position] = abs(values[taken] - median), where[taken]
        _normal_scores(folded[:count], folded_places[:count], abs(median), quantiles, scores)
        out[0, v] = max(bulk, _r_hat(scores, n_chains))
