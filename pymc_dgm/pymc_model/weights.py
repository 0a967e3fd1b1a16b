"""The PyMC distribution of weights that are exactly 0, or normal."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.gradient import DisconnectedType, grad_undefined
from pytensor.graph.basic import Variable
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.random.op import RandomVariable

from pymc_dgm.errors import InputError
from pymc_dgm.option_types import ModelTerm
from pymc_dgm.pymc_model.arguments import check_order, last_coords


class SparseWeightsRV(RandomVariable):
    name, signature, dtype = "sparse_weights", "(),()->()", "float64"
    _print_name = ("SparseWeights", "\\operatorname{SparseWeights}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, inclusion: np.ndarray, sigma: np.ndarray, size: Any) -> np.ndarray:
        size = np.broadcast(inclusion, sigma).shape if size is None else size
        return np.where(rng.random(size) < inclusion, rng.normal(0, sigma, size), 0.0)


class _WithoutGradient(CheckAndRaise):
    """A gradient would let NUTS, ADVI or find_MAP run on the slab alone, and never find a weight of 0.

    PyMC simplifies a graph before it takes the gradient, which removes `undefined_grad` but keeps a check.
    """

    def pullback(self, inputs: Any, outputs: Any, gradients: Any) -> list[Any]:
        reason = "SparseWeights have no gradient. Call pm.sample() without a step for them."
        return [grad_undefined(self, 0, inputs[0], reason), *[DisconnectedType()() for _ in inputs[1:]]]

    L_op = pullback  # its name before PyTensor 3


def require_valid(inclusion: Any, sigma: Any) -> None:
    """Expressions are checked when the step has their values."""
    if not isinstance(inclusion, Variable) and not np.all((np.asarray(inclusion) >= 0) & (np.asarray(inclusion) <= 1)):
        raise InputError(
            "The inclusion of SparseWeights must lie from 0 to 1. pm.math.sigmoid puts an expression there."
        )
    if not isinstance(sigma, Variable) and not np.all((np.asarray(sigma) > 0) & np.isfinite(sigma)):
        raise InputError("The sigma of SparseWeights must be positive and finite, as that of pm.HalfNormal is.")


class SparseWeights(pm.Continuous):
    """A PyMC distribution for the weights of a `MarkovField`: each is exactly 0, or normal.

    Plain ``pm.sample()`` gives these weights to our step, and the rest of the model to NUTS. They may be the weights of
    one or more observed fields, and may enter a ``pm.Deterministic``. An edge's inclusion probability is the share of
    the draws in which its weight is not 0.

    Parameters
    ----------
    name : str
    inclusion : float, array or PyMC expression
        The prior probability that a weight is not 0.
    sigma : float, array or PyMC expression
        The standard deviation of such a weight.
    **kwargs
        PyMC's own. ``shape`` or ``dims`` must give one weight for each pair of nodes.

    Examples
    --------
    >>> import pymc as pm
    >>> import pymc_dgm as dgm
    >>> weights = pm.draw(dgm.SparseWeights.dist(0.2, 1.0, shape=1000), random_seed=0)
    >>> round(float((weights != 0).mean()), 1)
    0.2
    """

    rv_op = SparseWeightsRV()

    def __new__(cls, name: str, inclusion: ModelTerm, sigma: ModelTerm = 1.0, **kwargs: object) -> pt.TensorVariable:
        coords = last_coords(kwargs.get("dims"))
        for given in (inclusion, sigma):
            pairs = None if coords is None else pd.Index(coords)
            check_order("The pairs of dims and the labels of inclusion or sigma", pairs, getattr(given, "index", None))
        return super().__new__(cls, name, inclusion, sigma, **kwargs)

    @classmethod
    def dist(cls, inclusion: ModelTerm, sigma: ModelTerm = 1.0, **kwargs: object) -> pt.TensorVariable:
        require_valid(inclusion, sigma)
        return super().dist([as_real(inclusion), as_real(sigma)], **kwargs)

    def support_point(
        rv: pt.TensorVariable, size: pt.TensorVariable, inclusion: pt.TensorVariable, sigma: pt.TensorVariable
    ) -> pt.TensorVariable:
        return pt.zeros_like(rv) + pt.eq(inclusion, 1) * sigma / 100

    def logp(value: pt.TensorVariable, inclusion: pt.TensorVariable, sigma: pt.TensorVariable) -> pt.TensorVariable:
        value = pt.as_tensor(value)
        value = _WithoutGradient(ValueError, "SparseWeights must be numbers.")(value, ~pt.isnan(value).any())
        slab = pt.log(inclusion) - 0.5 * (value / sigma) ** 2 - pt.log(sigma) - 0.5 * np.log(2 * np.pi)
        density = pt.switch(pt.eq(value, 0), pt.log1p(-inclusion), slab)
        return check_parameters(
            density, inclusion >= 0, inclusion <= 1, sigma > 0, msg="0 <= inclusion <= 1, sigma > 0"
        )


def as_real(value: Any) -> Any:
    """PyTensor would hold a plain number in as few bits as it can."""
    return pt.cast(value, "float64") if isinstance(value, Variable) else pt.as_tensor(np.asarray(value, float))
