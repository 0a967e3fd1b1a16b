"""ArviZ's rank-normalised split R-hat and bulk ESS, for very many variables that are mostly zero.

ArviZ takes about 2 ms a variable, which is longer than sampling it. Here the cost follows the number of
draws that are not zero. Tests hold the two equal.

A sparse series is ``values`` at ``places`` and 0 elsewhere, in equal chains that are laid end to end.
"""

import numpy as np

from pymc_dgm.kernels.compilation import inner, kernel
from pymc_dgm.kernels.curvature import dot

_DENSE_SHARE = 0.1  # of places in use, from which a pass over all of them is faster


@inner
def _normal_scores(ordered: np.ndarray, tied: float, quantiles: np.ndarray, out: np.ndarray) -> None:
    """Rank-normalise the ``ordered`` draws of a variable whose others are ``tied``, less those others' score."""
    count, n_tied = len(ordered), (len(quantiles) + 1) // 2 - len(ordered)
    below = equal = 0
    for value in ordered:
        below += value < tied
        equal += value == tied
    score = quantiles[2 * below + equal + n_tied - 1] if n_tied else 0.0
    first = 0
    while first < count:
        last = first
        while last + 1 < count and ordered[last + 1] == ordered[first]:
            last += 1
        shift = 0 if ordered[first] < tied else n_tied if ordered[first] == tied else 2 * n_tied
        for i in range(first, last + 1):
            out[i] = quantiles[first + last + shift] - score
        first = last + 1


@inner
def _variances(values: np.ndarray, chains: np.ndarray, length: int, means: np.ndarray) -> tuple[float, float]:
    """The mean variance within chains and the variance of their ``means``, given each value's chain."""
    n_chains, total = len(means), 0.0
    for chain in range(n_chains):
        means[chain] = 0.0
    for i, chain in enumerate(chains):
        means[chain] += values[i]
    for chain in range(n_chains):
        means[chain] /= length
        total += means[chain]
    squares = dot(means, means)
    within = (dot(values[: len(chains)], values) - length * squares) / (n_chains * (length - 1))
    return within, (squares - total**2 / n_chains) / (n_chains - 1)


@inner
def _r_hat(within: float, between: float, length: int) -> float:
    if within < 1e-12:
        return np.inf if between > 1e-12 else 1.0
    return np.sqrt(between / within + 1.0 - 1.0 / length)


@inner
def _lagged_sum(series: np.ndarray, places: np.ndarray, chains: np.ndarray, means: np.ndarray, lag: int) -> float:
    """The sum over chains of the centred series times itself ``lag`` steps later."""
    length = len(series) // len(means)
    total = (length - lag) * dot(means, means)
    if len(places) < _DENSE_SHARE * len(series):
        for i, place in enumerate(places):
            step, mean = place - chains[i] * length, means[chains[i]]
            total += series[place] * (
                (series[place + lag] - mean if step + lag < length else 0.0) - mean * (step >= lag)
            )
        return total
    for chain, mean in enumerate(means):
        part, ends = series[chain * length : (chain + 1) * length], 0.0
        for i in range(lag):
            ends += part[i] + part[length - 1 - i]
        total += dot(part[lag:], part) - mean * (2 * length * mean - ends)
    return total


@inner
def _ess(
    series: np.ndarray, places: np.ndarray, chains: np.ndarray, means: np.ndarray, within: float, between: float
) -> float:
    """Geyer's initial monotone sequence estimate. ``series`` is laid out in full."""
    size, length = len(series), len(series) // len(means)
    variance = within * (length - 1) / length + between
    if variance < 1e-12:
        return float(size)
    time, previous, lag = -1.0, np.inf, 0
    while True:
        even = 1.0 - (within - _lagged_sum(series, places, chains, means, lag) / size) / variance if lag else 1.0
        odd = 1.0 - (within - _lagged_sum(series, places, chains, means, lag + 1) / size) / variance
        if even + odd <= 0.0 or lag + 1 >= length - 3:
            return size / max(time + max(even, 0.0), 1.0 / np.log10(size))
        previous = min(previous, even + odd)
        time += 2.0 * previous
        lag += 2


@inner
def _quantile(ordered: np.ndarray, size: int, probability: float) -> float:
    """Of ``size`` draws, the others being zero."""
    negative, position, total = 0, probability * (size - 1), 0.0
    for value in ordered:
        negative += value < 0.0
    for rank in range(int(position), min(int(position) + 2, size)):
        if not negative <= rank < negative + size - len(ordered):
            total += (1.0 - abs(position - rank)) * ordered[rank if rank < negative else rank - size + len(ordered)]
    return total


