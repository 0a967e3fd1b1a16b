"""Heatmaps."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch

from pymc_dgm.drawing import looks
from pymc_dgm.plots import style
from pymc_dgm.results.estimates import Estimates, factors_of, require_network
from pymc_dgm.results.result import draws_of
from pymc_dgm.results.scales import WEIGHT_NAMES, usual_scale
from pymc_dgm.settings import require_choice


def plot_heatmap(net: Estimates, kind: str = "weights", *, ax: Axes | None = None, scale: str | None = None) -> Axes:
    """Show the matrix of ``"weights"`` or of ``"inclusion"`` probabilities. Weights without a sign are grey.

    Parameters
    ----------
    net : Network
    kind : {"weights", "inclusion"}
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.
    scale : str, optional
        The unit of the weights, as in `centrality`.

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
    frame, scale = getattr(net, kind), usual_scale(draws_of(net), scale)
    if kind == "weights":
        frame *= np.outer(*[factors_of(net, scale)] * 2)
    side = float(np.clip(4 + 0.05 * len(frame), 5, 12.5)) + style.room_for(list(frame))
    ax, values = style.axes(ax, side + 1, side), frame.to_numpy()
    ramp = LinearSegmentedColormap.from_list
    if kind == "weights":
        top = float(np.nanmax(np.abs(values))) or 1.0
        colours, bottom = (ramp("signed", ["#7A2E00", looks.NEGATIVE, "white", looks.POSITIVE, "#003554"]), -top)
    else:
        colours, bottom, top = ramp("inclusion", ["white", looks.POSITIVE, "#003554"]), 0.0, 1.0
    image = ax.imshow(values, cmap=colours.with_extremes(bad="#F3EEDC"), vmin=bottom, vmax=top)
    ax.figure.colorbar(
        image, ax=ax, shrink=0.6, label=WEIGHT_NAMES[scale] if kind == "weights" else "inclusion probability"
    )
    if kind == "weights" and not (signed := net.signed.to_numpy()).all():
        ax.imshow(np.ma.masked_where(signed, values), cmap="Greys", vmin=0, vmax=top)
        entry = {"no sign (darker is stronger)": Patch(color=looks.UNSIGNED)}
        style.legend(ax, dict(entry), loc="lower left", bbox_to_anchor=(0, 1))
    style.label_ticks(ax.xaxis, list(frame.columns), rotation=90)
    style.label_ticks(ax.yaxis, list(frame.index))
    ax.spines[:].set_visible(True)
    return ax
