"""Each node's probabilities given the others, and how good they are."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_softmax, logsumexp

from pymc_dgm.analysis.intervals import mean_and_interval, with_bounds
from pymc_dgm.model.joint import node_terms
from pymc_dgm.results.network import Network
from pymc_dgm.settings import require_count
from pymc_dgm.tables.reading import as_frame

PREDICTING = 4  # purpose of the random stream
_ROWS_AT_ONCE = 2000
_IMPUTATIONS, _SWEEPS = 8, 10
_NEIGHBOR_INCLUSION = 0.1


class _Rows:
    """Coded rows, and their nodes' log probabilities under a sample of the draws."""

    def __init__(self, net: Network, data: Any, draws: int, hidden: int | None = None) -> None:
        self.posterior = posterior = net._posterior
        table, self.rng = posterior.table, posterior.settings.generator(PREDICTING)
        if data is None:
            self.codes, self.covariates = table.codes, table.covariate_values
            self.index = pd.RangeIndex(len(table.codes))
        else:
            frame = as_frame(data)
            if isinstance(data, np.ndarray) and frame.shape[1] == len(table.names):
                frame.columns = pd.Index(table.names)
            self.codes, self.covariates = table.encode(frame, None if hidden is None else table.names[hidden])
            self.index = frame.index
        self.draws = self.rng.permutation(posterior.size)[: require_count("draws", draws, 1)]
        self.is_missing = self.codes < 0
        self.incomplete = np.flatnonzero(
            np.delete(self.is_missing, [] if hidden is None else hidden, axis=1).any(axis=1)
        )
        self.joint = posterior.joint(None) if len(self.incomplete) and posterior.is_fitted.all() else None
        self.fills = [self._fill() for _ in range(min(_IMPUTATIONS, len(self.draws)) if len(self.incomplete) else 1)]

    def _fill(self) -> np.ndarray:
        codes, rows = self.posterior.table.draw_margins(self.codes, self.rng), self.incomplete
        if self.joint:
            codes[rows] = self.joint.resample(
                codes[rows], self.is_missing[rows], self.covariates[rows], _SWEEPS, self.rng
            )
        return codes

    def _predictors(self, fill: np.ndarray, node: int, neighbors: list[int]) -> np.ndarray:
        """The neighbours' codes, imputed again without the node's own value, which would give it away."""
        codes, draws = fill[:, neighbors], self.posterior.nodes[node]
        close = [j for j in draws.group[draws.summary[:, 0] >= _NEIGHBOR_INCLUSION] if j < fill.shape[1] and j != node]
        rows = np.flatnonzero(self.is_missing[:, close].any(axis=1))
        if self.joint and len(rows):
            free = np.zeros((len(rows), fill.shape[1]), bool)
            free[:, close], free[:, node] = self.is_missing[np.ix_(rows, close)], True
            codes[rows] = self.joint.resample(fill[rows], free, self.covariates[rows], _SWEEPS, self.rng)[:, neighbors]
        return codes

    def log_probabilities(self, node: int) -> Iterator[tuple[slice, np.ndarray]]:
        """For a part of the rows at a time: draws × levels × rows."""
        parameters = self.posterior.parameters
        theta = self.posterior.nodes[node].matrix(parameters.starts(node)[-1])[self.draws].toarray()
        field, tables, effects = node_terms(parameters, node, theta)
        slopes = np.concatenate([field[..., None], effects, *tables.values()], axis=-1, dtype=np.float32)
        predictors = [self._predictors(fill, node, list(tables)) for fill in self.fills]
        n_levels = self.posterior.table.n_levels[list(tables)]
        first = 1 + effects.shape[-1] + np.cumsum(n_levels) - n_levels
        for low in range(0, len(self.codes), _ROWS_AT_ONCE):
            rows = slice(low, low + _ROWS_AT_ONCE)
            size = len(self.codes[rows])
            logits = np.empty((*field.shape, size), np.float32)
            for turn, codes in enumerate(predictors):
                design = np.zeros((size, slopes.shape[-1]), np.float32)
                design[:, 0], design[:, 1 : 1 + effects.shape[-1]] = 1, self.covariates[rows]
                np.put_along_axis(design, first + codes[rows], 1, axis=1)
                mine = slopes[turn :: len(predictors)]
                logits[turn :: len(predictors)] = (mine.reshape(-1, design.shape[1]) @ design.T).reshape(
                    *mine.shape[:2], -1
                )
            yield rows, log_softmax(logits, axis=1)

    def scored(self, node: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For rows where the node is known: its levels, their log probabilities, and the likeliest levels."""
        for rows, log_probabilities in self.log_probabilities(node):
            known = np.flatnonzero(self.codes[rows, node] >= 0)
            levels = self.codes[rows, node][known]
            yield levels, log_probabilities[:, levels, known], log_probabilities.argmax(axis=1)[:, known]

    def log_margin(self, node: int) -> np.ndarray:
        counts = np.maximum(self.posterior.table.counts(node), 0.5)
        return np.log(counts / counts.sum())


def predict(net: Network, node: Any, data: Any = None, *, ci_prob: float = 0.95, draws: int = 400) -> pd.DataFrame:
    """A node's probabilities in each row, given the other columns.

    Parameters
    ----------
    net : Network
    node : name of a fitted node
    data : table, optional
        New rows, matched by column name; by default the fitted ones. The node's own column is ignored.
        Missing neighbours are imputed from the network, or from margins if only some nodes were fitted.
    ci_prob : float
    draws : int
        How many posterior draws to use.

    Returns
    -------
    pandas.DataFrame
        ``result["probability"]``, ``result["lower"]`` and ``result["upper"]`` are each rows × levels.
    """
    position = net._posterior.fitted(node)
    rows = _Rows(net, data, draws, hidden=position)
    parts = [mean_and_interval(np.exp(part, dtype=float), ci_prob) for _, part in rows.log_probabilities(position)]
    summary = np.concatenate(parts, axis=-1)
    summary[0] /= summary[0].sum(axis=0)
    levels = net._posterior.table.columns[position].levels
    columns = pd.MultiIndex.from_product([["probability", "lower", "upper"], levels], names=[None, "level"])
    return pd.DataFrame(summary.reshape(len(columns), -1).T, rows.index, columns)


def predictability(net: Network, data: Any = None, *, ci_prob: float = 0.95, draws: int = 200) -> pd.DataFrame:
    """How well the other columns predict each node, in the fitted rows or in new ``data``.

    ``accuracy`` is the share of rows whose likeliest level is right, and ``baseline`` that of always
    guessing the commonest. ``r2`` is McFadden's: the share of the margin's deviance that is explained.
    """
    rows, result = _Rows(net, data, draws), []
    for node in net._posterior.nodes:
        margin = rows.log_margin(node)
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
    return pd.DataFrame(result, net._names(list(net._posterior.nodes)).rename("node"))


def pseudo_log_likelihood(net: Network, data: Any, *, draws: int = 200) -> pd.DataFrame:
    """Each node's log predictive probability of held-out rows, summed over the rows where it is known.

    The sum of ``log_likelihood`` is the pseudo-log-likelihood. ``se`` is a node's standard error over
    ``rows``, and ``baseline`` is what its margin alone scores.
    """
    rows, result = _Rows(net, data, draws), []
    for node in net._posterior.nodes:
        parts = [(levels, logsumexp(part.astype(float), axis=0)) for levels, part, _ in rows.scored(node)]
        levels, totals = map(np.concatenate, zip(*parts, strict=True))
        pointwise = totals - np.log(len(rows.draws))
        se = np.sqrt(len(levels) * pointwise.var()) if len(levels) else np.nan
        result.append((pointwise.sum(), se, rows.log_margin(node)[levels].sum(), len(levels)))
    names = net._names(list(net._posterior.nodes)).rename("node")
    return pd.DataFrame(result, names, ["log_likelihood", "se", "baseline", "rows"])
