"""Comparisons of groups: ``python -m benchmarks.calibration groups`` and ``python -m benchmarks.targets groups``."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path

import pymc_dgm as dgm
from benchmarks import tables
from benchmarks.measure import Clock, show, warm_up

_P, _EDGES, _TABLES = 16, 24, 25


def _six_pairs(theta, rng):
    """Three edges, then three pairs without one."""
    pairs = np.array(np.triu_indices(_P, 1))
    parts = (rng.choice(pairs[:, (theta[*pairs] != 0) == is_edge], 3, False, axis=1) for is_edge in (True, False))
    return tuple(np.hstack(list(parts)))


def _changed(theta, pairs, values):
    theta = theta.copy()
    theta[pairs] = theta[pairs[::-1]] = values
    return theta


def _shifted(theta, rng):
    """Six weights move by 1.2 to 1.5, an edge's towards zero. That is about the size in the stored tables."""
    old = theta[pairs := _six_pairs(theta, rng)]
    return _changed(theta, pairs, old - rng.uniform(1.2, 1.5, 6) * np.sign(old + rng.normal(0, 1e-6, 6)))


def _rewired(theta, rng):
    gained = rng.uniform(0.8, 1.4, 3) * rng.choice([-1, 1], 3)
    return _changed(theta, _six_pairs(theta, rng), np.r_[0, 0, 0, gained])


# From the first group's weights to the other groups', and all groups' sizes.
_DESIGNS = {
    "six differ": (lambda theta, rng: [_shifted(theta, rng)], (500, 500)),
    "three lost, three gained": (lambda theta, rng: [_rewired(theta, rng)], (500, 500)),
    "six differ, unequal groups": (lambda theta, rng: [_shifted(theta, rng)], (1500, 150)),
    "six differ in one of four": (lambda theta, rng: [theta, theta, _shifted(theta, rng)], (500,) * 4),
    "none differs": (lambda theta, rng: [theta], (500, 500)),
    "none differs, unequal groups": (lambda theta, rng: [theta], (1500, 150)),
    "all a fifth stronger": (lambda theta, rng: [1.2 * theta], (500, 500)),
}


def _draw(design, rng):
    """Each group endorses the items at rates of its own."""
    change, sizes = _DESIGNS[design]
    first = tables.scattered(_P, rng.uniform(0.8, 1.4, _EDGES), rng) * ~np.eye(_P, dtype=bool)
    thetas = [first, *change(first, rng)]
    parts = [
        dgm.simulate(theta + np.diag(rng.normal(0, 0.4, _P) - theta.sum(axis=1) / 2), n, random_seed=rng, sweeps=60)
        for theta, n in zip(thetas, sizes, strict=True)
    ]
    return pd.concat(parts, keys=range(len(parts)), names=["group"]).reset_index("group"), thetas[0], thetas[-1]


def _covers(frame, truth, prefix=""):
    return (frame[f"{prefix}lower"] <= truth + 1e-9) & (truth - 1e-9 <= frame[f"{prefix}upper"])


def _closeness(theta):
    distances = shortest_path(np.divide(1, np.abs(theta), out=np.zeros_like(theta), where=theta != 0))
    return (1 / (distances + np.diag(np.full(_P, np.inf)))).sum(axis=1) / (_P - 1)


def _score(comparison, first, last):
    """Of the first group against the last."""
    label, names = comparison.groups[-1], comparison.network(0).weights.index

    def of_edges(frame, matrix):
        return matrix[names.get_indexer(frame.source), names.get_indexer(frame.target)]

    def of_pair(frame):
        return frame[(frame["first"] == 0) & (frame["second"] == label)]

    found, pairs, overall = comparison.differences(), of_pair(comparison.pairwise(0)), comparison.overall()
    nodes, strength, gaps = (
        of_pair(comparison.centrality(measures="all")),
        (np.abs(first) - np.abs(last)).sum(axis=1),
        first - last,
    )
    lost = comparison.network(label).edges(0)
    lost = lost[(of_edges(lost, first) != 0) & (of_edges(lost, last) == 0)]
    return {
        "found": (of_edges(found, gaps) != 0).sum(),
        "false": (of_edges(found, gaps) == 0).sum(),
        "difference_covered": _covers(pairs, of_edges(pairs, gaps))[of_edges(pairs, gaps) != 0].mean(),
        "count_covered": _covers(overall.iloc[0], (gaps != 0).sum() / 2),
        "global_covered": _covers(of_pair(overall), strength.sum() / 2).mean(),
        "strength_covered": _covers(nodes, strength, "strength_").mean(),
        "changed_strength_covered": _covers(nodes, strength, "strength_")[gaps.any(axis=1)].mean(),
        "influence_covered": _covers(nodes, gaps.sum(axis=1), "expected_influence_").mean(),
        "closeness_covered": _covers(nodes, _closeness(first) - _closeness(last), "closeness_").mean(),
        "global_found": 1 - _covers(of_pair(overall), 0).mean(),
        "lost_edge_listed": (lost.inclusion >= 0.5).mean(),
        "converged": comparison.converged,
    }


def calibration():
    for design in _DESIGNS:
        rng, scores = np.random.default_rng(9), []
        for _ in range(_TABLES):
            data, first, last = _draw(design, rng)
            scores.append(_score(dgm.compare(data, "group", random_seed=rng, progressbar=False), first, last))
        show(design, pd.DataFrame(scores).astype(float).mean().dropna().to_dict())


def _against_pooled(data, by):
    options = {"random_seed": 0, "cores": 1, "progressbar": False}
    with Clock() as pooled:
        dgm.fit(data, **options)
    with Clock() as compared:
        found = (comparison := dgm.compare(data, by, **options)).differences()
    ratio = compared.figures["cpu_s"] / pooled.figures["cpu_s"]
    return found, {"differences": len(found), "over_pooled_fit": ratio, "converged": comparison.converged}


def targets():
    warm_up()
    for name in (f"groups_d{count}_s{seed}" for count in (6, 0) for seed in range(3)):
        data = tables.stored(name)[0]
        found, figures = _against_pooled(data, data.pop("group"))
        truth = np.loadtxt(tables.root() / f"simulated/{name}_differs.csv", delimiter=",") if "d6" in name else 0
        is_true = pd.DataFrame(truth, data.columns, data.columns).stack()
        is_true = is_true.loc[pd.MultiIndex.from_frame(found[["source", "target"]])]
        show(name, figures | {"false": (is_true == 0).sum()})
    personality = tables.stored("16pf_imputed")[0].iloc[:, :40]
    for seed, count in ((0, 2), (1, 2), (2, 2), (0, 4), (0, 10)):
        shares = np.random.default_rng(seed).permutation(len(personality)) % count
        show(f"16PF, 40 columns, {count} random groups", _against_pooled(personality, shares)[1])
