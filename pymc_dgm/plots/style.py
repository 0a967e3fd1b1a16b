"""What all plots share: axes, and labels that stay text."""

import io
import math
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from pymc_dgm.drawing.looks import UNSIGNED
from pymc_dgm.priors import require_positive
from pymc_dgm.results.files import write_atomically

PAGE_WIDTH, PAGE_HEIGHT = 7.0, 9.5  # inches within the margins of A4 and of US letter
_MAX_LABELS, _LONGEST_NAME = 200, 55


def figure(width: float, height: float, layout: str = "none") -> Figure:
    import matplotlib.pyplot as plt  # slow to import, and it picks a backend

    return plt.figure(figsize=(width, height), layout=layout)


def row_of_axes(count: int, width: float, height: float) -> list[Axes]:
    row = list(figure(width, height, "constrained").subplots(1, count, squeeze=False)[0])
    for ax in row:
        ax.spines[["top", "right"]].set_visible(False)
    return row


def width_of(given: float | None, natural: float) -> float:
    """Unless it is given, a figure fits a page."""
    if given is not None:
        require_positive(width=given)
    return given or min(natural, PAGE_WIDTH)


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    return row_of_axes(1, width, height)[0] if ax is None else ax


def shortened(name: Any, most: int = _LONGEST_NAME) -> str:
    """A question's end often tells it from the others."""
    text = str(name)
    return text if len(text) <= most else f"{text[: most // 3]}…{text[most // 3 - most + 1 :]}"


def unit_label(quantity: str, unit: str, width: float) -> str:
    """For an axis that is so many inches long."""
    return textwrap.fill(f"{quantity} ({unit})", max(16, int(13 * width)))


def room_for(names: Sequence[Any]) -> float:
    """Inches that the longest name takes beyond what a short one does."""
    return 0.06 * max(0, max((len(shortened(name)) for name in names), default=0) - 6)


def label_ticks(axis: Axis, names: Sequence[Any], most: int = _MAX_LABELS, largest: float = 9.0, **text: Any) -> None:
    """Name the positions 0, 1, ..., at a size that fits. Dollar signs in names do not start mathematics."""
    step = max(1, math.ceil(len(names) / most))
    shown = [shortened(name) for name in names[::step]]
    box = axis.axes.get_window_extent()
    length = (box.width if axis is axis.axes.xaxis else box.height) * 72 / axis.axes.figure.dpi
    size = min(largest, 0.95 * length / max(len(shown), 1))
    axis.set_ticks(range(0, len(names), step), shown, parse_math=False, fontsize=size, **text)
    axis.set_tick_params(length=2, pad=1.5)


def write_as_typed(box: Legend, labels: Iterable[str]) -> None:
    """Given when it is made, a legend would drop a label that starts with _ and read $ as mathematics."""
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)


def legend(ax: Axes, entries: dict[str, Artist], **options: Any) -> None:
    if entries:
        box = ax.legend(entries.values(), [" "] * len(entries), frameon=False, fontsize=9, **options)
        write_as_typed(box, entries)


def say_empty(ax: Axes) -> None:
    ax.text(0.5, 0.5, "No edges to show", transform=ax.transAxes, ha="center", color=UNSIGNED)


def save_pdf(ax: Axes, path: Path) -> Path:
    """Write the axes' figure and close it. Journals refuse matplotlib's usual Type 3 fonts."""
    import matplotlib.pyplot as plt

    whole = ax.figure.figure
    content = io.BytesIO()
    with plt.rc_context({"pdf.fonttype": 42}):
        whole.savefig(content, format="pdf")
    plt.close(whole)
    return write_atomically(path, content.getbuffer())
