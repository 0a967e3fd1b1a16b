"""Estimates with their intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from pymc_dgm.analysis.centrality import centrality
from pymc_dgm.analysis.node_groups import Groups
from pymc_dgm.plots import style
from pymc_dgm.results.estimates import Estimates
from pymc_dgm.results.result import draws_of
from pymc_dgm.results.scales import WEIGHT_NAMES, usual_scale

_MAX_NAMED_EDGES, _MAX_NAMED_NODES = 80, 200


def _forest(ax: Axes | None, summary: np.ndarray, signs: list[str], names: Sequence[Any], most_named: int) -> Axes:
    """Sorted rows of (mean, lower, upper), named if there are few enough."""
    is_named, rows = len(names) <= most_named, np.arange(len(names))
    ax = style.axes(
        ax, 6 + is_named * style.room_for(names), float(np.clip(1.5 + 0.17 * len(names), 3, 17)) if is_named else 6
    )
    entries: dict[str, Artist] = {}
    for sign, marker in zip(style.SIGNS, "osD", strict=True):
        if (mine := np.array(signs, dtype=str) == sign).any():
            colour = style.SIGNS[sign][0]
            ax.hlines(
                rows[mine],
                summary[mine, 1],
                summary[mine, 2],
                colors=colour,
                linewidth=1.4 if is_named else 0.5,
                alpha=0.6,
            )
            dots: dict[str, Any] = {"color": colour if is_named else "black", "markersize": 3.5 if is_named else 0.8}
            (entries[sign],) = ax.plot(summary[mine, 0], rows[mine], marker, **dots)
    ax.axvline(0, color="black", linewidth=0.6)
    ax.set_ylim(-1, len(names))
    if is_named:
        style.label_ticks(ax.yaxis, names)
    else:
        ax.set_ylabel("rank")
    if "no sign" in entries:
        style.legend(ax, {"grey: size only, no sign": entries["no sign"]}, loc="lower right")
    if not len(names):
        style.say_empty(ax)
    return ax


def plot_intervals(
    net: Estimates,
    *,
    min_inclusion: float = 0.5,
    ci_prob: float = 0.95,
    sparsified: bool = True,
    ax: Axes | None = None,
    scale: str | None = None,
) -> Axes:
    """Show the edges' weights in order, with their union intervals. Up to 80 edges are named."""
    scale = usual_scale(draws_of(net), scale)
    edges = net.edges(min_inclusion, ci_prob, sparsified=sparsified, scale=scale).sort_values("weight")
    names = [f"{source} – {target}" for source, target in zip(edges.source, edges.target, strict=True)]
    summary, signs = (
        edges[["weight", "lower", "upper"]].to_numpy(),
        style.sign_names(edges.weight, edges.signed),
    )
    ax = _forest(ax, summary, signs, names, _MAX_NAMED_EDGES)
    ax.set_xlabel(f"{WEIGHT_NAMES[scale]}, with {ci_prob:.0%} interval")
    return ax


def plot_centrality(
    net: Estimates,
    measure: str = "strength",
    *,
    ci_prob: float = 0.95,
    ax: Axes | None = None,
    scale: str | None = None,
    groups: Groups | None = None,
) -> Axes:
    """Show the nodes in order of a measure of `centrality`, with intervals."""
    scale = usual_scale(draws_of(net), scale)
    unit = f" ({WEIGHT_NAMES[scale]})" * (scale != "extremes" and measure != "degree")
    frame = centrality(net, ci_prob, scale=scale, measures=measure, groups=groups).dropna().sort_values(measure)
    signs = style.sign_names(frame[measure], np.ones(len(frame)))
    ax = _forest(ax, frame.to_numpy(), signs, list(frame.index), _MAX_NAMED_NODES)
    ax.set_xlabel(f"{measure.replace('_', ' ')}{unit}, with {ci_prob:.0%} interval")
    return ax
