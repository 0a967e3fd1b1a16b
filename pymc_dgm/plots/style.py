"""Colours that colour-blind readers can tell apart, and labels that stay text."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis

# From Okabe and Ito's palette.
POSITIVE, NEGATIVE, UNSIGNED = "#0072B2", "#D55E00", "#555555"
GROUP_COLOURS = ("#E69F00", "#56B4E9", "#009E73", "#F0E442", "#CC79A7", "#BBBBBB")
GROUP_MARKERS = "osDph^v"  # with the colours, they tell 42 groups apart
SIGNS: dict[str, tuple[str, Any]] = {
    "positive": (POSITIVE, "solid"),
    "negative": (NEGATIVE, "dashed"),
    "no sign": (UNSIGNED, "dotted"),
}
_MAX_LABELS = 200


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt  # slow to import, and it picks a backend

        ax = plt.subplots(figsize=(width, height), layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def room_for(names: Sequence[Any]) -> float:
    """Inches that the longest name takes beyond what a short one does."""
    return 0.06 * max(0, max((len(str(name)) for name in names), default=0) - 6)


def sign_names(weights: Any, signed: Any) -> list[str]:
    return ["no sign" if not s else "positive" if w >= 0 else "negative" for w, s in zip(weights, signed, strict=True)]


def label_ticks(axis: Axis, names: Sequence[Any], **text: Any) -> None:
    """Name the positions 0, 1, ..., at a size that fits. Dollar signs in names do not start mathematics."""
    step = -(-len(names) // _MAX_LABELS) or 1
    shown = [str(name) for name in names[::step]]
    box = axis.axes.get_window_extent()
    length = (box.width if axis is axis.axes.xaxis else box.height) * 72 / axis.axes.figure.dpi
    size = min(9.0, 0.95 * length / max(len(shown), 1))
    axis.set_ticks(range(0, len(names), step), shown, parse_math=False, fontsize=size, **text)
    axis.set_tick_params(length=2, pad=1.5)


def legend(ax: Axes, entries: dict[str, Artist], **options: Any) -> None:
    if entries:
        box = ax.legend(entries.values(), [" "] * len(entries), frameon=False, fontsize=9, **options)
        for text, label in zip(box.get_texts(), entries, strict=True):
            text.set(text=label, parse_math=False)


def say_empty(ax: Axes) -> None:
    ax.text(0.5, 0.5, "No edges to show", transform=ax.transAxes, ha="center", color=UNSIGNED)
