"""The effects of covariates, as contrasts that can be read."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pymc_dgm.errors import listing
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.tables.variables import Column, Covariate


def _contrasts(item: Covariate) -> Iterator[tuple[str, np.ndarray]]:
    if not item.levels:
        yield f"one standard deviation ({item.spread:.3g}) more", np.ones(1)
    for level, own in zip(item.levels[1:], item.basis[1:], strict=False):
        yield f"{listing([level])} against {listing(item.levels[:1])}", own - item.basis[0]


def _outcomes(column: Column, basis: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    if column.kind == "continuous":
        yield "mean, in standard deviations", basis[0]
    for place in range(1, len(column.levels)):
        if column.kind == "categorical" or place == len(column.levels) - 1:
            yield (
                f"log odds of {listing([column.levels[place]])} against {listing(column.levels[:1])}",
                basis[place] - basis[0],
            )


def covariate_effects(posterior: Posterior, ci_prob: float) -> pd.DataFrame:
    table, parameters, rows = posterior.table, posterior.parameters, []
    for node in posterior.nodes:
        column, family = table.columns[node], parameters.families[node]
        precision = 1 if family.is_discrete else 1 + posterior.coefficients(node, node)[:, 1]
        for block, item in list(enumerate(table.covariates, parameters.n_nodes))[table.dependence.n_lag_covariates :]:
            slopes = parameters.as_matrices(node, block, posterior.coefficients(node, block).astype(float))
            for outcome, left in _outcomes(column, family.covariate_basis):
                for contrast, right in _contrasts(item):
                    draws = left @ slopes @ right / precision
                    bounds = np.quantile(draws, [(1 - ci_prob) / 2, (1 + ci_prob) / 2])
                    rows.append((column.name, item.name, draws.mean(), *bounds, outcome, contrast))
    return pd.DataFrame(rows, columns=["node", "covariate", "effect", "lower", "upper", "outcome", "contrast"])
