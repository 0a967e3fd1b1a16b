import numpy as np
import pytest
from matplotlib.colors import to_rgb

import pymc_dgm as dgm
from tests import drawings
from tests.networks import AWKWARD_NAMES


def test_each_pair_is_in_the_panel_of_its_evidence(questionnaire):
    classes, axes = (
        dgm.classify_edges(questionnaire[0], 4),
        dgm.plot_evidence(questionnaire[0], bayes_factor=4, kind="networks"),
    )
    for ax, word in zip(axes, ("present", "undecided", "absent"), strict=True):
        expected = drawings.pairs(classes[classes.evidence == word])
        assert set(drawings.edges(ax)) == expected and expected
        assert ax.get_title().startswith(f"{word.title()}: {len(expected)}")
        assert drawings.places(ax) == drawings.places(axes[0])


def test_the_matrix_holds_each_pairs_verdict_and_the_bars_count_them(questionnaire):
    net, clusters = questionnaire
    classes, (_, matrix, bars) = dgm.classify_edges(net), dgm.plot_evidence(net, groups=clusters)
    names, cells = [label.get_text() for label in matrix.get_yticklabels()], matrix.collections[0].get_array()
    words = [label.get_text() for label in bars.get_yticklabels()]
    for pair in classes.itertuples():
        row, column = sorted([names.index(pair.source), names.index(pair.target)], reverse=True)
        assert words[int(cells[row, column])] == pair.evidence
    assert [bar.get_width() for bar in bars.patches] == [(classes.evidence == word).sum() for word in words]


def test_differences_have_widths_of_their_own_and_the_legend_names_the_higher_group(comparison):
    axes = dgm.plot_comparison(comparison, names={"a": "Controls", "b": "Patients"})
    widest = [max(width for width, *_ in drawings.edges(ax).values()) for ax in axes]
    assert widest[2] == pytest.approx(max(widest[:2]))
    box = next(ax for ax in axes[0].figure.axes if ax.get_label() == "legend").get_legend()
    key = {text.get_text(): line for text, line in zip(box.texts, box.legend_handles, strict=True)}
    for row in comparison.differences().itertuples():
        line = key[f"higher in {'Controls' if row.difference > 0 else 'Patients'}"]
        assert tuple(drawings.edges(axes[2])[row.source, row.target][1][:3]) == to_rgb(line.get_color())
    with pytest.raises(dgm.InputError, match="names"):
        dgm.plot_comparison(comparison, names=["only one"])


def test_groups_and_differences_share_a_layout_and_can_share_widths(comparison):
    axes = dgm.plot_comparison(comparison, width=7, max_weight=5)
    tables = [
        *(comparison.network(k).edges() for k in "ab"),
        comparison.differences().rename(columns={"difference": "weight"}),
    ]
    weights, widths = [], []
    for ax, table in zip(axes, tables, strict=True):
        drawn = drawings.edges(ax)
        assert set(drawn) == drawings.pairs(table) and drawings.places(ax) == dgm.layout(comparison)
        for row in table.itertuples():
            width, _, is_dashed = drawn[row.source, row.target]
            assert is_dashed == (row.weight < 0)
            weights, widths = [*weights, abs(row.weight)], [*widths, width]
    assert np.corrcoef(weights, widths)[0, 1] == pytest.approx(1)
    assert [ax.get_title() for ax in axes] == ["a", "b", "Differences: a less b"]
    assert axes[0].figure.get_figwidth() == pytest.approx(7)


def test_three_groups_with_awkward_names_and_no_difference(mixed_comparison):
    axes = dgm.plot_comparison(mixed_comparison, scale="standardized", groups=str)
    assert set(AWKWARD_NAMES) <= set(drawings.texts(axes[0]))
    assert [ax.get_title() for ax in axes] == [*sorted(AWKWARD_NAMES[:3]), "No differences found"]


def test_each_plot_says_what_it_takes(comparison, binary_net):
    for plot, wrong, message in (
        (dgm.plot_network, comparison, "plot_comparison"),
        (dgm.plot_comparison, binary_net, "result of compare"),
        (dgm.plot_sensitivity, binary_net, r"prior_sensitivity\(net\)"),
    ):
        with pytest.raises(dgm.InputError, match=message):
            plot(wrong)


def test_an_arrow_has_its_head_at_its_target_and_a_loop_leaves_its_node(temporal):
    positions = {"x0": (0, 0), "x1": (1, 0), "x2": (0.5, 1)}
    arrows, now = dgm.plot_temporal(temporal, positions=positions)
    lines, heads = arrows.collections[:2]
    points, edges = np.array(list(drawings.places(arrows).values())), temporal.edges()[::-1]
    for line, head, source, target in zip(
        lines.get_segments(), heads.get_paths(), edges.source, edges.target, strict=True
    ):
        assert np.allclose(line[0], points[int(source[1])]) and np.ptp(line, axis=0).max() > 0.05
        assert np.linalg.norm(points - head.vertices[0], axis=1).argmin() == int(target[1])
    assert len(now.collections[0].get_segments()) == 1
