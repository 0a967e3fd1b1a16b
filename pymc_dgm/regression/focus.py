"""A part of a regression, renumbered as one of its own."""

import numpy as np

from pymc_dgm.kernels.layout import Focus, Prior, Surrogate
from pymc_dgm.regression.likelihood import Regression


def restrict(prior: Prior, blocks: np.ndarray, coefficients: np.ndarray) -> Prior:
    n_pooled = int(np.searchsorted(blocks, prior.n_pooled))
    return prior._replace(precision=prior.precision[coefficients], log_odds=prior.log_odds[blocks], n_pooled=n_pooled)


def whole_focus(regression: Regression, prior: Prior, surrogate: Surrogate) -> Focus:
    data = regression.data
    return Focus(np.arange(len(regression.sizes)), np.arange(regression.size), data.start, data.block, prior, surrogate)


def focus_on(regression: Regression, prior: Prior, surrogate: Surrogate, chosen: np.ndarray) -> Focus:
    """``chosen`` must hold the surrogate's core, unless that is everything."""
    if chosen.all():
        return whole_focus(regression, prior, surrogate)
    blocks, coefficients = np.flatnonzero(chosen), regression.coefficients(chosen)
    sizes, slot = regression.sizes[blocks], surrogate.slot[coefficients]
    rows, loadings = surrogate.rows, surrogate.loadings
    if len(surrogate.core) < regression.size:
        core, loadings = np.flatnonzero(slot >= 0), loadings.take(coefficients, axis=1)
    else:
        core = slot = np.arange(len(slot))
        rows = rows[coefficients]
    rows, band = (part.take(coefficients, axis=1) for part in (rows, surrogate.band))
    part = Surrogate(surrogate.linear[coefficients], slot, core, rows, loadings, band, surrogate.spread)
    start, block = np.concatenate([[0], np.cumsum(sizes)]), np.repeat(np.arange(len(blocks)), sizes)
    return Focus(blocks, coefficients, start, block, restrict(prior, blocks, coefficients), part)
