"""Networks inside a PyMC model: ``python -m benchmarks.fields [NAME ...]``."""

import warnings

import arviz as az
import numpy as np
import pymc as pm

import pymc_dgm as dgm
from benchmarks import tables
from benchmarks.measure import Clock, run_chosen, show

QUIET = {"chains": 1, "cores": 1, "quiet": True, "compute_convergence_checks": False}


def with_hyperpriors(cells, levels=2, **options):
    """The share of edges and their size are learned."""
    p = np.shape(cells)[1]
    with pm.Model() as model:
        share, size = pm.Beta("share", 1, 4), pm.LogNormal("size", 0, 0.5)
        weights = dgm.SparseWeights("weights", share, size, shape=p * (p - 1) // 2)
        thresholds = pm.Normal("thresholds", 0, 2, shape=(p, levels - 1))
        dgm.MarkovField("rows", weights, thresholds, observed=pm.Data("cells", cells), levels=levels, **options)
    return model


def _network(p, n, seed, levels=2):
    rng = np.random.default_rng(seed)
    theta = tables.scattered(p, rng.uniform(1.0, 2.0, p), rng)
    return tables.simulated(theta, n, seed, levels=levels)[0].to_numpy(), theta[np.triu_indices(p, 1)]


def _draws(model, seed, draws=700):
    return pm.sample(draws, tune=300, model=model, random_seed=seed, **QUIET).posterior["weights"].values[0]


def speed():
    """Of 2,000 sweeps, with the model's compilation, once PyTensor's cache is warm."""
    for p, n, levels in ((30, 250, 2), (30, 250, 5), (100, 500, 2)):
        cells, truth = _network(p, n, 0, levels)
        pm.sample(2, tune=2, model=with_hyperpriors(cells, levels), **QUIET)
        with Clock() as clock:
            idata = pm.sample(1000, tune=1000, model=with_hyperpriors(cells, levels), random_seed=0, **QUIET)
        found, ess = (idata.posterior["weights"].values[0] != 0).mean(axis=0) > 0.5, az.ess(idata, var_names="share")
        f1 = 2 * (found & (truth != 0)).sum() / (found.sum() + (truth != 0).sum())
        show(
            f"{n} × {p}, {levels} levels", {"cpu_s": clock.figures["cpu_s"], "f1": f1, "share_ess": float(ess["share"])}
        )


def coverage():
    """Of the true edges' 95% intervals."""
    for p, n, levels, power in ((15, 500, 2, 0.5), (15, 500, 4, 0.5), (30, 250, 2, 0.5), (15, 500, 2, 1.0)):
        covered = []
        for seed in range(240 // p):
            cells, truth = _network(p, n, seed, levels)
            low, high = np.quantile(_draws(with_hyperpriors(cells, levels, power=power), seed), [0.025, 0.975], axis=0)
            covered += list(((low <= truth) & (truth <= high))[truth != 0])
        show(f"{n} × {p}, {levels} levels, power {power}", {"covered": np.mean(covered), "edges": len(covered)})


def nothing():
    """Edges that are listed in tables of unrelated columns."""
    for power in (0.5, 1.0):
        cells = (np.random.default_rng(seed).integers(2, size=(250, 30)) for seed in range(5))
        counts = [((_draws(with_hyperpriors(own, power=power), 0) != 0).mean(axis=0) > 0.5).sum() for own in cells]
        show(f"power {power}", {"mean": np.mean(counts), "most": max(counts)})


def loo():
    """A network's gain under the default prior over the sparse one, by LOO and by 20-fold cross-validation."""
    warnings.simplefilter("ignore")
    options = {"draws": "auto", "random_seed": 0, "progressbar": False}
    for name, data in (("PTSD", tables.stored("ptsd")[0]), ("Its first 8 items", tables.stored("ptsd")[0].iloc[:, :8])):
        folds, by_loo, by_folds = np.arange(len(data)) % 20, [], []
        for prior in (None, "sparse"):
            found = az.loo(dgm.fit(data, prior=prior, **options).to_arviz(log_likelihood=True))
            by_loo.append(found.elpd_loo if hasattr(found, "elpd_loo") else found.elpd)
            nets = [dgm.fit(data[folds != k], prior=prior, **options) for k in range(20)]
            scores = [dgm.pseudo_log_likelihood(net, data[folds == k]) for k, net in enumerate(nets)]
            by_folds.append(sum(own.log_likelihood.sum() for own in scores))
        figures = {"loo_gain": by_loo[0] - by_loo[1], "folds_gain": by_folds[0] - by_folds[1]}
        show(name, figures | {"loo_sparse": by_loo[1], "folds_sparse": by_folds[1]})


if __name__ == "__main__":
    run_chosen(speed, coverage, nothing, loo)
