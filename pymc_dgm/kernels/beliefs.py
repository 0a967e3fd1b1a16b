"""Belief propagation over the missing cells of each row.

The network is centred: an edge adds nothing, on average over either end's margin. To leave a cell out is therefore to
hold it at its margin. A continuous cell has two "levels", the natural parameters of a normal.
"""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.compilation import inner, kernel
from pymc_dgm.kernels.intrinsics import exp

_SWEEPS = 3
_FURTHER_CELLS = 48  # beyond a node's own neighbours
_LEAST_PRECISION = 0.5  # of a standardised cell, which could only be less through the approximation


class Beliefs(NamedTuple):
    """A network laid out as in `gibbs`."""

    n_levels: np.ndarray
    is_real: np.ndarray
    fields: np.ndarray
    effects: np.ndarray
    start: np.ndarray
    neighbors: np.ndarray
    tables: np.ndarray
    odds: np.ndarray  # exp(tables)
    reverse: np.ndarray  # (edges,) the same edge from its other end
    is_notable: np.ndarray  # (edges,) whether it is strong enough to be followed from one missing cell to another


class Outputs(NamedTuple):
    """Where the cells' expected predictors go."""

    values: np.ndarray  # (columns, rows)
    slot: np.ndarray  # (nodes,) first of each one's columns; −1 if it has none
    width: np.ndarray  # (nodes,)
    predictors: np.ndarray  # (columns, levels) each column at each level
    remainders: np.ndarray  # (levels, rows) what the cells add to the node's natural parameters beyond their means


@inner
def _gather(network: Beliefs, row: np.ndarray, node: int, place: np.ndarray, cells: np.ndarray) -> int:
    """List the node's missing neighbours, and then the cells that are tied to those. Without a node, list all."""
    count = 0
    first, last = (network.start[node], network.start[node + 1]) if node >= 0 else (0, len(row))
    for e in range(first, last):
        j = network.neighbors[e] if node >= 0 else e
        if np.isnan(row[j]):
            place[j], cells[count] = count, j
            count += 1
    done, most = 0, count + _FURTHER_CELLS * (node >= 0)
    while done < count < most:
        for e in range(network.start[cells[done]], network.start[cells[done] + 1]):
            j = network.neighbors[e]
            if network.is_notable[e] and place[j] < 0 and np.isnan(row[j]):
                place[j], cells[count] = count, j
                count += 1
        done += 1
    return count


@inner
def _add_known(network: Beliefs, row: np.ndarray, terms: np.ndarray, j: int, node: int, out: np.ndarray) -> None:
    """Cell j's natural parameters, given the row's known cells other than the node's."""
    m = network.n_levels[j]
    for s in range(m):
        out[s] = network.fields[j, s]
        for c in range(len(terms)):
            out[s] += terms[c] * network.effects[j, c, s]
    for e in range(network.start[j], network.start[j + 1]):
        k = network.neighbors[e]
        if k != node and not np.isnan(row[k]):
            z, factor = (0, float(row[k])) if network.is_real[k] else (int(row[k]), 1.0)
            for s in range(m):
                out[s] += factor * network.tables[e, z, s]


@inner
def _normalise(network: Beliefs, j: int, belief: np.ndarray) -> None:
    """Natural parameters become probabilities, or a mean and a variance."""
    if network.is_real[j]:
        belief[1] = 1.0 / max(belief[1], _LEAST_PRECISION)
        belief[0] *= belief[1]
        return
    m, highest, total = network.n_levels[j], -np.inf, 0.0
    for s in range(m):
        highest = max(highest, belief[s])
    for s in range(m):
        belief[s] = exp(max(belief[s] - highest, -300.0))
        total += belief[s]
    for s in range(m):
        belief[s] /= total


@inner
def _send(network: Beliefs, e: int, j: int, belief: np.ndarray, linear: np.ndarray, rest: np.ndarray) -> None:
    """What the other end of edge e adds to node j once it is summed out: through its mean, and beyond that."""
    k, table = network.neighbors[e], network.tables[e]
    for s in range(1 if network.is_real[j] else network.n_levels[j]):
        if network.is_real[k]:
            linear[s], rest[s] = table[0, s] * belief[0], 0.5 * table[0, s] ** 2 * belief[1]
            continue
        mean = square = odds = 0.0
        for z in range(network.n_levels[k]):
            mean += belief[z] * table[z, s]
            square += belief[z] * table[z, s] ** 2
            odds += belief[z] * network.odds[e, z, s]
        linear[s], rest[s] = mean, 0.5 * (square - mean * mean) if network.is_real[j] else np.log(odds) - mean
    if network.is_real[j]:  # to second order, the rest only lowers its precision
        linear[1], rest[1], rest[0] = 0.0, -2.0 * rest[0], 0.0


@inner
def _propagate(
    network: Beliefs, cells: np.ndarray, place: np.ndarray, totals: np.ndarray, messages: np.ndarray, work: np.ndarray
) -> None:
    """Add to ``totals`` the cells' messages to each other, the farthest cells first."""
    cavity, linear, rest, links = work[0], work[1], work[2], 0
    for j in cells:
        for e in range(network.start[j], network.start[j + 1]):
            if place[network.neighbors[e]] >= 0:
                links += 1
                for s in range(network.n_levels[j]):
                    messages[e, s] = 0.0
    for _ in range(0 if not links else 1 if links == 2 else _SWEEPS):
        for j in cells[::-1]:
            for e in range(network.start[j], network.start[j + 1]):
                k = network.neighbors[e]
                if place[k] >= 0:
                    for z in range(network.n_levels[k]):
                        cavity[z] = totals[place[k], z] - messages[network.reverse[e], z]
                    _normalise(network, k, cavity)
                    _send(network, e, j, cavity, linear, rest)
                    for s in range(network.n_levels[j]):
                        totals[place[j], s] += linear[s] + rest[s] - messages[e, s]
                        messages[e, s] = linear[s] + rest[s]


@kernel
def sum_out(
    network: Beliefs, codes: np.ndarray, terms: np.ndarray, low: int, high: int, node: int, out: Outputs
) -> None:
    """Fill ``out`` for the rows from ``low`` to ``high`` in which the node is known, without looking at its value.

    ``codes`` has NaN where a cell is missing, and ``terms`` has what ``effects`` multiply. A ``node`` of −1 gives every
    missing cell's expectation, given all that is known in its row.
    """
    p, m = network.fields.shape
    place, cells = np.full(p, -1), np.empty(p, np.int64)
    totals, messages, work = np.empty((p, m)), np.empty((len(network.neighbors), m)), np.empty((3, m))
    for i in range(low, high):
        row = codes[i]
        if node >= 0 and np.isnan(row[node]):
            continue
        found = cells[: _gather(network, row, node, place, cells)]
        for j in found:
            _add_known(network, row, terms[i], j, node, totals[place[j]])
        _propagate(network, found, place, totals, messages, work)
        for j in found:
            belief = totals[place[j]]
            _normalise(network, j, belief)
            for column in range(out.slot[j], out.slot[j] + out.width[j] * (out.slot[j] >= 0)):
                value = 0.0
                for s in range(network.n_levels[j]):
                    value += belief[s] * out.predictors[column, s]
                out.values[column, i] = value
        for e in range(network.start[max(node, 0)], network.start[node + 1]):
            if place[network.neighbors[e]] >= 0:
                _send(network, e, node, totals[place[network.neighbors[e]]], work[1], work[2])
                for s in range(network.n_levels[node]):
                    out.remainders[s, i] += work[2, s]
        for j in found:
            place[j] = -1
