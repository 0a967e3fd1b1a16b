"""A whole network whose pairs each have one weight: updates of those weights, and draws of rows.

Node j has level s with the logit ``thresholds[j, s] + score(s) * pull[j]``, where scores run evenly from 0 to 1 and
the pull is the sum of its weights times the others' centred scores. Arrays have the rows last.
"""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.compilation import inlined, inner, kernel
from pymc_dgm.kernels.intrinsics import exp, log

# Most proposals are Newton's. One from the prior gets off a flat tail, and a random walk up a slope that is too steep.
_FROM_PRIOR, _WALKING = 0.04, 0.08
_MOST_LOG_ODDS = 4.0  # of a proposal, so that a death is always tried now and then
MEAN, VARIANCE = range(2)


class Rows(NamedTuple):
    """The observed rows, of one table or of several that share their weights."""

    n_levels: np.ndarray  # (nodes,)
    scores: np.ndarray  # (nodes, rows)
    centred: np.ndarray
    powers: np.ndarray  # (rows,)


class Proposal(NamedTuple):
    """Exactly 0, or normal."""

    log_odds: float
    mean: float
    sd: float


@inner
def _normalise(
    thresholds: np.ndarray, pull: np.ndarray, powers: np.ndarray, moments: np.ndarray, work: np.ndarray
) -> float:
    """Fill one node's ``moments`` of its score. Returns the powers' product with the rows' log normalisers."""
    n, step = len(pull), 1.0 / len(thresholds)
    highest, total, mean, square = work[0], work[1], moments[MEAN], moments[VARIANCE]
    for i in range(n):
        highest[i] = mean[i] = square[i] = 0.0
    for level in range(len(thresholds)):
        own, score = thresholds[level], (level + 1) * step
        for i in range(n):
            logit = own[i] + score * pull[i]
            highest[i] = logit if logit > highest[i] else highest[i]
    for i in range(n):
        total[i] = exp(-highest[i])
    for level in range(len(thresholds)):
        own, score = thresholds[level], (level + 1) * step
        for i in range(n):
            mass = exp(own[i] + score * pull[i] - highest[i])
            total[i] += mass
            mean[i] += score * mass
            square[i] += score * score * mass
    found = 0.0
    for i in range(n):
        mean[i] /= total[i]
        square[i] = abs(square[i] / total[i] - mean[i] * mean[i])
        found += powers[i] * (highest[i] + log(total[i]))
    return found


@inlined
def _slopes(scores: np.ndarray, other: np.ndarray, powers: np.ndarray, moments: np.ndarray) -> tuple[float, float]:
    """The gradient and the information of one node's conditional, in its weight on another."""
    gradient, information, mean, variance = 0.0, 0.0, moments[MEAN], moments[VARIANCE]
    for i in range(len(scores)):
        weighted = powers[i] * other[i]
        gradient += weighted * (scores[i] - mean[i])
        information += weighted * other[i] * variance[i]
    return gradient, information


@inner
def _propose(
    rows: Rows, j: int, k: int, first: np.ndarray, second: np.ndarray, at: float, prior: Proposal, choice: float
) -> Proposal:
    """For the weight of j and k, which have these two sets of moments when it is ``at`` some value."""
    if choice < _FROM_PRIOR:
        return prior
    one = _slopes(rows.scores[j], rows.centred[k], rows.powers, first)
    other = _slopes(rows.scores[k], rows.centred[j], rows.powers, second)
    variance = 1.0 / (one[1] + other[1] + 1.0 / prior.sd**2)
    if choice < _FROM_PRIOR + _WALKING:
        return Proposal(np.inf if at else -np.inf, at, 2.0 * np.sqrt(variance))
    mean = variance * (one[0] + other[0] + (one[1] + other[1]) * at)
    log_odds = prior.log_odds + 0.5 * (mean * mean / variance + np.log(variance / prior.sd**2))
    return Proposal(log_odds if np.isinf(log_odds) else min(log_odds, _MOST_LOG_ODDS), mean, np.sqrt(variance))


@inner
def _log_density(value: float, of: Proposal) -> float:
    if value == 0.0:
        return -np.logaddexp(0.0, of.log_odds)
    return -np.logaddexp(0.0, -of.log_odds) - 0.5 * ((value - of.mean) / of.sd) ** 2 - np.log(of.sd)


