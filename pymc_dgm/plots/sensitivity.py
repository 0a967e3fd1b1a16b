"""How verdicts move with the prior."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch

from pymc_dgm.drawing import looks
from pymc_dgm.errors import InputError
from pymc_dgm.plots import style
from pymc_dgm.plots.intervals import height_for, name_rows, pair_name
from pymc_dgm.settings import require_count

_SHADES = LinearSegmentedColormap.from_list("slabs", ["white", "#56B4E9", "#003554"])
_UNDECIDED = "#EBEBEB"


def plot_sensitivity(table: pd.DataFrame, *, top: int = 25, ax: Axes | None = None, width: float | None = None) -> Axes:
    """Show each pair's Bayes factor under each of the priors.

    Parameters
    ----------
    table : pandas.DataFrame
        From `prior_sensitivity`.
    top : int
        How many pairs to show: first those whose verdict changes, and of these the ones that move most.
    ax : matplotlib.axes.Axes, optional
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
    >>> ax = dgm.plot_sensitivity(dgm.prior_sensitivity(net))
    """
    if not isinstance(table, pd.DataFrame) or not {"factor", "bayes_factor", "stable"} <= set(table):
        raise InputError("plot_sensitivity takes a table, as in plot_sensitivity(prior_sensitivity(net)).")
    pairs = table.groupby(["source", "target"], sort=False).stable.first().sort_values(kind="stable")
    shares = table.get("prior_inclusion", pd.Series(np.nan, table.index))
    priors = table.factor.map("slab × {:g}".format).where(shares.isna(), shares.map("inclusion {:g}".format))
    factors = table.assign(prior=priors).pivot(index=["source", "target"], columns="prior", values="bayes_factor")
    factors = (
        factors.loc[pairs.index, priors.iloc[np.lexsort([table.factor, shares.fillna(0)])].unique()]
        .dropna()
        .head(require_count("top", top, 1))
    )
    factors = factors.iloc[np.argsort(np.log(factors.to_numpy()).mean(axis=1))]
    names = [pair_name(*pair) for pair in factors.index]
    rows = np.arange(len(factors))
    width = style.width_of(width, 5.2 + style.room_for(names))
    ax = style.axes(ax, width, height_for(len(names) + 5, True))
    limit = table.attrs.get("limit", 10)
    ax.axvspan(1 / limit, limit, color=_UNDECIDED, zorder=0)
    ax.hlines(rows, factors.min(axis=1), factors.max(axis=1), colors=looks.UNSIGNED, linewidth=0.8, zorder=1)
    entries: dict[str, Artist] = {}
    n_slabs = sum(label.startswith("slab") for label in factors)
    shades = [*_SHADES(np.linspace(0, 1, n_slabs)), *_SHADES(np.linspace(0, 1, factors.shape[1] - n_slabs))]
    for place, ((label, values), shade) in enumerate(zip(factors.items(), shades, strict=True)):
        marker = "o" if place < n_slabs else "^"
        entries[str(label)] = ax.scatter(values, rows, 24, [shade], marker=marker, edgecolors="black", linewidths=0.5)
    name_rows(ax, names, True)
    subject = "a difference" if "difference" in table else "an edge"
    changing = f"The verdict changes for {(~pairs).sum():,} of {len(pairs):,} pairs."
    ax.set(xscale="log", xlabel=f"Bayes factor for {subject}\n{changing}")
    ax.xaxis.set_major_formatter("{x:g}")
    entries["undecided"] = Patch(color=_UNDECIDED)
    style.legend(
        ax,
        entries,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3 if width > 4.5 else 2,
        columnspacing=1,
        handletextpad=0.3,
    )
    return ax
