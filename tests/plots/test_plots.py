import matplotlib.pyplot as plt
import numpy as np
import pytest

import pymc_dgm as dgm
from tests.drawings import points, texts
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


def draw(plot, net):
    ax = plt.subplots()[1]
    assert PLOTS[plot](net, ax=ax) is ax
    ax.figure.canvas.draw()
    return ax


def bars(ax):
    """The two ends of each horizontal interval, from the bottom up."""
    segments = np.concatenate([np.empty((0, 2, 2)), *(item.get_segments() for item in ax.collections)])
    return segments[np.argsort(segments[:, 0, 1]), :, 0]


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
    shown = "\n".join(texts(PLOTS[plot](mixed_net)))
    assert all(name in shown for name in AWKWARD_NAMES)
    assert ("no sign" in shown) == (plot in ("network", "weights", "intervals"))


def test_every_edge_keeps_its_name_or_the_strongest_are_shown(questionnaire):
    edges = questionnaire[0].edges(0)
    for top in (None, 7, 1000):
        names = [
            label.get_text()
            for label in dgm.plot_intervals(questionnaire[0], min_inclusion=0, top=top).get_yticklabels()
        ]
        assert names == [
            f"{row.source} – {row.target}" for row in edges[: top or 70].sort_values("weight").itertuples()
        ]


def test_several_centralities_share_their_rows(binary_net):
    measures = ["betweenness", "expected_influence"]
    axes, table = dgm.plot_centrality(binary_net, measures), dgm.centrality(binary_net, measures=measures)
    table = table.loc[[label.get_text() for label in axes[0].get_yticklabels()]]
    assert table.betweenness.is_monotonic_increasing
    for ax, name in zip(axes, measures, strict=True):
        np.testing.assert_allclose(bars(ax), table[[f"{name}_lower", f"{name}_upper"]])


def test_sensitivity_shows_each_factors_bayes_factor(binary_net):
    table = dgm.prior_sensitivity(binary_net, [0.1, 1], bayes_factor=3, progressbar=False)
    ax = dgm.plot_sensitivity(table, top=12)
    names, table = (
        [label.get_text() for label in ax.get_yticklabels()],
        table.set_index(table.source + " – " + table.target),
    )
    assert len(names) == 12 and set(table.index[~table.stable]) <= set(names)
    expected = [rows.bayes_factor[names] for _, rows in table.groupby("factor")]
    np.testing.assert_allclose(points(ax)[:, 0], np.concatenate(expected))
    assert ax.patches[0].get_extents().transformed(ax.transData.inverted()).intervalx == pytest.approx([1 / 3, 3])


@pytest.mark.parametrize("plot", [*PLOTS.values(), dgm.plot_evidence], ids=[*PLOTS, "evidence"])
def test_each_figure_fits_a_page_or_the_width_given(plot, questionnaire):
    usual, narrow = (np.ravel(plot(questionnaire[0], **given))[0].figure for given in ({}, {"width": 4}))
    assert (usual.get_size_inches() <= [7.01, 9.51]).all() and narrow.get_figwidth() == pytest.approx(4)


def test_a_heat_map_sorts_the_nodes_by_group(questionnaire):
    net, clusters = questionnaire
    ax = dgm.plot_heatmap(net, groups=clusters)
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert np.count_nonzero(np.diff([clusters[name] for name in names])) == 4
    np.testing.assert_array_equal(ax.images[0].get_array(), net.weights.loc[names, names])
