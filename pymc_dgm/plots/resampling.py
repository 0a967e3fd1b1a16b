"""Curves from many fits: with fewer cases, and with other numbers of rows."""

from itertools import cycle

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from pymc_dgm.analysis.case_dropping import Stability
from pymc_dgm.drawing.looks import CURVE_LOOKS
from pymc_dgm.errors import InputError
from pymc_dgm.plots import style


def _curves(ax: Axes, curves: dict[str, pd.DataFrame], goal: float, goal_name: str, width: float) -> None:
    """Each has the mean, the lower and the upper bound."""
    entries: dict[str, Artist] = {}
    for (label, own), (colour, marker) in zip(curves.items(), cycle(CURVE_LOOKS)):
        mean, lower, upper = own.to_numpy().T
        ax.fill_between(own.index, lower, upper, color=colour, alpha=0.13, linewidth=0)
        (entries[label],) = ax.plot(own.index, mean, color=colour, marker=marker, markersize=4, linewidth=1.2)
    entries[goal_name] = ax.axhline(goal, color="black", linewidth=0.8, linestyle="dashed")
    style.legend(ax, entries, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2 if width > 4.5 else 1)


def plot_stability(found: Stability, *, ax: Axes | None = None, width: float | None = None) -> Axes:
    """Show how well the centralities keep their order as cases are dropped. A band holds nine of ten subsamples.

    Parameters
    ----------
    found : Stability
        From `stability`.
    ax : matplotlib.axes.Axes, optional
    width : float, optional
        Of a new figure, in inches.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> ax = dgm.plot_stability(dgm.stability(net, "strength", subsamples=2))
    """
    if not isinstance(found, Stability):
        raise InputError("plot_stability takes the result of stability, as in plot_stability(stability(net)).")
    width = style.width_of(width, 5.5)
    ax = style.axes(ax, width, 4)
    curves = {}
    for name, coefficient in found.cs.items():
        own = found.correlations[name].groupby(level=0)
        bounds = pd.concat([own.mean(), own.quantile(0.05), own.quantile(0.95)], axis="columns")
        curves[f"{str(name).replace('_', ' ')} (CS {coefficient:.2f})"] = bounds
    _curves(ax, curves, found.correlation, f"correlation of {found.correlation:g}", width)
    ax.set(xlabel=f"share of the {found.unit} dropped", ylabel="correlation with the whole table")
    ax.set_ylim(min(0, ax.get_ylim()[0]), 1.02)
    ax.xaxis.set_major_formatter("{x:.0%}")
    return ax


def plot_sample_size(table: pd.DataFrame, *, ax: Axes | None = None, width: float | None = None) -> Axes:
    """Show how well each number of rows recovers a network. A band holds nine of ten simulated studies.

    Parameters
    ----------
    table : pandas.DataFrame
        From `sample_size`.
    ax : matplotlib.axes.Axes, optional
    width : float, optional
        Of a new figure, in inches.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> ax = dgm.plot_sample_size(dgm.sample_size([[-1, 2], [2, -1]], [30, 300], tables=3))
    """
    if not isinstance(table, pd.DataFrame) or "least_rows" not in table.attrs:
        raise InputError("plot_sample_size takes the table from sample_size, as in plot_sample_size(sample_size(net)).")
    width = style.width_of(width, 5.5)
    ax = style.axes(ax, width, 4)
    asked = table.attrs
    curves = {name: table[[name, f"{name}_lower", f"{name}_upper"]] for name in table.columns[:-1:3]}
    _curves(ax, curves, asked["goal"], f"goal for {asked['measure']}", width)
    enough = f"{asked['least_rows']:,} rows reach" if asked["least_rows"] else "None of these reaches"
    if asked["least_rows"]:
        ax.axvline(asked["least_rows"], color="black", linewidth=0.8, linestyle="dotted")
    ax.set(xscale="log", ylim=(0, 1.02), xlabel=f"rows\n{enough} the goal in {asked['power']:.0%} of studies.")
    ax.set_xticks(table.index, [f"{rows:,}" for rows in table.index])
    ax.minorticks_off()
    return ax
