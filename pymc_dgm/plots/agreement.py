"""Whether the two directions agree, and whether the chains do."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from pymc_dgm.drawing import looks
from pymc_dgm.plots import style
from pymc_dgm.results.draws import R_HAT_LIMIT
from pymc_dgm.results.estimates import Estimates, factors_of, require_network
from pymc_dgm.results.result import Result, draws_of, require_result
from pymc_dgm.results.scales import unit_of, usual_scale

_NAMED_WORST = 5


def plot_concordance(
    net: Estimates, *, ax: Axes | None = None, scale: str | None = None, width: float | None = None
) -> Axes:
    """Plot the two estimates of each edge whose interval excludes 0 against each other, with a fitted line.

    Parameters
    ----------
    net : Network
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.
    scale : str, optional
        The unit of the weights, as in `centrality`.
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
    >>> ax = dgm.plot_concordance(net)
    """
    require_network(net, "plot_concordance")
    edges = net.edges()
    means = net.directed["mean"].to_pandas()
    scale = usual_scale(draws_of(net), scale)
    factors = factors_of(net, scale)
    means = means * np.outer(factors[draws_of(net).is_fitted], factors)
    edges = edges[
        ((edges.lower > 0) | (edges.upper < 0)) & edges.source.isin(means.index) & edges.target.isin(means.index)
    ]
    x, y = (
        means.to_numpy()[means.index.get_indexer(own), means.columns.get_indexer(other)]
        for own, other in ((edges.source, edges.target), (edges.target, edges.source))
    )
    width = style.width_of(width, 5.5)
    ax = style.axes(ax, width, width)
    signed = edges.signed.to_numpy()
    entries: dict[str, Artist] = {}
    for label, mine, colour, marker in (
        ("edge", signed, looks.POSITIVE, "o"),
        ("no sign", ~signed, looks.UNSIGNED, "D"),
    ):
        if mine.any():
            entries[label] = ax.scatter(x[mine], y[mine], 14, colour, marker=marker, alpha=0.6, linewidths=0)
    entries["equal"] = ax.axline((0, 0), slope=1, color="black", linewidth=0.6, linestyle="dotted")
    if len(x) > 1 and np.ptp(x):
        slope, intercept = np.polyfit(x, y, 1)
        line = ax.axline((0, intercept), slope=slope, color=looks.NEGATIVE, linewidth=1)
        entries[f"slope {slope:.3f}, intercept {intercept:.2f}"] = line
    if not len(x):
        style.say_empty(ax)
    style.legend(ax, entries, loc="upper left")
    ax.set(
        xlabel=style.unit_label("weight in the source's regression", unit_of(draws_of(net), scale), 0.8 * width),
        ylabel="weight in the target's regression",
    )
    return ax


def plot_convergence(net: Result, *, ax: Axes | None = None, width: float | None = None) -> Axes:
    """Plot every node's worst R-hat against its smallest effective sample size, and name the worst nodes.

    Parameters
    ----------
    net : Network
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.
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
    >>> ax = dgm.plot_convergence(net)
    """
    require_result(net, "plot_convergence")
    frame = net.diagnostics
    width = style.width_of(width, 6.5)
    ax = style.axes(ax, width, max(2.6, 0.7 * width))
    ceiling = frame.r_hat[np.isfinite(frame.r_hat)].max() if np.isfinite(frame.r_hat).any() else 2
    frame = frame.assign(r_hat=frame.r_hat.clip(upper=max(ceiling, 1.1)))
    entries: dict[str, Artist] = {}
    for label, mine, colour, marker in (
        ("converged", frame[frame.converged], looks.POSITIVE, "o"),
        ("not converged", frame[~frame.converged], looks.NEGATIVE, "X"),
    ):
        if len(mine):
            entries[f"{label} ({len(mine)})"] = ax.scatter(mine.ess, mine.r_hat, 22, colour, marker=marker, alpha=0.75)
    entries[f"limit, {R_HAT_LIMIT}"] = ax.axhline(R_HAT_LIMIT, color="black", linewidth=0.8, linestyle="dashed")
    ax.set(xlabel="smallest effective sample size", ylabel="largest R-hat", xlim=(0, 1.15 * frame.ess.max()))
    ax.autoscale_view()
    taken: list[np.ndarray] = []
    for name, row in frame.nlargest(_NAMED_WORST, "r_hat").iterrows():
        spot = ax.transData.transform((row.ess, row.r_hat))
        if all(abs(spot[1] - other[1]) > 14 for other in taken):  # or the names would overlap
            taken.append(spot)
            ax.annotate(
                str(name), (row.ess, row.r_hat), (4, 3), textcoords="offset points", fontsize=8, parse_math=False
            )
    style.legend(ax, entries, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3 if width > 5 else 2)
    return ax
