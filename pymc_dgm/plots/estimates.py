"""Estimates with their intervals."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from pymc_dgm.analysis.centrality import centrality
from pymc_dgm.analysis.domains import Domains
from pymc_dgm.drawing import looks
from pymc_dgm.errors import InputError
from pymc_dgm.plots import style
from pymc_dgm.results.estimates import Estimates, require_network
from pymc_dgm.results.result import draws_of
from pymc_dgm.results.scales import WEIGHT_NAMES, usual_scale
from pymc_dgm.settings import require_count

_MAX_NAMED = 1500  # rows, which fill the tallest page that a PDF can have
_TALL = 60  # rows, from which the scale is repeated at the top


def height_for(count: int) -> float:
    return 6 if count > _MAX_NAMED else max(2.4, 1 + 0.125 * count + 0.045 * min(count, _TALL))


def name_rows(ax: Axes, names: Sequence[Any]) -> None:
    ax.set_ylim(-1, len(names))
    if len(names) > _MAX_NAMED:
        ax.set_ylabel("rank (too many to name)")
    else:
        style.label_ticks(ax.yaxis, names, _MAX_NAMED)
    if _TALL <= len(names) <= _MAX_NAMED:
        ax.tick_params(top=True, labeltop=True)


def _forest(ax: Axes, summary: np.ndarray, signs: list[str]) -> None:
    """Rows of (mean, lower, upper), from the bottom up."""
    is_named, rows = len(signs) <= _MAX_NAMED, np.arange(len(signs))
    entries: dict[str, Artist] = {}
    for (sign, colour), marker in zip(looks.SIGN_COLOURS.items(), "osD", strict=True):
        if (mine := np.array(signs, dtype=str) == sign).any():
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
) -> Axes:
    """Show the edges' weights in order, with their intervals. The figure grows to name up to 1,500 edges.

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
        Show only this many of the strongest edges.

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
    shown = (edges if top is None else edges.head(require_count("top", top, 1))).sort_values("weight")
    names = [f"{source} – {target}" for source, target in zip(shown.source, shown.target, strict=True)]
    ax = style.axes(ax, 5 + style.room_for(names), height_for(len(names)))
    _forest(ax, shown[["weight", "lower", "upper"]].to_numpy(), looks.sign_names(shown.weight, shown.signed))
    name_rows(ax, names)
    part = f"\n(the strongest {len(shown):,} of {len(edges):,} edges)" * (len(shown) < len(edges))
    ax.set_xlabel(f"{WEIGHT_NAMES[scale]}, with {ci_prob:.0%} interval{part}")
    return ax


def plot_centrality(
    net: Estimates,
    measure: str | Sequence[str] = "strength",
    *,
    ci_prob: float = 0.95,
    ax: Any = None,
    scale: str | None = None,
    groups: Domains | None = None,
) -> Any:
    """Show the nodes in order of a measure of `centrality`, with intervals.

    Parameters
    ----------
    net : Network
    measure : name, list of names or "all"
        Several give a panel each, with the nodes in the order of the first.
    ax : matplotlib.axes.Axes or one for each measure, optional
    ci_prob, scale, groups
        As in `centrality`.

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
    measures, scale = list(frame.columns[::3]), frame.attrs["scale"]
    frame = frame.dropna(how="all").sort_values(measures[0], na_position="first")
    width = 1.3 + style.room_for(list(frame.index)) + max(3.4, 1.7 * len(measures))
    row = style.row_of_axes(len(measures), width, height_for(len(frame))) if ax is None else list(np.ravel(ax))
    if len(row) != len(measures):
        raise InputError(f"ax must have an axes for each of the {len(measures)} measures; got {len(row)}.")
    for own, name in zip(row, measures, strict=True):
        summary = frame[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()
        _forest(own, summary, looks.sign_names(summary[:, 0], np.ones(len(frame))))
        name_rows(own, list(frame.index) if own is row[0] else [""] * len(frame))
        unit = f" ({WEIGHT_NAMES[scale]})" * (scale != "extremes" and name not in ("degree", "betweenness"))
        label = f"{name.replace('_', ' ')}{unit}, with {ci_prob:.0%} interval"
        own.set_xlabel(label if len(row) == 1 else textwrap.fill(label.partition(",")[0], 20))
    if ax is None and len(row) > 1:
        row[0].figure.supxlabel(f"Posterior means with {ci_prob:.0%} intervals", fontsize=9)
    return row[0] if isinstance(measure, str) and measure != "all" else np.array(row, object)
