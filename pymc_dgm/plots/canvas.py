"""Draw a scene on an axes, and keep it fitted when the axes change size."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Polygon, Wedge
from matplotlib.text import Annotation

from pymc_dgm.drawing import looks
from pymc_dgm.drawing.names import anchors
from pymc_dgm.drawing.routes import polyline
from pymc_dgm.drawing.scene import RING, Scene, Strokes
from pymc_dgm.plots.legends import Legends, line_style, node_marker, size_of

RING_COLOUR = "#333333"
_BACKING = {"boxstyle": "round,pad=0.08", "facecolor": "white", "edgecolor": "none", "alpha": 0.75}


class Canvas(Artist):
    """It is drawn first, and only then knows the room that a layout engine or a new figure size has left."""

    def __init__(self, ax: Axes, scene: Scene, strokes: Strokes, bounds: np.ndarray, rings: np.ndarray | None) -> None:
        super().__init__()
        self.ax, self.scene, self.bounds = ax, scene, bounds
        self.legends: Legends | None = None
        self._box = np.zeros(2)
        self._figure_size = size_of(ax.figure)
        self._widths = scene.full_width * strokes.widths[::-1]
        self._lines = self._add_edges(strokes)
        self._nodes = [self._add_nodes(code) for code in range(scene.codes.max() + 1)]
        self._rings = [] if rings is None else self._add_rings(rings)
        self._names = [self._add_name(node, text) for node, text in enumerate(scene.names.texts)]
        for code, outline in enumerate(scene.regions()):
            ax.add_patch(Polygon(outline, facecolor=looks.region_colour(code), edgecolor="none", zorder=0))
        self.set(zorder=-100, in_layout=False)
        ax.add_artist(self)
        ax.set_axis_off()

    def _add_edges(self, strokes: Strokes) -> LineCollection:
        """The strongest come first in a table, and are drawn last."""
        curves, signs, opacities = strokes.curves[::-1], strokes.signs[::-1], strokes.opacities[::-1]
        styles = [line_style(*pair, self.scene.full_width) for pair in zip(signs, self._widths, strict=True)]
        colours = [to_rgba(looks.sign_colour(sign), alpha) for sign, alpha in zip(signs, opacities, strict=True)]
        lines = LineCollection(list(map(polyline, curves)), colors=colours, linestyles=styles or "solid", zorder=1)
        self.ax.add_collection(lines)
        if len(strokes.heads):
            self.ax.add_collection(
                PolyCollection(list(strokes.heads[::-1]), facecolors=colours, linewidths=0, zorder=2)
            )
        return lines

    def _add_nodes(self, code: int) -> PathCollection:
        x, y = self.scene.points[self.scene.codes == code].T
        colour = looks.domain_colour(code) if self.scene.domains else "white"
        outline = min(0.7, 0.07 * self.scene.radius * self.scene.zoom + 0.1)
        marker = node_marker(code)[0]
        return self.ax.scatter(x, y, color=colour, marker=marker, edgecolors="#333333", linewidths=outline, zorder=3)

    def _add_rings(self, shares: np.ndarray) -> list[Wedge]:
        rings = [
            Wedge(point, 1, 90 - 360 * part, 90, facecolor=colour, edgecolor="none", zorder=2)
            for point, share in zip(self.scene.points, shares, strict=True)
            for part, colour in ((1, "#DDDDDD"), (share, RING_COLOUR))
            if share >= 0 and part > 0
        ]
        for ring in rings:
            self.ax.add_patch(ring)
        return rings

    def _add_name(self, node: int, text: str) -> Annotation:
        across, up = self.scene.sides[node]  # Each is 0, 1 or −1, and −1 picks the last of the alignments.
        is_inside = self.scene.names.is_inside
        style: dict[str, Any] = {
            "ha": ("center", "left", "right")[across],
            "va": ("center_baseline" if is_inside else "center", "bottom", "top")[up],
            "bbox": None if is_inside else _BACKING,
            "linespacing": 1.0,
            "parse_math": False,
            "in_layout": False,
        }
        return self.ax.annotate(text, self.scene.points[node], (0, 0), textcoords="offset points", zorder=4, **style)

    def resize_figure(self, width: float, height: float) -> None:
        """In inches, leaving the edges as wide as they are."""
        self.ax.figure.set_size_inches(width, height)  # type: ignore[union-attr]
        self._figure_size = size_of(self.ax.figure)

    def fit(self) -> None:
        box = size_of(self.ax)
        if np.allclose(box, self._box):  # To fit again at the same size would undo a user's zoom.
            return
        self._box = box
        scene = self.scene
        room = self.legends.place(box) if self.legends else np.array([[0, 0], box])
        zoom = np.min(np.ptp(room, axis=0) / np.ptp(self.bounds, axis=0)) * 0.99
        corner = self.bounds.mean(axis=0) - room.mean(axis=0) / zoom
        self.ax.set(xlim=(corner[0], corner[0] + box[0] / zoom), ylim=(corner[1], corner[1] + box[1] / zoom))
        diameter = scene.options.node_size or 2 * scene.radius * zoom
        for code, nodes in enumerate(self._nodes):
            nodes.set_sizes([(scene.core * diameter * node_marker(code)[1]) ** 2])
        for ring in self._rings:
            ring.set(radius=diameter / 2 / zoom, width=RING * diameter / 2 / zoom)
        for name, anchor in zip(self._names, anchors(scene.sides, diameter / 2), strict=False):
            name.set(position=anchor, fontsize=scene.options.font_size or scene.names.font * zoom / scene.zoom)
        grown = np.min(size_of(self.ax.figure) / self._figure_size)
        self._lines.set_linewidth(self._widths * grown if len(self._widths) else 1)

    def draw(self, renderer: Any) -> None:
        is_resized = not np.allclose(size_of(self.ax), self._box)
        fresh = self.legends.narrow(size_of(self.ax)) if self.legends and is_resized else []
        self.fit()
        for legend in fresh:  # The axes listed their artists before these were made, and will not draw them.
            legend.draw(renderer)
