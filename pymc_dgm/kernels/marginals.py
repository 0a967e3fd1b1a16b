"""A node's probabilities averaged over a row's missing cells, under a network laid out as in `gibbs`."""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.compilation import inner, kernel
from pymc_dgm.kernels.intrinsics import exp

MAX_STATES = 4096  # up to here every combination of the cells' levels is visited
_BATCH, _LEAST_BATCHES, _MOST_BATCHES = 50, 20, 1000  # sweeps of a Gibbs chain; batches give its error
_FEW_CELLS = 12  # among more, weak edges see a cell as it was filled
_WORK = 2000.0  # operations for a row, times the tolerance squared; only a row with very many gaps uses them up


class Graph(NamedTuple):
    n_levels: np.ndarray
    fields: np.ndarray
    effects: np.ndarray
    start: np.ndarray
    neighbors: np.ndarray
    tables: np.ndarray
    is_notable: np.ndarray  # (edges,) whether an edge is strong enough to tie two missing cells together


class Slopes(NamedTuple):
    """What neighbour j at level z adds to the node's logits is at ``first[j] + z``."""

    first: np.ndarray  # (nodes,) −1 where there is nothing
    draws: np.ndarray  # (places, draws, levels)
    mean: np.ndarray  # (places, levels)
    is_notable: np.ndarray  # (nodes,)


class _Cells(NamedTuple):
    """The cells of one row that are summed over."""

    nodes: np.ndarray
    given: np.ndarray  # the levels that the caller's logits assume
    state: np.ndarray
    base: np.ndarray  # (cells, levels) logits from all that is held fixed
    ends: np.ndarray  # each cell's part of the two below
    edges: np.ndarray
    partners: np.ndarray


@inner
def _gather(
    graph: Graph, slopes: Slopes, node: int, row: np.ndarray, missing: np.ndarray, place: np.ndarray, nodes: np.ndarray
) -> int:
    """List the node, its missing neighbours of note, and the missing cells that are tied to any of those."""
    count = 0
    for j in range(len(row)):
        place[j] = -1
        if j == node or (missing[j] and slopes.is_notable[j]):
            place[j], nodes[count] = count, j
            count += 1
    done = 0
    while done < count:
        for e in range(graph.start[nodes[done]], graph.start[nodes[done] + 1]):
            j = graph.neighbors[e]
            if missing[j] and place[j] < 0 and graph.is_notable[e]:
                place[j], nodes[count] = count, j
                count += 1
        done += 1
    return count


@inner
def _condition(graph: Graph, cells: _Cells, row: np.ndarray, covariates: np.ndarray, place: np.ndarray) -> None:
    count = 0
    for k, r in enumerate(cells.nodes):
        cells.given[k] = cells.state[k] = row[r]
        for s in range(graph.n_levels[r]):
            cells.base[k, s] = graph.fields[r, s]
            for c in range(len(covariates)):
                cells.base[k, s] += covariates[c] * graph.effects[r, c, s]
        for e in range(graph.start[r], graph.start[r + 1]):
            j = graph.neighbors[e]
            if place[j] >= 0 and (graph.is_notable[e] or len(cells.nodes) <= _FEW_CELLS):
                cells.edges[count], cells.partners[count] = e, place[j]
                count += 1
            else:
                for s in range(graph.n_levels[r]):
                    cells.base[k, s] += graph.tables[e, row[j], s]
        cells.ends[k + 1] = count


@inner
def _normalise(logits: np.ndarray) -> None:
    highest, total = -np.inf, 0.0
    for value in logits:
        highest = max(highest, value)
    for s in range(len(logits)):
        logits[s] = exp(max(logits[s] - highest, -300.0))
        total += logits[s]
    for s in range(len(logits)):
        logits[s] /= total


@inner
def _tally(
    slopes: Slopes, cells: _Cells, logits: np.ndarray, weight: float, work: np.ndarray, sums: np.ndarray
) -> None:
    """Add the node's probabilities in this state to ``sums``, and their squared norm to its last entry."""
    m = len(logits)
    for s in range(m):
        work[s] = logits[s]
    for k, j in enumerate(cells.nodes):
        for s in range(m if slopes.first[j] >= 0 else 0):
            work[s] += (
                slopes.mean[slopes.first[j] + cells.state[k], s] - slopes.mean[slopes.first[j] + cells.given[k], s]
            )
    _normalise(work[:m])
    for s in range(m):
        sums[s] += weight * work[s]
        sums[m] += weight * work[s] ** 2


@inner
def _deal(slopes: Slopes, cells: _Cells, draw: int, shifts: np.ndarray) -> None:
    """Give this state to a posterior draw: record how it moves the draw's logits, and the mean's."""
    for k, j in enumerate(cells.nodes):
        new, old = slopes.first[j] + cells.state[k], slopes.first[j] + cells.given[k]
        for s in range(shifts.shape[2] if slopes.first[j] >= 0 else 0):
            shifts[0, draw, s] += slopes.draws[new, draw, s] - slopes.draws[old, draw, s]
            shifts[1, draw, s] += slopes.mean[new, s] - slopes.mean[old, s]


@inner
def _count_on(graph: Graph, cells: _Cells) -> None:
    """Move to the next combination of levels, and from the last to the first."""
    for k, r in enumerate(cells.nodes):
        cells.state[k] += 1
        if cells.state[k] < graph.n_levels[r]:
            return
        cells.state[k] = 0


