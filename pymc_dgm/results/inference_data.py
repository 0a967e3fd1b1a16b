"""Draws as ArviZ wants them. This is the only module that knows ArviZ's version."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from pymc_dgm.kernels.layout import STATISTICS
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.results.conditionals import SCORING_ERROR, Conditionals
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.settings import Stream
from pymc_dgm.tables.table import Table

MIN_SUPPORT = 0.1  # inclusion probability, in one direction, for a place in `Network.idata`
DIMENSIONS = {"field": "threshold", "theta": "edge", "covariate": "effect", "response_style": "item"}
_IS_OLD = az.__version__.startswith("0.")
_USUAL_PANELS, _MOST_PANELS = 40, 600


def row_log_likelihood(posterior: Posterior, node: int) -> np.ndarray:
    """Draws × the rows where a node is known."""
    table, family = posterior.table, posterior.parameters.families[node]
    rows = Conditionals(posterior, table.codes, table.covariate_values, None, SCORING_ERROR)
    parts = [family.log_density(natural, cells) for _, cells, natural in rows.scored(node)]
    return np.hstack(parts) * table.observed(node)[1]


def row_coordinates(table: Table) -> np.ndarray:
    """ArviZ and netCDF need labels that are distinct and simple."""
    labels = table.row_labels
    is_usable = labels.is_unique and labels.inferred_type in ("integer", "string")
    return np.array(labels.tolist()) if is_usable else np.arange(len(labels))


class _RowLikelihood(BackendArray):
    """Chains × draws × the rows where a node is known. It can be very large, so it is computed when first read."""

    def __init__(self, posterior: Posterior, node: int) -> None:
        self.posterior, self.node, self.dtype = posterior, node, np.dtype(float)
        self.shape = (posterior.settings.chains, posterior.settings.draws, int(posterior.table.counts(node).sum()))

    @cached_property
    def _values(self) -> np.ndarray:
        return row_log_likelihood(self.posterior, self.node).reshape(self.shape)

    def __getitem__(self, key: Any) -> np.ndarray:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, lambda basic: self._values[basic])


def _row_likelihood(posterior: Posterior, node: int, shared: dict[str, Any]) -> xr.Dataset:
    rows = row_coordinates(posterior.table)[~posterior.table.is_missing[:, node]]
    values = xr.Variable(("chain", "draw", "row"), indexing.LazilyIndexedArray(_RowLikelihood(posterior, node)))
    return xr.Dataset({"pseudolikelihood": values}, shared | {"row": rows})


def _no_likelihood(shared: dict[str, Any]) -> xr.Dataset:
    """Without this group ArviZ would take our statistic for one row a node. With it, it quotes these names."""
    blank = np.full([len(values) for values in shared.values()], np.nan, np.float32)
    names: tuple[str, ...] = "a network has no pointwise likelihood", "use net.node(name) for each node"
    names += ("or net.to_arviz with log_likelihood for all",)
    return xr.Dataset(dict.fromkeys(names, (tuple(shared), blank)), shared)


def as_arviz(
    posterior: Posterior, variables: dict[str, Any], coords: dict[str, Any], nodes: list[int] | int, **more: xr.Dataset
) -> Any:
    shared = {"chain": np.arange(posterior.settings.chains), "draw": np.arange(posterior.settings.draws)}
    stacked = np.stack([posterior.nodes[node].statistics for node in np.atleast_1d(nodes)], axis=2)
    statistics = xr.Dataset(
        {name: (("chain", "draw", "node"), stacked[..., place]) for place, name in enumerate(STATISTICS)},
        shared | {"node": [str(posterior.table.names[node]) for node in np.atleast_1d(nodes)]},
    )
    groups = {
        "posterior": xr.Dataset(variables, shared | coords, {"inference_library": "pymc-dgm"}),
        "sample_stats": statistics.squeeze("node", drop=True) if isinstance(nodes, int) else statistics,
        "log_likelihood": _row_likelihood(posterior, nodes, shared)
        if isinstance(nodes, int) and not posterior.table.dependence.is_within
        else _no_likelihood(shared),
        **more,
    }
    _allow_panels(len(more.get("posterior_predictive", ())))
    return az.InferenceData(**groups) if _IS_OLD else xr.DataTree.from_dict(groups)


def _allow_panels(count: int) -> None:
    """ArviZ 1 refuses a plot of more panels than its limit. Raise that, unless the user has set it."""
    if not _IS_OLD and _USUAL_PANELS < count <= _MOST_PANELS and az.rcParams["plot.max_subplots"] == _USUAL_PANELS:
        az.rcParams["plot.max_subplots"] = _MOST_PANELS


def _by_chain(posterior: Posterior, dim: str, values: np.ndarray) -> tuple[tuple[str, ...], np.ndarray]:
    return ("chain", "draw", dim), values.reshape(posterior.settings.chains, posterior.settings.draws, -1)


def fixed_labels(parameters: Parameters, node: int, variable: str, chosen: np.ndarray) -> list[str]:
    """Of one of the `Parameters.fixed_terms`."""
    name, own = parameters.block_names[node], parameters.labels(node) if len(chosen) else []
    return [{"field": own[a], "covariate": f"{name} ~ {own[a]}", "response_style": name}[variable] for a in chosen]


def network_data(posterior: Posterior, directed: pd.DataFrame, **more: xr.Dataset) -> Any:
    """``more`` are further groups."""
    parameters, names = posterior.parameters, posterior.parameters.block_names
    supported = directed[directed.inclusion >= MIN_SUPPORT]
    parts, labels = defaultdict[str, list[np.ndarray]](list), defaultdict[str, list[str]](list)
    for node, draws in posterior.nodes.items():
        neighbors = supported.neighbor[supported.node == node].to_numpy()
        parts["theta"].append(posterior.weights(node)[:, neighbors].toarray())
        labels["theta"] += [f"{names[node]} ~ {names[neighbor]}" for neighbor in neighbors]
        for name, chosen in parameters.fixed_terms(node).items():
            parts[name].append(draws.dense(chosen))
            labels[name] += fixed_labels(parameters, node, name, chosen)
    variables, coords = {}, {}
    for name, dim in DIMENSIONS.items():
        if labels[name]:  # ArviZ cannot summarise an empty variable
            variables[name], coords[dim] = _by_chain(posterior, dim, np.hstack(parts[name])), labels[name]
    if "theta" in variables:
        variables["delta"] = _by_chain(posterior, "edge", (variables["theta"][1] != 0).astype(np.int8))
    return as_arviz(posterior, variables, coords, list(posterior.nodes), **more)


def node_data(posterior: Posterior, node: int, sparsified: bool) -> Any:
    parameters = posterior.parameters
    starts = parameters.starts(node)
    theta = weight = posterior.nodes[node].dense(np.arange(starts[-1])).astype(float)
    delta = (theta[:, starts[:-1]] != 0).astype(np.int8)
    if not sparsified:
        noise = posterior.settings.generator(Stream.SPIKE_NOISE, node).normal(
            0, np.sqrt(posterior.prior.spike_variance), theta.shape
        )
        theta = np.where(theta == 0, noise, theta)
    variables = {
        "theta": _by_chain(posterior, "parameter", theta),
        "delta": _by_chain(posterior, "neighbor", delta),
        "weight": _by_chain(posterior, "parameter", weight),
    }
    _allow_panels(2 * theta.shape[1] + delta.shape[1])
    return as_arviz(
        posterior, variables, {"parameter": parameters.labels(node), "neighbor": parameters.block_names}, node
    )
