import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import PathCollection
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


def draw(plot, net):
    ax = plt.subplots()[1]
    assert PLOTS[plot](net, ax=ax) is ax
    ax.figure.canvas.draw()
    return ax


def points(ax):
    scattered = [item.get_offsets() for item in ax.collections if isinstance(item, PathCollection)]
    return np.concatenate([np.empty((0, 2)), *scattered])


def bars(ax):
    """The two ends of each horizontal interval, from the bottom up."""
    segments = np.concatenate([np.empty((0, 2, 2)), *(item.get_segments() for item in ax.collections)])
    return segments[np.argsort(segments[:, 0, 1]), :, 0]


def test_each_edge_joins_its_own_nodes(any_net):
    ax = draw("network", any_net)
    names = {tuple(label.xy): label.get_text() for label in ax.texts}
    assert sorted(map(tuple, points(ax))) == sorted(names) and list(names.values()) == list(any_net.weights)
    joined = [(names[tuple(one)], names[tuple(other)]) for one, other in ax.collections[0].get_segments()]
    assert sorted(joined) == sorted(zip(any_net.edges().source, any_net.edges().target, strict=True))


@pytest.mark.parametrize("kind", ["weights", "inclusion"])
def test_heatmaps_hold_the_matrices(kind, any_net):
    np.testing.assert_array_equal(draw(kind, any_net).images[0].get_array(), getattr(any_net, kind))


def test_intervals_are_those_of_the_tables(any_net):
    edges, nodes = any_net.edges().sort_values("weight"), dgm.centrality(any_net).sort_values("strength")
    np.testing.assert_allclose(bars(draw("intervals", any_net)), edges[["lower", "upper"]])
    np.testing.assert_allclose(bars(draw("centrality", any_net)), nodes[["strength_lower", "strength_upper"]])


def test_the_dendrogram_merges_at_the_clusters_heights(any_net):
    heights = [line.get_xdata()[1] for line in draw("dendrogram", any_net).lines]
    np.testing.assert_allclose(heights, dgm.cluster_groups(any_net, str).linkage[:, 2])


def test_concordance_shows_both_directions(any_net):
    means, edges = any_net.directed["mean"].to_pandas(), any_net.edges().query("lower > 0 or upper < 0")
    expected = [(means.loc[i, j], means.loc[j, i]) for i, j in zip(edges.source, edges.target, strict=True)]
    assert sorted(map(tuple, points(draw("concordance", any_net)))) == sorted(expected)


def test_convergence_shows_every_node(any_net):
    np.testing.assert_allclose(points(draw("convergence", any_net)), any_net.diagnostics[["ess", "r_hat"]])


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
