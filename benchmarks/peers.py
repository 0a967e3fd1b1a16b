"""What people would run instead: stock PyMC on the same model, and the node-wise lasso."""

import logging
import warnings

import arviz as az
import numpy as np
import pymc as pm
from sklearn.linear_model import LogisticRegression
from sklearn.svm import l1_min_c
from threadpoolctl import threadpool_limits

import pymc_dgm as dgm
from benchmarks.measure import Clock

SUPPORT = 0.1  # only variables with this inclusion probability count towards ESS, as in `Network.idata`


def f1(found, true):
    return 2 * (found & true).sum() / (found.sum() + true.sum())


def stock_pymc(data, theta, nodes):
    """NUTS with BinaryGibbsMetropolis, 4 × 1,000 draws. Compiling is not timed. F1 is of these nodes' own rows."""
    logging.getLogger("pymc").setLevel(logging.ERROR)
    warnings.simplefilter("ignore")
    total, sizes, found = dict.fromkeys(("cpu_s", "wall_s"), 0.0), [], []
    for node in nodes:
        with dgm.node_model(data, data.columns[node]) as model, threadpool_limits(1):
            options = {"cores": 1, "progressbar": False, "compute_convergence_checks": False, "random_seed": 0}
            options["step"] = [pm.NUTS([model["theta"]]), pm.BinaryGibbsMetropolis([model["delta"]])]
            pm.sample(2, tune=2, chains=1, **options)
            with Clock() as clock:
                draws = pm.sample(1000, tune=250, chains=4, **options).posterior
        inclusion = draws.delta.values.mean(axis=(0, 1))
        weights = (draws.theta * draws.delta.values)[..., inclusion >= SUPPORT]
        sizes.append(float(az.ess(weights.to_dataset(name="weight")).weight.min()))
        found.append(np.delete([inclusion >= 0.5, theta[node] != 0], node, axis=1))
        total = {key: value + clock.figures[key] for key, value in total.items()}
    return clock.figures | total | {"ess_per_cpu_s": sum(sizes) / total["cpu_s"], "f1": f1(*np.hstack(found))}


def _neighbours(x, y, gamma=0.25, patience=5):
    """The support with the lowest extended BIC along a lasso path, which stops once that keeps rising."""
    best, support, since = np.inf, None, 0
    for strength in l1_min_c(x, y, loss="log") * np.logspace(0, 2, 40):
        model = LogisticRegression(l1_ratio=1, C=strength, solver="liblinear", intercept_scaling=100).fit(x, y)
        chosen = model.coef_[0] != 0
        deviance = -2 * model.predict_log_proba(x)[np.arange(len(y)), y].sum()
        score = deviance + chosen.sum() * (np.log(len(y)) + 2 * gamma * np.log(x.shape[1]))
        best, support, since = (score, chosen, 0) if score <= best else (best, support, since + chosen.any())
        if since == patience:
            break
    return support


def lasso(data, theta):
    """Node-wise logistic lasso with EBIC and the AND rule, as IsingFit does it."""
    warnings.simplefilter("ignore", FutureWarning)  # printing scikit-learn's would be timed
    codes = data.to_numpy()
    standard = (codes - codes.mean(axis=0)) / codes.std(axis=0)
    with Clock() as clock, threadpool_limits(1):
        rows = [np.insert(_neighbours(np.delete(standard, r, axis=1), y), r, False) for r, y in enumerate(codes.T)]
    return clock.figures | {"f1": f1(np.triu(np.array(rows) & np.transpose(rows), 1), np.triu(theta, 1) != 0)}
