"""Spot numbers that stand for a missing answer."""

import re
from collections.abc import Container, Sequence

import numpy as np

_USUAL_CODE = re.compile(r"-[1-9]|-?(9+[5-9]|77+|88+|66+)|8|9")


def _is_usual(value: float) -> bool:
    return bool(_USUAL_CODE.fullmatch(f"{value:g}"))


def on_a_scale(values: Sequence[float], counts: np.ndarray, in_use: Container[float]) -> list[float]:
    """The values that lie apart from a rating scale.

    ``in_use`` holds the values that other columns reach without a gap, which are answers here too.
    """
    order = np.argsort(values)
    ordered, counts = np.asarray(values, dtype=float)[order], counts[order]
    if len(ordered) == 2:
        far = [value for value in ordered if _is_usual(value) and (abs(value) > 50 or value <= -7)]
        return far if np.ptp(ordered) > 6 and ordered.sum() != 0 and np.abs(ordered).min() < 8 else []
    gaps = np.diff(ordered)
    step = gaps.min() if (gaps.min() < 1 or not any(map(_is_usual, ordered))) else 1.0
    # A scale that starts at 1 and has a lone negative value is split there too.
    lone_negative = (ordered[:-1] < 0) & (ordered[1:] > 0) & (ordered[0] != -ordered[-1])
    cluster = np.r_[0, np.cumsum((gaps > 2 * step) | lone_negative)]
    sizes = np.bincount(cluster)
    main = ordered[cluster == np.lexsort((np.bincount(cluster, counts), sizes))[-1]]
    if len(main) == 1 and len(set(gaps)) == 1:
        return []
    return [
        value
        for value in ordered
        if value not in main
        and value not in in_use
        and not (value in (8, 9) and 10 in ordered)  # the top of a sparse scale to 10
        and (_is_usual(value) or np.abs(main - value).min() > max(10 * step, 2 * np.ptp(main)))
    ]


def on_a_measure(values: Sequence[float]) -> list[float]:
    """The usual codes that lie far outside the rest of a real-valued column."""
    codes = [value for value in (min(values), max(values)) if _is_usual(value) and (value < -6 or value > 100)]
    rest = np.setdiff1d(values, codes)
    if len(rest) < 3:
        return []
    return [code for code in codes if (code < 0 <= rest.min()) or np.abs(rest - code).min() > 3 * np.ptp(rest)]


def among_categories(values: Sequence[float], counts: np.ndarray, in_use: Container[float]) -> list[float]:
    """Category numbers may be far apart, so only the usual codes are suspect."""
    return [value for value in on_a_scale(values, counts, in_use) if _is_usual(value)]
