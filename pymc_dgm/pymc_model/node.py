"""A node's conditional as a PyMC model."""

import threading
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, cast

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from scipy.special import expit

from pymc_dgm.errors import DataWarning
from pymc_dgm.families.node_family import NodeFamily
from pymc_dgm.kernels.layout import Data, Prior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.pymc_model.indicators import POOLED, PooledIndicators
from pymc_dgm.pymc_model.marks import Marks
from pymc_dgm.pymc_model.observed_node import ObservedRows
from pymc_dgm.pymc_model.steps import STEPS
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.settings import Settings

# PyTensor's configuration is global, and threads that build graphs at once corrupt it.
_BUILDING = threading.RLock()
_RESIZED = ("source", "scale", "own_predictors")  # by the number of a node's own predictors


class Node(NamedTuple):
    """All that a node's model says."""

    labels: list[str]  # of the coefficients
    regression: Regression
    prior: Prior
    estimate: np.ndarray | None

    def extras(self) -> dict[str, np.ndarray]:
        """The arrays that only some nodes have."""
        data = self.regression.data
        found = {"own_predictors": data.own, "row_offsets": data.row_offsets, "row_precisions": data.row_precisions}
        found["slab_mean"] = self.prior.mean
        return {name: values for name, values in found.items() if len(values)}

    def arrays(self) -> dict[str, np.ndarray]:
        data, prior = self.regression.data, self.prior
        coefficient = np.repeat(np.arange(len(data.terms)), data.terms)
        term = np.arange(len(coefficient)) - (np.cumsum(data.terms) - data.terms)[coefficient]
        channel, column = data.channel[coefficient] + term, data.column[coefficient] + term
        # Each cell of the channels × columns matrix of slopes belongs to one coefficient at most.
        source, scale = (np.zeros((data.basis.shape[1], len(data.scale)), dtype) for dtype in (int, float))
        source[channel, column], scale[channel, column] = coefficient, data.scale[column]
        is_pooled = np.isfinite(prior.log_odds) & (np.arange(len(prior.log_odds)) < prior.n_pooled) & (prior.alpha > 0)
        return {
            "inclusion": np.where(is_pooled, POOLED, expit(prior.log_odds)),
            "slab_sd": prior.precision**-0.5,
            "block": data.block,
            "source": source,
            "scale": scale,
            "predictors": data.values,
            "basis": data.basis,
            "offsets": data.offsets[:, None],
            "statistics": self.regression.blended(np.eye(len(data.basis))).T,
            "row_weights": data.weights,
            **self.extras(),
        }


def _natural(slopes: Any, held: dict[str, Any], data: Data) -> Any:
    """The natural parameters, such as logits: levels × rows."""
    if len(data.own):
        shared, own = slopes[:, : len(data.values)], slopes[:, len(data.values) :]
        channels = pt.dot(shared, held["predictors"]) + pt.dot(own, held["own_predictors"])
    else:
        channels = pt.dot(slopes, held["predictors"])
    natural = pt.dot(held["basis"], channels) + held["offsets"]
    if len(data.row_offsets):
        natural = pt.inc_subtensor(natural[: len(data.row_offsets)], held["row_offsets"])
    return pt.set_subtensor(natural[1], natural[1] * held["row_precisions"]) if len(data.row_precisions) else natural


class NodeModel:
    """With ``reusable``, its arrays are shared variables, and `load` turns it into another node of the same shape."""

    def __init__(self, parameters: Parameters, node: Node, reusable: bool, rows: ObservedRows | None = None) -> None:
        """With ``rows``, an observed variable takes the place of the Potential."""
        self.node = node
        prior = node.prior
        self.marks = marks = Marks(lambda: self.node.regression, lambda: self.node.prior, node.estimate)
        if rows:
            marks.regression, marks.hides_total = rows.regression, True
        marks.names = {"theta": "theta", "delta": "delta", "likelihood": "pseudolikelihood"}
        with (
            _BUILDING,
            pm.Model(coords={"parameter": node.labels, "neighbor": parameters.block_names}, model=None) as model,
        ):
            self.arrays = held = {
                name: pytensor.shared(values, shape=None if name in _RESIZED else values.shape, borrow=True)
                if reusable
                else pt.TensorConstant(pt.TensorType(values.dtype.name, values.shape), values)
                for name, values in node.arrays().items()
            }
            if prior.alpha:
                alpha = marks.add("prior", np.float64(prior.alpha))
                delta = PooledIndicators("delta", held["inclusion"], alpha, prior.beta, dims="neighbor")
            else:
                delta = pm.Bernoulli("delta", marks.add("prior", held["inclusion"]), dims="neighbor")
            is_on = marks.add("delta", delta)[held["block"]]
            sigma = pt.switch(is_on, marks.add("prior", held["slab_sd"]), np.sqrt(prior.spike))
            mu = pt.switch(is_on, held["slab_mean"], 0.0) if len(prior.mean) else 0.0
            theta = pm.Normal("theta", mu, sigma, shape=node.regression.size, dims="parameter")
            weight = pm.Deterministic("weight", marks.add("theta", theta) * is_on, dims="parameter")
            slopes = weight[held["source"]] * held["scale"]
            data, family = node.regression.data, cast(NodeFamily, node.regression.family)
            if rows:
                rows.observe("pseudolikelihood", _natural(slopes, held | {"predictors": rows.predictors(marks)}, data))
            else:
                observed = held["statistics"], held["row_weights"]
                pm.Potential(
                    "pseudolikelihood", family.symbolic_log_likelihood(pt, _natural(slopes, held, data), *observed)
                )
        self.model = model

    def load(self, node: Node) -> None:
        self.node, self.marks.estimate = node, node.estimate
        for name, values in node.arrays().items():
            self.arrays[name].set_value(values, borrow=True)
        self.model.set_dim("parameter", len(node.labels), node.labels)


def warn_if_nested() -> None:
    """The warning points to the caller of the function that calls this."""
    if pm.Model.get_context(error_if_none=False) is not None:
        warnings.warn(
            "node_model makes a model of its own, and adds nothing to the one that is open. Use `with "
            "dgm.node_model(...):` by itself. For a term of your own model, use spike_slab_regression or MarkovField.",
            DataWarning,
            stacklevel=3,
        )


class NodeModels:
    """The models of one fit. Building one takes longer than sampling a small node, so each is used again."""

    def __init__(self) -> None:
        self._idle = defaultdict[Hashable, list[tuple[NodeModel, Any]]](list)

    def __reduce__(self) -> tuple[Any, ...]:
        return NodeModels, ()  # each process builds its own

    @contextmanager
    def step(self, parameters: Parameters, node: Node, settings: Settings) -> Iterator[Any]:
        """The step of a model that holds this node, and that no other thread uses meanwhile."""
        regression = node.regression
        idle = self._idle[type(regression.family), regression.data.basis.shape, regression.size, *node.extras()]
        with _BUILDING:
            if idle:
                built, step = idle.pop()
                built.load(node)
            else:
                built = NodeModel(parameters, node, reusable=True)
                step = STEPS[settings.sampler](jumps=settings.jumps, init=settings.init, model=built.model)
        yield step
        idle.append((built, step))
