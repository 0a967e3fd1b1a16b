"""How far an edge's weight lies apart between every two groups of a comparison."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csc_array

from pymc_dgm.comparisons.group_draws import group_thetas
from pymc_dgm.results.directions import join_figure
from pymc_dgm.results.edges import widened
from pymc_dgm.results.posterior import Posterior


class Gaps(NamedTuple):
    """Edges × pairs of groups, in the order of `itertools.combinations`."""

    difference: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    p_positive: np.ndarray
    p_negative: np.ndarray
    weights: np.ndarray  # edges × groups


def edge_draws(
    thetas: list[csc_array], starts: np.ndarray, neighbors: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each edge's weights (groups × draws) and their differences (pairs × draws). A block gives its norms."""
    first, second = np.array(list(combinations(range(len(thetas)), 2))).T
    for j in neighbors:
        blocks = np.zeros((len(thetas), starts[j + 1] - starts[j], thetas[0].shape[0]))
        for block, theta in zip(blocks, thetas, strict=True):
            for row, a in zip(block, range(starts[j], starts[j + 1]), strict=True):
                entries = slice(theta.indptr[a], theta.indptr[a + 1])
                row[theta.indices[entries]] = theta.data[entries]
        both = blocks, blocks[first] - blocks[second]
        weights, gaps = (part[:, 0] if blocks.shape[1] == 1 else np.linalg.norm(part, axis=1) for part in both)
        yield weights, gaps


def gaps_between(
    posterior: Posterior, source: np.ndarray, target: np.ndarray, factors: np.ndarray, ci_prob: float
) -> Gaps:
    n_groups, n_edges, tail = len(posterior.table.parts), len(source), (1 - ci_prob) / 2
    found = np.zeros((2, 5, n_edges, n_groups * (n_groups - 1) // 2))
    weights = np.zeros((2, n_edges, n_groups))
    ends = np.r_[source, target], np.r_[target, source]
    for node, rows in pd.Series(ends[0]).groupby(ends[0]).indices.items():
        if node not in posterior.nodes:
            found[rows // n_edges, :, rows % n_edges] = weights[rows // n_edges, rows % n_edges] = np.nan
            continue
        rows = rows[np.isin(ends[1][rows], posterior.nodes[node].block % len(posterior.parameters.widths))]
        each = edge_draws(group_thetas(posterior, node), posterior.parameters.starts(node), ends[1][rows])
        for row, (own, gaps) in zip(rows, each, strict=True):
            side, edge = divmod(row, n_edges)
            shares = (gaps > 0).mean(axis=1), (gaps < 0).mean(axis=1)
            bounds = (
                np.zeros((2, len(gaps))) if np.max(shares) < tail / 2 else np.quantile(gaps, [tail, 1 - tail], axis=1)
            )
            found[side, :, edge], weights[side, edge] = (gaps.mean(axis=1), *bounds, *shares), own.mean(axis=1)
    found[:, :3] *= factors[:, None]
    joined = Gaps(*map(join_figure, Gaps._fields, [*found.swapaxes(0, 1), weights * factors[:, None]]))
    errors = posterior.table.unit_errors[[source, target]][..., None]
    for bound in (joined.lower, joined.upper):
        bound[:] = widened(joined.difference, bound, errors, ci_prob)
    no_sign = posterior.table.unordered[source] | posterior.table.unordered[target]
    joined.p_positive[no_sign] = joined.p_negative[no_sign] = np.nan
    return joined
