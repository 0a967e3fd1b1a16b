"""Each node's probabilities given the others, and how good they are."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from pymc_dgm.analysis.intervals import mean_and_interval, with_bounds
from pymc_dgm.errors import DataWarning
from pymc_dgm.frames.reading import as_frame
from pymc_dgm.option_types import ColumnName, TableLike
from pymc_dgm.results.conditionals import SCORING_ERROR, Conditionals
from pymc_dgm.results.estimates import Estimates, require_network
from pymc_dgm.results.result import draws_of, labels_of
from pymc_dgm.settings import require_count
from pymc_dgm.tables.new_rows import encode_rows
from pymc_dgm.tables.table import gaps

_PREDICTION_ERROR = 0.002


def _rows(net: Estimates, data: Any, draws: int, hidden: int | None = None) -> tuple[Conditionals, pd.Index]:
    """New rows or the fitted ones, and their labels. The ``hidden`` node's own values are not used."""
    draws_of(net).require_plain_rows()
    table = draws_of(net).table
    codes, covariates, index = table.codes, table.covariate_values, table.row_labels
    if data is None and hidden is not None and table.repeats is not None:
        first = np.cumsum(table.repeats) - table.repeats
        codes, covariates, index = codes[first], covariates[first], index[first]
    if data is not None:
        frame = as_frame(data)
        if isinstance(data, np.ndarray) and frame.shape[1] == len(table.names):
            frame.columns = pd.Index(table.names)
        codes, covariates = encode_rows(table, frame, None if hidden is None else table.names[hidden])
        index = frame.index
    if hidden is not None:
        # A row that lacks nothing else needs no filling, and any level will do for it.
        codes = codes.copy()
        codes[:, hidden] = 0
        codes[gaps(codes).any(axis=1), hidden] = np.nan if codes.dtype.kind == "f" else -1
    tolerance = SCORING_ERROR if hidden is None else _PREDICTION_ERROR
    return Conditionals(draws_of(net), codes, covariates, require_count("draws", draws, 1), tolerance), index


def _null(net: Estimates, node: int, cells: np.ndarray) -> np.ndarray:
    """The natural parameters of the node's margin, as one draw for these cells."""
    parameters = draws_of(net).parameters
    return np.tile(parameters.families[node].from_means(parameters.margins[node])[None, :, None], len(cells))


