"""Hand the sampler an ordinary regression that is right for rows which are not independent.

A reference fit finds the mode and the covariance that a node's weights should have. The node then gets columns of its
own and an offset in each row, with which its likelihood has that mode and that curvature (Chandler and Bate, 2007). A
weight of 0 still means no edge, so the spike stays where it is.
"""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.layout import Data, Prior
from pymc_dgm.regression.likelihood import Regression, added_by, with_own
from pymc_dgm.regression.mode import posterior_mode


class Correction(NamedTuple):
    """With the new columns, ``theta`` gives each row what ``plain`` and ``known`` give it with the old ones."""

    columns: np.ndarray
    mixing: np.ndarray  # the new columns' departures from their means are this times the old ones'
    theta: np.ndarray
    plain: np.ndarray
    known: np.ndarray | float  # added to the first channel


class Mode(NamedTuple):
    """A reference fit."""

    theta: np.ndarray
    covariance: np.ndarray  # of the active coefficients
    scores: np.ndarray  # active × independent units


def plain_mode(regression: Regression, prior: Prior, delta: np.ndarray, start: np.ndarray) -> Mode:
    """That of the blocks in ``delta``, with each row as a unit."""
    theta, active = posterior_mode(regression, prior, delta, start), regression.coefficients(delta)
    information = regression.derivatives(theta, active, active).information + np.diag(prior.precision[active])
    return Mode(theta, np.linalg.inv(information), regression.row_scores(theta, active))


def with_offsets(regression: Regression, data: Data, added: np.ndarray) -> Regression:
    """The same response with other ``data``, and with levels × rows more in its natural parameters."""
    offsets = added - added[0] if regression.family.is_discrete else added[:1]
    if len(data.row_offsets):
        offsets = offsets + data.row_offsets
    data = data._replace(row_offsets=offsets.astype(np.float32), row_bits=data.row_bits[:0])
    return Regression(data, regression.family, regression.cells, regression.blend, twins=regression.twins)


def corrected(regression: Regression, correction: Correction) -> Regression:
    """The regression that the sampler gets."""
    data, (columns, mixing, theta, plain, known) = regression.data, correction
    if not len(columns):
        return regression
    values, firsts = data.predictors(columns), data.segments[:-1]
    # Columns are mixed about each group's own means, so that the thresholds keep their meaning.
    means = np.add.reduceat(values * data.weights, firsts, axis=1, dtype=float)
    means /= np.maximum(np.add.reduceat(data.weights, firsts, dtype=float), 1e-30)
    means = means.astype(np.float32).repeat(np.diff(data.segments), axis=1)
    changed = with_own(data, columns, means + mixing.astype(np.float32) @ (values - means))
    target, reached = added_by(data, plain) + data.basis[:, :1] * known, added_by(changed, theta)
    if not regression.family.is_discrete and plain is not theta:
        # A continuous node's precision differs between the two modes, and no offset can make up for that.
        changed = changed._replace(row_precisions=((1 + target[1]) / (1 + reached[1])).astype(np.float32))
    return with_offsets(regression, changed, target - reached)
