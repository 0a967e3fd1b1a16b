import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text
from scipy.spatial.distance import pdist

import pymc_dgm as dgm
from pymc_dgm.plots.layout import place_nodes
from tests.networks import AWKWARD_NAMES

PLOTS = {
    "network": lambda net, **k: dgm.plot_network(net, groups=str, **k),
    "weights": dgm.plot_heatmap,
    "inclusion": lambda net, **k: dgm.plot_heatmap(net, "inclusion", **k),
    "intervals": dgm.plot_intervals,
    "centrality": dgm.plot_centrality,
    "dendrogram": lambda net, **k: dgm.plot_dendrogram(net, str, **k),
    "concordance": dgm.plot_concordance,
    "convergence": dgm.plot_convergence,
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def texts(ax):
    ax.figure.canvas.draw()  # a name read as mathematics would fail here
    return "\n".join(text.get_text() for text in ax.findobj(Text))


@pytest.mark.parametrize("plot", PLOTS)
def test_each_plot_draws_on_the_given_axes(plot, any_net):
    ax = plt.subplots()[1]
    assert PLOTS[plot](any_net, ax=ax) is ax
    assert texts(ax).strip()


@pytest.mark.parametrize("plot", list(PLOTS)[:6])
def test_names_show_as_typed(plot, mixed_net):
    shown = texts(PLOTS[plot](mixed_net))
    assert all(name in shown for name in AWKWARD_NAMES)
    assert ("no sign" in shown) == (plot in ("network", "weights", "intervals"))


def test_the_network_shows_signs_and_strengths(binary_net):
    lines, weights = dgm.plot_network(binary_net).collections[0], binary_net.edges().weight[::-1].to_numpy()
    assert ((lines.get_colors()[:, 2] > 0.5) == (weights > 0)).all()
    assert np.corrcoef(lines.get_linewidths(), np.abs(weights))[0, 1] == pytest.approx(1)


@pytest.mark.parametrize("n_edges", [0, 20, 400])
def test_nodes_never_overlap(n_edges):
    rng = np.random.default_rng(0)
    assert pdist(place_nodes(60, *rng.integers(60, size=(2, n_edges)), rng.normal(size=n_edges))).min() > 0.9
