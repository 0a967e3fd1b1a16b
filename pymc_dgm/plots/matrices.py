"""Matrices of weights, probabilities and verdicts."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.patches import Patch

from pymc_dgm.analysis.domains import Domains, domain_codes
from pymc_dgm.drawing import looks
from pymc_dgm.drawing.scene import Scene
from pymc_dgm.plots import style
from pymc_dgm.results.estimates import Estimates, factors_of, require_network
from pymc_dgm.results.result import draws_of
from pymc_dgm.results.scales import unit_of, usual_scale
from pymc_dgm.settings import require_choice


def _divide(ax: Axes, codes: np.ndarray, colour: str, linewidth: float) -> np.ndarray:
    """Draw lines between the domains. Returns their middles."""
    sizes = np.bincount(codes)
    ends = np.cumsum(sizes) - 0.5
    for end in ends[:-1]:
        ax.axhline(end, color=colour, linewidth=linewidth)
        ax.axvline(end, color=colour, linewidth=linewidth)
    return ends - sizes / 2


def plot_heatmap(
    net: Estimates,
    kind: str = "weights",
    *,
    ax: Axes | None = None,
    scale: str | None = None,
    groups: Domains | None = None,
    width: float | None = None,
) -> Axes:
    """Show the matrix of ``"weights"`` or of ``"inclusion"`` probabilities. Weights without a sign are grey.

    Parameters
    ----------
    net : Network
    kind : {"weights", "inclusion"}
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.
    scale : str, optional
        The unit of the weights, as in `centrality`.
    groups : optional
        Groups of nodes, as in `group_matrix`. The nodes are sorted by them, and lines divide them.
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
    >>> ax = dgm.plot_heatmap(net, "inclusion")
    """
    require_network(net, "plot_heatmap")
    require_choice("kind", kind, ("weights", "inclusion"))
    frame = getattr(net, kind)
    scale = usual_scale(draws_of(net), scale)
    if kind == "weights":
        factors = factors_of(net, scale)
        frame *= np.outer(factors, factors)
    codes, domains = (np.zeros(len(frame), int), []) if groups is None else domain_codes(groups, draws_of(net).table)
    order = np.argsort(codes, kind="stable")
    frame = frame.iloc[order, order]
    width = style.width_of(width, 5.5 + 0.06 * len(frame) + style.room_for(list(frame)))
    ax = style.axes(ax, width, 0.85 * width)
    values = frame.to_numpy()
    unit = style.unit_label("weight", unit_of(draws_of(net), scale), 0.6 * width)
    ramp = LinearSegmentedColormap.from_list
    if kind == "weights":
        top = float(np.nanmax(np.abs(values))) or 1.0
        bottom = -top
        colours = ramp("signed", ["#7A2E00", looks.NEGATIVE, "white", looks.POSITIVE, "#003554"])
    else:
        bottom, top = 0.0, 1.0
        colours = ramp("inclusion", ["white", looks.POSITIVE, "#003554"])
    image = ax.imshow(values, cmap=colours.with_extremes(bad="#F3EEDC"), vmin=bottom, vmax=top)
    ax.figure.colorbar(image, ax=ax, shrink=0.6, label=unit if kind == "weights" else "inclusion probability")
    if kind == "weights" and not net.signed.to_numpy().all():
        signed = net.signed.to_numpy()[np.ix_(order, order)]
        ax.imshow(np.ma.masked_where(signed, values), cmap="Greys", vmin=0, vmax=top)
        entry = {"no sign (darker is stronger)": Patch(color=looks.UNSIGNED)}
        style.legend(ax, dict(entry), loc="lower left", bbox_to_anchor=(0, 1))
    style.label_ticks(ax.xaxis, list(frame.columns), rotation=90)
    style.label_ticks(ax.yaxis, list(frame.index))
    ax.spines[:].set_visible(True)
    if domains:
        middles = _divide(ax, codes, "#333333", 0.8)
        names = ax.secondary_xaxis("top")
        names.set_xticks(middles, [style.shortened(label, 24) for label in domains], parse_math=False, fontsize=9)
        is_crowded = sum(len(str(label)) + 2 for label in domains) > 9 * width
        names.tick_params(length=0, rotation=90 if is_crowded else 0)
    return ax


def draw_verdicts(ax: Axes, scene: Scene, pairs: pd.DataFrame) -> Axes:
    """The lower half of a matrix. Returns the axes in its empty corner, whose bars count and name the verdicts."""
    order = np.argsort(scene.codes, kind="stable")
    matrix = np.full((len(scene.index),) * 2, np.nan)
    ends = np.sort(np.argsort(order)[scene.ends(pairs)], axis=1)
    shown = scene.names.texts if scene.names.key else scene.index
    names = [style.shortened(shown[node], 14) for node in order]
    matrix[ends[:, 1], ends[:, 0]] = pairs.evidence.cat.codes
    box = ax.get_position()
    margin = min(0.3, 0.03 + 0.016 * max(map(len, names)))
    wide, tall = box.width, box.height
    ax.set_position((box.x0 + margin * wide, box.y0 + margin * tall, (1 - margin) * wide, (1 - margin) * tall))
    lines: dict[str, Any] = {"edgecolors": "white", "linewidth": min(0.6, 12 / len(names))}
    ax.pcolormesh(
        *[np.arange(len(names))] * 2,
        matrix,
        cmap=ListedColormap(list(looks.VERDICT_COLOURS.values())),
        vmin=0,
        vmax=2,
        **lines,
    )
    ax.set(ylim=(len(names) - 0.5, -0.5), aspect=1)
    style.label_ticks(ax.xaxis, names, rotation=90, largest=7)
    style.label_ticks(ax.yaxis, names, largest=7)
    ax.spines[:].set_visible(False)
    _divide(ax, scene.codes, "white", 1.8)
    bars = ax.inset_axes((0.72, 0.76, 0.2, 0.22))
    counts = pairs.evidence.value_counts(sort=False)
    drawn = bars.barh(range(3), counts.to_numpy(), color=list(looks.VERDICT_COLOURS.values()))
    bars.bar_label(drawn, fmt="{:,.0f}", fontsize=7, padding=2)
    bars.set(xticks=[], yticks=range(3), yticklabels=list(looks.VERDICT_COLOURS), frame_on=False)
    bars.tick_params(length=0, labelsize=7)
    return bars
