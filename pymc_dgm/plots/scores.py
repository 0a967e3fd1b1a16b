"""Where the levels of ordinal nodes lie."""

from __future__ import annotations

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from pymc_dgm.errors import InputError
from pymc_dgm.option_types import ColumnNames
from pymc_dgm.plots import style
from pymc_dgm.plots.intervals import name_rows
from pymc_dgm.results.result import Result, draws_of, require_result
from pymc_dgm.tables.lags import without_lags
from pymc_dgm.tables.lookup import find_nodes

_ROW = 0.2  # inches
_MOST_ROWS = 70  # of a page in which the levels can still be named


def plot_scores(
    result: Result, *, nodes: ColumnNames | None = None, width: float | None = None, ax: Axes | None = None
) -> Axes:
    """Show each ordinal node's levels at their scores. Grey marks show where equal spacing would put them.

    A level with a long name is shown by its place on the scale, from 1.

    Parameters
    ----------
    result : Network or Comparison
    nodes : list of names, optional
        By default all ordinal nodes.
    width : float, optional
        Of a new figure, in inches. By default it fits a page.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2], [2, -1]], 500, levels=4, random_seed=0)
    >>> ax = dgm.plot_scores(dgm.fit(data, random_seed=0))
    """
    require_result(result, "plot_scores")
    table = without_lags(draws_of(result).table)
    chosen = table.columns if nodes is None else [table.columns[node] for node in find_nodes(table, nodes)]
    columns = [column for column in chosen if column.kind in ("binary", "ordinal")][::-1]
    columns = [column for column in columns if column.span > 1] or columns
    if not columns:
        raise InputError(
            "plot_scores needs a binary or an ordinal node, and there is none. Other kinds have no scores."
        )
    names = [column.name for column in columns]
    height = 1.1 + _ROW * len(columns)
    ax = style.axes(ax, style.width_of(width, 4.8 + style.room_for(names)), min(height, style.PAGE_HEIGHT))
    row = np.repeat(np.arange(len(columns)), [len(column.ticks) for column in columns])
    even = np.concatenate([np.array(column.ticks) / column.span for column in columns])
    scores = np.concatenate([column.level_scores for column in columns])
    room = min(1, 50 / len(columns)) ** 2
    ax.hlines(np.arange(len(columns)), 0, 1, colors="#DDDDDD", linewidth=0.8, zorder=0)
    marks = ax.scatter(even, row, 130 * room, "#999999", marker="|", linewidths=0.8)
    ax.scatter(scores, row, 85 * room, colormaps["Blues"](0.05 + 0.5 * even), edgecolors="#333333", linewidths=0.5)
    for place, column in enumerate(columns if len(columns) <= _MOST_ROWS else []):
        is_short = all(len(str(level)) <= 2 for level in column.levels)
        for score, level, tick in zip(column.level_scores, column.levels, column.ticks, strict=True):
            text = str(level if is_short else tick + 1)
            ax.text(score, place, text, size=6, ha="center", va="center_baseline", parse_math=False)
    name_rows(ax, names)
    ax.set(xlim=(-0.04, 1.04), xlabel="score, from the lowest level to the highest")
    ax.tick_params(top=False, labeltop=False)
    style.legend(ax, {"equal spacing": marks}, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    return ax
