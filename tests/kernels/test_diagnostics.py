import arviz as az
import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from pymc_dgm.results.draws import SUMMARY, summarise


def summary_of(values, strata=1):
    (places,) = np.nonzero(values.ravel())
    row = summarise(np.array([len(places)]), places, values.ravel()[places], values.shape, strata)[0]
    return dict(zip(SUMMARY, row, strict=True))


@pytest.mark.parametrize("seed", range(20))
def test_summaries_equal_arviz_and_numpy(seed):
    rng = np.random.default_rng(seed)
    shape = (rng.integers(2, 5), rng.integers(60, 400))
    series = lfilter([1], [1, -rng.uniform(-0.3, 0.95)], rng.normal(size=(2, *shape)))
    values = (series[0] * rng.uniform(0.5, 2, (shape[0], 1)) + rng.normal(0, 2)) * (
        series[1] > [-99, -1, 0, 2, 1.5 * series[1].std()][seed % 5]
    )
    values = values.round(1 if seed % 3 == 0 else 12)  # refused moves make ties
    found, dataset = summary_of(values), xr.Dataset({"x": (("chain", "draw"), values)})
    assert found["r_hat"] == pytest.approx(float(az.rhat(dataset)["x"]), abs=1e-3)
    assert found["ess"] == pytest.approx(float(az.ess(dataset)["x"]), rel=0.01)
    expected = (values != 0).mean(), values.mean(), values.std(ddof=1), *np.quantile(values, [0.025, 0.975])
    np.testing.assert_allclose([found[name] for name in SUMMARY[:5]], expected, atol=1e-9)


def test_chains_stuck_at_different_constants_do_not_pass():
    assert summary_of(np.repeat([[0.0], [1.0]], 100, axis=1))["r_hat"] == np.inf


def test_differences_between_imputations_are_not_read_as_poor_or_perfect_mixing():
    rng = np.random.default_rng(0)
    series = lfilter([1], [1, -0.6], rng.normal(size=(4, 4, 500))) + np.arange(4)[:, None]
    found = summary_of(series.transpose(0, 2, 1).reshape(4, -1), strata=4)
    assert found["r_hat"] < 1.01
    assert found["ess"] == pytest.approx(8000 * 0.4 / 1.6, rel=0.2)


@pytest.mark.parametrize(("chains", "strata"), [(4, 128), (2, 50), (1, 4)])
def test_many_short_stays_do_not_hide_slow_mixing(chains, strata):
    rng, draws = np.random.default_rng(0), 128 * 25
    in_time = lfilter([1], [1, -0.9], rng.normal(size=(chains, draws))).reshape(chains, strata, -1)
    stored = (in_time + rng.normal(size=(strata, 1))).transpose(0, 2, 1).reshape(chains, -1)
    assert summary_of(stored, strata)["ess"] == pytest.approx(chains * draws * 0.1 / 1.9, rel=0.35)
