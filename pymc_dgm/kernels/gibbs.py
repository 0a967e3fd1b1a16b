"""Gibbs sampling from a pairwise network."""

import numpy as np

from pymc_dgm.kernels.compilation import kernel
from pymc_dgm.kernels.intrinsics import exp


@kernel
def resample(
    codes: np.ndarray,
    free: np.ndarray,
    n_levels: np.ndarray,
    is_real: np.ndarray,
    fields: np.ndarray,
    covariates: np.ndarray,
    effects: np.ndarray,
    start: np.ndarray,
    neighbors: np.ndarray,
    tables: np.ndarray,
    classes: np.ndarray,
    style: np.ndarray,
    sweeps: int,
    rng: np.random.Generator,
) -> None:
    """Redraw the ``free`` cells of ``codes`` (rows × nodes), each row a chain of its own.

    Node r's edges are ``start[r]:start[r + 1]``, and ``tables[e, z, s]`` is what the neighbour at
    level z adds to level s. ``effects[r, c, s]`` multiplies covariate c. A real-valued cell adds
    its value times ``tables[e, 0]``, and its own two "levels" are the natural parameters of a normal.
    Where ``style[r]`` is not 0, level s also gets that times log(1 + the row's other cells in ``classes[r, s]``).
    """
    n_nodes = codes.shape[1]
    base, logits = np.empty(fields.shape), np.empty(fields.shape[1])
    visited = np.empty(n_nodes, np.int64)
    members, bonus = np.empty(classes.max() + 1, np.int64), np.log1p(np.arange(n_nodes))
    for i in range(len(codes)):
        count = 0
        for c in range(len(members)):
            members[c] = 0
        for r in range(n_nodes):
            if style[r]:
                members[classes[r, int(codes[i, r])]] += 1
            if free[i, r]:
                visited[count] = r
                count += 1
                for s in range(n_levels[r]):
                    base[r, s] = fields[r, s]
                    for c in range(covariates.shape[1]):
                        base[r, s] += covariates[i, c] * effects[r, c, s]
        for _ in range(sweeps if count > 1 else count):
            for position in range(count):
                r = visited[position]
                m = n_levels[r]
                for s in range(m):
                    logits[s] = base[r, s]
                for e in range(np.uint64(start[r]), np.uint64(start[r + 1])):
                    j = np.uint64(neighbors[e])
                    z, factor = (np.uint64(0), float(codes[i, j])) if is_real[j] else (np.uint64(codes[i, j]), 1.0)
                    for s in range(m):
                        logits[s] += factor * tables[e, z, s]
                if is_real[r]:
                    codes[i, r] = logits[0] / logits[1] + rng.standard_normal() / np.sqrt(logits[1])
                    continue
                if style[r]:
                    members[classes[r, int(codes[i, r])]] -= 1
                    for s in range(m):
                        logits[s] += style[r] * bonus[members[classes[r, s]]]
                highest, total = -np.inf, 0.0
                for s in range(m):
                    highest = max(highest, logits[s])
                for s in range(m):
                    total += exp(logits[s] - highest)
                    logits[s] = total
                target, level = total * rng.random(), 0
                for s in range(m - 1):
                    level += logits[s] <= target
                codes[i, r] = level
                if style[r]:
                    members[classes[r, level]] += 1
