"""Compare the data with tables simulated from the fitted network."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_dgm.analysis.intervals import mean_and_interval
from pymc_dgm.results.network import Network
from pymc_dgm.settings import require_count
from pymc_dgm.simulation import SWEEPS, replicate
from pymc_dgm.tables.cells import as_list
from pymc_dgm.tables.table import Table

_SWEEPS_BETWEEN = 20


class PredictiveCheck(NamedTuple):
    """Two tables of ``observed`` statistics, the replicates' ``mean``, ``lower`` and ``upper``, and ``inside``.

    ``margins`` has each level's share. ``associations`` has each pair's correlation, or Cramér's V
    where ``signed`` is False.
    """

    margins: pd.DataFrame
    associations: pd.DataFrame


def _statistics(table: Table, codes: np.ndarray, nodes: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Margins and associations, over the cells that the data have."""
    known, margins, features = table.codes[:, nodes] >= 0, [], []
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
    return np.concatenate(margins), pairs[np.triu_indices(len(nodes), 1)].astype(np.float32)


def predictive_check(
    net: Network,
    *,
    replicates: int = 40,
    ci_prob: float = 0.95,
    nodes: Any = None,
    random_seed: int | np.random.Generator | None = None,
) -> PredictiveCheck:
    """Check the data's margins and pairwise associations against simulated tables.

    Each of the ``replicates`` comes from its own posterior draw and has the data's size, covariates and
    missing cells. ``nodes`` limits the statistics to some columns.
    """
    posterior, rng = net._posterior, np.random.default_rng(random_seed)
    table = posterior.table
    chosen = list(range(len(table.columns))) if nodes is None else sorted(set(map(table.position, as_list(nodes))))
    codes, simulated = None, []
    for _ in range(require_count("replicates", replicates, 2)):
        codes = replicate(posterior, codes, table.covariate_values, SWEEPS if codes is None else _SWEEPS_BETWEEN, rng)
        simulated.append(_statistics(table, codes, chosen))
    source, target = np.array(chosen)[np.array(np.triu_indices(len(chosen), 1))]
    signed = ~(table.unordered[source] | table.unordered[target])
    keys = (
        pd.DataFrame(
            [(table.names[j], level) for j in chosen for level in table.columns[j].levels],
            columns=["node", "level"],
        ),
        pd.DataFrame({"source": net._names(source), "target": net._names(target), "signed": signed}),
    )
    frames = []
    for key, observed, draws in zip(
        keys, _statistics(table, table.codes, chosen), zip(*simulated, strict=True), strict=True
    ):
        # Weibull's quantiles hold a new replicate with the stated probability even when replicates are few.
        mean, lower, upper = mean_and_interval(np.array(draws), ci_prob, "weibull")
        inside = (lower <= observed) & (observed <= upper)
        frames.append(key.assign(observed=observed, mean=mean, lower=lower, upper=upper, inside=inside))
    return PredictiveCheck(*frames)
