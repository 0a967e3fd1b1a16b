import csv

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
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
        expected = both.mean(), bounds[0].min(), bounds[1].max(), (both != 0).mean()
        assert (edge.weight, edge.lower, edge.upper, edge.inclusion) == pytest.approx(expected)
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


def test_trace_plots_work():
    net = fit(sample(3))
    for idata in (net.idata, net.node("x1")):
        plt.close("all")
        az.plot_trace(idata)
        assert len(plt.gcf().axes) >= 4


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
