"""Whether intervals and probabilities mean what they say: ``python -m benchmarks.calibration [NAME ...]``.

It redraws the figures in ``docs/images``.
"""

import warnings
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import expit

import pymc_dgm as dgm
from benchmarks import groups as comparisons
from benchmarks import tables
from benchmarks.measure import run_chosen, show
from benchmarks.nulls import nulls

IMAGES = Path(__file__).parents[1] / "docs" / "images"
BLUE, ORANGE = "#0072B2", "#D55E00"


def _fit(data, rng, **options):
    return dgm.fit(data, random_seed=rng, progressbar=False, **options)


def _covered(net, theta, edges):
    """For each of the edges, whether each direction's interval holds the truth, and whether their union does."""
    rows = net.directed.reindex(node=net.weights.index)
    lower, upper = rows.lower.values, rows.upper.values
    union = (np.minimum(lower, lower.T) <= theta) & (theta <= np.maximum(upper, upper.T))
    return ((lower <= theta) & (theta <= upper))[edges], union[edges]


def coverage():
    rng = np.random.default_rng(1)
    for name, levels, weights in (("binary", 2, (1, 2)), ("ordinal", 4, (2, 3))):
        results = []
        for _ in range(100):
            data, theta = tables.simulated(
                tables.scattered(12, rng.uniform(*weights, 14), rng), 1000, rng, levels=levels
            )
            net, edges = _fit(data, rng), (theta != 0) & ~np.eye(12, dtype=bool)
            results.append([*_covered(net, theta, edges), net.directed.inclusion.values[edges] > 0.95])
        show(
            f"coverage, {name}",
            dict(zip(("direction", "union", "inclusion_above_0.95"), np.mean(results, axis=(0, 2)), strict=True)),
        )


def continuous():
    """Coverage in each direction, by the kinds of the node and of its neighbour."""
    rng, is_real, rows = np.random.default_rng(7), np.arange(12) < 4, []
    for _ in range(150):
        data, theta = tables.mixed(rng)
        net, spread = _fit(data, rng, continuous=range(4)), np.where(is_real, data.std(ddof=0), 1)
        edges = (theta != 0) & ~np.eye(12, dtype=bool)
        covered, union = _covered(net, theta * np.outer(spread, spread), edges)
        rows += zip(*(is_real[ends] for ends in np.nonzero(edges)), covered, union, strict=True)
    frame = pd.DataFrame(rows, columns=["node", "neighbor", "direction", "union"])
    for (node, neighbor), part in frame.groupby(["node", "neighbor"]):
        name = " on ".join("continuous" if real else "discrete" for real in (node, neighbor))
        show(name, {"edges": len(part), "direction": part.direction.mean(), "union": part.union.mean()})


def _from_the_prior(rng, n=120, p=12):
    inclusion, truth = [], []
    prior = dgm.SpikeSlab(dgm.BetaBernoulli(2, 6), slab_variance=2.0, field_variance=1.0)
    while len(truth) < 2000:
        x = 1 * (rng.normal(size=(n, p)) + 0.7 * rng.normal(size=(n, 1)) > 0)
        weights = rng.normal(0, np.sqrt(2), p) * (rng.random(p) < rng.beta(2, 6))
        y = rng.random(n) < expit(rng.normal() + x @ weights)
        if 0 < y.sum() < n:  # a rule on the data alone, which leaves calibration intact
            inclusion.append(_fit(np.c_[y, x], rng, prior=prior, nodes=[0]).inclusion.to_numpy()[0, 1:])
            truth.append(weights != 0)
    return np.ravel(inclusion), np.ravel(truth)


def _whole_networks(rng, rates, n=500, p=20):
    inclusion, truth, counts = [], [], {rate: [] for rate in rates}
    for _ in range(150):
        data, theta = tables.simulated(tables.scattered(p, rng.normal(0, 1.2, 20), rng), n, rng)
        net, is_true = _fit(data, rng), pd.DataFrame(theta != 0, data.columns, data.columns).stack()
        inclusion.append(net.inclusion.to_numpy()[np.triu_indices(p, 1)])
        truth.append(theta[np.triu_indices(p, 1)] != 0)
        for rate in rates:
            edges = dgm.select_edges(net, fdr=rate)
            right = is_true[list(zip(edges.source, edges.target, strict=True))].sum()
            counts[rate].append((1 - right / len(edges) if len(edges) else 0, right / 20))
    for rate, shares in counts.items():
        show(f"false discovery rate {rate}", dict(zip(("realised", "power"), np.mean(shares, axis=0), strict=True)))
    return np.ravel(inclusion), np.ravel(truth)


