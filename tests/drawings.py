"""Read a drawing back from matplotlib's artists, in points on the page."""

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.text import Text


def texts(ax):
    ax.figure.canvas.draw()  # a name read as mathematics would fail here
    return [text.get_text() for text in ax.figure.findobj(Text) if text.get_visible()]


def points(ax):
    scattered = [item.get_offsets() for item in ax.collections if isinstance(item, PathCollection)]
    return np.concatenate([np.empty((0, 2)), *scattered])


def places(ax):
    return {label.get_text(): tuple(label.xy) for label in ax.texts}


def edges(ax):
    """From the names at its two ends to an edge's width, colour with opacity, and whether it is dashed."""
    names, lines = {place: name for name, place in places(ax).items()}, ax.collections[0]
    looks = zip(lines.get_segments(), lines.get_linewidths(), lines.get_colors(), lines.get_linestyles(), strict=False)
    return {(names[tuple(way[0])], names[tuple(way[-1])]): (w, c, bool(d[1])) for way, w, c, d in looks}


def pairs(table):
    return set(zip(table.source, table.target, strict=True))


def on_page(ax, where):
    return ax.transData.transform(where) * 72 / ax.figure.dpi


def radius(ax):
    return min(np.sqrt(item.get_sizes()[0]) / 2 for item in ax.collections if isinstance(item, PathCollection))


def passing_under(ax):
    """For each edge, whether its ink touches a third node."""
    ax.figure.canvas.draw()
    nodes, lines, found = on_page(ax, points(ax)) @ [1, 1j], ax.collections[0], []
    for way, width in zip(lines.get_segments(), lines.get_linewidths(), strict=True):
        way = on_page(ax, way) @ [1, 1j]
        dense = np.interp(np.linspace(0, len(way) - 1, 400), np.arange(len(way)), way)
        others = nodes[(np.abs(nodes[:, None] - way[[0, -1]]) > 1e-6).all(axis=1)]
        found.append(np.abs(dense[:, None] - others).min() < radius(ax) + width / 2)
    return np.array(found)
