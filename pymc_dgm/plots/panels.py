"""Several drawings of the same nodes, side by side."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.analysis.domains import Domains
from pymc_dgm.analysis.selection import classify_edges
from pymc_dgm.comparisons.differences import Differences
from pymc_dgm.comparisons.views import comparison_views
from pymc_dgm.drawing.layout import Positions, placing_edges
from pymc_dgm.drawing.names import Labels
from pymc_dgm.drawing.scene import (
    NodeOptions,
    Sample,
    Scene,
    Strokes,
    difference_samples,
    edge_samples,
    largest_weight,
    unit_caption,
    usual_side,
    width_scales,
)
from pymc_dgm.errors import InputError
from pymc_dgm.option_types import GroupNames
from pymc_dgm.plots import style
from pymc_dgm.plots.canvas import Canvas
from pymc_dgm.plots.graph import check_sizes
from pymc_dgm.plots.legends import Legends, domain_entries, edge_entries, usual_font
from pymc_dgm.plots.matrices import draw_verdicts
from pymc_dgm.results.estimates import Estimates, require_network
from pymc_dgm.results.result import draws_of, networks_of
from pymc_dgm.results.scales import unit_of, usual_scale
from pymc_dgm.results.temporal import Arrows, contemporaneous_of
from pymc_dgm.settings import require_choice

_TITLE, _BETWEEN = 18.0, 16.0  # points above each panel, and between two
_FEW_NODES = 10  # of which three drawings fit across a page
_PLAIN = 0.12  # of full width
_MOST_PAIRED = 400  # nodes, beyond which every pair's line would be one grey blot


def _grid(count: int, names: list[Any], width: float | None) -> tuple[int, float]:
    """The number of columns, and the side of a panel in points."""
    columns = 2 if count == 4 or (count == 3 and len(names) > _FEW_NODES) else min(count, 3)
    width = style.width_of(width, columns * (0.75 * usual_side(names) + _BETWEEN) / 72)
    columns = int(np.clip(width // 2, 1, columns))
    return columns, 72 * width / columns - _BETWEEN


def _draw(
    scene: Scene,
    panels: Sequence[tuple[str, Strokes | None]],
    samples: list[Sample],
    unit: str,
    columns: int,
    side: float,
) -> np.ndarray:
    """Placed by hand, so that all panels have exactly one size, and the legend what it needs. One may stay empty."""
    bounds = scene.bounds(*(strokes for _, strokes in panels if strokes))
    rows = math.ceil(len(panels) / columns)
    width = columns * (side + _BETWEEN)
    tall = side
    if all(strokes for _, strokes in panels):  # An empty panel will hold a matrix, which is square.
        across, down = np.ptp(bounds, axis=0)
        tall = side * min(1, down / across)
    figure = style.figure(width / 72, 1)
    axes = []
    strip = figure.add_axes((0, 0, 1, 1), label="legend")
    entries = edge_entries(scene, samples) + domain_entries(scene)
    legends = Legends(strip, scene, entries, True, 0.98 * width, caption=unit_caption(unit))
    below = legends.size[1] + 4
    height = rows * (tall + _TITLE) + below
    figure.set_size_inches(width / 72, height / 72)
    strip.set_position((0, 0, 1, below / height))
    strip.set_axis_off()
    legends.attach(strip)
    legends.place(np.array([width, below]))
    for place, (title, strokes) in enumerate(panels):
        row, column = divmod(place, columns)
        left, bottom = (side + _BETWEEN) * column + _BETWEEN / 2, height - (row + 1) * (tall + _TITLE)
        axes.append(figure.add_axes((left / width, bottom / height, side / width, tall / height)))
        size = min(usual_font(scene, width) + 1.5, 1.8 * side / max(len(own) + 1 for own, _ in panels))
        axes[-1].set_title(title, fontsize=size, pad=3, parse_math=False)
        if strokes:
            Canvas(axes[-1], scene, strokes, bounds, None).fit()
    return np.array(axes, object)


def _plain(scene: Scene, pairs: pd.DataFrame) -> Strokes:
    """Pairs whose weights would mislead, as thin grey lines."""
    strokes = scene.strokes(pairs.assign(weight=0.0), 1.0)
    count = len(pairs)
    opacity = np.clip(0.7 * (len(scene.points) / max(count, 1)) ** 0.7, 0.015, 0.6)
    return strokes._replace(signs=["plain"] * count, widths=np.full(count, _PLAIN), opacities=np.full(count, opacity))


def plot_evidence(
    net: Estimates,
    *,
    bayes_factor: float = 10,
    groups: Domains | None = None,
    positions: Positions | None = None,
    labels: Labels | None = None,
    scale: str | None = None,
    max_weight: float | None = None,
    font_size: float | None = None,
    node_size: float | None = None,
    width: float | None = None,
    kind: str = "matrix",
) -> np.ndarray:
    """Draw the edges that are present, beside the verdict on every pair: present, undecided or absent.

    A network drawing does not say whether a missing edge is known to be absent or just not known. This does.

    Parameters
    ----------
    net : Network
    bayes_factor : float
        As in `classify_edges`.
    groups, positions, labels, scale, max_weight, font_size, node_size, width
        As in `plot_network`.
    kind : {"matrix", "networks"}
        The verdicts are a matrix with their counts. Or the undecided and the absent pairs are two more networks.

    Returns
    -------
    numpy.ndarray
        The three axes, in a new figure.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> dgm.plot_evidence(net)[0].get_title()
    'Present: 2 (BF ≥ 10)'
    """
    require_network(net, "plot_evidence", "plot_comparison")
    check_sizes(0, max_weight, width)
    require_choice("kind", kind, ("matrix", "networks"))
    table, scale = draws_of(net).table, usual_scale(draws_of(net), scale)
    if len(table.names) > _MOST_PAIRED:
        raise InputError(f"plot_evidence draws every pair, so it takes up to {_MOST_PAIRED} nodes. Use classify_edges.")
    pairs = classify_edges(net, bayes_factor, scale=scale)
    columns, side = _grid(2 if kind == "matrix" else 3, table.names, width)
    options = NodeOptions(groups, positions, labels, font_size, node_size)
    scene = Scene(table, table.names, [placing_edges(net)], options, side)
    present, undecided, absent = (pairs[pairs.evidence == word] for word in ("present", "undecided", "absent"))
    full = max_weight or largest_weight(present)
    drawn = scene.strokes(present, full)
    unit = unit_of(draws_of(net), scale)
    first = f"Present: {len(present):,} (BF ≥ {bayes_factor:g})", drawn
    samples = edge_samples(drawn.signs, full, largest_weight(present) > full)
    if kind == "matrix":
        axes = _draw(scene, [first, ("Every pair", None)], samples, unit, columns, side)
        return np.array([*axes, draw_verdicts(axes[1], scene, pairs)], object)
    panels = [
        first,
        (f"Undecided: {len(undecided):,}", _plain(scene, undecided)),
        (f"Absent: {len(absent):,} (BF ≤ 1/{bayes_factor:g})", _plain(scene, absent)),
    ]
    likely = (undecided.inclusion >= 0.5).sum()
    pair = "a pair, whatever its weight"
    if likely:
        pair += f"; {likely:,} undecided have inclusion ≥ 0.5"
    return _draw(scene, panels, [*samples, Sample(pair, "plain", _PLAIN, 0.5)], unit, columns, side)


def plot_comparison(
    comparison: Differences,
    *,
    min_inclusion: float = 0.5,
    groups: Domains | None = None,
    positions: Positions | None = None,
    labels: Labels | None = None,
    scale: str | None = None,
    min_weight: float = 0.0,
    max_weight: float | None = None,
    font_size: float | None = None,
    node_size: float | None = None,
    width: float | None = None,
    names: GroupNames | None = None,
) -> np.ndarray:
    """Draw each group's network and the edges that differ, with one layout.

    Of two groups, the last panel shows in which of them each edge is higher. Of more, it shows the size of each
    edge's largest difference. Its widths have a scale of their own, unless ``max_weight`` is given. Here too,
    ``groups`` are groups of nodes.

    Parameters
    ----------
    comparison : Comparison
    min_inclusion, min_weight : float
        The least probability and size of an edge or a difference that is drawn.
    groups, positions, labels, scale, max_weight, font_size, node_size, width
        As in `plot_network`.
    names : list or dict, optional
        What to call the groups of rows, such as ``{0: "Controls", 1: "Patients"}``.

    Returns
    -------
    numpy.ndarray
        An axes for each group and one for the differences, in a new figure.

    Examples
    --------
    >>> import pandas as pd
    >>> import pymc_dgm as dgm
    >>> linked = dgm.simulate([[-1, 2], [2, -1]], 500, random_seed=0).assign(group="a")
    >>> apart = dgm.simulate([[0, 0], [0, 0]], 500, random_seed=1).assign(group="b")
    >>> comparison = dgm.compare(pd.concat([linked, apart]), by="group", random_seed=0)
    >>> [ax.get_title() for ax in dgm.plot_comparison(comparison)]
    ['a', 'b', 'Differences: a less b']
    """
    if not isinstance(comparison, Differences):
        raise InputError("plot_comparison takes the result of compare. For separate fits, see layout.")
    check_sizes(min_weight, max_weight, width)
    table, scale = draws_of(comparison).table, usual_scale(draws_of(comparison), scale)
    views = comparison_views(comparison, min_inclusion, scale, names)
    tables = [view.edges[view.edges.weight.abs() >= min_weight] for view in views]
    columns, side = _grid(len(views), table.names, width)
    options = NodeOptions(groups, positions, labels, font_size, node_size)
    scene = Scene(table, table.names, list(map(placing_edges, networks_of(comparison))), options, side)
    *networks, differences = tables
    full, widest = width_scales(tables, len(networks), max_weight)
    strokes = [scene.strokes(edges, full) for edges in networks]
    signs = [sign for own in strokes for sign in own.signs]
    strokes.append(scene.strokes(differences, widest, n_compared=len(networks)))
    titles = [view.title for view in views]
    samples = edge_samples(signs, full, largest_weight(*networks) > full)
    samples += difference_samples(strokes[-1].signs, widest, titles[:-1])
    axes = _draw(
        scene, list(zip(titles, strokes, strict=True)), samples, unit_of(draws_of(comparison), scale), columns, side
    )
    if differences.empty:
        axes[-1].title.set_text("No differences found")
    return axes


def plot_temporal(
    result: Arrows,
    *,
    min_inclusion: float = 0.5,
    groups: Domains | None = None,
    positions: Positions | None = None,
    labels: Labels | None = None,
    scale: str | None = None,
    min_weight: float = 0.0,
    max_weight: float | None = None,
    font_size: float | None = None,
    node_size: float | None = None,
    width: float | None = None,
) -> np.ndarray:
    """Draw the temporal network beside the contemporaneous one, with one layout and one scale of widths.

    An arrow leads from a node at one occasion to a node at the next. A loop means that a node predicts itself.

    Parameters
    ----------
    result : TemporalNetwork
    min_inclusion, groups, positions, labels, scale, min_weight, max_weight, font_size, node_size, width
        As in `plot_network`.

    Returns
    -------
    numpy.ndarray
        The two axes, in a new figure.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> diary = dgm.simulate([[0, 0], [0, 0]], 300, random_seed=0).assign(beep=range(300))
    >>> [ax.get_title() for ax in dgm.plot_temporal(dgm.fit_temporal(diary, time="beep", random_seed=0))]
    ['Temporal', 'Contemporaneous']
    """
    if not isinstance(result, Arrows):
        raise InputError("plot_temporal takes the result of fit_temporal. For any other network, use plot_network.")
    check_sizes(min_weight, max_weight, width)
    contemporaneous = contemporaneous_of(result)
    table = draws_of(contemporaneous).table
    scale = usual_scale(draws_of(result), scale)
    options = NodeOptions(groups, positions, labels, font_size, node_size)
    arrows = result.edges(min_inclusion, scale=scale)
    arrows = arrows[arrows.weight.abs() >= min_weight]
    edges = contemporaneous.edges(min_inclusion, scale=scale)
    edges = edges[edges.weight.abs() >= min_weight]
    columns, side = _grid(2, table.names, width)
    scene = Scene(table, table.names, [placing_edges(result), placing_edges(contemporaneous)], options, side)
    full = max_weight or largest_weight(arrows, edges)
    panels = [("Temporal", scene.arrows(arrows, full)), ("Contemporaneous", scene.strokes(edges, full))]
    signs = [sign for _, strokes in panels for sign in strokes.signs]
    is_cut = largest_weight(arrows, edges) > full
    return _draw(scene, panels, edge_samples(signs, full, is_cut), unit_of(draws_of(result), scale), columns, side)