def inclusion():
    rng = np.random.default_rng(2)
    curves = {
        "Regressions drawn from the prior": _from_the_prior(rng),
        "Whole networks, default prior": _whole_networks(rng, (0.01, 0.05, 0.1, 0.2)),
    }
    figure, axes = plt.subplots(1, 2, figsize=(8.5, 4.2), sharey=True, layout="constrained")
    for ax, (title, (stated, true)) in zip(axes, curves.items(), strict=True):
        bins = pd.DataFrame({"stated": stated, "true": true}).groupby(np.minimum(stated * 10, 9).astype(int))
        means = bins.mean()
        error = 1.96 * np.sqrt(means.true * (1 - means.true) / bins.size())
        ax.axline((0, 0), slope=1, color="black", linewidth=0.6)
        ax.errorbar(means.stated, means.true, error, fmt="o", color=BLUE)
        ax.set(title=title, xlabel="stated inclusion probability")
        show(title, {"edges": len(true), "largest_gap": (means.true - means.stated).abs().max()})
    axes[0].set_ylabel("share that are true, with 95% interval")
    figure.savefig(IMAGES / "calibration.png", dpi=110)


def verdicts():
    """How often `classify_edges` is wrong."""
    rng = np.random.default_rng(5)
    kinds = {
        "sparse": (40, 2000, lambda: rng.normal(0, 1.2, 40)),
        "dense": (40, 2000, lambda: rng.normal(0, 0.45, 312)),
        "wide, weak": (80, 300, lambda: rng.normal(0, 1.2, 20)),
        "wide, clear": (80, 300, lambda: rng.uniform(1.5, 2.5, 20)),
    }
    for kind, (p, n, draw) in kinds.items():
        found = {"default": [], "sparse": []}
        for _ in range(10):
            data, theta = tables.simulated(tables.scattered(p, draw(), rng), n, rng)
            for name, prior in zip(found, (None, "sparse"), strict=True):
                pairs = dgm.classify_edges(_fit(data, rng, prior=prior))
                ends = (data.columns.get_indexer(pairs[end]) for end in ("source", "target"))
                found[name].append(pairs.assign(size=np.abs(theta[tuple(ends)])))
        for name, pairs in ((name, pd.concat(parts)) for name, parts in found.items()):
            present, absent = (pairs["size"][pairs.evidence == verdict] for verdict in ("present", "absent"))
            figures = {
                "present": len(present),
                "present_wrong": (present == 0).mean(),
                "absent": len(absent),
                "absent_wrong": (absent > 0).mean(),
                "absent_over_0.2": (absent > 0.2).mean(),
                "undecided": (pairs.evidence == "undecided").sum(),
                "zeros_with_bf_over_1": (pairs.bayes_factor[pairs["size"] == 0] > 1).mean(),
            }
            show(f"verdicts, {kind}, {name}", figures)


def centrality():
    """Coverage of each node's strength, among 14 binary nodes in 500 rows."""
    weights = {
        "clear": lambda rng: rng.uniform(1, 2, 14),
        "sparse": lambda rng: rng.normal(0, 1.2, 14),
        "many weak": lambda rng: rng.normal(0, 0.6, 36),
        "clear among weak": lambda rng: np.r_[rng.uniform(1, 2, 10), rng.uniform(0.15, 0.45, 30)],
    }
    for (kind, draw), prior in product(weights.items(), ("sparse", "default")):
        rng, rows = np.random.default_rng(10), []
        for _ in range(20):
            data, theta = tables.simulated(tables.scattered(14, draw(rng), rng), 500, rng, sweeps=40)
            net, truth = _fit(data, rng, prior=prior), np.abs(theta).sum(axis=1) - np.abs(theta.diagonal())
            with warnings.catch_warnings(record=True, action="always") as caught:
                found = dgm.centrality(net)
            covered = ((found.strength_lower <= truth) & (truth <= found.strength_upper)).mean()
            rows.append({"over_truth": found.strength.sum() / truth.sum(), "covered": covered, "warned": len(caught)})
        show(f"{kind}, {prior}", pd.DataFrame(rows).mean().to_dict())


