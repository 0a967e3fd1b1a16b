"""A scene as the numbers from which the report's script draws. Lengths are in points, and y runs down."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.drawing import looks
from pymc_dgm.drawing.names import anchors
from pymc_dgm.drawing.scene import (
    Scene,
    Strokes,
    difference_samples,
    edge_samples,
    unit_caption,
    width_scales,
)

_DOWN = np.array([1, -1])


def _rounded(points: np.ndarray, zoom: float) -> list[Any]:
    return (points * _DOWN * zoom).round(1).tolist()


def describe_nodes(scene: Scene, strokes: list[Strokes]) -> dict[str, Any]:
    low, high = scene.bounds(*strokes) * scene.zoom + [[-4], [4]]
    regions = [_rounded(outline, scene.zoom) for outline in scene.regions()]
    return {
        "box": [low[0], -high[1], *(high - low)],
        "radius": scene.radius * scene.zoom,
        "font": scene.names.font,
        "points": _rounded(scene.points, scene.zoom),
        "texts": scene.names.texts,
        "anchors": _rounded(scene.points + anchors(scene.sides, scene.radius), scene.zoom),
        "sides": (scene.sides * _DOWN).tolist(),
        "codes": scene.codes.tolist(),
        "domains": [
            {
                "label": str(label),
                "colour": looks.domain_colour(code),
                "corners": (looks.domain_shape(code) * _DOWN).round(3).tolist(),
                "region": regions[code] if regions else None,
                "shade": looks.region_colour(code),
            }
            for code, label in enumerate(scene.domains)
        ],
    }


def paths(scene: Scene, strokes: Strokes) -> list[str]:
    """SVG path data."""
    found = []
    for curve in strokes.curves:
        start, *rest = (f"{x:g},{y:g}" for x, y in _rounded(curve[~np.isnan(curve[:, 0])], scene.zoom))
        found.append(f"M{start}{'L' if len(rest) == 1 else 'C'}{' '.join(rest)}")
    return found


def heads(scene: Scene, strokes: Strokes) -> list[str]:
    """SVG points."""
    return [" ".join(f"{x:g},{y:g}" for x, y in _rounded(head, scene.zoom)) for head in strokes.heads]


def _line(scene: Scene, sign: str, share: float, opacity: float) -> list[Any]:
    """Colour, width, opacity and dashes."""
    width = share * scene.full_width
    dashes = " ".join(f"{length:.1f}" for length in looks.dashes(sign, width, scene.full_width) or ())
    return [looks.sign_colour(sign), round(width, 2), round(opacity, 3), dashes or "none"]


def describe_lines(scene: Scene, tables: list[pd.DataFrame], groups: list[str], unit: str) -> dict[str, Any]:
    """How each table's edges look, and one legend for all. With ``groups``, the last holds their differences."""
    likely = [edges[edges.inclusion >= 0.5] for edges in tables]
    full, widest = width_scales(likely, len(groups))
    networks = tables[:-1] if groups else tables
    each = [scene.inks(edges, full) for edges in networks]
    samples = edge_samples([sign for signs, _, _ in each for sign in signs], full)
    if groups:
        each.append(scene.inks(tables[-1], widest, n_compared=len(groups)))
        if len(likely[-1]):
            samples += difference_samples(each[-1][0], widest, groups)
    return {
        "lines": [[_line(scene, *ink) for ink in zip(*inks, strict=True)] for inks in each],
        "legend": [(item.label, _line(scene, *item[1:])) for item in samples],
        "unit": unit_caption(unit),
    }
