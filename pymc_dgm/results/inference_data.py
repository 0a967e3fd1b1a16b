"""Draws as ArviZ wants them. This is the only module that knows ArviZ's version."""

from typing import Any

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr

from pymc_dgm.kernels.layout import STATISTICS
from pymc_dgm.results.edges import NOISE
from pymc_dgm.results.posterior import Posterior

MIN_SUPPORT = 0.1  # inclusion probability, in one direction, for a place in `Network.idata`


def _wrap(posterior: Posterior, variables: dict[str, Any], coords: dict[str, Any], nodes: list[int] | int) -> Any:
    shared = {"chain": np.arange(posterior.settings.chains), "draw": np.arange(posterior.settings.draws)}
    stacked = np.stack([posterior.nodes[node].statistics for node in np.atleast_1d(nodes)], axis=2)
    statistics = xr.Dataset(
        {name: (("chain", "draw", "node"), stacked[..., place]) for place, name in enumerate(STATISTICS)},
        shared | {"node": [str(posterior.table.names[node]) for node in np.atleast_1d(nodes)]},
    )
    groups = {
        "posterior": xr.Dataset(variables, shared | coords, {"inference_library": "pymc-dgm"}),
        "sample_stats": statistics.squeeze("node", drop=True) if isinstance(nodes, int) else statistics,
    }
    return az.InferenceData(**groups) if az.__version__.startswith("0.") else xr.DataTree.from_dict(groups)


def _by_chain(posterior: Posterior, dim: str, values: np.ndarray) -> tuple[tuple[str, ...], np.ndarray]:
    return ("chain", "draw", dim), values.reshape(posterior.settings.chains, posterior.settings.draws, -1)


def network_data(posterior: Posterior, directed: pd.DataFrame) -> Any:
    parameters, names = posterior.parameters, posterior.parameters.group_names
    p, supported = parameters.n_nodes, directed[directed.inclusion >= MIN_SUPPORT]
    parts: dict[str, list[np.ndarray]] = {"field": [], "theta": [], "covariate": []}
    labels: dict[str, list[str]] = {"field": [], "theta": [], "covariate": []}
    for node, draws in posterior.nodes.items():
        starts, own = parameters.starts(node), np.array(parameters.labels(node), dtype=object)
        neighbors = supported.neighbor[supported.node == node].to_numpy()
        parts["theta"].append(posterior.weights(node)[:, neighbors].toarray())
        labels["theta"] += [f"{names[node]} ~ {names[neighbor]}" for neighbor in neighbors]
        for name, low, high, prefix in (
            ("field", node, node + 1, ""),
            ("covariate", p, -1, f"{names[node]} ~ "),
        ):
            chosen = np.arange(starts[low], starts[high])
            parts[name].append(draws.dense(chosen))
            labels[name] += [prefix + label for label in own[chosen]]
    variables, coords = {}, {}
    for name, dim in (("field", "threshold"), ("theta", "edge"), ("covariate", "effect")):
        if labels[name]:  # ArviZ cannot summarise an empty variable
            variables[name], coords[dim] = _by_chain(posterior, dim, np.hstack(parts[name])), labels[name]
    if "theta" in variables:
        variables["delta"] = _by_chain(posterior, "edge", (variables["theta"][1] != 0).astype(np.int8))
    return _wrap(posterior, variables, coords, list(posterior.nodes))


def node_data(posterior: Posterior, node: int, sparsified: bool) -> Any:
    parameters = posterior.parameters
    starts = parameters.starts(node)
    theta = posterior.nodes[node].dense(np.arange(starts[-1])).astype(float)
    delta = (theta[:, starts[:-1]] != 0).astype(np.int8)
    if not sparsified:
        noise = posterior.settings.generator(NOISE, node).normal(
            0, np.sqrt(posterior.prior.spike_variance), theta.shape
        )
        theta = np.where(theta == 0, noise, theta)
    variables = {
        "theta": _by_chain(posterior, "parameter", theta),
        "delta": _by_chain(posterior, "neighbor", delta),
    }
    return _wrap(posterior, variables, {"parameter": parameters.labels(node), "neighbor": parameters.group_names}, node)