@inner
def _enumerate(
    graph: Graph,
    slopes: Slopes,
    cells: _Cells,
    logits: np.ndarray,
    order: np.ndarray,
    weights: np.ndarray,
    work: np.ndarray,
    sums: np.ndarray,
    shifts: np.ndarray,
) -> None:
    for k in range(len(cells.nodes)):
        cells.state[k] = 0
    for index in range(len(weights)):
        energy = 0.0
        for k in range(len(cells.nodes)):
            energy += cells.base[k, cells.state[k]]
            for link in range(cells.ends[k], cells.ends[k + 1]):
                energy += 0.5 * graph.tables[cells.edges[link], cells.state[cells.partners[link]], cells.state[k]]
        weights[index] = energy
        _count_on(graph, cells)
    _normalise(weights)
    reached, dealt = 0.0, 0
    for weight in weights:
        _tally(slopes, cells, logits, weight, work, sums)
        reached += weight
        while dealt < len(order) and dealt + 0.5 < reached * len(order):
            _deal(slopes, cells, order[dealt], shifts)
            dealt += 1
        _count_on(graph, cells)


@inner
def _sweep(graph: Graph, cells: _Cells, work: np.ndarray, rng: np.random.Generator) -> None:
    for k, r in enumerate(cells.nodes):
        m = graph.n_levels[r]
        for s in range(m):
            work[s] = cells.base[k, s]
        for link in range(cells.ends[k], cells.ends[k + 1]):
            for s in range(m):
                work[s] += graph.tables[cells.edges[link], cells.state[cells.partners[link]], s]
        _normalise(work[:m])
        remaining, level = rng.random() - work[0], 0
        while remaining > 0.0 and level < m - 1:
            level += 1
            remaining -= work[level]
        cells.state[k] = level


@inner
def _sample(
    graph: Graph,
    slopes: Slopes,
    cells: _Cells,
    logits: np.ndarray,
    order: np.ndarray,
    tolerance: float,
    work: np.ndarray,
    sums: np.ndarray,
    shifts: np.ndarray,
    rng: np.random.Generator,
) -> None:
    m, batch, squares = len(logits), work[1], work[2]
    for s in range(m + 1):
        squares[s] = 0.0
    for _ in range(_BATCH):
        _sweep(graph, cells, work[0], rng)
    cost = _BATCH * m * (cells.ends[len(cells.nodes)] + 10 * len(cells.nodes))
    most = min(_MOST_BATCHES, int(_WORK / tolerance**2 / cost))
    gap, batches, dealt = max(1, _BATCH * min(_LEAST_BATCHES, most) // len(order)), 0, 0
    while True:
        for s in range(m + 1):
            batch[s] = 0.0
        for sweep in range(batches * _BATCH, (batches + 1) * _BATCH):
            _sweep(graph, cells, work[0], rng)
            _tally(slopes, cells, logits, 1.0 / _BATCH, work[0], batch)
            if dealt < len(order) and sweep % gap == 0:
                _deal(slopes, cells, order[dealt], shifts)
                dealt += 1
        batches += 1
        spread = 0.0
        for s in range(m + 1):
            sums[s] += (batch[s] - sums[s]) / batches
            squares[s] += (batch[s] ** 2 - squares[s]) / batches
            spread = max(spread, squares[s] - sums[s] ** 2) if s < m else spread
        is_precise = batches >= _LEAST_BATCHES and spread < batches * tolerance**2
        if dealt == len(order) and (is_precise or batches >= most):
            return


@kernel
def marginalise(
    graph: Graph,
    slopes: Slopes,
    node: int,
    codes: np.ndarray,
    missing: np.ndarray,
    covariates: np.ndarray,
    logits: np.ndarray,
    order: np.ndarray,
    tolerance: float,
    sums: np.ndarray,
    shifts: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Average over the ``missing`` cells of each row of ``codes``, given its other cells but not the node's own.

    ``logits`` (rows × levels) are the node's at the mean slopes, with the cells as ``codes`` has them.
    ``sums`` (rows × levels + 1) and ``shifts`` (rows × 2 × draws × levels) are zeros, for `_tally` and
    `_deal`. ``order`` is a permutation of the draws, and ``tolerance`` the standard error to reach.
    """
    p, m = graph.fields.shape
    place, nodes, ends = np.empty(p, np.int64), np.empty(p, np.int64), np.zeros(p + 1, np.int64)
    given, state, base = np.empty(p, np.int64), np.empty(p, np.int64), np.empty((p, m))
    edges, partners = np.empty(len(graph.neighbors), np.int64), np.empty(len(graph.neighbors), np.int64)
    weights, work = np.empty(MAX_STATES), np.empty((3, m + 1))
    for i in range(len(codes)):
        count = _gather(graph, slopes, node, codes[i], missing[i], place, nodes)
        cells = _Cells(nodes[:count], given, state, base, ends, edges, partners)
        _condition(graph, cells, codes[i], covariates[i], place)
        states = 1
        for r in cells.nodes:
            states = min(states * graph.n_levels[r], MAX_STATES + 1)
        if states <= MAX_STATES:
            _enumerate(graph, slopes, cells, logits[i], order, weights[:states], work[0], sums[i], shifts[i])
        else:
            _sample(graph, slopes, cells, logits[i], order, tolerance, work, sums[i], shifts[i], rng)