def predict(
    net: Estimates, node: ColumnName, data: TableLike | None = None, *, ci_prob: float = 0.95, draws: int = 400
) -> pd.DataFrame:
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
        ``result["probability"]``, ``result["lower"]`` and ``result["upper"]`` are each rows × levels. A
        continuous node has the columns ``mean``, ``lower`` and ``upper``, of its conditional mean in its own unit.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> dgm.predict(net, "x1", data[:5])["probability"].shape
    (5, 2)
    """
    require_network(net, "predict")
    position = draws_of(net).fitted(node)
    if data is None and draws_of(net).table.index is None and draws_of(net).settings.missing == "drop":
        message = (
            "This network was saved without its rows' labels, so the rows that were not dropped are numbered from 0. "
            "Give the table as data= to get its labels."
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    rows, index = _rows(net, data, draws, hidden=position)
    family = draws_of(net).parameters.families[position]
    column = draws_of(net).table.columns[position]
    parts = []

    def expected(natural: np.ndarray) -> np.ndarray:
        if family.is_discrete:
            return family.expected(natural)
        return column.mean_in_own_unit(family.expected(natural), np.sqrt(family.score_variance(natural))[:, None])

    for part in rows.parts(position):
        _, lower, upper = mean_and_interval(expected(part.filled), ci_prob)
        parts.append([expected(part.averaged).mean(axis=0), lower, upper])
    summary: np.ndarray = np.concatenate(parts, axis=-1)
    if not family.is_discrete:
        return pd.DataFrame(summary[:, 0].T, index, ["mean", "lower", "upper"])
    summary[0] /= summary[0].sum(axis=0)
    columns = pd.MultiIndex.from_product([["probability", "lower", "upper"], column.levels], names=[None, "level"])
    return pd.DataFrame(summary.reshape(len(columns), -1).T, index, columns)


def predictability(
    net: Estimates, data: TableLike | None = None, *, ci_prob: float = 0.95, draws: int = 200
) -> pd.DataFrame:
    """How well the other columns predict each node, in the fitted rows or in new ``data``.

    ``accuracy`` is the share of rows whose likeliest level is right, and ``baseline`` that of always guessing the
    commonest. ``normalized_accuracy`` is the share of the baseline's errors that are avoided: mgm's nCC.
    ``explained_variance`` is the ordinary R² of the node's answers, and ``rmse`` the error in standard deviations.
    ``r2`` is McFadden's, the share of the margin's deviance that is explained, which is far smaller; for a continuous
    node it is the ordinary one. A measure that does not apply is NaN. Fitted rows count by their weights.

    Parameters
    ----------
    net : Network
    data : table, optional
        New rows, matched by column name.
    ci_prob : float
        The probability of each interval.
    draws : int
        How many posterior draws to use.

    Returns
    -------
    pandas.DataFrame
        A row for each fitted node.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> dgm.predictability(net).r2.idxmax()
    'x1'
    """
    require_network(net, "predictability")
    rows, _ = _rows(net, data, draws)
    posterior = draws_of(net)
    result = []
    weights = posterior.table.row_weights if data is None else np.ones(len(rows.codes))

    def summary(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
        return with_bounds(name, mean_and_interval(values, ci_prob))

    for node in posterior.nodes:
        family = posterior.parameters.families[node]
        totals = np.zeros((3, 2, len(rows.draws)))  # three scores, each of the network and of the margin alone
        count = 0.0
        for known, cells, natural in rows.scored(node):
            own = weights[known]
            null = _null(net, node, cells)
            for total, score in zip(totals, [family.hits, family.loss, family.squared_error], strict=True):
                total[0] += score(natural, cells) @ own
                total[1] += score(null, cells) @ own
            count += own.sum()
        (hits, null_hits), (loss, null_loss), (error, null_error) = totals / (count or np.nan)
        result.append(
            summary("accuracy", hits)
            | {"baseline": null_hits[0]}
            | summary("r2", 1 - loss / null_loss)
            | summary("explained_variance", 1 - error / null_error)
            | summary("rmse", np.sqrt(error / null_error))
            | summary("normalized_accuracy", (hits - null_hits) / np.where(null_hits < 1, 1 - null_hits, np.nan))
        )
    return pd.DataFrame(result, labels_of(net, list(draws_of(net).nodes)).rename("node"))


def pseudo_log_likelihood(net: Estimates, data: TableLike, *, draws: int = 200) -> pd.DataFrame:
    """Each node's log predictive probability of held-out rows, summed over the rows where it is known.

    The sum of ``log_likelihood`` is the pseudo-log-likelihood. ``se`` is a node's standard error over
    ``rows``, and ``baseline`` is what its margin alone scores. A continuous node is scored on its standardised values,
    and a ranked one on its normal scores.

    Parameters
    ----------
    net : Network
    data : table
        Rows that the fit has not seen, matched by column name.
    draws : int
        How many posterior draws to use.

    Returns
    -------
    pandas.DataFrame
        A row for each fitted node.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> scores = dgm.pseudo_log_likelihood(dgm.fit(data[:300], random_seed=0), data[300:])
    >>> print(scores.log_likelihood.sum() > scores.baseline.sum())
    True
    """
    require_network(net, "pseudo_log_likelihood")
    rows, _ = _rows(net, data, draws)
    result = []
    for node in draws_of(net).nodes:
        family = draws_of(net).parameters.families[node]
        parts = []
        for _, cells, natural in rows.scored(node):
            own = logsumexp(family.log_density(natural, cells).astype(float), axis=0) - np.log(len(rows.draws))
            parts.append([own, family.log_density(_null(net, node, cells), cells)[0]])
        pointwise, baseline = np.concatenate(parts, axis=1)
        se = np.sqrt(len(pointwise) * pointwise.var()) if len(pointwise) else np.nan
        result.append((pointwise.sum(), se, baseline.sum(), len(pointwise)))
    names = labels_of(net, list(draws_of(net).nodes)).rename("node")
    return pd.DataFrame(result, names, ["log_likelihood", "se", "baseline", "rows"])
