"""Small known networks, and quick fits of them."""

import numpy as np
import pandas as pd
import xarray as xr

import pymc_dgm as dgm

AWKWARD_NAMES = ["=1+1", "<b>x</b></script>", "$\\frac{$", "a/b", "größe", "_hidden"]


def chain(p, weight=1.5):
    """A path with alternating signs and balanced margins."""
    theta, ends = np.zeros((p, p)), np.arange(p - 1)
    theta[ends, ends + 1] = theta[ends + 1, ends] = weight * (-1.0) ** ends
    np.fill_diagonal(theta, -theta.sum(axis=1) / 2)
    return theta


def sample(p=5, n=400, seed=0, weight=1.5, **options):
    return dgm.simulate(chain(p, weight), n, random_seed=seed, sweeps=40, **options)


def clustered(count, size, rng):
    """Weights of a questionnaire: strong within shuffled clusters, with many weak ones between. And the clusters."""
    codes = rng.permutation(count * size) % count
    is_within, shape = codes[:, None] == codes, (len(codes), len(codes))
    sizes = np.where(is_within, rng.uniform(0.5, 1.6, shape), rng.uniform(0.15, 0.45, shape))
    theta = np.triu(sizes * rng.choice([-1, 1], shape) * (rng.random(shape) < np.where(is_within, 0.6, 0.12)), 1)
    return theta + theta.T, codes


def related(n, p, share, seed=0):
    """Closely related binary columns, where one imputed cell can move an inclusion probability."""
    rng = np.random.default_rng(seed)
    complete = pd.DataFrame(1 * (rng.normal(size=(n, p)) + 1.5 * rng.normal(size=(n, 1)) > 0))
    return complete.mask(rng.random((n, p)) < share)


QUICK = {"draws": 300, "tune": 100, "random_seed": 1, "progressbar": False}


def fit(data, **options):
    return dgm.fit(data, **QUICK | options)


def share_of_draws(net):
    """`Network.inclusion` as the draws alone have it, without the control variate."""
    own = np.array(
        [net.node(name).posterior["delta"].mean(("chain", "draw"))[: len(net.labels)] for name in net.labels]
    )
    return (own + own.T) / 2 * (1 - np.eye(len(own)))


def compare(data, by="group", **options):
    return dgm.compare(data, by, **QUICK | options)


def changed(theta, i, j, weight):
    theta = theta.copy()
    theta[i, j] = theta[j, i] = weight
    return theta


def grouped(thetas, n, seed=0, **options):
    """A sample of each network, labelled "a", "b", ... in the column "group". ``n`` may be a list."""
    rng, sizes = np.random.default_rng(seed), np.broadcast_to(n, len(thetas)).tolist()
    parts = [
        dgm.simulate(theta, size, random_seed=rng, sweeps=40, **options).assign(group=label)
        for theta, size, label in zip(thetas, sizes, "abcdefghijkl", strict=False)
    ]
    return pd.concat(parts).sample(frac=1, random_state=seed).reset_index(drop=True)


def assert_same_comparison(first, second):
    assert first.differences(0).equals(second.differences(0))
    for label in first.groups:
        assert_same(first.network(label), second.network(label))


def assert_same(first, second):
    xr.testing.assert_identical(first.directed, second.directed)
    assert first.edges(0).equals(second.edges(0))


MEASURED = np.array([[0.3, 0.4, 0, 0.5], [0.4, 0, -0.8, 0], [0, -0.8, -0.5, 1], [0.5, 0, 1, -0.5]])


def measured(n, seed=0):
    """Two continuous columns, a binary and a three-level one."""
    return dgm.simulate(MEASURED, n, levels=[2, 2, 2, 3], continuous=[0, 1], random_seed=seed, sweeps=40)


LAGS = np.array([[3.0, 2.5, 0], [0, 0, 0], [0, -3, 0]])  # sources × targets


def fit_temporal(data, **options):
    return dgm.fit_temporal(data, "beep", "person", "day", **{"random_seed": 0, "progressbar": False} | options)