@inner
def _fold(ordered: np.ndarray, chains: np.ndarray, median: float, folded: np.ndarray, moved: np.ndarray) -> None:
    """The distances from the median, ascending, and their chains."""
    low, high = 0, len(ordered) - 1
    for position in range(len(ordered) - 1, -1, -1):
        is_low = median - ordered[low] > ordered[high] - median
        taken = low if is_low else high
        low, high = low + is_low, high - 1 + is_low
        folded[position], moved[position] = abs(ordered[taken] - median), chains[taken]


@inner
def _centre_peers(
    series: np.ndarray, timeline: np.ndarray, peers: np.ndarray, out: np.ndarray, work: np.ndarray
) -> None:
    sums, sizes = work[0], work[1]
    for i in range(len(series)):
        sums[i] = sizes[i] = 0.0
    for i, place in enumerate(timeline):
        sums[peers[i]] += series[place]
        sizes[peers[i]] += 1.0
    for i, place in enumerate(timeline):
        out[i] = series[place] - sums[peers[i]] / sizes[peers[i]]


@kernel
def sum_by_batch(count: np.ndarray, draw: np.ndarray, batch: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Add to ``out[k, v, b]`` the ``weights[k]`` of the draws in batch b among variable v's ``count``."""
    end = 0
    for v in range(len(count)):
        for place in draw[end : end + count[v]]:
            for k in range(len(weights)):
                out[k, v, batch[place]] += weights[k, place]
        end += count[v]


@kernel
def summarise_sparse(
    count: np.ndarray,
    draw: np.ndarray,
    value: np.ndarray,
    by_value: np.ndarray,
    split: np.ndarray,
    n_chains: int,
    timeline: np.ndarray,
    peers: np.ndarray,
    quantiles: np.ndarray,
    tail: float,
    out: np.ndarray,
) -> None:
    """Give each variable a row of ``out``: share, mean, sd, the quantiles of each ``tail``, R-hat and ESS.

    The variables' ``count`` non-zero draws follow one another, and ``by_value`` sorts them all. ``split``
    is each draw's place in ``n_chains`` chains, or −1. ``quantiles[k]`` is the normal score of rank 1 + k/2.
    For ESS the places are taken in the order ``timeline``, and those with equal ``peers`` are centred
    together. Both are empty if the draws are in the order in which they were made.
    """
    total, size = len(split), (len(quantiles) + 1) // 2
    variable, ends, length = np.empty(len(value), np.int32), np.zeros(len(count) + 1, np.int64), size // n_chains
    for v in range(len(count)):
        ends[v + 1] = ends[v] + count[v]
        variable[ends[v] : ends[v + 1]] = v
    ordered, where, filled = np.empty(len(value)), np.empty(len(value), np.int64), ends.copy()
    for entry in by_value:
        ordered[filled[variable[entry]]], where[filled[variable[entry]]] = value[entry], split[draw[entry]]
        filled[variable[entry]] += 1
    series, work, means = np.zeros(size), np.empty((4, size)), np.empty(n_chains)
    scores, folded, whole = work[2], work[3], np.empty((4, size), np.int64)
    every_place, every_chain = whole[2], whole[3]
    for place in range(size):
        every_place[place], every_chain[place] = place, place // length

    for v in range(len(count)):
        values, places, mean, squares, kept = ordered[ends[v] : ends[v + 1]], where[ends[v] : ends[v + 1]], 0.0, 0.0, 0
        for i in range(len(values)):
            mean += values[i]
        mean /= total
        for i in range(len(values)):
            squares += (values[i] - mean) ** 2
        row = out[v]
        row[0], row[1] = len(values) / total, mean
        row[2] = np.sqrt((squares + (total - len(values)) * mean**2) / (total - 1))
        row[3], row[4] = _quantile(values, total, tail), _quantile(values, total, 1.0 - tail)

        for i in range(len(values)):
            if places[i] >= 0:
                values[kept], places[kept], whole[0, kept] = values[i], places[i], every_chain[places[i]]
                kept += 1
        values, places, chains, moved = values[:kept], places[:kept], whole[0, :kept], whole[1, :kept]
        _normal_scores(values, 0.0, quantiles, scores)
        within, between = _variances(scores, chains, length, means)
        bulk = _r_hat(within, between, length)
        for i, place in enumerate(places):
            series[place] = scores[i]
        if len(timeline):
            _centre_peers(series, timeline, peers, scores, work)
            within, between = _variances(scores, every_chain, length, means)
            row[6] = _ess(scores, every_place, every_chain, means, within, between)
        else:
            row[6] = _ess(series, places, chains, means, within, between)
        for place in places:
            series[place] = 0.0

        median = _quantile(values, size, 0.5)
        _fold(values, chains, median, folded, moved)
        _normal_scores(folded[:kept], abs(median), quantiles, scores)
        within, between = _variances(scores, moved, length, means)
        row[5] = max(bulk, _r_hat(within, between, length))
