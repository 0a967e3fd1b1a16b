"""The units in which weights are shown. Each is a factor for a node, and an edge has those of both its ends."""

from collections.abc import Iterable

import numpy as np

from pymc_dgm.errors import InputError
from pymc_dgm.messages import worded
from pymc_dgm.option_values import SCALES
from pymc_dgm.results.conditionals import SCORING_ERROR, Conditionals
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.settings import require_choice

# A mean over rows varies between draws as one over their square root, so more rows need fewer draws.
_ROWS_TIMES_DRAWS, _LEAST_DRAWS, _MOST_DRAWS = 30_000, 4, 50


def can_standardize(posterior: Posterior) -> bool:
    """A Potts coupling must be a product of two scores."""
    return posterior.is_whole and not (posterior.table.potts and posterior.parameters.columns[0] > 1)


def needs_standardizing(posterior: Posterior) -> bool:
    """The log odds ratio of two binary columns is easy to read, and other weights are not."""
    return can_standardize(posterior) and any(column.kind != "binary" for column in posterior.table.columns)


def unit_name(kinds: Iterable[str], scale: str) -> str:
    """That of the weights between nodes of these kinds."""
    kinds = set(kinds)
    if scale == "standardized":
        return "standardized, like a partial correlation"
    if "potts" in kinds:
        return "Potts coefficient per step" if scale == "step" else "Potts coefficient"
    if kinds == {"continuous"}:
        return "negated precision of the standardized columns"
    unit = "log odds ratio"
    if "ordinal" in kinds:
        unit += " per step" if scale == "step" else " from lowest to highest level"
    return f"{unit}, a measure counting per standard deviation" if "continuous" in kinds else unit


def unit_sentence(unit: str) -> str:
    return f"Each weight is {unit}." if unit.startswith("standardized") else f"Each weight is a {unit}."


def unit_of(posterior: Posterior, scale: str) -> str:
    return unit_name((column.kind for column in posterior.table.columns), scale)


def usual_scale(posterior: Posterior, scale: str | None) -> str:
    """Edges of continuous and of discrete nodes can be added up or drawn together only once standardised."""
    if scale is not None:
        require_choice("scale", scale, SCALES)
        return scale
    return "standardized" if posterior.table.is_continuous.any() and posterior.is_whole else "extremes"


def _conditional_deviations(posterior: Posterior) -> np.ndarray:
    if not posterior.is_whole:
        raise InputError(
            worded("Standardized weights need every node's regression. Leave out {nodes=}, or use another scale.")
        )
    table = posterior.table
    if table.dependence.is_within:
        return np.array([posterior.nodes[node % table.n_responses].deviation for node in range(len(table.columns))])
    draws = int(np.clip(_ROWS_TIMES_DRAWS / table.n_effective, _LEAST_DRAWS, _MOST_DRAWS))
    rows, variances = Conditionals(posterior, table.codes, table.covariate_values, draws, SCORING_ERROR), []
    for node, family in enumerate(posterior.parameters.families):
        if family.is_discrete:
            variances.append(np.average(rows.score_variances(node), weights=table.weights))
        else:  # Its variance is the same in every row, so all draws are affordable.
            field = posterior.coefficients(node, node).mean(axis=0, dtype=float) @ family.field_basis.T + family.offsets
            variances.append(family.score_variance(field[None, :, None]).item())
    return np.sqrt(variances)


def node_factors(posterior: Posterior, scale: str) -> np.ndarray:
    require_choice("scale", scale, SCALES)
    if scale == "standardized":
        return _conditional_deviations(posterior)
    return np.array([1 / family.steps if scale == "step" else 1.0 for family in posterior.parameters.families])