@inner
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def update_weights(
    weights: np.ndarray,
    ends: np.ndarray,
    order: np.ndarray,
    log_odds: np.ndarray,
    sigma: np.ndarray,
    rows: Rows,
    thresholds: np.ndarray,
    is_climbing: bool,
    rng: np.random.Generator,
) -> float:
    """One Metropolis-Hastings update of each pair, in this ``order``. Returns the share of the changes that passed.

    ``thresholds`` is nodes × levels after the first × rows. While it ``is_climbing``, any gain in density passes,
    because far from the mode the way back is too unlikely. That is not exact, and is only for early tuning.
    """
    (p, n), tried, passed = rows.scores.shape, 0, 0
    pulls, moments, normalisers = np.zeros((p, n)), np.empty((p, 2, n)), np.empty(p)
    new_pulls, new_moments, new_normalisers, work = np.empty((2, n)), np.empty((2, 2, n)), np.empty(2), np.empty((2, n))
    for pair in range(len(weights)):
        for end in range(2 if weights[pair] else 0):
            pull, other = pulls[ends[pair, end]], rows.centred[ends[pair, 1 - end]]
            for i in range(n):
                pull[i] += weights[pair] * other[i]
    for j in range(p):
        normalisers[j] = _normalise(thresholds[j, : rows.n_levels[j] - 1], pulls[j], rows.powers, moments[j], work)

    for pair in order:
        j, k, old, choice = ends[pair, 0], ends[pair, 1], weights[pair], rng.random()
        prior = Proposal(log_odds[pair], 0.0, sigma[pair])
        forth = _propose(rows, j, k, moments[j], moments[k], old, prior, choice)
        is_on = rng.random() * (1.0 + np.exp(-forth.log_odds)) < 1.0
        new = forth.mean + forth.sd * rng.standard_normal() if is_on else 0.0
        if new == old:
            continue
        log_ratio = _log_density(new, prior) - _log_density(old, prior)
        for end in range(2):
            node, other, pull, gain = ends[pair, end], rows.centred[ends[pair, 1 - end]], new_pulls[end], 0.0
            own, scores = pulls[node], rows.scores[node]
            for i in range(n):
                pull[i] = own[i] + (new - old) * other[i]
                gain += rows.powers[i] * scores[i] * other[i]
            levels = thresholds[node, : rows.n_levels[node] - 1]
            new_normalisers[end] = _normalise(levels, pull, rows.powers, new_moments[end], work)
            log_ratio += (new - old) * gain - new_normalisers[end] + normalisers[node]
        if not is_climbing:
            back = _propose(rows, j, k, new_moments[0], new_moments[1], new, prior, choice)
            log_ratio += _log_density(old, back) - _log_density(new, forth)
        tried += 1
        if log_ratio > -rng.standard_exponential():
            weights[pair], passed = new, passed + 1
            for end in range(2):
                normalisers[ends[pair, end]] = new_normalisers[end]
                _copy(new_pulls[end], pulls[ends[pair, end]])
                _copy(new_moments[end, MEAN], moments[ends[pair, end], MEAN])
                _copy(new_moments[end, VARIANCE], moments[ends[pair, end], VARIANCE])
    return passed / tried if tried else 1.0


@kernel
def draw_rows(
    matrix: np.ndarray,
    thresholds: np.ndarray,
    n_levels: np.ndarray,
    centre: np.ndarray,
    heats: np.ndarray,
    out: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Fill ``out`` (nodes × rows) by one Gibbs sweep for each of ``heats``, which multiply the logits."""
    p, n = out.shape
    centred, masses, pull, highest = np.zeros((p, n)), np.empty((thresholds.shape[1] + 1, n)), np.empty(n), np.empty(n)
    for heat in heats:
        for j in range(p):
            m, step = n_levels[j], 1.0 / (n_levels[j] - 1)
            for i in range(n):
                pull[i] = highest[i] = 0.0
            for k in range(p):
                weight, other = matrix[j, k], centred[k]
                for i in range(n if weight else 0):
                    pull[i] += weight * other[i]
            for level in range(1, m):
                own, logit = thresholds[j, level - 1], masses[level]
                for i in range(n):
                    logit[i] = heat * (own[i] + level * step * pull[i])
                    highest[i] = logit[i] if logit[i] > highest[i] else highest[i]
            for i in range(n):
                masses[0, i] = exp(-highest[i])
            for level in range(1, m):
                below, running = masses[level - 1], masses[level]
                for i in range(n):
                    running[i] = below[i] + exp(running[i] - highest[i])
            for i in range(n):
                target, level = masses[m - 1, i] * rng.random(), 0
                for lower in range(m - 1):
                    level += masses[lower, i] <= target
                out[j, i], centred[j, i] = level, level * step - centre[j]
