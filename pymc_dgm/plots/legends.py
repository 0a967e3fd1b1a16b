"""A drawing's legend and its key of item texts, as one block of known size."""

import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.path import Path

from pymc_dgm.drawing import looks
from pymc_dgm.drawing.scene import Sample, Scene
from pymc_dgm.plots.style import write_as_typed

Entries: TypeAlias = list[tuple[str, Artist]]
_LETTER = 0.54  # an average one's width over the font size
_LONGEST_LINE, _LINE_BESIDE = 100, 70  # characters


def usual_font(scene: Scene, room: float) -> float:
    return scene.options.font_size or (8.0 if room > 330 else 6.5)


def node_marker(code: int) -> tuple[Any, float]:
    """A domain's marker, and its size over a node's diameter."""
    corners = looks.domain_shape(code)
    is_round = len(corners) > 8
    return "o" if is_round else Path([*corners, corners[0]], closed=True), float(np.abs(corners).max())


def line_style(sign: str, width: float, full: float) -> Any:
    """Matplotlib multiplies dashes by the line's width."""
    pattern = looks.dashes(sign, width, full)
    return "solid" if pattern is None else (0, tuple(length / width for length in pattern))


def edge_entries(scene: Scene, samples: list[Sample]) -> Entries:
    entries: Entries = []
    for label, sign, share, opacity in samples:
        width = share * scene.full_width
        looking = {"color": looks.sign_colour(sign), "linestyle": line_style(sign, width, scene.full_width)}
        entries.append((label, Line2D([], [], linewidth=width, alpha=opacity, solid_capstyle="butt", **looking)))
    return entries


def _node(code: int, size: float) -> Line2D:
    marker, reach = node_marker(code)
    outline: dict[str, Any] = {"markeredgecolor": "#333333", "markeredgewidth": 0.5, "linestyle": ""}
    return Line2D([], [], marker=marker, markersize=size * reach, color=looks.domain_colour(code), **outline)


def domain_entries(scene: Scene) -> Entries:
    return [(str(label), _node(code, 7)) for code, label in enumerate(scene.domains)]


def size_of(artist: Any) -> np.ndarray:
    """Its width and height in points."""
    return np.array(artist.get_window_extent().size) * 72 / artist.figure.dpi


def _room_for(legend: Legend) -> np.ndarray:
    """Small type comes out a little wider at some resolutions than at others."""
    return size_of(legend) * [1.07, 1]


def _legend(ax: Axes, entries: Sequence[tuple[str, Artist]], font: float, columns: int, **options: Any) -> Legend:
    options |= {"borderpad": 0.2, "borderaxespad": 0, "columnspacing": 1.1, "labelspacing": 0.3, "handletextpad": 0.5}
    handles, blanks = [handle for _, handle in entries], [" "] * len(entries)
    legend = Legend(ax, handles, blanks, loc="upper left", frameon=False, fontsize=font, ncols=columns, **options)
    write_as_typed(legend, (label for label, _ in entries))
    legend.set_in_layout(False)
    return legend


def _fitted(build: Callable[[int], Legend], count: int, is_below: bool, room: float) -> Legend:
    """With as many columns as fit below the drawing, or as few as fit beside it."""
    single = build(1)
    width, height = _room_for(single)
    if not is_below:
        return single if height <= room else build(int(np.ceil(1.03 * height / room)))
    tries = (build(columns) for columns in range(min(count, int(room / width) + 2), 1, -1))
    return next((legend for legend in tries if _room_for(legend)[0] <= room), single)


def _key(ax: Axes, scene: Scene, is_below: bool, room: float, font: float) -> Legend:
    """The nodes' full texts, domain by domain."""
    letters = int(np.clip(room / (_LETTER * font) - 6, 12, _LONGEST_LINE)) if is_below else _LINE_BESIDE
    entries = []
    for node in np.argsort(scene.codes, kind="stable"):
        text = textwrap.fill(f"{scene.names.texts[node]}: {scene.names.key[node]}", letters, subsequent_indent="    ")
        entries.append((text, _node(scene.codes[node], 0.7 * font) if scene.domains else Line2D([], [], linestyle="")))
    build = partial(_legend, ax, entries, font, handlelength=0.7 if scene.domains else 0.0)
    return _fitted(build, len(entries), is_below, room)


class Legends:
    """``room`` is the width that there is below the drawing, or the height beside it, in points.

    The type shrinks until the block reaches no further than ``depth`` into the axes.
    """

    def __init__(
        self,
        ax: Axes,
        scene: Scene,
        entries: Entries,
        is_below: bool,
        room: float,
        depth: float = np.inf,
        caption: str = "",
    ) -> None:
        self._caption = caption
        self._content = ax, scene, entries
        self.is_below = is_below
        self._lay_out(room, depth)

    def _lay_out(self, room: float, depth: float) -> None:
        ax, scene, entries = self._content
        font = usual_font(scene, room)
        while True:
            self.parts = self._build(ax, scene, entries, room, font)
            self._sizes = np.reshape([_room_for(part) for part in self.parts], (-1, 2)) + np.array([0, font / 2])
            width, height = self._sizes[:, 0].max(initial=0), self._sizes[:, 1].sum()
            if not self.is_below:
                width += font  # This keeps it apart from the drawing.
            self.size = np.array([width, height])
            reach = height if self.is_below else width
            if reach <= depth or font < 2 or scene.options.font_size:
                break
            font *= 0.85

    def _build(self, ax: Axes, scene: Scene, entries: Entries, room: float, font: float) -> list[Legend]:
        parts = []
        is_flat = self.is_below
        if scene.names.key:
            parts.append(_key(ax, scene, is_flat, room if is_flat else 0.85 * room, max(font - 1, min(font, 6))))
            if not is_flat:  # The entries go under the key, and are as wide as it.
                room = max(size_of(parts[0])[0], 150)
                is_flat = True
        if entries:
            title = textwrap.fill(self._caption, int(0.9 * room / (_LETTER * font)) if is_flat else 28)
            build = partial(_legend, ax, entries, font, handlelength=2, title=title or None, title_fontsize=font)
            parts.append(_fitted(build, len(entries), is_flat, room))
        return parts

    def attach(self, ax: Axes) -> None:
        for part in self.parts[:-1]:
            ax.add_artist(part).set_clip_on(False)
        ax.legend_ = self.parts[-1] if self.parts else None

    def narrow(self, box: np.ndarray) -> list[Legend]:
        """Wrap the entries anew if the axes have become too narrow for them. Returns any new legends."""
        if not self.is_below or self.size[0] <= box[0] + 1:
            return []
        for part in self.parts:
            part.set_visible(False)
        self._lay_out(0.98 * box[0], 0.55 * box[1])
        self.attach(self._content[0])
        return self.parts

    def place(self, box: np.ndarray) -> np.ndarray:
        """Take one side of an axes of this size. Returns the lower left and upper right corners of the rest."""
        top = self.size[1] if self.is_below else (box[1] + self.size[1]) / 2
        for part, (width, height) in zip(self.parts, self._sizes, strict=True):
            left = (box[0] - width) / 2 if self.is_below else box[0] - self._sizes[:, 0].max()
            part.set_bbox_to_anchor((left / box[0], (top - 3) / box[1]))
            top -= height
        taken = np.minimum(self.size, 0.7 * box)
        return np.array([[0, taken[1]], box] if self.is_below else [[0, 0], [box[0] - taken[0], box[1]]])
