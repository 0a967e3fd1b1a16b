"""Compare the data with tables simulated from the fitted network."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_dgm.analysis.intervals import mean_and_interval
from pymc_dgm.errors import InputError
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.results.estimates import Estimates, require_network
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.result import draws_of, labels_of
from pymc_dgm.settings import require_count, require_probability
from pymc_dgm.simulation import SWEEPS
from pymc_dgm.tables.table import Column, gaps

_SWEEPS_BETWEEN = 20
_THRESHOLDS = np.array([-1.0, 0.0, 1.0])  # standard deviations, at which a continuous margin is checked


class PredictiveCheck(NamedTuple):
    """Two tables of ``observed`` statistics, the replicates' ``mean``, ``lower`` and ``upper``, and ``inside``.

    ``margins`` has each level's share, or for a continuous node the shares below three values.
    ``associations`` has each pair's correlation, or Cramér's V
    where ``signed`` is False.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> margins, associations = dgm.predictive_check(net, random_seed=0)
    >>> len(margins), len(associations)
    (6, 3)
    """

    margins: pd.DataFrame
    associations: pd.DataFrame


def _statistics(parameters: Parameters, codes: np.ndarray, nodes: list[int]) -> np.ndarray:
    """Margins and then associations, over the cells that are not missing."""
    table, known, margins, features = parameters.table, ~gaps(codes[:, nodes]), [], []
    weights = table.row_weights
    for node, rows in zip(nodes, known.T, strict=True):
        family = parameters.families[node]
        cells = np.where(rows, codes[:, node], 0)
        shares = weights * rows / (weights @ rows)
        marks = family.statistics(cells) if family.is_discrete else cells[:, None] <= _THRESHOLDS
        basis = family.responses if table.unordered[node] else family.covariate_basis
        centred = (scores := family.channels(basis, cells)) - shares @ scores
        variances, axes = np.linalg.eigh(centred.T @ (shares[:, None] * centred))
        whitened = centred @ axes / np.sqrt(np.where(variances > 1e-12, variances, np.inf))
        margins.append(shares @ marks)
        features.append(whitened * np.sqrt(weights * rows)[:, None])
    widths = np.array([part.shape[1] for part in features])
    first, stacked = np.cumsum(widths) - widths, np.hstack(features)
    products = stacked.T @ stacked
    norms = np.sqrt(
        np.add.reduceat(np.add.reduceat(products**2, first, 0), first, 1) / np.minimum.outer(widths, widths)
    )
    pairs = np.where(np.maximum.outer(widths, widths) == 1, products[np.ix_(first, first)], norms)
    pairs /= np.maximum((known.T * weights) @ known, 1e-30)
    return np.concatenate([*margins, pairs[np.triu_indices(len(nodes), 1)]], dtype=np.float32)


def _marks(column: Column) -> list[str]:
    return [f"≤ {value:.4g}" for value in column.centre + column.spread * _THRESHOLDS]


def _replicates(posterior: Posterior, nodes: list[int], count: int, rng: np.random.Generator) -> np.ndarray:
    """The statistics of simulated tables, as they would be with the data's cells missing.

    Which cells are missing may depend on the data's values, so masking a replicate alike would be
    wrong. A whole replicate is set against the data completed under the same draw, and the gap between
    the two is added to the observed statistic.
    """
    table, simulated = posterior.table, []
    is_missing = table.is_missing
    covariates = table.covariate_values
    observed = _statistics(posterior.parameters, table.codes, nodes)
    completed, codes = (table.draw_margins(cells, rng) for cells in (table.codes, table.blank(len(table.codes))))
    for index in range(count):
        joint, sweeps = posterior.joint(int(rng.integers(posterior.size))), _SWEEPS_BETWEEN if index else SWEEPS
        codes = joint.resample(codes, None, covariates, sweeps, rng)
        simulated.append(_statistics(posterior.parameters, codes, nodes))
        if is_missing.any():
            completed = joint.resample(completed, is_missing, covariates, sweeps, rng)
            simulated[-1] += observed - _statistics(posterior.parameters, completed, nodes)
    return np.array(simulated)


def predictive_check(
    net: Estimates,
    *,
    replicates: int = 40,
    ci_prob: float = 0.95,
    nodes: Any = None,
    random_seed: int | np.random.Generator | None = None,
) -> PredictiveCheck:
    """Check the data's margins and pairwise associations against simulated tables.

    Each table comes from its own posterior draw, and has the data's size and covariates.

    Parameters
    ----------
    net : Network
    replicates : int
        How many tables to simulate. At least as many are drawn as ``ci_prob`` needs, which for 95% is 39.
    ci_prob : float
        The probability of each interval.
    nodes : list of names, optional
        The columns to look at; by default all.
    random_seed : int or numpy.random.Generator, optional

    Returns
    -------
    PredictiveCheck

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> dgm.predictive_check(net, random_seed=0).associations.inside.tolist()
    [True, True, True]
    """
    require_network(net, "predictive_check")
    posterior, rng = draws_of(net), np.random.default_rng(random_seed)
    table = posterior.table
    if table.weighting == "frequency" and table.weights is not None:
        raise InputError("The frequencies add up to too many rows to simulate. Check a fit of a sample of them.")
    chosen = list(range(len(table.columns))) if nodes is None else table.positions(nodes)
    require_probability("ci_prob", ci_prob, ends=False)
    count = max(require_count("replicates", replicates, 2), math.ceil(round(2 / (1 - ci_prob), 9)) - 1)
    simulated = _replicates(posterior, chosen, count, rng)
    observed = _statistics(posterior.parameters, table.codes, chosen)
    source, target = np.array(chosen)[np.array(np.triu_indices(len(chosen), 1))]
    signed = ~(table.unordered[source] | table.unordered[target])
    keys = (
        pd.DataFrame(
            [(table.names[j], level) for j in chosen for level in table.columns[j].levels or _marks(table.columns[j])],
            columns=["node", "level"],
        ),
        pd.DataFrame({"source": labels_of(net, source), "target": labels_of(net, target), "signed": signed}),
    )
    # Weibull's quantiles hold a new replicate with the stated probability even when replicates are few.
    least = np.r_[np.zeros(len(keys[0])), -1.0 * signed]
    mean, lower, upper = np.clip(
        mean_and_interval(simulated, ci_prob, "weibull"), np.minimum(least, observed), np.maximum(1, observed)
    )
    inside = (lower <= observed) & (observed <= upper)
    figures = pd.DataFrame(
        {"observed": observed.astype(float), "mean": mean, "lower": lower, "upper": upper, "inside": inside}
    )
    parts = figures[: len(keys[0])], figures[len(keys[0]) :].reset_index(drop=True)
    return PredictiveCheck(*(key.join(part) for key, part in zip(keys, parts, strict=True)))
