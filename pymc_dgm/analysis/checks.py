"""Compare the data with tables simulated from the fitted network."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_dgm.analysis.intervals import mean_and_interval
from pymc_dgm.results.estimates import Estimates, draws_of, labels_of
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.settings import require_count, require_probability
from pymc_dgm.simulation import SWEEPS
from pymc_dgm.tables.table import Table

_SWEEPS_BETWEEN = 20


class PredictiveCheck(NamedTuple):
    """Two tables of ``observed`` statistics, the replicates' ``mean``, ``lower`` and ``upper``, and ``inside``.

    ``margins`` has each level's share. ``associations`` has each pair's correlation, or Cramér's V
    where ``signed`` is False.
    """

    margins: pd.DataFrame
    associations: pd.DataFrame


def _statistics(table: Table, codes: np.ndarray, nodes: list[int]) -> np.ndarray:
    """Margins and then associations, over the cells that are not missing."""
    known, margins, features = codes[:, nodes] >= 0, [], []
    for node, rows in zip(nodes, known.T, strict=True):
        m = table.n_levels[node]
        share = np.bincount(codes[rows, node], minlength=m) / rows.sum()
        scores = np.eye(m)[:, 1:] if table.unordered[node] else np.array(table.columns[node].ticks)[:, None]
        centred = scores - share @ scores
        variances, axes = np.linalg.eigh(centred.T @ (share[:, None] * centred))
        whitened = centred @ axes / np.sqrt(np.where(variances > 1e-12, variances, np.inf))
        margins.append(share)
        features.append(whitened[codes[:, node]] * rows[:, None])
    widths = np.array([part.shape[1] for part in features])
    first, stacked = np.cumsum(widths) - widths, np.hstack(features)
    products = stacked.T @ stacked
    norms = np.sqrt(
        np.add.reduceat(np.add.reduceat(products**2, first, 0), first, 1) / np.minimum.outer(widths, widths)
    )
    pairs = np.where(np.maximum.outer(widths, widths) == 1, products[np.ix_(first, first)], norms)
    pairs /= np.maximum(known.T.astype(float) @ known, 1)
    return np.concatenate([*margins, pairs[np.triu_indices(len(nodes), 1)]], dtype=np.float32)


def _replicates(posterior: Posterior, nodes: list[int], count: int, rng: np.random.Generator) -> np.ndarray:
    """The statistics of simulated tables, as they would be with the data's cells missing.

    Which cells are missing may depend on the data's values, so masking a replicate alike would be
    wrong. A whole replicate is set against the data completed under the same draw, and the gap between
    the two is added to the observed statistic.
    """
    table, simulated = posterior.table, []
    is_missing, covariates, observed = table.codes < 0, table.covariate_values, _statistics(table, table.codes, nodes)
    completed, codes = (table.draw_margins(cells, rng) for cells in (table.codes, np.full_like(table.codes, -1)))
    for index in range(count):
        joint, sweeps = posterior.joint(int(rng.integers(posterior.size))), _SWEEPS_BETWEEN if index else SWEEPS
        codes = joint.resample(codes, None, covariates, sweeps, rng)
        simulated.append(_statistics(table, codes, nodes))
        if is_missing.any():
            completed = joint.resample(completed, is_missing, covariates, sweeps, rng)
            simulated[-1] += observed - _statistics(table, completed, nodes)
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

    Each of the ``replicates`` comes from its own posterior draw and has the data's size and covariates.
    At least as many are drawn as ``ci_prob`` needs, which for 95% is 39. ``nodes`` limits the statistics to
    some columns.
    """
    posterior, rng = draws_of(net), np.random.default_rng(random_seed)
    table = posterior.table
    chosen = list(range(len(table.columns))) if nodes is None else table.positions(nodes)
    require_probability("ci_prob", ci_prob, ends=False)
    count = max(require_count("replicates", replicates, 2), math.ceil(round(2 / (1 - ci_prob), 9)) - 1)
    simulated, observed = _replicates(posterior, chosen, count, rng), _statistics(table, table.codes, chosen)
    source, target = np.array(chosen)[np.array(np.triu_indices(len(chosen), 1))]
    signed = ~(table.unordered[source] | table.unordered[target])
    keys = (
        pd.DataFrame(
            [(table.names[j], level) for j in chosen for level in table.columns[j].levels],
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
