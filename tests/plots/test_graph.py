import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.legend import Legend
from matplotlib.patches import Wedge
from scipy.spatial.distance import pdist

import pymc_dgm as dgm
from tests import drawings
from tests.networks import AWKWARD_NAMES

QUESTIONS = {f"x{k}": f"In the last week, how often did ${k}$ <b>bother</b> you?" for k in range(30)}


def test_each_edge_joins_its_own_nodes(any_net):
    ax = dgm.plot_network(any_net, groups=str)
    assert list(drawings.places(ax)) == list(any_net.weights)
    assert sorted(map(tuple, drawings.points(ax))) == sorted(drawings.places(ax).values())
    assert set(drawings.edges(ax)) == drawings.pairs(any_net.edges())


def test_width_follows_weight_to_the_largest_and_only_doubtful_edges_fade(questionnaire):
    table = questionnaire[0].edges(0.1).set_index(["source", "target"])
    drawn = drawings.edges(dgm.plot_network(questionnaire[0], min_inclusion=0.1))
    widths, colours, dashed = map(np.array, zip(*(drawn[pair] for pair in table.index), strict=True))
    assert np.corrcoef(widths, table.weight.abs())[0, 1] == pytest.approx(1)
    assert list(dashed) == list(colours[:, 0] > 0.5) == list(table.weight < 0)
    opacity, size = colours[:, 3], table.weight.abs() / table.weight.abs().max()
    assert np.ptp(size[table.inclusion == 1]) > 0.5 and np.ptp(opacity[table.inclusion == 1]) == 0
    assert opacity[table.inclusion < 0.5].max() < 0.35 * opacity[table.inclusion == 1].min()


def test_the_least_weight_and_that_of_full_width_can_be_set(questionnaire):
    table = questionnaire[0].edges()
    ax = dgm.plot_network(questionnaire[0], min_weight=0.5, max_weight=1)
    drawn = drawings.edges(ax)
    assert set(drawn) == drawings.pairs(table[table.weight.abs() >= 0.5])
    assert len({drawn[pair][0] for pair in drawings.pairs(table[table.weight.abs() >= 1])}) == 1
    key = dict(zip((text.get_text() for text in ax.get_legend().texts), ax.get_legend().legend_handles, strict=True))
    assert key["weight ≥ 1"].get_linewidth() == pytest.approx(max(width for width, *_ in drawn.values()))


def test_two_networks_share_a_scale_of_widths(comparison):
    weights, widths = [], []
    for label in "ab":
        net = comparison.network(label)
        drawn = drawings.edges(dgm.plot_network(net, max_weight=3, legend=label == "a"))
        weights += [abs(net.weights.loc[pair]) for pair in drawn]
        widths += [width for width, *_ in drawn.values()]
    assert np.corrcoef(weights, widths)[0, 1] == pytest.approx(1)


@pytest.mark.parametrize("options", [{}, {"width": 3.4}, {"grouped": True}, {"positions": "circle"}])
def test_no_edge_of_note_passes_under_a_third_node(options, questionnaire):
    net, clusters = questionnaire
    ax = dgm.plot_network(net, **({"groups": clusters} if "grouped" in options else options))
    sizes = net.edges().weight.abs()[::-1] / net.edges().weight.abs().max()
    assert (sizes >= 0.2).sum() > 50 and not drawings.passing_under(ax)[sizes >= 0.2].any()


def test_an_edge_bends_around_nodes_in_a_row(binary_net):
    ax = dgm.plot_network(binary_net, positions={f"x{k}": (place, 0) for k, place in enumerate([0, 3, 1, 4, 2, 5])})
    assert not drawings.passing_under(ax).any()


