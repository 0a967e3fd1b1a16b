"""A node's conditional as a PyMC model."""

import threading

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import expit

from pymc_dgm.kernels.layout import Prior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.model.regression import Regression
from pymc_dgm.pymc_model.block import Block
from pymc_dgm.pymc_model.indicators import PooledIndicators

# PyTensor's configuration is global, and threads that build graphs at once corrupt it.
BUILDING = threading.RLock()


def _log_likelihood(regression: Regression, weights: pt.TensorVariable) -> pt.TensorVariable:
    data = regression.data
    n_channels, n_columns = data.basis.shape[1], len(data.values)
    coefficient = np.repeat(np.arange(len(data.terms)), data.terms)
    term = np.arange(len(coefficient)) - (np.cumsum(data.terms) - data.terms)[coefficient]
    channel, column = data.channel[coefficient] + term, data.column[coefficient] + term
    # Each cell of the channels × columns matrix of slopes belongs to one coefficient at most.
    source, scale = np.zeros((n_channels, n_columns), int), np.zeros((n_channels, n_columns))
    source[channel, column], scale[channel, column] = coefficient, data.scale[column]
    predictors = pt.TensorConstant(pt.TensorType("float32", data.values.shape), data.values)
    natural = pt.dot(data.basis, pt.dot(weights[pt.constant(source)] * scale, predictors))
    natural = natural + data.offsets[:, None] if data.offsets.any() else natural
    counted = np.flatnonzero(data.weights)
    if len(counted) < len(data.weights):
        natural = natural[:, pt.constant(counted)]
    return (
        regression.family.symbolic_log_density(pt, natural, regression.cells[counted]) * data.weights[counted]
    ).sum()


def build_node_model(
    parameters: Parameters, node: int, regression: Regression, prior: Prior, estimate: np.ndarray | None
) -> pm.Model:
    coords = {"parameter": parameters.labels(node), "neighbor": parameters.group_names}
    block = Block(lambda: regression, lambda: prior, estimate)
    block.names = {"theta": "theta", "delta": "delta", "likelihood": "pseudolikelihood"}
    with BUILDING, pm.Model(coords=coords, model=None) as model:
        if prior.alpha:
            alpha = block.mark("prior", np.float64(prior.alpha))
            delta = PooledIndicators("delta", np.sign(prior.log_odds), alpha, prior.beta, dims="neighbor")
        else:
            delta = pm.Bernoulli("delta", block.mark("prior", expit(prior.log_odds)), dims="neighbor")
        is_on = block.mark("delta", delta)[pt.constant(regression.data.group)]
        sigma = pt.switch(is_on, block.mark("prior", prior.precision**-0.5), np.sqrt(prior.spike))
        theta = pm.Normal("theta", 0.0, sigma, shape=regression.size, dims="parameter")
        weight = pm.Deterministic("weight", block.mark("theta", theta) * is_on, dims="parameter")
        pm.Potential("pseudolikelihood", _log_likelihood(regression, weight))
    return model
