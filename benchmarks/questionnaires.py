"""The default prior on tables like real questionnaires: ``python -m benchmarks.questionnaires [NAME ...]``.

The simulated ones follow Isvoranu and Epskamp (2023). The truth is a real table's partial correlations, with those
under 0.05 set to 0, and normal rows are drawn from it and cut into levels.
"""

import time
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.stats import norm

import pymc_dgm as dgm
from benchmarks import tables
from benchmarks.measure import run_chosen, show, warm_up
from pymc_dgm.model.design import Design
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.regression.lasso import lasso
from pymc_dgm.results.result import draws_of
from pymc_dgm.tables.new_rows import encode_rows

SIZES, SEEDS = (150, 300, 1000, 2500), 3
SHARES = {"even": [0.2] * 5, "skewed": [0.50, 0.25, 0.13, 0.08, 0.04], "binary": None}
PRIORS = ("sparse", "default")
PENALTIES = (0.15, 0.3, 0.45, 0.6)  # as multiples of the universal one


def _fit(data, prior, **options):
    with warnings.catch_warnings(action="ignore"):
        return dgm.fit(data, prior=prior, random_seed=0, cores=1, progressbar=False, **options)


def traits(letters):
    """The items of 16PF whose names begin with these letters."""
    data = tables.stored("16pf_imputed")[0]
    return data[[name for name in data if name[0] in letters]]


def partial_correlations(correlations):
    precision = np.linalg.inv(correlations)
    return np.eye(len(precision)) - precision / np.sqrt(np.outer(precision.diagonal(), precision.diagonal()))


def truths():
    ptsd = pd.read_csv(tables.root() / "simulated/ptsd_partial_correlations.csv").iloc[:, -17:].to_numpy()
    personality = partial_correlations(traits("ACF").corr())
    return {"PTSD": ptsd, "16PF": np.where(np.abs(personality) >= 0.05, personality, 0)}


def answers(truth, kind, n, rng):
    """A binary column is 1 in 25 to 50% of the rows."""
    covariance = np.linalg.inv(np.eye(len(truth)) - truth)
    spread = np.sqrt(covariance.diagonal())
    latent = rng.standard_normal((n, len(truth))) @ np.linalg.cholesky(covariance / np.outer(spread, spread)).T
    if kind == "binary":
        cells = latent > norm.ppf(1 - rng.uniform(0.25, 0.5, len(truth)))
    else:
        cells = np.digitize(latent, norm.ppf(np.cumsum(SHARES[kind])[:-1]))
    return pd.DataFrame(cells.astype(int)).add_prefix("x")


def _pairs(name, truth, prior, first_seed):
    """Every pair of every table, with its probability and whether it is a true edge."""
    above, parts = np.triu_indices(len(truth), 1), []
    for place, kind in enumerate(SHARES):
        for n in SIZES:
            for seed in range(first_seed, first_seed + SEEDS):
                net = _fit(answers(truth, kind, n, np.random.default_rng([1, place, n, seed])), prior, draws=300)
                pairs = pd.DataFrame({"inclusion": net.inclusion.to_numpy()[above], "is_true": truth[above] != 0})
                levels = 2 if kind == "binary" else 5
                parts.append(pairs.assign(levels=levels, n=n, table=len(parts), is_learned=net.prior == "learned"))
    return pd.concat(parts, ignore_index=True).assign(truth=name)


def _f1(pairs):
    is_found = pairs.inclusion >= 0.5
    return 2 * (is_found & pairs.is_true).sum() / (is_found.sum() + pairs.is_true.sum())


