"""What colour, shape, width and opacity stand for. Colour-blind readers and greyscale lose nothing."""

from typing import Any

import numpy as np

# From Okabe and Ito's palette. The domains' colours are paler, to carry black text.
POSITIVE, NEGATIVE, UNSIGNED = "#0072B2", "#D55E00", "#555555"
SIGN_COLOURS = {"positive": POSITIVE, "negative": NEGATIVE, "no sign": UNSIGNED}
SIDE_COLOURS = {"first": "#009E73", "second": "#B5458C"}  # of a difference, by the group in which the edge is higher
_ORANGE = "#E69F00"
VERDICT_COLOURS = {"absent": _ORANGE, "undecided": "#E3E3E3", "present": "#004C77"}  # They differ in lightness too.
# The colour and marker of each curve in a plot that has several.
CURVE_LOOKS = (
    (POSITIVE, "o"),
    (NEGATIVE, "s"),
    (SIDE_COLOURS["first"], "^"),
    (SIDE_COLOURS["second"], "D"),
    (UNSIGNED, "v"),
    (_ORANGE, "P"),
)
_DOMAIN_COLOURS = ("#F0B94D", "#8CCBF0", "#4DBB9D", "#F6EE8A", "#DBA1C1", "#CFCFCF", "#FFFFFF")
# Corners, the angle of the first in degrees, and their distance for an area like the circle's.
_DOMAIN_SHAPES = ((48, 0, 1.0), (4, 45, 1.2), (6, 0, 1.08), (4, 0, 1.24), (5, 90, 1.14))
GREATEST_REACH = max(reach for *_, reach in _DOMAIN_SHAPES)
NOTABLE = 0.2  # of full width: such an edge never passes under a node if it can be helped
THINNEST = 0.03  # of full width


def sign_names(weights: Any, signed: Any, is_difference: bool = False) -> list[str]:
    high, low = SIDE_COLOURS if is_difference else ("positive", "negative")
    names = [high if weight >= 0 else low for weight in weights]
    return [name if has_sign else "no sign" for name, has_sign in zip(names, signed, strict=True)]


def sign_colour(sign: str) -> str:
    """A line that is no edge, as in a legend, has the sign "plain"."""
    return (SIGN_COLOURS | SIDE_COLOURS).get(sign, "#222222")


def domain_colour(code: int) -> str:
    return _DOMAIN_COLOURS[code % len(_DOMAIN_COLOURS)]


def region_colour(code: int) -> str:
    channels = np.frombuffer(bytes.fromhex(domain_colour(code)[1:].replace("FFFFFF", "DDDDDD")), np.uint8)
    return "#" + (255 - 0.22 * (255 - channels)).astype(np.uint8).tobytes().hex()


def domain_shape(code: int) -> np.ndarray:
    """Its corners, for a node of radius 1. With the colours, shapes tell 35 domains apart."""
    corners, first, reach = _DOMAIN_SHAPES[code % len(_DOMAIN_SHAPES)]
    angles = np.radians(first) + 2 * np.pi * np.arange(corners) / corners
    return reach * np.column_stack([np.cos(angles), np.sin(angles)])


def widths(sizes: np.ndarray | float) -> np.ndarray:
    """As shares of full width. ``sizes`` are absolute weights over the weight of full width."""
    return THINNEST + (1 - THINNEST) * np.minimum(sizes, 1)


def opacities(inclusion: np.ndarray | float) -> np.ndarray:
    """Only doubt makes an edge pale."""
    return np.asarray(0.08 + 0.87 * inclusion**2)


def dashes(sign: str, width: float, full: float) -> tuple[float, float] | None:
    """The lengths of dash and gap. They grow slowly with the width, or a short, strong edge would be one dash."""
    gap = 0.2 * (full + width)
    return {"negative": (2.6 * gap, gap), "second": (2.6 * gap, gap), "no sign": (gap, gap)}.get(sign)


def sample_weights(max_weight: float) -> list[float]:
    """Round weights for a legend, up to that of full width."""
    unit = 10.0 ** np.floor(np.log10(max_weight) - 1)
    rounds = unit * np.array([1, 2, 5, 10, 20, 50])
    return [*(rounds[np.abs(np.log(rounds / max_weight / share)).argmin()] for share in (0.13, 0.4)), max_weight]
