import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from tests.networks import fit, measured, sample


def by_pair(net, scale):
    return net.edges(0, scale=scale).set_index(["source", "target"]).sort_index()


def test_a_step_is_the_log_odds_ratio_of_adjacent_levels():
    net = fit(sample(2, 800, levels=[5, 3], weight=4))
    table = net.interactions("x0", "x1")["mean"].unstack().to_numpy()
    np.testing.assert_allclose(np.diff(np.diff(table, axis=0)), net.edges(scale="step").weight.item(), rtol=1e-5)


@pytest.mark.parametrize("n", [200, 2000])
def test_standardized_weights_are_partial_correlations(n):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(n, 6)) @ (np.eye(6) + 0.3 * rng.normal(size=(6, 6)))) * [1, 10, 100, 1, 2, 3]
    precision = np.linalg.inv(data.corr())
    partial = -precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    net = fit(data, continuous="*", prior=dgm.SpikeSlab(1.0), draws=1000)
    np.testing.assert_allclose(by_pair(net, "standardized").weight, partial[np.triu_indices(6, 1)], atol=0.015)


@pytest.mark.parametrize("options", [{}, {"family": "potts"}])
def test_a_weak_standardized_weight_is_near_the_correlation(options):
    data = sample(2, 20_000, levels=3, weight=1.0, **options)
    assert fit(data, **options).edges(scale="standardized").weight.item() == pytest.approx(
        data.corr().x0["x1"], abs=0.005
    )


def test_figures_and_centrality_of_measures_are_standardized_and_say_so():
    net = fit(measured(800), continuous="x0:x1")
    edges, found = net.edges(0, scale="standardized"), dgm.centrality(net)
    assert found.attrs["scale"] == "standardized" and edges.weight.abs().max() < 0.5
    assert found.expected_influence.sum() == pytest.approx(2 * edges.weight.sum(), abs=1e-4)
    assert dgm.plot_heatmap(net).images[0].get_array().sum() == pytest.approx(2 * edges.weight.sum())
    assert (
        dgm.to_networkx(net, scale="standardized").edges["x0", "x1"]["weight"]
        == by_pair(net, "standardized").weight.iloc[0]
    )
    for plot in (dgm.plot_intervals, dgm.plot_centrality, dgm.plot_concordance):
        assert (
            "standardized" in plot(net).get_xlabel() and "standardized" not in plot(net, scale="extremes").get_xlabel()
        )
    assert "standardized" in dgm.plot_network(net).get_legend().get_title().get_text()
    plt.close("all")


def test_scales_that_cannot_be_had_are_refused(binary_net):
    with pytest.raises(dgm.InputError, match="scale must be"):
        binary_net.edges(scale="raw")
    with pytest.raises(dgm.InputError, match="nodes="):
        fit(sample(3), nodes="x0").edges(scale="standardized")