def _show_calibration(name, pairs):
    bins = pairs.groupby(np.minimum(5 * pairs.inclusion // 1, 4))
    cells = (f"{own.inclusion.mean():.2f} → {own.is_true.mean():.2f} ({len(own)})" for _, own in bins)
    print(f"{name}, stated → true (pairs):", ", ".join(cells), flush=True)


def recovery(prior="default", first_seed=0):
    """Edge F1 at each size, and how far the probabilities hold with five levels."""
    each = []
    for name, truth in truths().items():
        pairs = _pairs(name, truth, prior, first_seed)
        for levels, own in pairs.groupby("levels"):
            f1 = own.groupby(["n", "table"])[["inclusion", "is_true"]].apply(_f1).groupby("n").mean()
            show(f"{name}, {levels} levels, F1", f1.to_dict() | {"mean": f1.mean(), "learned": own.is_learned.mean()})
        five = pairs[pairs.levels == 5]
        show(f"{name}, true at 0.9 or more", five[five.inclusion >= 0.9].groupby("n").is_true.mean().to_dict())
        each.append(five[five.n <= 1000])
        _show_calibration(name, each[-1])
    _show_calibration("Both", pd.concat(each, ignore_index=True))


def fresh_recovery():
    """The same on tables that had no part in setting the prior's constants."""
    recovery(first_seed=10)


def sparse_recovery():
    recovery("sparse")


def _best_lasso(net, test):
    """The unseen rows' log likelihood under node-wise lassos with the fit's scores.

    The penalty is the best one for those very rows, so cross-validation could do no better.
    """
    posterior = draws_of(net)
    table, parameters = posterior.table, posterior.parameters
    codes, covariates = encode_rows(table, test)
    others = replace(table, codes=codes, covariate_cells=covariates)
    fitted, unseen = Design(parameters, table.codes), Design(Parameters(others), codes)
    totals = np.zeros(len(PENALTIES))
    for node in range(parameters.n_nodes):
        regression, prior = fitted.regression(node), posterior.prior.for_node(parameters, node)
        prior = prior._replace(precision=np.minimum(prior.precision, 0.01))
        for place, strength in enumerate(PENALTIES):
            theta = lasso(regression, prior, strength)
            totals[place] += unseen.regression(node).log_likelihood(theta, np.flatnonzero(theta))[0]
    if totals.argmax() in (0, len(totals) - 1):
        print("The best penalty is at an end of the grid.")
    return totals.max()


def unseen():
    """The gain in pseudo log likelihood for each unseen row, over the sparse prior."""
    for letters in ("ACFJ", "DEGKLP"):
        data = traits(letters).sample(frac=1, random_state=0)
        test = data[3000:]
        for n in (200, 500, 1000):
            gains = []
            for start in (0, 1000):
                nets = [_fit(data[start : start + n], prior, draws=300) for prior in PRIORS]
                rows = test[
                    test.isin(data[start : start + n].to_dict("list")).all(axis=1)
                ]  # with levels that were seen
                sparse, default = (dgm.pseudo_log_likelihood(net, rows).log_likelihood.sum() for net in nets)
                gains.append((np.array([default, _best_lasso(nets[0], rows)]) - sparse) / len(rows))
            show(f"{letters}, {n} rows", dict(zip(("default", "lasso"), np.mean(gains, axis=0), strict=True)))


def bridged(rng):
    """Four scales of six items, and a partial correlation of ±0.15 between each scale and the next."""
    within, bridges = (
        partial_correlations(0.45 * block_diag(*[np.ones((6, 6))] * 4) + 0.55 * np.eye(24)),
        np.zeros((24, 24)),
    )
    for scale in range(4):
        i, j = 6 * scale + rng.integers(3), 6 * ((scale + 1) % 4) + 3 + rng.integers(3)
        bridges[i, j] = bridges[j, i] = 0.15 * rng.choice([-1, 1])
    return np.where(np.abs(within) > 1e-9, within, 0), bridges


def bridges():
    """A bridge's true weight is the one that 10,000 rows of the same network give."""
    found = []
    for seed in range(25):
        rng = np.random.default_rng([2, seed])
        within, between = bridged(rng)
        exact = _fit(
            answers(within + between, "even", 10_000, rng),
            "sparse",
            scores="equal",
            draws=50,
            chains=1,
            tune=50,
            reruns=0,
        ).weights
        for n in (200, 500):
            data = answers(within + between, "even", n, rng)
            for prior in PRIORS:
                edges = _fit(data, prior, scores="equal", draws=300, chains=2).edges(0)
                ends = tuple(data.columns.get_indexer(edges[end]) for end in ("source", "target"))
                is_bridge, is_listed, truth = between[ends] != 0, edges.inclusion >= 0.5, exact.to_numpy()[ends]
                figures = {
                    "found": is_listed[is_bridge].mean(),
                    "covered": ((edges.lower <= truth) & (truth <= edges.upper))[is_bridge].mean(),
                    "found_within": is_listed[within[ends] != 0].mean(),
                    "false": is_listed[(within + between)[ends] == 0].sum(),
                }
                found.append({"n": n, "prior": prior} | figures)
    for (n, prior), figures in pd.DataFrame(found).groupby(["n", "prior"]).mean().iterrows():
        show(f"{n} rows, {prior}", figures.to_dict())


def _seconds(data, prior, **options):
    start = time.process_time()
    net = _fit(data, prior, **options)
    return time.process_time() - start, net


def cost():
    """CPU time over the sparse prior's, as the median of turns taken in one process, and both F1."""
    warm_up()
    chosen = {"ptsd": (tables.stored("ptsd")[0], None)}
    chosen |= {f"{letters}, {n} rows": (traits(letters)[:n], None) for letters, n in (("ACFJ", 500), ("DEGKLP", 1000))}
    stored = [
        f"{name}_s{seed}" for name in ("scattered_n400", "grid_n200", "grid_n500", "mixed_n500") for seed in range(3)
    ]
    chosen |= {
        name: tables.stored(name) for name in (*stored, "pairs_n200_s0", "large_s0", "dense_n1000_s0", "dense_n2800_s0")
    }
    for name, (data, truth) in chosen.items():
        options = {"continuous": "c*"} if name.startswith("mixed") else {}
        runs = [[_seconds(data, prior, **options) for prior in PRIORS] for _ in range(1 if truth is not None else 3)]
        figures = {"ratio": np.median([default[0] / sparse[0] for sparse, default in runs])}
        if truth is not None:
            figures |= {f"f1_{prior}": dgm.edge_f1(net, truth) for prior, (_, net) in zip(PRIORS, runs[0], strict=True)}
        show(f"{name}, {runs[0][1][1].prior}", figures)


if __name__ == "__main__":
    run_chosen(recovery, fresh_recovery, sparse_recovery, unseen, bridges, cost)
