"""Each node's probabilities given the others, and how good they are."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from pymc_dgm.analysis.intervals import mean_and_interval, with_bounds
from pymc_dgm.errors import DataWarning
from pymc_dgm.results.conditionals import SCORING_ERROR, Conditionals
from pymc_dgm.results.estimates import Estimates, draws_of, labels_of
from pymc_dgm.settings import require_count
from pymc_dgm.tables.reading import as_frame

_PREDICTION_ERROR = 0.002


def _rows(net: Estimates, data: Any, draws: int, hidden: int | None = None) -> tuple[Conditionals, pd.Index]:
    """New rows or the fitted ones, and their labels. The ``hidden`` node's own values are not used."""
    table = draws_of(net).table
    codes, covariates, index = table.codes, table.covariate_values, table.row_labels
    if data is not None:
        frame = as_frame(data)
        if isinstance(data, np.ndarray) and frame.shape[1] == len(table.names):
            frame.columns = pd.Index(table.names)
        (codes, covariates), index = table.encode(frame, None if hidden is None else table.names[hidden]), frame.index
    if hidden is not None:
        # A row that lacks nothing else needs no filling, and any level will do for it.
        codes = codes.copy()
        codes[:, hidden] = 0
        codes[(codes < 0).any(axis=1), hidden] = -1
    tolerance = SCORING_ERROR if hidden is None else _PREDICTION_ERROR
    return Conditionals(draws_of(net), codes, covariates, require_count("draws", draws, 1), tolerance), index


def predict(net: Estimates, node: Any, data: Any = None, *, ci_prob: float = 0.95, draws: int = 400) -> pd.DataFrame:
    """A node's probabilities in each row, given the other columns.

    Parameters
    ----------
    net : Network
    node : name of a fitted node
    data : table, optional
        New rows, matched by column name; by default the fitted ones, with their labels. The node's own
        column is ignored. Missing neighbours are averaged over, under the network, or under their margins
        if only some nodes were fitted. The interval then also spans their plausible values.
    ci_prob : float
    draws : int
        How many posterior draws to use.

    Returns
    -------
    pandas.DataFrame
        ``result["probability"]``, ``result["lower"]`` and ``result["upper"]`` are each rows × levels.
    """
    position = draws_of(net).fitted(node)
    if data is None and draws_of(net).table.index is None and draws_of(net).settings.missing == "drop":
        message = (
            "This network was saved without its rows' labels, so the rows that were not dropped are numbered from 0. "
            "Give the table as data= to get its labels."
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    rows, index = _rows(net, data, draws, hidden=position)
    parts = []
    for part in rows.parts(position):
        _, lower, upper = mean_and_interval(np.exp(part.filled, dtype=float), ci_prob)
        probability = np.exp(part.averaged, dtype=float).mean(axis=0)
        parts.append([probability / probability.sum(axis=0), lower, upper])
    summary = np.concatenate(parts, axis=-1)
    levels = draws_of(net).table.columns[position].levels
    columns = pd.MultiIndex.from_product([["probability", "lower", "upper"], levels], names=[None, "level"])
    return pd.DataFrame(summary.reshape(len(columns), -1).T, index, columns)


def predictability(net: Estimates, data: Any = None, *, ci_prob: float = 0.95, draws: int = 200) -> pd.DataFrame:
    """How well the other columns predict each node, in the fitted rows or in new ``data``.

    ``accuracy`` is the share of rows whose likeliest level is right, and ``baseline`` that of always
    guessing the commonest. ``r2`` is McFadden's: the share of the margin's deviance that is explained.
    """
    (rows, _), result = _rows(net, data, draws), []
    for node in draws_of(net).nodes:
        margin = draws_of(net).table.log_margin(node)
        hits, explained, counts = np.zeros(len(rows.draws)), np.zeros(len(rows.draws)), np.zeros(len(margin))
        for levels, log_probabilities, likeliest in rows.scored(node):
            hits += (likeliest == levels).sum(axis=1)
            explained += log_probabilities.sum(axis=1, dtype=float)
            counts += np.bincount(levels, minlength=len(margin))
        counts = counts if counts.any() else counts * np.nan
        result.append(
            with_bounds("accuracy", mean_and_interval(hits / counts.sum(), ci_prob))
            | {"baseline": counts[margin.argmax()] / counts.sum()}
            | with_bounds("r2", mean_and_interval(1 - explained / (counts @ margin), ci_prob))
        )
    return pd.DataFrame(result, labels_of(net, list(draws_of(net).nodes)).rename("node"))


def pseudo_log_likelihood(net: Estimates, data: Any, *, draws: int = 200) -> pd.DataFrame:
    """Each node's log predictive probability of held-out rows, summed over the rows where it is known.

    The sum of ``log_likelihood`` is the pseudo-log-likelihood. ``se`` is a node's standard error over
    ``rows``, and ``baseline`` is what its margin alone scores.
    """
    (rows, _), result = _rows(net, data, draws), []
    for node in draws_of(net).nodes:
        parts = [(levels, logsumexp(part.astype(float), axis=0)) for levels, part, _ in rows.scored(node)]
        levels, totals = map(np.concatenate, zip(*parts, strict=True))
        pointwise = totals - np.log(len(rows.draws))
        se = np.sqrt(len(levels) * pointwise.var()) if len(levels) else np.nan
        result.append((pointwise.sum(), se, draws_of(net).table.log_margin(node)[levels].sum(), len(levels)))
    names = labels_of(net, list(draws_of(net).nodes)).rename("node")
    return pd.DataFrame(result, names, ["log_likelihood", "se", "baseline", "rows"])
