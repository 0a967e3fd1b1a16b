import matplotlib
import numpy as np
import pandas as pd
import pytest

from pymc_dgm import SpikeSlab, load
from tests.networks import AWKWARD_NAMES, fit, sample

matplotlib.use("Agg")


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
