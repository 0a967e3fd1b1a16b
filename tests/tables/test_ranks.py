import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, rankdata

import pymc_dgm as dgm
from pymc_dgm.cli import main
from pymc_dgm.tables.coding import code_table
from tests.networks import assert_same, fit, measured

OPTIONS = {"ranked": "x0", "continuous": "x1"}


@pytest.fixture(scope="module")
def skewed():
    data = measured(1200)
    return data.assign(x0=np.exp(data.x0))


@pytest.fixture(scope="module")
def net(skewed):
    return fit(skewed, **OPTIONS)


@pytest.mark.parametrize(("n", "decimals"), [(300, 0), (300, 6), (20_000, 6)])
def test_the_codes_are_the_normal_scores_of_middle_ranks(n, decimals):
    rng = np.random.default_rng(0)
    values = np.where(rng.random(n) < 0.2, 1.0, rng.lognormal(1, 1, n).round(decimals))
    expected = norm.ppf((rankdata(values) - 0.5) / n)
    table = code_table(pd.DataFrame({"a": values, "b": rng.integers(2, size=n)}), ranked="a")
    np.testing.assert_allclose(
        table.codes[:, 0], (expected - expected.mean()) / expected.std(), atol=1e-5 if n < 1000 else 0.01
    )


def test_frequencies_rank_as_repeated_rows(skewed):
    counts = 1 + np.arange(200) % 3
    weighted = code_table(skewed[:200], frequencies=counts, **OPTIONS)
    np.testing.assert_allclose(
        weighted.codes, code_table(skewed.loc[np.arange(200).repeat(counts)], **OPTIONS).codes, atol=1e-6
    )


def test_any_rising_transformation_gives_the_same_network(skewed, net):
    assert_same(fit(skewed.assign(x0=skewed.x0**3), **OPTIONS), net)
    normal = fit(skewed.assign(x0=np.log(skewed.x0)), continuous="x0:x1")
    np.testing.assert_allclose(net.weights, normal.weights, atol=0.05)


def test_new_rows_are_placed_among_the_fitted_ones(skewed, net, tmp_path):
    loaded = dgm.load(net.save(tmp_path / "n.nc"))
    np.testing.assert_allclose(dgm.predict(loaded, "x1", skewed[:5]), dgm.predict(net, "x1")[:5], atol=1e-5)
    rows = skewed.iloc[[0] * 4].assign(x0=[0.5, 2, skewed.x0.max(), 1e9])
    low, high, highest, beyond = dgm.predict(loaded, "x1", rows)["mean"]
    assert low < high < highest == beyond


def test_predictions_and_simulations_are_in_the_columns_own_unit(skewed, net):
    assert dgm.predict(net, "x0")["mean"].mean() == pytest.approx(skewed.x0.mean(), rel=0.03)
    drawn = dgm.simulate(net, 3000, sweeps=20, random_seed=0).x0
    np.testing.assert_allclose(
        [(drawn <= skewed.x0.quantile(q)).mean() for q in (0.1, 0.5, 0.9)], [0.1, 0.5, 0.9], atol=0.03
    )


def test_check_suggests_ranks_for_a_skewed_measure_and_bins_for_a_tied_one(skewed, tmp_path, capsys):
    skewed.to_csv(tmp_path / "t.csv", index=False)
    main(["check", str(tmp_path / "t.csv")])
    assert capsys.readouterr().out.rstrip().endswith("--ranked x0")
    with pytest.warns(dgm.DataWarning, match="is 0 in 70% of the rows.*bins="):
        dgm.check(skewed.assign(x0=skewed.x0.where(skewed.index >= 840, 0)), **OPTIONS)
    with pytest.raises(dgm.InputError, match="only one of ranked=, bins="):
        dgm.check(skewed, bins={"x0": 3}, **OPTIONS)