@pytest.mark.parametrize("how", ["width", "axes", "resized"])
def test_all_fits_a_journals_column(how, questionnaire, tmp_path):
    net, clusters = questionnaire
    room = {"width": {"width": 3.4}, "axes": {"ax": plt.subplots(figsize=(3.4, 3.4), layout="constrained")[1]}}
    ax = dgm.plot_network(net, groups=clusters, **room.get(how, {}))
    if how == "resized":
        ax.figure.set_size_inches(3.4, 3.4)
    ax.figure.canvas.draw()
    assert ax.figure.get_figwidth() == 3.4
    assert pdist(drawings.on_page(ax, drawings.points(ax))).min() > 2.4 * drawings.radius(ax)
    legend = ax.get_legend().get_window_extent()
    assert all(ax.figure.bbox.contains(*corner) for corner in legend.corners())
    assert not any(legend.overlaps(text.get_window_extent()) for text in ax.texts)
    if how != "resized":
        assert min(text.get_fontsize() for text in [*ax.texts, *ax.get_legend().texts]) >= 5
    for suffix, raster in ((".pdf", b"/Subtype /Image"), (".svg", b"<image")):
        ax.figure.savefig(tmp_path / f"figure{suffix}")
        assert raster not in (tmp_path / f"figure{suffix}").read_bytes()


def test_groups_differ_in_shape_as_well_as_colour(questionnaire):
    nodes = dgm.plot_network(questionnaire[0], groups=questionnaire[1]).collections[1:]
    assert len({part.get_paths()[0].vertices.tobytes() for part in nodes}) == 5
    assert len({tuple(part.get_facecolor()[0]) for part in nodes}) == 5


@pytest.mark.parametrize("options", [{}, {"width": 3.4}, {"legend": "right", "width": 7}])
def test_long_texts_go_into_a_key_that_fits(options, questionnaire):
    ax = dgm.plot_network(questionnaire[0], labels=QUESTIONS, groups=questionnaire[1], **options)
    shown = {" ".join(text.split()) for text in drawings.texts(ax)}
    assert list(drawings.places(ax)) == list(QUESTIONS)
    assert all(f"{name}: {text}" in shown for name, text in QUESTIONS.items())
    boxes = [legend.get_window_extent() for legend in ax.findobj(Legend)]
    assert not boxes[0].overlaps(boxes[1]) and all(ax.figure.bbox.contains(*xy) for b in boxes for xy in b.corners())


def test_short_texts_stand_beside_their_nodes_without_touching(questionnaire):
    ax = dgm.plot_network(questionnaire[0], labels=lambda name: f"Symptom {name}")
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert list(drawings.places(ax)) == [f"Symptom {name}" for name in QUESTIONS]
    assert not any(box.overlaps(other) for k, box in enumerate(boxes) for other in boxes[:k])


def test_long_names_become_numbers_where_there_is_no_room(mixed_net):
    ax = dgm.plot_network(mixed_net, width=1.0)
    assert list(drawings.places(ax)) == list("123456") and f"1: {AWKWARD_NAMES[0]}" in drawings.texts(ax)


def test_sizes_and_the_legend_can_be_set(binary_net):
    ax = dgm.plot_network(binary_net, font_size=11, node_size=30, legend=False)
    ax.figure.canvas.draw()
    assert {text.get_fontsize() for text in ax.texts} == {11} and drawings.radius(ax) == 15 and not ax.get_legend()
    assert not dgm.plot_network(binary_net, labels=False).texts


def test_rings_show_predictability(mixed_net):
    ax = dgm.plot_network(mixed_net, predictability=True)
    filled = {tuple(ring.center): (ring.theta2 - ring.theta1) / 360 for ring in ax.findobj(Wedge)}
    found = dgm.predictability(mixed_net)
    shares = found.explained_variance.where(mixed_net.columns.kind == "ordinal", found.normalized_accuracy)
    np.testing.assert_allclose([filled[xy] for xy in drawings.places(ax).values()], shares)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": ["a"]}, "a list of 6 texts"),
        ({"labels": {"y": "a"}}, "none of the nodes"),
        ({"max_weight": 0}, "max_weight"),
        ({"min_weight": -1}, "min_weight"),
        ({"node_size": "big"}, "node_size"),
        ({"legend": "top"}, "'below' or 'right'"),
        ({"predictability": {"x0": 35}}, "at most 1.*'x0'"),
    ],
)
def test_wrong_options_are_refused(options, message, binary_net):
    with pytest.raises(dgm.InputError, match=message):
        dgm.plot_network(binary_net, **options)


def test_the_unit_does_not_move_the_nodes(mixed_net, mixed_comparison):
    for plot, result in ((dgm.plot_network, mixed_net), (dgm.plot_comparison, mixed_comparison)):
        first, second = (np.ravel(plot(result, scale=scale))[0] for scale in ("extremes", "standardized"))
        assert drawings.places(first) == drawings.places(second)
