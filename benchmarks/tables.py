"""The tables that benchmarks fit: simulated here, or found under $PYMC_DGM_DATA."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

import pymc_dgm as dgm


def root():
    return Path(os.environ.get("PYMC_DGM_DATA") or "PYMC_DGM_DATA is not set") / "data"


def stored(name):
    """A stored table and its true weights (None if unknown). Raises FileNotFoundError if it is absent."""
    path, truth = root() / f"{name}.csv", root() / f"simulated/{name}_theta.csv"
    data = pd.read_csv(path if path.exists() else root() / f"simulated/{name}.csv")
    return data, np.loadtxt(truth, delimiter=",") if truth.exists() else None


def paired(p):
    """The paper's large design: pairs along the diagonal and a fifth as many across it, all of weight 4."""
    theta, first = np.zeros((p, p)), np.arange(0, p, 2)
    theta[first, first + 1] = theta[first[: p // 10], p - 1 - first[: p // 10]] = 4
    theta += theta.T
    return theta - np.diag(theta.sum(axis=1) / 2)


def wide(p, n=1000):
    """`paired` in blocks of 100 columns, so that no p × p matrix is needed. Also the names of its edges' ends."""
    theta, names = paired(100), np.array([f"x{j}" for j in range(p)], object)
    blocks = [dgm.simulate(theta, n, random_seed=block, sweeps=30).to_numpy(np.int8) for block in range(p // 100)]
    edges = (np.argwhere(np.triu(theta, 1)) + 100 * np.arange(p // 100)[:, None, None]).reshape(-1, 2)
    return pd.DataFrame(np.hstack(blocks), columns=names), set(map(tuple, names[edges]))


def scattered(p, weights, rng):
    """The given weights on random pairs, with fields that balance the margins."""
    theta, (rows, columns) = np.zeros((p, p)), np.triu_indices(p, 1)
    chosen = rng.choice(len(rows), len(weights), replace=False)
    theta[rows[chosen], columns[chosen]] = weights * rng.choice([-1, 1], len(weights))
    theta += theta.T
    return theta - np.diag(theta.sum(axis=1) / 2)


def simulated(theta, n, seed=0, **options):
    return dgm.simulate(theta, n, random_seed=seed, **options), theta


def five_levels(n, p=163, degree=16):
    """As dense as a personality questionnaire."""
    return simulated(scattered(p, np.full(p * degree // 2, 1.2), np.random.default_rng(0)), n, levels=5, sweeps=30)


def spaced(theta, scores, n, rng, skew=0.0):
    """Rows whose levels have these scores (p × levels). With ``skew``, each level is rarer than the one below."""
    theta, (p, m) = theta - np.diag(theta.diagonal()), scores.shape
    blocks = np.einsum("ij,is,jt->ijst", theta, scores, scores)
    shares = np.exp(-skew * np.arange(m))
    fields = np.log(shares) - scores * (theta @ scores @ shares / shares.sum())[:, None]
    blocks[np.arange(p), np.arange(p)] = (fields + rng.normal(0, 0.3, (p, m)))[:, None] * np.eye(m)
    return dgm.simulate(blocks, n, random_seed=rng, sweeps=30)


def uneven_scores(p, rng, shared=(1, 1, 1, 1), own=0.5):
    """Each column's gaps are the ``shared`` ones, times log-normal factors with the spread ``own``."""
    gaps = np.cumsum(shared * rng.lognormal(0, own, (p, len(shared))), axis=1)
    return np.c_[np.zeros(p), gaps / gaps[:, -1:]]


def mixed(rng, n=1000):
    """Four continuous, four binary and four four-level nodes, with 14 clear edges."""
    unit = np.repeat([0.5, 1.0, 1.5], 4)
    while True:
        theta = scattered(12, rng.uniform(1.0, 1.5, 14), rng) * np.outer(unit, unit)
        np.fill_diagonal(theta, 0)
        if np.linalg.eigvalsh(theta[:4, :4]).max() < 0.6:
            np.fill_diagonal(theta, -theta[:, 4:].sum(axis=1) / 2)
            return simulated(theta, n, rng, levels=np.repeat([2, 2, 4], 4), continuous=range(4))


def unordered(levels, n=2000, p=50):
    """About three edges a node, each a random table of interactions with entries of size 0.4."""
    rng = np.random.default_rng(0)
    graph, tables = np.triu(scattered(p, np.ones(3 * p // 2), rng), 1) != 0, np.zeros((p, p, levels, levels))
    for i, j in np.argwhere(graph):
        table = rng.normal(size=(levels, levels))
        table -= table.mean(axis=0)
        table -= table.mean(axis=1, keepdims=True)
        tables[i, j] = 0.4 * table / table.std()
        tables[j, i] = tables[i, j].T
    return dgm.simulate(tables, n, family="categorical", random_seed=0), 1.0 * (graph | graph.T)
