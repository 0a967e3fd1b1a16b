"""Case dropping, sample sizes and the report's check of fit: ``python -m benchmarks.studies [NAME ...]``."""

import warnings

import numpy as np

import pymc_dgm as dgm
from benchmarks import tables
from benchmarks.measure import Clock, run_chosen, show
from pymc_dgm.studies.review import review

QUIET = {"progressbar": False}


def speed():
    net = dgm.fit(tables.stored("ptsd")[0], random_seed=0, **QUIET)
    dgm.stability(net, subsamples=1, **QUIET)
    for seed in range(3):
        with Clock() as clock:
            found = dgm.stability(net, random_seed=seed, **QUIET)
        show(f"stability of PTSD, seed {seed}", {"cpu_s": clock.figures["cpu_s"], **found.cs})
    with Clock() as clock:
        dgm.sample_size(net, random_seed=0, **QUIET)
    show("sample_size of PTSD", clock.figures)


def equal_nodes():
    """A ring, whose nodes are all equally central. Any order among them is noise."""
    ring = 1.2 * np.roll(np.eye(16), 1, axis=1)
    theta = ring + ring.T - 1.2 * np.eye(16)
    nets = [dgm.fit(dgm.simulate(theta, 1000, random_seed=k), random_seed=k, **QUIET) for k in range(10)]
    found = [dgm.stability(net, "strength", subsamples=20, random_seed=0, **QUIET).cs.iloc[0] for net in nets]
    show("a ring of equal nodes", {"mean_cs": np.mean(found), "least": min(found), "most": max(found)})


def forecasts():
    """What `sample_size` foretells, beside whole fits of 40 fresh tables."""
    rng, above = np.random.default_rng(0), np.triu_indices(15, 1)
    for levels, size in ((2, 1.0), (5, 2.0)):
        theta = tables.scattered(15, size * rng.uniform(0.3, 1.5, 22), rng)
        truth = theta[above]
        foretold = dgm.sample_size(theta, [200, 800], tables=40, levels=levels, random_seed=0, **QUIET)
        for n, row in foretold.iterrows():
            found = []
            for _ in range(40):
                net = dgm.fit(dgm.simulate(theta, n, levels=levels, random_seed=rng), random_seed=rng, **QUIET)
                listed, weights = net.inclusion.to_numpy()[above] >= 0.5, net.weights.to_numpy()[above]
                found.append(
                    [listed[truth != 0].mean(), 1 - listed[truth == 0].mean(), np.corrcoef(truth, weights)[0, 1]]
                )
            show(f"{levels} levels, {n} rows, foretold", row.iloc[:9:3].to_dict())
            show("    and found", dict(zip(row.index[:9:3], np.mean(found, axis=0), strict=True)))


def false_alarms():
    """How often the report says that the model does not fit a table which the model drew."""
    rng, verdicts = np.random.default_rng(0), []
    for levels in (2, 5) * 10:
        theta = tables.scattered(10, rng.normal(0, 0.6 * levels**0.8, 14), rng)
        net = dgm.fit(dgm.simulate(theta, 600, levels=levels, random_seed=rng), random_seed=rng, **QUIET)
        verdicts.append(review(net, True).fit.is_good)
    show("20 tables from the model", {"said_not_to_fit": verdicts.count(False)})


if __name__ == "__main__":
    warnings.simplefilter("ignore", dgm.DataWarning)
    run_chosen(speed, equal_nodes, forecasts, false_alarms)
