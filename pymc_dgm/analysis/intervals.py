"""Summaries that the analyses share."""

import numpy as np

from pymc_dgm.settings import require_probability


def mean_and_interval(draws: np.ndarray, ci_prob: float, method: str = "linear") -> np.ndarray:
    """The mean, lower and upper bound over the first axis, stacked."""
    require_probability("ci_prob", ci_prob, ends=False)
    bounds = np.quantile(draws, [(1 - ci_prob) / 2, (1 + ci_prob) / 2], axis=0, method=method)  # type: ignore[call-overload]
    return np.stack([draws.mean(axis=0, dtype=float), *bounds])


def with_bounds(name: str, summary: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), summary, strict=True))
