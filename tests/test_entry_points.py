import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pymc_dgm as dgm
from pymc_dgm.fitting import memory, node_task
from tests.networks import assert_same, chain, fit, sample
from tests.optional_data import optional


def test_a_known_network_is_recovered(binary_net):
    assert dgm.edge_f1(binary_net, chain(6)) == 1
    np.testing.assert_allclose(binary_net.directed["mean"], chain(6), atol=0.4)
    assert binary_net.converged


def test_a_seed_fixes_the_result_whatever_the_cores_and_nodes(mixed_data, mixed_net):
    assert_same(fit(mixed_data, covariates="age", cores=1), mixed_net)
    part = fit(mixed_data, covariates="age", nodes=["größe", "=1+1"], cores=3)
    xr.testing.assert_equal(part.directed, mixed_net.directed.sel(node=["=1+1", "größe"]))
    assert part.inclusion.loc["a/b", "größe"] == part.directed.inclusion.sel(node="größe", neighbor="a/b")
    assert np.isnan(part.inclusion.loc["a/b", "_hidden"])


def test_other_seeds_give_other_draws(binary_data, binary_net):
    assert not fit(binary_data, random_seed=None).weights.equals(binary_net.weights)


def test_the_progress_bar_shows_the_time_left(capsys):
    fit(sample(3), progressbar=True)
    assert "3/3" in (shown := capsys.readouterr().err) and "left" in shown


def test_chains_that_disagree_are_extended_and_then_give_one_warning():
    # The paper's flips keep whichever of two near copies they start with.
    data = sample(3, 500, weight=3).assign(copy=lambda d: d.x1.where(d.index > 1, 1 - d.x1))
    with pytest.warns(dgm.ConvergenceWarning, match=r"'x0'.*16 sweeps per draw.*jumps=True") as caught:
        net = fit(data, jumps=False, init="forward", prior=dgm.SpikeSlab(0.1, 9, 1e-12), draws=100, nodes=["x0", "x2"])
    assert len(caught) == 1 and not net.converged
    assert net.diagnostics.thin["x0"] == 16


def test_an_extension_that_converges_gives_no_warning():
    # With this spike the paper's flips mix, but too slowly for 300 unthinned draws at some nodes.
    net = fit(sample(8, 300, weight=0.7), jumps=False, prior=dgm.SpikeSlab(0.2, 1.0, 0.1))
    assert net.converged and net.diagnostics.thin.max() > net.diagnostics.thin.min()


def test_a_failed_node_is_named_and_the_rest_are_kept(binary_data, binary_net, monkeypatch, tmp_path):
    real = node_task.collect
    monkeypatch.setattr(node_task, "collect", lambda node, *rest: 1 / 0 if node == 2 else real(node, *rest))
    with pytest.warns(dgm.ConvergenceWarning, match=r"failed at 'x2' \(ZeroDivisionError"):
        net = fit(binary_data, checkpoint=tmp_path)
    assert list(dgm.load(net.save(tmp_path / "n.nc")).failed) == ["x2"] and not net.converged
    xr.testing.assert_equal(net.directed, binary_net.directed.drop_sel(node="x2"))
    monkeypatch.undo()
    assert_same(fit(binary_data, checkpoint=tmp_path), binary_net)


def test_a_fit_too_large_for_memory_is_refused(binary_data, monkeypatch):
    with pytest.raises(dgm.InputError, match=r"needs about [\d,.]+ GB.*thin"):
        fit(binary_data, draws=10**10)
    monkeypatch.setattr(memory, "available_memory", lambda: 1e4)
    with pytest.raises(dgm.InputError, match="memory_limit="):
        fit(binary_data)
    assert fit(binary_data, memory_limit="1GB").converged and fit(binary_data, memory_limit=np.inf).converged


@pytest.mark.parametrize(
    "options",
    [
        {"draws": 0},
        {"chains": 1.5},
        {"sampler": "nuts"},
        {"init": "zero"},
        {"cores": 0},
        {"nodes": []},
        {"client": "a"},
        {"prior": 0.1},
        {"memory_limit": "lots"},
        {"imputations": 0},
        {"random_seed": -1},
    ],
)
def test_bad_settings_are_named(options):
    with pytest.raises(dgm.InputError, match=next(iter(options))):
        fit(sample(3), **options)


def test_shuffled_real_columns_give_next_to_no_edges():
    rng = np.random.default_rng(0)
    data = pd.read_csv(optional("data/16pf_imputed.csv")).iloc[:, :40].apply(rng.permutation)
    assert len(fit(data).edges()) <= 1


@pytest.mark.parametrize(("name", "least"), [("grid_n500", 0.97), ("scattered_n400", 0.80)])
@pytest.mark.long
def test_recovery_on_the_benchmark_tables(name, least):
    scores = [
        dgm.edge_f1(
            dgm.fit(optional(f"data/simulated/{name}_s{k}.csv"), random_seed=0, progressbar=False),
            np.loadtxt(optional(f"data/simulated/{name}_s{k}_theta.csv"), delimiter=","),
        )
        for k in range(3)
    ]
    assert np.mean(scores) >= least


def test_a_node_that_fails_once_is_tried_again(binary_data, binary_net, monkeypatch):
    real, faults = node_task.collect, [2]
    monkeypatch.setattr(
        node_task, "collect", lambda node, *rest: faults.pop() / 0 if node in faults else real(node, *rest)
    )
    assert_same(fit(binary_data), binary_net)
    assert not faults


def test_too_many_forced_coefficients_are_refused_before_any_work(monkeypatch):
    monkeypatch.setattr("pymc_dgm.fitting.run._sample", lambda *_: pytest.fail("sampled"))
    data = np.random.default_rng(0).integers(12, size=(600, 20))
    with pytest.raises(dgm.InputError, match="would always have 2,310 coefficients"):
        dgm.fit(data, categorical="*", prior=dgm.SpikeSlab(inclusion=1.0))


def test_a_prior_may_be_named(binary_data):
    assert_same(fit(binary_data, prior="learned"), fit(binary_data, prior=dgm.SpikeSlab.learned()))
    with pytest.raises(dgm.InputError, match="learned"):
        fit(binary_data, prior="learnt")
