import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.fitting import prior_learning, rounds
from tests.networks import assert_same, chain, fit, related, sample
from tests.optional_data import optional

THETA = chain(24)
TRUE = np.triu(THETA, 1) != 0


def slope(net):
    return net.weights.to_numpy()[TRUE] @ THETA[TRUE] / (THETA[TRUE] @ THETA[TRUE])


@pytest.fixture(scope="module")
def data():
    return sample(24, 2500)


@pytest.mark.parametrize("depends", [False, True])
@pytest.mark.long
def test_imputation_leaves_weights_unshrunk(data, depends):
    chance = np.full(data.shape, 0.2)
    if depends:  # odd columns go missing by the value of their fully observed neighbour
        chance[:, ::2], chance[:, 1::2] = 0, 0.1 + 0.4 * data.to_numpy()[:, ::2]
    net = fit(data.mask(np.random.default_rng(0).random(data.shape) < chance), missing="impute")
    assert slope(net) == pytest.approx(1, abs=0.05)
    assert dgm.edge_f1(net, THETA) >= 0.95
    assert net.converged


def test_the_papers_way_shrinks_weights(data):
    net = fit(data.mask(np.random.default_rng(0).random(data.shape) < 0.2), missing="marginal")
    assert slope(net) < 0.7
    assert "margin" in net.notes[0]


def test_listwise_deletion_is_a_fit_of_the_complete_rows():
    data = sample(4, 500)
    holed = data.mask(np.random.default_rng(0).random(data.shape) < 0.05)
    net = fit(holed, missing="drop")
    assert_same(net, fit(holed.dropna()))
    assert f"in {holed.isna().any(axis=1).sum()} of 500 rows" in net.notes[0]


@pytest.mark.long
def test_a_table_gets_the_imputations_that_it_needs():
    nearly_whole = sample(6, 3000).astype(float)
    nearly_whole.iloc[0, 0] = np.nan
    assert "with 8 imputations" in repr(fit(nearly_whole, missing="impute"))
    for prior, least in (("sparse", 64), ("default", 8)):
        options = {"missing": "impute", "prior": prior, "draws": 1000}
        first, second = (fit(related(200, 8, 0.08), random_seed=seed, **options) for seed in (1, 2))
        assert first._posterior.strata == second._posterior.strata > least
        assert np.abs(first.inclusion - second.inclusion).max(axis=None) < 0.1
        assert first.slab_variance == second.slab_variance


def test_too_few_imputations_are_not_called_converged():
    with pytest.warns(dgm.ConvergenceWarning, match=r"error over 0.05.*more than 4 imputations"):
        assert not fit(related(200, 8, 0.15), prior="sparse", imputations=4).converged


def test_a_single_fill_says_that_its_error_is_unknown():
    assert "filled only once" in repr(fit(related(200, 4, 0.1), missing="marginal"))


@pytest.mark.long
def test_rounds_stay_bounded_where_a_node_is_nearly_separated(monkeypatch):
    largest, real = [], rounds.joint_models
    monkeypatch.setattr(
        rounds, "joint_models", lambda p, thetas: largest.extend(abs(t[1]).max() for t in thetas) or real(p, thetas)
    )
    blocs = np.repeat(np.random.default_rng(0).integers(2, size=(150, 2)), 6, axis=1)
    noise = np.random.default_rng(1).random(blocs.shape)
    data = pd.DataFrame(blocs ^ (noise < 0.02)).mask(noise > 0.8)
    fit(data, nodes=[0], imputations=64, draws=1000)
    assert len(largest) > 700 and max(largest) < 40


@pytest.mark.parametrize("name", ["house_votes", "senate"])
@pytest.mark.long
def test_two_seeds_agree_on_real_votes(name):
    nodes = range(0, 17, 1 if name == "house_votes" else 3)
    votes = dgm.read_table(optional(f"data/{name}.csv")).iloc[:, :40]  # the benchmarks take all senators
    first, second = (dgm.fit(votes, nodes=nodes, random_seed=seed, progressbar=False) for seed in (1, 2))
    both = first.inclusion.index[list(nodes)]
    assert np.abs(first.inclusion - second.inclusion).loc[both, both].max(axis=None) <= 0.1


def failing(monkeypatch, task, times):
    """Make a task do its work and then fail at node 2, the first so many times."""
    module = prior_learning if task == "_select" else rounds
    real, left = getattr(module, task), iter(range(times))

    def flaky(design, prior, node, poll, **options):
        result = real(design, prior, node, poll, **options)
        if node == 2 and next(left, None) is not None:
            raise MemoryError("no room")
        return result

    monkeypatch.setattr(module, task, flaky)
    return left


@pytest.mark.parametrize("task", ["_select", "fit_briefly", "_largest_variance"])
def test_a_task_that_fails_once_changes_nothing(task, monkeypatch):
    data = sample(4, 300).mask(np.random.default_rng(0).random((300, 4)) < 0.02)
    whole, failures_left = fit(data, missing="impute"), failing(monkeypatch, task, 1)
    assert_same(fit(data, missing="impute"), whole)
    assert not list(failures_left)


@pytest.mark.parametrize(("task", "stage"), [("_select", "Learning the slab"), ("fit_briefly", "Imputation")])
def test_a_task_that_keeps_failing_stops_the_fit_by_name(task, stage, monkeypatch):
    failing(monkeypatch, task, 100)
    with pytest.raises(RuntimeError, match=rf"{stage} failed 3 times at 2 \(MemoryError"):
        fit(related(100, 4, 0.05), missing="impute")


@pytest.mark.parametrize("most", [256, 16])
def test_the_order_of_columns_and_rows_does_not_change_the_slab(most, monkeypatch):
    monkeypatch.setattr(prior_learning, "_MOST_NODES", most)
    theta = np.zeros((64, 64))
    for first, weight in ((0, 3.0), (1, 1.0)):  # strong edges join the even columns, and weaker ones the odd
        theta[np.arange(first, 64, 4), np.arange(first + 2, 64, 4)] = weight
    data = dgm.simulate(theta + theta.T - np.diag((theta + theta.T).sum(axis=1) / 2), 600, random_seed=0, sweeps=20)
    turned = data.iloc[::-1, np.roll(np.arange(64), 1)].to_numpy()
    first, second = (fit(table, nodes=[0]).slab_variance for table in (data, turned))
    assert first == pytest.approx(second, rel=1e-3)
