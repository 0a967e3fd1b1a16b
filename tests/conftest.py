import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from benchmarks.dependent_tables import series
from pymc_dgm import SpikeSlab, load, simulate
from tests.networks import AWKWARD_NAMES, LAGS, chain, changed, clustered, compare, fit, fit_temporal, grouped, sample

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(autouse=True)
def reports_without_checks(monkeypatch):
    """They take a second or two, and have tests of their own."""
    monkeypatch.setattr("pymc_dgm.studies.review.QUICK_CELLS", 0)


@pytest.fixture(scope="session")
def binary_data():
    return sample(p=6, n=1500)


@pytest.fixture(scope="session")
def binary_net(binary_data):
    return fit(binary_data)


@pytest.fixture(scope="session")
def mixed_data():
    """Binary, ordinal and unordered nodes with awkward names, a covariate and missing cells."""
    rng = np.random.default_rng(0)
    data = sample(p=6, n=700, weight=3, levels=[2, 4, 3, 3, 5, 2]).set_axis(AWKWARD_NAMES, axis="columns")
    data["a/b"] = pd.Categorical.from_codes(data["a/b"], ["red", "<i>green", "blue"])
    return data.mask(rng.random(data.shape) < 0.03).assign(age=rng.normal(40, 10, len(data)))


@pytest.fixture(scope="session")
def mixed_net(mixed_data):
    return fit(mixed_data, covariates=["age"])


@pytest.fixture(scope="session")
def empty_net():
    return fit(sample(p=4, weight=0), prior=SpikeSlab(inclusion=0.0))


@pytest.fixture(params=["binary_net", "mixed_net", "empty_net"])
def any_net(request, tmp_path):
    """Each kind of network, after saving and loading."""
    return load(request.getfixturevalue(request.param).save(tmp_path / "network.nc"))


@pytest.fixture(scope="session")
def two_groups():
    """Group b lacks the edge x0–x1 of 1.5, and has one of 1.5 at x2–x5."""
    return grouped([chain(6), changed(changed(chain(6), 0, 1, 0), 2, 5, 1.5)], 1500)


@pytest.fixture(scope="session")
def comparison(two_groups):
    return compare(two_groups)


@pytest.fixture(scope="session")
def mixed_comparison(mixed_data):
    """Three groups with awkward names, and no true difference."""
    return compare(mixed_data, np.resize(AWKWARD_NAMES[:3], len(mixed_data)), covariates=["age"], imputations=8)


@pytest.fixture(scope="session")
def questionnaire():
    """A network of 30 nodes and over 80 edges, and each node's true cluster."""
    theta, codes = clustered(5, 6, np.random.default_rng(0))
    data = simulate(theta - np.diag(theta.sum(axis=1) / 2), 6000, random_seed=0, sweeps=40)
    return fit(data, chains=2, draws=600), dict(zip(data, codes.tolist(), strict=True))


@pytest.fixture(scope="session")
def diary():
    """With the arrows of `LAGS`, and the contemporaneous edge x1–x2."""
    return series(LAGS, changed(np.zeros((3, 3)), 1, 2, 3), 40, 5, 10, np.random.default_rng(0))


@pytest.fixture(scope="session")
def temporal(diary):
    return fit_temporal(diary, conditional=True)
