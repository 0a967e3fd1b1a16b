"""The keywords that a result's ``plot`` hands on to its function in `plots`, for editors to offer."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypedDict

from pymc_dgm.analysis.domains import Domains
from pymc_dgm.drawing.names import Labels
from pymc_dgm.option_types import GroupNames, Shares

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pymc_dgm.drawing.layout import Positions


class PlotKeywords(TypedDict, total=False):
    """Those that every kind of result takes."""

    min_inclusion: float
    groups: Domains | None
    positions: Positions | None
    labels: Labels | None
    scale: str | None
    min_weight: float
    max_weight: float | None
    font_size: float | None
    node_size: float | None
    width: float | None


class NetworkPlotKeywords(PlotKeywords, total=False):
    ax: Axes | None
    predictability: bool | Shares | None
    legend: bool | str


class ComparisonPlotKeywords(PlotKeywords, total=False):
    names: GroupNames | None
