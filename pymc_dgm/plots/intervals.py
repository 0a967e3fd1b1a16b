"""Estimates with their intervals."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from pymc_dgm.analysis.centrality import centrality
from pymc_dgm.analysis.domains import Domains
from pymc_dgm.drawing import looks
from pymc_dgm.drawing.scene import unit_caption
from pymc_dgm.errors import InputError
from pymc_dgm.plots import style
from pymc_dgm.results.estimates import Estimates, require_network
from pymc_dgm.results.result import draws_of
from pymc_dgm.results.scales import unit_of, usual_scale
from pymc_dgm.settings import require_count

_MAX_NAMED = 1500  # rows, which fill the tallest page that a PDF can have
_PAGE_ROWS, _MOST_ON_A_PAGE = 70, 200  # that a page holds in comfort, and at all
_TALL = 60  # rows, from which the scale is repeated at the top


def height_for(count: int, may_grow: bool = False) -> float:
    height = 6 if count > _MAX_NAMED else max(2.4, 1 + 0.125 * count + 0.045 * min(count, _TALL))
    return height if may_grow and count > _PAGE_ROWS else min(height, style.PAGE_HEIGHT)


def pair_name(source: Any, target: Any) -> str:
    return f"{style.shortened(source, 26)} – {style.shortened(target, 26)}"


def name_rows(ax: Axes, names: Sequence[Any], may_grow: bool = False) -> None:
    ax.set_ylim(-1, len(names))
    if len(names) > (_MAX_NAMED if may_grow else _MOST_ON_A_PAGE):
        ax.set_ylabel("rank (too many to name)")
    else:
        style.label_ticks(ax.yaxis, names, _MAX_NAMED)
    if _TALL <= len(names) <= _MAX_NAMED:
        ax.tick_params(top=True, labeltop=True)


def _forest(ax: Axes, summary: np.ndarray, signs: list[str]) -> None:
    """Rows of (mean, lower, upper), from the bottom up."""
    is_named = len(signs) <= _MAX_NAMED
    rows = np.arange(len(signs))
    entries: dict[str, Artist] = {}
    for (sign, colour), marker in zip(looks.SIGN_COLOURS.items(), "osD", strict=True):
        mine = np.array(signs, dtype=str) == sign
        if mine.any():
            lower, upper = summary[mine, 1:].T
            ax.hlines(rows[mine], lower, upper, colors=colour, linewidth=1.4 if is_named else 0.5, alpha=0.6)
            dots: dict[str, Any] = {"color": colour if is_named else "black", "markersize": 3.5 if is_named else 0.8}
            (entries[sign],) = ax.plot(summary[mine, 0], rows[mine], marker, **dots)
    ax.axvline(0, color="black", linewidth=0.6)
    ax.grid(color="#EEEEEE", linewidth=0.5)
    ax.set_axisbelow(True)
    if "no sign" in entries:
        style.legend(ax, {"grey: size only, no sign": entries["no sign"]}, loc="lower right")
    if not signs:
        style.say_empty(ax)


def plot_intervals(
    net: Estimates,
    *,
    min_inclusion: float = 0.5,
    ci_prob: float = 0.95,
    sparsified: bool = True,
    ax: Axes | None = None,
    scale: str | None = None,
    top: int | None = None,
    width: float | None = None,
) -> Axes:
    """Show the edges' weights in order, with their intervals.

    Parameters
    ----------
    net : Network
    min_inclusion, ci_prob, sparsified
        As in `Network.edges`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.
    scale : str, optional
        The unit of the weights, as in `centrality`.
    top : int, optional
        How many of the strongest edges to show. By default that is the 70 which fit a page, and the axis says if there
        are more. With a larger number the figure grows, and names up to 1,500.
    width : float, optional
        Of a new figure, in inches. By default it fits a page.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> ax = dgm.plot_intervals(net, min_inclusion=0)
    """
    require_network(net, "plot_intervals")
    scale = usual_scale(draws_of(net), scale)
    edges = net.edges(min_inclusion, ci_prob, sparsified=sparsified, scale=scale)
    shown = edges.head(_PAGE_ROWS if top is None else require_count("top", top, 1)).sort_values("weight")
    names = list(map(pair_name, shown.source, shown.target))
    width = style.width_of(width, 5 + style.room_for(names))
    ax = style.axes(ax, width, height_for(len(names), True))
    _forest(ax, shown[["weight", "lower", "upper"]].to_numpy(), looks.sign_names(shown.weight, shown.signed))
    name_rows(ax, names, True)
    part = f"\n(the strongest {len(shown):,} of {len(edges):,} edges)" if len(shown) < len(edges) else ""
    ax.set_xlabel(
        style.unit_label(f"weight with {ci_prob:.0%} interval", unit_of(draws_of(net), scale), 0.7 * width) + part
    )
    return ax


def plot_centrality(
    net: Estimates,
    measure: str | Sequence[str] = "strength",
    *,
    ci_prob: float = 0.95,
    ax: Axes | Sequence[Axes] | np.ndarray | None = None,
    scale: str | None = None,
    groups: Domains | None = None,
    width: float | None = None,
) -> Axes | np.ndarray:
    """Show the nodes in order of a measure of `centrality`, with intervals.

    Parameters
    ----------
    net : Network
    measure : name, list of names or "all"
        Several give a panel each, with the nodes in the order of the first.
    ax : matplotlib.axes.Axes or one for each measure, optional
    ci_prob, scale, groups
        As in `centrality`.
    width : float, optional
        Of a new figure, in inches. By default it fits a page.

    Returns
    -------
    matplotlib.axes.Axes, or an array of them for several measures

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> len(dgm.plot_centrality(net, ["strength", "betweenness"]))
    2
    """
    require_network(net, "plot_centrality", "comparison.centrality()")
    frame = centrality(net, ci_prob, scale=scale, measures=measure, groups=groups)
    measures = list(frame.columns[::3])  # Each is followed by its two bounds.
    scale = frame.attrs["scale"]
    frame = frame.dropna(how="all").sort_values(measures[0], na_position="first")
    width = style.width_of(width, 1.3 + style.room_for(list(frame.index)) + max(3.4, 1.7 * len(measures)))
    if ax is None:
        row = style.row_of_axes(len(measures), width, height_for(len(frame)))
    else:
        row = list(np.array(ax, object).ravel())
    if len(row) != len(measures):
        raise InputError(f"ax must have an axes for each of the {len(measures)} measures; got {len(row)}.")
    for own, name in zip(row, measures, strict=True):
        summary = frame[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()
        _forest(own, summary, looks.sign_names(summary[:, 0], np.ones(len(frame))))
        name_rows(own, list(frame.index) if own is row[0] else [""] * len(frame))
        own.locator_params(axis="x", nbins=int(np.clip(1.6 * width / len(row), 2, 8)))
        own.tick_params(axis="x", labelsize=8)
        own.set_xlabel(textwrap.fill(name.replace("_", " "), max(11, int(9 * width / len(row)))), fontsize=9)
    caption = f"Means with {ci_prob:.0%} intervals. {unit_caption(unit_of(draws_of(net), scale))}."
    if ax is None and len(row) > 1:
        row[0].figure.supxlabel(textwrap.fill(caption, int(15 * width)), fontsize=8)
    elif len(row) == 1:
        row[0].set_xlabel(f"{row[0].get_xlabel()}\n{textwrap.fill(caption, int(11 * width))}")
    return row[0] if isinstance(measure, str) and measure != "all" else np.array(row, object)
