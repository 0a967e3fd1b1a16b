"""What the parametrisation promises: codings, labels and units do not matter."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import pymc_dgm as dgm
from tests.networks import assert_same, fit, sample


@pytest.mark.parametrize("recode", [lambda d: d + 1, lambda d: 2 * d - 1, lambda d: d.astype(bool), lambda d: d * 0.5])
def test_binary_codings_give_the_same_network(recode, binary_data, binary_net):
    assert_same(fit(recode(binary_data)), binary_net)


def test_two_level_categories_give_the_ising_answer(binary_data, binary_net):
    assert_same(fit(binary_data, family=dgm.Categorical()), binary_net)


def test_reverse_scoring_only_flips_signs():
    data = sample(4, 600, levels=4, weight=2.5)
    plain, flipped = fit(data, draws=2000), fit(data.assign(x1=3 - data.x1), draws=2000)
    sign = np.array([1, -1, 1, 1])
    np.testing.assert_allclose(flipped.weights, plain.weights * np.outer(sign, sign), atol=0.04)


def test_relabelling_unordered_levels_changes_nothing():
    data = sample(4, 300, levels=3, weight=0.8, family="categorical")
    relabelled = data.astype(int).replace({0: 2, 1: 0, 2: 1}).assign(x2=data.x2.astype(int))
    first, second = (fit(table, family="categorical", draws=3000) for table in (data, relabelled))
    np.testing.assert_allclose(first.inclusion, second.inclusion, atol=0.03)
    np.testing.assert_allclose(first.weights, second.weights, atol=0.03)


def test_a_u_shape_is_found_as_unordered_and_missed_as_ordinal():
    rng = np.random.default_rng(0)
    dose = rng.integers(3, size=3000)
    data = pd.DataFrame(
        {"dose": dose, "ill": rng.random(3000) < expit(2.0 * (dose != 1) - 1), "noise": rng.integers(2, size=3000)}
    )
    assert fit(data).edges().empty
    net = fit(data, categorical=["dose"])
    assert net.edges()[["source", "target", "signed"]].values.tolist() == [["dose", "ill", False]]
    assert "no sign" in repr(net) and not net.signed.loc["dose", "ill"]
    table = net.interactions("dose", "ill")["mean"].unstack(sort=False)
    log_odds = (table["True"] - table["False"]).to_numpy()
    np.testing.assert_allclose(log_odds - log_odds[1], [2, 0, 2], atol=0.25)
    np.testing.assert_allclose(net.interactions("ill", "dose")["mean"].unstack(sort=False), table.T)


def test_block_interactions_are_recovered():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(3, 4))
    table -= table.mean(axis=0)
    table -= table.mean(axis=1, keepdims=True)
    theta = np.zeros((2, 2, 4, 4))
    theta[0, 1, :3], theta[1, 0, :, :3] = table, table.T
    net = fit(dgm.simulate(theta, 8000, levels=[3, 4], family="categorical", random_seed=1, sweeps=30))
    np.testing.assert_allclose(net.interactions("x0", "x1")["mean"].unstack(), table, atol=0.12)
    assert net.weights.loc["x0", "x1"] == pytest.approx(2 * np.linalg.norm(table), rel=0.06)


def test_items_linked_only_through_a_covariate_lose_their_edge_in_any_unit():
    rng = np.random.default_rng(0)
    age, site = rng.uniform(20, 80, 1500), rng.choice(["north", "south", "west"], 1500)
    causes = {
        "a": (age - 50) / 10,
        "b": (age - 50) / 10,
        "c": 3.0 * (site == "south") - 1,
        "d": 3.0 * (site == "south") - 1,
    }
    data = pd.DataFrame({name: rng.random(1500) < expit(cause) for name, cause in causes.items()})
    assert len(fit(data).edges(0.99)) == 2
    years, days = (
        fit(data.assign(age=unit, site=site), covariates=["age", "site"], draws=1500)
        for unit in (age, age * 365.25 + 7e4)
    )
    assert years.edges().empty
    np.testing.assert_allclose(years.inclusion, days.inclusion, atol=0.02)
    assert float(years.idata.posterior.covariate.sel(effect="a ~ age").mean()) == pytest.approx(
        age.std() / 10, rel=0.12
    )
