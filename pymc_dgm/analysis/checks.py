"""Compare the data with tables simulated from the fitted network."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from pymc_dgm.analysis.intervals import mean_and_interval
from pymc_dgm.errors import InputError
from pymc_dgm.model.joint import JointModel
from pymc_dgm.model.margins import FULL_MATCH, Matcher
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.option_types import ColumnNames
from pymc_dgm.results.estimates import Estimates, require_network
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.result import draws_of, labels_of
from pymc_dgm.settings import require_count, require_probability
from pymc_dgm.simulation import SWEEPS
from pymc_dgm.tables.lookup import find_nodes
from pymc_dgm.tables.table import gaps
from pymc_dgm.tables.variables import Column

# For each replicate, so many steps match its draw's margins, and so many Gibbs sweeps follow.
_STEPS_BETWEEN, _SWEEPS_BETWEEN = 4, 10
_LEAST_CHAINS = 500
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
    table = parameters.table
    known = ~gaps(codes[:, nodes])
    margins, features = [], []
    weights = table.row_weights
    for node, rows in zip(nodes, known.T, strict=True):
        family = parameters.families[node]
        cells = np.where(rows, codes[:, node], 0)
        own_weights = np.where(rows, weights, 0)
        shares = own_weights / (weights @ rows)
        marks = family.statistics(cells) if family.is_discrete else cells[:, None] <= _THRESHOLDS
        basis = family.responses if table.unordered[node] else family.answers
        scores = family.channels(basis, cells)
        centred = scores - shares @ scores
        variances, axes = np.linalg.eigh(centred.T @ (shares[:, None] * centred))
        whitened = centred @ axes / np.sqrt(np.where(variances > 1e-12, variances, np.inf))
        margins.append(shares @ marks)
        features.append(whitened * np.sqrt(own_weights)[:, None])
    widths = np.array([part.shape[1] for part in features])
    first = np.cumsum(widths) - widths
    stacked = np.hstack(features)
    products = stacked.T @ stacked
    norms = np.sqrt(
        np.add.reduceat(np.add.reduceat(products**2, first, 0), first, 1) / np.minimum.outer(widths, widths)
    )
    pairs = np.where(np.maximum.outer(widths, widths) == 1, products[np.ix_(first, first)], norms)
    pairs /= np.maximum((known.T * weights) @ known, 1e-30)
    return np.concatenate([*margins, pairs[np.triu_indices(len(nodes), 1)]], dtype=np.float32)


def _marks(column: Column) -> list[str]:
    return [f"≤ {value:.4g}" for value in column.in_own_unit(_THRESHOLDS)]


def start_replicates(posterior: Posterior, rng: np.random.Generator) -> tuple[Matcher, np.ndarray]:
    """Chains for `replicate`, whose first rows stand for the table's own; and the table with its gaps filled."""
    table, joint = posterior.table, posterior.joint(None)
    if table.weighting == "frequency" and table.weights is not None:
        raise InputError("The frequencies add up to too many rows to simulate. Check a fit of a sample of them.")
    rows = np.tile(np.arange(len(table.codes)), math.ceil(_LEAST_CHAINS / len(table.codes)))
    matcher = Matcher(posterior.parameters, joint, rows, table.row_weights[rows], rng)
    completed = matcher.codes[: len(table.codes)]
    matcher.advance(matcher.match(joint, FULL_MATCH), SWEEPS // 2)
    return matcher, completed


def replicate(posterior: Posterior, matcher: Matcher, draw: int) -> tuple[JointModel, np.ndarray]:
    """One draw's network with the data's margins, and rows from it."""
    joint = matcher.match(posterior.joint(draw), _STEPS_BETWEEN)
    return joint, matcher.advance(joint, _SWEEPS_BETWEEN)


def _replicates(
    posterior: Posterior, nodes: list[int], count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, Matcher]:
    """The statistics of simulated tables, as they would be with the data's cells missing; and their mean margins.

    Which cells are missing may depend on the data's values, so masking a replicate alike would be
    wrong. A whole replicate is set against the data completed under the same draw, and the gap between
    the two is added to the observed statistic.
    """
    table, parameters = posterior.table, posterior.parameters
    simulated, margins = [], []
    matcher, completed = start_replicates(posterior, rng)
    observed = _statistics(parameters, table.codes, nodes)
    for _ in range(count):
        joint, codes = replicate(posterior, matcher, int(rng.integers(posterior.size)))
        simulated.append(_statistics(parameters, codes[: len(completed)], nodes))
        margins.append(matcher.margins(codes, matcher.weights))
        if table.is_missing.any():
            completed = joint.resample(completed, table.is_missing, table.covariate_values, _SWEEPS_BETWEEN, rng)
            simulated[-1] += observed - _statistics(parameters, completed, nodes)
    return np.array(simulated), np.mean(margins, axis=0), matcher


def predictive_check(
    net: Estimates,
    *,
    replicates: int = 40,
    ci_prob: float = 0.95,
    nodes: ColumnNames | None = None,
    random_seed: int | np.random.Generator | None = None,
) -> PredictiveCheck:
    """Check the data's margins and pairwise associations against simulated tables.

    Each table comes from its own posterior draw, and has the data's size and covariates. The draw's thresholds are
    first adjusted to give the data's margins, so it is the associations that test the network. A warning says if
    the margins stray even so.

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
    posterior = draws_of(net)
    rng = np.random.default_rng(random_seed)
    table = posterior.table
    chosen = list(range(len(table.columns))) if nodes is None else find_nodes(table, nodes)
    require_probability("ci_prob", ci_prob, ends=False)
    count = max(require_count("replicates", replicates, 2), math.ceil(round(2 / (1 - ci_prob), 9)) - 1)
    simulated, margins, matcher = _replicates(posterior, chosen, count, rng)
    matcher.warn_if_astray(margins, count * table.n_effective / 4)  # successive replicates are related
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
    least = np.r_[np.zeros(len(keys[0])), np.where(signed, -1.0, 0.0)]
    mean, lower, upper = np.clip(
        mean_and_interval(simulated, ci_prob, "weibull"), np.minimum(least, observed), np.maximum(1, observed)
    )
    inside = (lower <= observed) & (observed <= upper)
    figures = pd.DataFrame(
        {"observed": observed.astype(float), "mean": mean, "lower": lower, "upper": upper, "inside": inside}
    )
    parts = figures[: len(keys[0])], figures[len(keys[0]) :].reset_index(drop=True)
    return PredictiveCheck(*(key.join(part) for key, part in zip(keys, parts, strict=True)))
