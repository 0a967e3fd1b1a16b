"""The network as a drawing."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pymc_dgm.analysis import prediction
from pymc_dgm.analysis.domains import Domains
from pymc_dgm.drawing.layout import Positions, placing_edges
from pymc_dgm.drawing.names import Labels
from pymc_dgm.drawing.scene import NodeOptions, Scene, edge_samples, largest_weight, unit_caption, usual_side
from pymc_dgm.errors import InputError, listing
from pymc_dgm.option_types import Shares
from pymc_dgm.plots import style
from pymc_dgm.plots.canvas import RING_COLOUR, Canvas
from pymc_dgm.plots.legends import Legends, domain_entries, edge_entries, size_of
from pymc_dgm.priors import require_positive
from pymc_dgm.results.estimates import Estimates, require_network
from pymc_dgm.results.result import draws_of
from pymc_dgm.results.scales import unit_of, usual_scale

_PADDING = 6.0  # points that the layout engine leaves around an axes, both sides together
_WIDEST_BESIDE_LEGEND = 5.3  # inches of a page
_RING_MEANINGS = {"explained_variance": "R² of a scale", "normalized_accuracy": "normalized accuracy"}


def check_sizes(min_weight: float, max_weight: float | None, width: float | None) -> None:
    given = {"min_weight": min_weight or None, "max_weight": max_weight, "width": width}
    require_positive(**{name: value for name, value in given.items() if value is not None})


def _rings(net: Estimates, given: Any) -> tuple[np.ndarray | None, str]:
    """How far each is filled, and with what. As in mgm, that depends on whether a node is a scale."""
    if given is None or given is False:
        return None, ""
    table = draws_of(net).table
    names = table.names
    meaning = "predictability"
    if given is True:
        given = prediction.predictability(net)
    if isinstance(given, pd.DataFrame) and set(_RING_MEANINGS) <= set(given):
        is_scale = [column.kind != "categorical" and len(column.levels) != 2 for column in table.columns]
        used = pd.Series(np.where(is_scale, *_RING_MEANINGS), names).reindex(given.index).dropna()
        given = {name: given.at[name, figure] for name, figure in used.items()}
        meaning = ", or ".join(words for figure, words in _RING_MEANINGS.items() if figure in set(used))
    elif isinstance(given, pd.DataFrame):
        given = given.get("r2")
    if not isinstance(given, Mapping | pd.Series) or not any(name in given for name in names):
        raise InputError("predictability must be True, the result of predictability(), or {node: share}.")
    shares = pd.to_numeric(pd.Series([given.get(name) for name in names]), errors="coerce").to_numpy(float)
    if wrong := [name for name, share in zip(names, shares, strict=True) if share > 1]:
        raise InputError(f"predictability must be a share of at most 1, but is more for {listing(wrong)}.")
    return np.maximum(shares, 0), meaning


def _is_legend_below(legend: bool | str, ax: Axes | None, width: float | None) -> bool:
    if legend not in (True, False, "below", "right"):
        raise InputError(f"legend must be True, False, 'below' or 'right'; got {legend!r}.")
    if isinstance(legend, str):
        return legend == "below"
    return width is not None if ax is None else size_of(ax)[0] < 1.25 * size_of(ax)[1]


def _legend_room(ax: Axes | None, is_below: bool, side: float, width: float | None) -> tuple[float, float]:
    """Along the drawing and away from it, in points. A figure of our own grows, unless its width is given."""
    if ax is None:
        return side, np.inf if is_below or not width else 0.6 * 72 * width
    across, down = size_of(ax)
    along, away = (across, down) if is_below else (down, across)
    return 0.98 * along, 0.55 * away


def _size_figure(canvas: Canvas, side: float, width: float | None) -> None:
    size = np.ptp(canvas.bounds, axis=0)
    size *= side / size.max()
    if legends := canvas.legends:
        size = np.maximum(size + legends.size * ([0, 1] if legends.is_below else [1, 0]), legends.size)
    canvas.resize_figure(width or (size[0] + _PADDING) / 72, (size[1] + _PADDING) / 72)


def plot_network(
    net: Estimates,
    *,
    groups: Domains | None = None,
    min_inclusion: float = 0.5,
    positions: Positions | None = None,
    ax: Axes | None = None,
    scale: str | None = None,
    labels: Labels | None = None,
    min_weight: float = 0.0,
    max_weight: float | None = None,
    predictability: bool | Shares | None = None,
    legend: bool | str = True,
    font_size: float | None = None,
    node_size: float | None = None,
    width: float | None = None,
) -> Axes:
    """Draw the network. Width shows an edge's weight, and colour and dashes its sign. Doubtful edges are pale.

    An edge that would pass under a third node bends around it.

    Parameters
    ----------
    net : Network
    groups : optional
        Groups of nodes, as in `group_matrix`. Each gets a colour, a shape and a region.
    min_inclusion, min_weight : float
        The least probability and the least absolute weight of an edge that is drawn. They move no node.
    positions : dict, DataFrame, "circle" or "groups", optional
        Each node's (x, y), as from `layout`; one circle; or a circle for each group.
    ax : matplotlib.axes.Axes, optional
        The drawing and its legend stay within it.
    scale : str, optional
        As in `centrality`.
    labels : dict, list, function or bool, optional
        Each node's text, by default its name. True takes the file's question texts, and False writes nothing.
        Long texts go into a key, with names or numbers on the nodes. Above 400 nodes there are none.
    max_weight : float, optional
        The weight of full width, by default the largest. Give several drawings the same one to compare them.
    predictability : bool, Series or dict, optional
        True puts a ring around each node. It is filled as far as the ``explained_variance`` of `predictability`, or
        for a binary or unordered node its ``normalized_accuracy``. Or give that table, or shares of your own.
    legend : bool, "below" or "right"
    font_size, node_size : float, optional
        In points; the second is a node's diameter. By default they suit the room.
    width : float, optional
        Of the figure in inches, legend included, such as 3.4 for a journal's column. By default it fits a page.
        It is not used with ``ax``.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> ax = dgm.plot_network(net, groups={"ends": ["x0", "x2"], "middle": ["x1"]}, width=3.4)
    >>> ax.figure.savefig("network.pdf")
    """
    require_network(net, "plot_network", "plot_comparison")
    check_sizes(min_weight, max_weight, width)
    table, scale = draws_of(net).table, usual_scale(draws_of(net), scale)
    is_wide = usual_side(table.names) > 72 * _WIDEST_BESIDE_LEGEND or not (labels is None or labels is False)
    width = width or (style.PAGE_WIDTH if is_wide and ax is None else None)
    is_below = _is_legend_below(legend, ax, width)
    rings, ring_meaning = _rings(net, predictability)
    edges = net.edges(min_inclusion, scale=scale)
    edges = edges[edges.weight.abs() >= min_weight]
    if ax is not None:
        side = 0.88 * size_of(ax).min()
    elif width is None:
        side = usual_side(table.names)
    else:
        side = 72 * width * (1 if is_below else 0.7) - _PADDING
    options = NodeOptions(groups, positions, labels, font_size, node_size)
    scene = Scene(table, table.names, [placing_edges(net)], options, side, rings is not None)
    full = max_weight or largest_weight(edges)
    strokes = scene.strokes(edges, full)
    is_own = ax is None
    ax = style.axes(ax, side / 72, side / 72)
    canvas = Canvas(ax, scene, strokes, scene.bounds(strokes), rings)
    if legend:
        entries = edge_entries(scene, edge_samples(strokes.signs, full, largest_weight(edges) > full))
        if rings is not None:
            ring = Line2D([], [], linestyle="", marker="o", color=RING_COLOUR, fillstyle="none", markeredgewidth=1.5)
            entries.append((ring_meaning, ring))
        room = _legend_room(None if is_own else ax, is_below, side, width)
        caption = unit_caption(unit_of(draws_of(net), scale)) if len(edges) else ""
        canvas.legends = Legends(ax, scene, entries + domain_entries(scene), is_below, *room, caption)
        canvas.legends.attach(ax)
    if is_own:
        _size_figure(canvas, side, width)
    canvas.fit()
    return ax
