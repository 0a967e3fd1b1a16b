"""The network as a drawing."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from pymc_dgm.analysis.node_groups import Groups, group_codes
from pymc_dgm.plots import style
from pymc_dgm.plots.layout import place_nodes
from pymc_dgm.results.estimates import Estimates
from pymc_dgm.results.result import draws_of
from pymc_dgm.results.scales import WEIGHT_NAMES, usual_scale

_MAX_NAMED = 400
_INSIDE_LENGTH = 4  # longer names go under their node


def plot_network(
    net: Estimates,
    *,
    groups: Groups | None = None,
    min_inclusion: float = 0.5,
    positions: Mapping[Any, tuple[float, float]] | None = None,
    ax: Axes | None = None,
    scale: str | None = None,
) -> Axes:
    """Draw the network: colour and dashes show sign, width weight, and opacity inclusion probability.

    ``groups`` gives nodes a colour and shape, as in `group_matrix`. ``positions`` maps names to (x, y),
    for drawing two networks alike. Above 400 nodes the names are left out. ``scale`` is as in `centrality`.
    """
    scale = usual_scale(draws_of(net), scale)
    names, edges = draws_of(net).table.names, net.edges(min_inclusion, scale=scale).iloc[::-1]
    place = {name: k for k, name in enumerate(names)}
    source, target = (edges[end].map(place).to_numpy(int) for end in ("source", "target"))
    weights, signs = edges.weight.to_numpy(), style.sign_names(edges.weight, edges.signed)
    points = (
        np.array([positions[name] for name in names]) if positions else place_nodes(len(names), source, target, weights)
    )
    is_inside = max(len(str(name)) for name in names) <= _INSIDE_LENGTH
    side = float(np.clip(3.5 + 0.55 * np.sqrt(len(names)), 5.5, 12))
    ax = style.axes(ax, side + 1.5 + 1.5 * style.room_for(names), side)
    box = ax.get_window_extent()
    span = 2 * np.sqrt(len(names)) if positions else np.ptp(points, axis=0).max() + 1.5
    diameter = min(26.0, 0.85 * min(box.width, box.height) * 72 / ax.figure.dpi / span)

    widest = np.quantile(np.abs(weights), 0.99, method="higher") if len(edges) else 1.0
    sizes = np.minimum(np.abs(weights) / max(widest, 1e-12), 1)
    fade = 1.0 if len(edges) < 200 else 0.08 + 0.92 * sizes**0.8  # or weak edges would bury the strong
    opacities = (0.1 + 0.85 * edges.inclusion.to_numpy() ** 2) * fade
    lines = LineCollection(
        list(np.stack([points[source], points[target]], axis=1)),
        colors=[to_rgba(style.SIGNS[sign][0], opacity) for sign, opacity in zip(signs, opacities, strict=True)],
        linestyles=[style.SIGNS[sign][1] for sign in signs] or "solid",
        linewidths=0.2 + 0.22 * diameter * sizes,
        zorder=1,
    )
    ax.add_collection(lines)
    entries: dict[str, Artist] = {
        sign: Line2D([], [], color=colour, linestyle=dashes, linewidth=2)
        for sign, (colour, dashes) in style.SIGNS.items()
        if sign in signs
    }
    if len(edges):
        entries[
            f"|{WEIGHT_NAMES[scale]}| {'≥ ' * int(widest < np.abs(weights).max())}{widest:.{1 + (widest < 1)}f}"
        ] = Line2D([], [], color="black", linewidth=0.2 + 0.22 * diameter)
        entries["less certain"] = Line2D([], [], color="black", alpha=0.3, linewidth=2)

    codes, labels = (np.zeros(len(names), int), [None]) if groups is None else group_codes(groups, draws_of(net).table)
    for code, label in enumerate(labels):
        turn, place_in_turn = divmod(code, len(style.GROUP_COLOURS))
        colour = "white" if label is None else style.GROUP_COLOURS[place_in_turn]
        marker = style.GROUP_MARKERS[turn % len(style.GROUP_MARKERS)]
        x, y = points[codes == code].T
        size = diameter * (0.85 if marker in "sD" else 1) * (1 if is_inside else 0.55)
        ax.scatter(
            x,
            y,
            size**2,
            colour,
            marker=marker,
            edgecolors="#333333",
            linewidths=0.6,
            zorder=2,
        )
        if label is not None:
            entries[f"{label} "] = Line2D(
                [], [], linestyle="", marker=marker, color=colour, markeredgecolor="#333333", markersize=8
            )
    for name, point in zip(names, points, strict=True) if len(names) <= _MAX_NAMED else ():
        ax.annotate(
            str(name),
            point,
            (0, 0 if is_inside else -0.3 * diameter - 1),
            textcoords="offset points",
            ha="center",
            va="center_baseline" if is_inside else "top",
            fontsize=min(8.5, 0.4 * diameter),
            parse_math=False,
            path_effects=[] if is_inside else [withStroke(linewidth=2, foreground="white")],
        )
    style.legend(ax, entries, loc="center left", bbox_to_anchor=(1, 0.5))
    ax.margins(0.04 + 0.5 / span if is_inside else 0.12)
    ax.set_axis_off()
    return ax
