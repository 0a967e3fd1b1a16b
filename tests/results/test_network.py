import csv

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from tests import exact
from tests.networks import AWKWARD_NAMES, fit, sample


def own_draws(net, node, neighbor):
    return net.node(node, sparsified=True).posterior.theta.sel(parameter=neighbor).values.ravel()


@pytest.mark.parametrize("ci_prob", [0.95, 0.6])
def test_edges_are_the_symmetrised_draws(binary_net, ci_prob):
    edges = binary_net.edges(0, ci_prob)
    assert len(edges) == 15 and edges.weight.abs().is_monotonic_decreasing
    for edge in edges.itertuples():
        both = np.array(
            [own_draws(binary_net, edge.source, edge.target), own_draws(binary_net, edge.target, edge.source)]
        )
        bounds = np.quantile(both, [(1 - ci_prob) / 2, (1 + ci_prob) / 2], axis=1)
        expected = both.mean(), bounds[0].min(), bounds[1].max()
        assert (edge.weight, edge.lower, edge.upper) == pytest.approx(expected)
        # The control variate takes off the draws' own error, which may be 2.6 times the one that is left.
        assert edge.inclusion == pytest.approx((both != 0).mean(), abs=8 * edge.inclusion_mcse)
        assert binary_net.weights.loc[edge.target, edge.source] == pytest.approx(edge.weight)
        assert binary_net.inclusion.loc[edge.source, edge.target] == pytest.approx(edge.inclusion)


def test_raw_intervals_of_absent_edges_are_spike_noise(empty_net):
    assert (empty_net.edges(0)[["lower", "upper"]] == 0).all(axis=None)
    np.testing.assert_allclose(empty_net.edges(0, sparsified=False).upper, 1.96 * np.sqrt(0.1 / 400), rtol=1e-3)
    assert empty_net.node("x0").posterior.theta[..., 1:].std() == pytest.approx(np.sqrt(0.1 / 400), rel=0.05)


def test_arviz_works(any_net):
    name = any_net.weights.index[0]
    for idata in (any_net.idata, any_net.node(name)):
        assert np.isfinite(az.summary(idata)["mean"].astype(float)).all()
    assert set(any_net.idata.sample_stats.data_vars) == {"acceptance_rate", "jump_rate", "n_edges", "log_likelihood"}
    np.testing.assert_allclose(any_net.fields[1], np.diag(any_net.directed["mean"]), rtol=1e-6)


@pytest.mark.parametrize("p", [3, 21])
def test_trace_plots_show_the_draws(p):
    idata = fit(sample(p), nodes=["x1"], draws=100).node("x1")
    plt.close("all")
    az.plot_trace(idata)
    drawn = {line.get_ydata().tobytes() for ax in plt.gcf().axes for line in ax.lines if len(line.get_ydata()) == 100}
    assert idata.posterior.theta.values[0, :, 0].tobytes() in drawn
    plt.close("all")


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_documented_summary_is_quiet(binary_net):
    assert az.summary(binary_net.idata, var_names=["field", "theta"]).notna().all(axis=None)


def test_weight_is_theta_where_delta_is_on(mixed_net):
    name = AWKWARD_NAMES[1]
    draws = mixed_net.node(name).posterior
    np.testing.assert_array_equal(draws.weight, mixed_net.node(name, sparsified=True).posterior.theta)
    assert (draws.theta != 0).all() and (draws.weight == 0).any()


def test_loo_of_a_node_is_row_by_row():
    data = sample(3, 60).set_axis(range(100, 160))
    prior = dgm.SpikeSlab(0.5, 2.0, field_variance=4.0)
    idata = fit(data, prior=prior, draws=2000).node("x1")
    np.testing.assert_allclose(
        idata.log_likelihood.pseudolikelihood.sum("row"), idata.sample_stats.log_likelihood, rtol=1e-4
    )
    blocks, y = exact.features(data.to_numpy(), 1), data.x1.to_numpy()

    def evidence(rows):
        return exact.posterior([block[rows] for block in blocks], y[rows], [2, 4, 2], exact.bernoulli(0.5), [1])[3]

    loo = az.loo(idata, pointwise=True)
    pointwise = loo.elpd_i if hasattr(loo, "elpd_i") else loo.loo_i
    expected = [evidence(np.arange(60)) - evidence(np.arange(60) != k) for k in range(4)]
    np.testing.assert_allclose(pointwise.sel(row=range(100, 104)), expected, atol=0.03)


def test_loo_leaves_out_the_rows_where_a_node_is_missing(mixed_net, mixed_data, tmp_path):
    idata = mixed_net.node("a/b")
    assert list(idata.log_likelihood.row) == list(mixed_data["a/b"].dropna().index)
    found = idata.log_likelihood.pseudolikelihood.sum("row").mean()
    assert float(found) == pytest.approx(float(idata.sample_stats.log_likelihood.mean()), rel=0.02)
    for data in (idata, mixed_net.idata):
        data.to_netcdf(tmp_path / "arviz.nc")


def test_loo_of_a_whole_network_is_refused(binary_net):
    with pytest.raises(TypeError, match=r"net.node\(name\)"):
        az.loo(binary_net.idata)


def test_diagnostics_are_arvizs(binary_net):
    edge = binary_net.edges().iloc[0]
    theta = binary_net.idata.posterior.theta.sel(
        edge=[f"{edge.source} ~ {edge.target}", f"{edge.target} ~ {edge.source}"]
    )
    assert edge.r_hat == pytest.approx(float(az.rhat(theta.to_dataset()).theta.max()), abs=1e-3)
    assert edge.ess == pytest.approx(float(az.ess(theta.to_dataset()).theta.min()), rel=0.01)


def test_names_stay_text(mixed_net, tmp_path):
    assert all(name in repr(mixed_net) for name in AWKWARD_NAMES) and "chains agree" in repr(mixed_net)
    assert "&lt;b&gt;x" in mixed_net._repr_html_() and "<b>" not in mixed_net._repr_html_()
    with mixed_net.to_csv(tmp_path / "edges.csv").open(encoding="utf-8") as file:
        names = {cell for row in csv.DictReader(file) for cell in (row["source"], row["target"])}
    assert names == {"'=1+1", *AWKWARD_NAMES[1:]}
    np.testing.assert_allclose(pd.read_csv(tmp_path / "edges.csv").weight, mixed_net.edges().weight)


def test_integer_labels_are_kept(tmp_path):
    net = dgm.load(fit(sample(3).set_axis([5, 0, 7], axis="columns")).save(tmp_path / "n.nc"))
    assert net.inclusion.loc[5, 0] == 1
    assert net.node(0).posterior.delta.sel(neighbor="7").mean() == 1
