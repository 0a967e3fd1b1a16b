"""How well real rating scales are fitted: ``python -m benchmarks.scales [NAME ...]``."""

from itertools import product

import numpy as np
import pandas as pd

import pymc_dgm as dgm
from benchmarks import against, tables
from benchmarks.measure import run_chosen, show

MODELS = {"equal": {"scores": "equal"}, "learned": {}, "with style": {"response_style": True}}
EQUAL_RELEASE = "c8f2b33"
QUIET = {"random_seed": 0, "progressbar": False}


def _questionnaires():
    """Their complete rows."""
    phq = pd.read_sas(tables.root() / "nhanes_phq9.xpt").loc[:, "DPQ010":"DPQ090"].round()
    personality = tables.stored("16pf")[0].iloc[:, :30]
    found = {
        "PHQ-9": phq.mask(phq > 3),
        "ptsd": tables.stored("ptsd")[0],
        "boredom": tables.stored("boredom")[0].iloc[:, 1:],
        "30 items of 16PF": personality.mask(personality == 0),
    }
    return {name: data.dropna().astype(int).reset_index(drop=True) for name, data in found.items()}


def _score(data, fold, options):
    net = dgm.fit(data.drop(data.index[fold::5]), **QUIET, **options)
    return dgm.pseudo_log_likelihood(net, data[fold::5]).log_likelihood.sum() / len(data[fold::5])


def held_out():
    """The gain a row over equal scores, in the five ways to hold out every fifth row."""
    for name, data in _questionnaires().items():
        scores = {label: np.array([_score(data, fold, own) for fold in range(5)]) for label, own in MODELS.items()}
        for label in list(MODELS)[1:]:
            gains = scores[label] - scores["equal"]
            show(f"{name}, {label}", {"gain": gains.mean(), "least": gains.min(), "most": gains.max()})


def simulated():
    """The largest gaps between the data and tables simulated from the fit."""
    for name, data in _questionnaires().items():
        for label, options in MODELS.items():
            net = dgm.fit(data, **QUIET, **options)
            pairs, drawn = (
                dgm.predictive_check(net, random_seed=0).associations,
                dgm.simulate(net, 10_000, random_seed=0),
            )
            shares = [rows.apply(lambda column: column.value_counts(normalize=True)) for rows in (data, drawn)]
            figures = {
                "edges": len(net.edges()),
                "strength": net.edges(0, scale="standardized").weight.abs().sum(),
                "correlation": (pairs.observed - pairs["mean"]).abs().max(),
                "inside": pairs.inside.mean(),
                "margin": np.nanmax(shares[0].sub(shares[1], fill_value=0).abs()),
            }
            show(f"{name}, {label}", figures)


DESIGNS = {  # the scores, and the skew of the answers
    "equal": ({"own": 0}, 0),
    "one uneven scale": ({"shared": (3, 1.5, 1, 0.5), "own": 0.2}, 0),
    "the same, skewed": ({"shared": (3, 1.5, 1, 0.5), "own": 0.2}, 1),
    "each its own": ({"own": 0.6}, 0),
}


def _recovery(seed, spacing, skew, model):
    rng = np.random.default_rng(seed)
    theta = tables.scattered(10, rng.uniform(1.5, 3.5, 14), rng)
    data = tables.spaced(theta, tables.uneven_scores(10, rng, **spacing), 2000, rng, skew)
    net = dgm.fit(data, levels=list(range(5)), draws=400, **QUIET, **model)
    edges = net.edges(0)
    truth = theta[net.weights.index.get_indexer(edges.source), net.weights.index.get_indexer(edges.target)]
    true, real = edges[truth != 0], truth[truth != 0]
    return {
        "coverage": ((true.lower <= real) & (real <= true.upper)).mean(),
        "slope": true.weight @ real / (real @ real),
        "width": (true.upper - true.lower).mean(),
        "false": (edges.inclusion[truth == 0] >= 0.5).sum(),
        "uneven": (net.scores - np.linspace(0, 1, 5)).abs().max(axis=None) > 1e-9,
    }


def coverage():
    """100 tables of ten five-level columns, with 14 edges and 2,000 rows."""
    for (name, design), label in product(DESIGNS.items(), ("equal", "learned")):
        found = pd.DataFrame([_recovery(seed, *design, MODELS[label]) for seed in range(100)])
        show(f"{name}, {label}", found.mean().to_dict())


def speed():
    """CPU seconds for all of 16PF on one core, over those of the last release with equal scores alone."""
    data = tables.stored("16pf_imputed")[0]
    then = against.measure(against.checkout(EQUAL_RELEASE), data)
    show(EQUAL_RELEASE, then)
    for label in list(MODELS)[1:]:
        now = against.measure(against.ROOT, data, **MODELS[label])
        show(label, now | {"ratio": now["cpu_s"] / then["cpu_s"]})


if __name__ == "__main__":
    run_chosen(held_out, simulated, coverage, speed)
