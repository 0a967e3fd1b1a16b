"""A comparison's draws as ArviZ wants them."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.comparisons.group_draws import group_thetas
from pymc_dgm.comparisons.pairs import edge_draws
from pymc_dgm.results.inference_data import DIMENSIONS, MIN_SUPPORT, as_arviz, fixed_labels
from pymc_dgm.results.posterior import Posterior


def comparison_data(posterior: Posterior, differences: pd.DataFrame) -> Any:
    """``differences`` has the directed edges of `group_draws.differing`."""
    parameters, grouping, plain = posterior.parameters, posterior.table.grouping, posterior.parameters.parts[0]
    assert grouping is not None
    dims = {
        **{name: ("group", dim) for name, dim in DIMENSIONS.items()},
        "difference": ("pair", "differing_edge"),
        "differs": ("differing_edge",),
    }
    names, p, groups = plain.block_names, plain.n_nodes, [str(label) for label in grouping.labels]
    parts: dict[str, dict[str, np.ndarray]] = {name: {} for name in dims}
    for node, draws in posterior.nodes.items():
        starts, thetas = plain.starts(node), group_thetas(posterior, node)
        for name, chosen in plain.fixed_terms(node).items():
            for a, label in zip(chosen, fixed_labels(plain, node, name, chosen), strict=True):
                parts[name][label] = np.hstack([theta[:, [a]].toarray() for theta in thetas])
        supported = np.unique(draws.block[draws.summary[:, 0] >= MIN_SUPPORT] % len(names))
        neighbors = supported[(supported < p) & (supported != node)]
        differing = set(differences.neighbor[(differences.node == node) & (differences.inclusion >= MIN_SUPPORT)])
        for j, (weights, gaps) in zip(neighbors, edge_draws(thetas, starts, neighbors), strict=True):
            label = f"{names[node]} ~ {names[j]}"
            parts["theta"][label] = weights.T
            if j in differing:
                is_on = draws.dense(parameters.starts(node)[[len(names) + j]])[:, 0] != 0
                parts["difference"][label], parts["differs"][label] = gaps.T, is_on.astype(np.int8)
    variables, coords = {}, {"group": groups}
    for name, part in ((name, part) for name, part in parts.items() if part):
        values = np.stack(list(part.values()), axis=-1)
        variables[name] = (
            ("chain", "draw", *dims[name]),
            values.reshape(posterior.settings.chains, -1, *values.shape[1:]),
        )
        coords[dims[name][-1]] = list(part)
    if parts["difference"]:
        coords["pair"] = [f"{first} - {second}" for first, second in combinations(groups, 2)]
    return as_arviz(posterior, variables, coords, list(posterior.nodes))