def _seeds(name, data, count, **options):
    runs = [_fit(data, seed, **options) for seed in range(count)]
    pairs = [net.edges(0).set_index(["source", "target"]).sort_index() for net in runs]
    inclusion, error = (np.array([frame[column] for frame in pairs]) for column in ("inclusion", "inclusion_mcse"))
    doubtful = np.abs(inclusion.mean(axis=0) - 0.5) < 0.45
    figures = {
        "imputations": runs[0]._posterior.strata,
        "spread_over_stated": np.sqrt(
            inclusion.var(axis=0, ddof=1)[doubtful].mean() / np.mean(error[:, doubtful] ** 2)
        ),
        "largest_stated": error.max(),
        "largest_gap": np.ptp(inclusion, axis=0).max(),
        "converged": np.mean([net.converged for net in runs]),
    }
    show(f"{name}, {count} seeds", figures)


def seeds():
    """Whether `inclusion_mcse` is the spread over seeds."""
    _seeds("ptsd", tables.stored("ptsd")[0], 10)
    _seeds("house_votes", tables.stored("house_votes")[0], 10)
    _seeds("house_votes, 4 imputations", tables.stored("house_votes")[0], 10, imputations=4)
    _seeds("senate", tables.stored("senate")[0], 3)


def _strong(weight):
    """Three edges of this weight among 240 of weight 0.8."""
    rng, p, results = np.random.default_rng(3), 160, {"default": [], "learned slab, not widened": []}
    for _ in range(100):
        theta = tables.scattered(p, np.r_[np.full(240, 0.8), np.full(3, weight)], rng)
        edges = (np.abs(theta) == weight) & ~np.eye(p, dtype=bool)
        data, nodes = tables.simulated(theta, 1500, rng, sweeps=50)[0], np.flatnonzero(edges.any(axis=0))
        default = _fit(data, rng, nodes=nodes)
        fixed = _fit(data, rng, nodes=nodes, prior=dgm.SpikeSlab(slab_variance=default.slab_variance))
        for name, net in zip(results, (default, fixed), strict=True):
            results[name].append([*_covered(net, theta, edges), net.weights.to_numpy()[edges] / theta[edges]])
    for name, rows in results.items():
        show(
            f"weight {weight}, {name}",
            dict(zip(("direction", "union", "estimate_over_truth"), np.mean(rows, axis=(0, 2)), strict=True)),
        )


def strong():
    _strong(5)
    _strong(7)


def jumps():
    data, rng = tables.stored("ptsd")[0], np.random.default_rng(4)
    options = {"family": "potts", "prior": dgm.SpikeSlab.paper(), "chains": 1, "draws": 5000, "reruns": 0}
    figure, axes = plt.subplots(1, 2, figsize=(8.5, 4.2), sharey=True, layout="constrained")
    for ax, title, colour, use in zip(axes, ("The paper's flips", "Jumps"), (ORANGE, BLUE), (False, True), strict=True):
        empty, full = (
            _fit(data, rng, jumps=use, init=init, **options).directed.inclusion.values for init in ("empty", "full")
        )
        gaps = np.abs(empty - full)
        ax.axline((0, 0), slope=1, color="black", linewidth=0.6)
        ax.scatter(empty, full, 30, colour, alpha=0.35, linewidths=0)
        ax.set(
            title=f"{title}: {(gaps > 0.5).sum()} of {gaps.size} differ by over 0.5",
            xlabel="inclusion, from an empty graph",
        )
        show(title, {"largest_gap": gaps.max(), "nodes_with_a_gap_above_0.5": (gaps.max(axis=1) > 0.5).sum()})
    axes[0].set_ylabel("inclusion, from a full graph")
    figure.savefig(IMAGES / "jumps.png", dpi=110)


def groups():
    comparisons.calibration()


if __name__ == "__main__":
    warnings.simplefilter("ignore", dgm.ConvergenceWarning)
    warnings.simplefilter("ignore", dgm.DataWarning)
    run_chosen(coverage, continuous, inclusion, verdicts, seeds, strong, jumps, groups, centrality, nulls)
