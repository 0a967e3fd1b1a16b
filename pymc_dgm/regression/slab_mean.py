"""A slab with a mean, for code that knows only slabs around 0.

N(θ; μ, v) = N(θ; 0, v) · exp(θμ/v) · exp(−μ²/2v). The second factor joins the likelihood's sufficient statistics, and
the third the block's prior odds. The posterior is the same.
"""

import copy

import numpy as np

from pymc_dgm.kernels.layout import Prior
from pymc_dgm.regression.likelihood import Regression


def centred(regression: Regression, prior: Prior) -> tuple[Regression, Prior]:
    """A likelihood and a prior with the same posterior, whose slab has no mean."""
    if not len(prior.mean):
        return regression, prior
    data, tilt = regression.data, prior.mean * prior.precision
    tilted = copy.copy(regression)
    tilted.data = data._replace(totals=data.totals + tilt, tilt=tilt)
    log_odds = prior.log_odds - np.add.reduceat(prior.mean * tilt, data.start[:-1]) / 2
    return tilted, prior._replace(log_odds=log_odds, mean=np.empty(0))
