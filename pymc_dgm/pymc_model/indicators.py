"""The PyMC distribution of indicators that share a Beta-distributed probability."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor.random.op import RandomVariable

POOLED = -1.0  # in place of an indicator's own probability


class _PooledIndicatorsRV(RandomVariable):
    name = "beta_bernoulli"
    signature = "(n),(),()->(n)"
    dtype = "int64"
    _print_name = ("BetaBernoulli", "\\operatorname{BetaBernoulli}")

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> Any:
        # The static length spares a graph rewrite, which costs a fifth of sampling a small node.
        return dist_params[0].type.shape[-1:]

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, own: np.ndarray, a: Any, b: Any, size: Any) -> np.ndarray:
        shape = (*(size or ()), own.shape[-1])
        probability = rng.beta(a, b, size=size)
        return (rng.random(shape) < np.where(own == POOLED, np.asarray(probability)[..., None], own)).astype("int64")


class PooledIndicators(pm.Discrete):
    """Indicators with their ``own`` probabilities. Those marked `POOLED` are Bernoulli(q), q ~ Beta(a, b)."""

    rv_op = _PooledIndicatorsRV()

    @classmethod
    def dist(cls, own: Any, a: Any, b: float, **kwargs: Any) -> Any:
        return super().dist([pt.as_tensor(argument) for argument in (own, a, np.float64(b))], **kwargs)

    def support_point(rv: Any, size: Any, own: Any, a: Any, b: Any) -> Any:
        return pt.zeros_like(rv) + (own > 0.5)

    def logp(value: Any, own: Any, a: Any, b: Any) -> Any:
        is_pooled = pt.eq(own, POOLED)
        on, off = (value * is_pooled).sum(-1), ((1 - value) * is_pooled).sum(-1)
        density = pt.gammaln(a + on) + pt.gammaln(b + off) - pt.gammaln(a + b + on + off)
        density += pt.gammaln(a + b) - pt.gammaln(a) - pt.gammaln(b)
        density += pt.log(pt.switch(is_pooled, 1.0, pt.switch(value, own, 1 - own))).sum(-1)
        return pt.switch(pt.all((value >= 0) & (value <= 1), axis=-1), density, -np.inf)
