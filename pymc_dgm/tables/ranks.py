"""Normal scores of a column's ranks. ``quantiles`` is that of `Column`."""

import numpy as np
from scipy.special import ndtr, ndtri

_KNOTS = 2048  # of a column with more than three times as many values; the others are interpolated


def find_quantiles(values: np.ndarray, weights: np.ndarray | None) -> list[list[float]]:
    known = ~np.isnan(values)
    distinct, places = np.unique(values[known], return_inverse=True)
    shares = np.cumsum(np.bincount(places, None if weights is None else weights[known]))
    shares = shares / shares[-1]
    if len(distinct) > 3 * _KNOTS:
        # Each knot keeps the values beside it, so that a tie on it stays apart from them.
        kept = np.searchsorted(shares, ndtr(np.linspace(-5, 5, _KNOTS)))
        kept = np.unique(np.r_[0, kept - 1, kept, kept + 1, len(distinct) - 1].clip(0, len(distinct) - 1))
        distinct, shares = distinct[kept], shares[kept]
    return [distinct.tolist(), shares.tolist()]


def to_scores(quantiles: list[list[float]], values: np.ndarray) -> np.ndarray:
    """Tied values share their middle rank. A new value lies between its neighbours, or with the nearest end."""
    knots, shares = np.array(quantiles)
    sizes = np.diff(shares, prepend=0)
    scores = ndtri(np.clip(shares - sizes / 2, 1e-12, 1 - 1e-12))
    scores -= sizes @ scores
    return np.interp(values, knots, scores / np.sqrt(sizes @ scores**2))


def to_values(quantiles: list[list[float]], scores: np.ndarray) -> np.ndarray:
    """Standard normal scores become values with the column's own distribution, ties included."""
    knots, shares = np.array(quantiles)
    return knots[np.searchsorted(shares, ndtr(scores)).clip(max=len(knots) - 1)]


def mean_values(quantiles: list[list[float]], means: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """The mean of `to_values` over normal scores, interpolated from a grid."""
    from scipy.interpolate import interpn  # slow to import

    knots, shares = np.array(quantiles)
    deviations = deviations.astype(float)
    centres, spreads = (np.linspace(part.min(), part.max() + 1e-6, n) for part, n in ((means, 101), (deviations, 7)))
    above = ndtr((centres[:, None, None] - ndtri(shares[:-1])) / spreads[:, None])
    return interpn((centres, spreads), knots[0] + above @ np.diff(knots), (means, deviations))
