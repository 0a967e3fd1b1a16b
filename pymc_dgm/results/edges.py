"""Join the two directions of each pair of nodes."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack
from scipy.special import logit, ndtri

from pymc_dgm.priors import BetaBernoulli
from pymc_dgm.results.draws import CI_PROB, SUMMARY
from pymc_dgm.results.evidence import batches, bayes_factors, variance_of_total, weigh
from pymc_dgm.results.posterior import Posterior

NOISE = 3  # purpose of the stream that redraws inactive θ
_CHUNK = 100  # nodes whose counts are held densely at once
_FAR = 1e6  # a log Bayes factor that stands for infinity


class Directed(NamedTuple):
    """``edges`` has a row for every edge that was ever active in a node's own regression.

    Its columns are ``node`` and ``neighbor`` (positions), the SUMMARY, ``low`` and ``high`` as in
    `Evidence`, and the ``pair``'s number, ``pair_inclusion`` and that figure's ``mcse``.
    """

    edges: pd.DataFrame
    unseen_high: np.ndarray  # of each node; 0 if it was not fitted


def _monte_carlo_errors(frame: pd.DataFrame, counts: csr_array, sizes: np.ndarray) -> np.ndarray:
    """That of the sum of a pair's inclusion probabilities, for each of its directions.

    Their batches are added first, because the two share their imputations. A few imputations can
    agree by chance, so the chains' own error is a floor.
    """
    pair, pairs = pd.factorize(frame.pair)
    joining = csr_array((np.ones(len(pair)), (pair, np.arange(len(pair)))), shape=(len(pairs), len(pair)))
    between = variance_of_total(joining @ counts, sizes) / sizes.sum() ** 2
    within = joining @ (frame.inclusion * (1 - frame.inclusion) / frame.ess).to_numpy()
    return np.sqrt(np.maximum(between, within))[pair]


def directed_edges(posterior: Posterior) -> Directed:
    nodes, p, batch = posterior.nodes.values(), len(posterior.table.columns), batches(posterior)
    found, counted = [], []
    for first in range(0, len(order := list(posterior.nodes)), _CHUNK):
        weighed = [weigh(posterior, node, batch) for node in order[first : first + _CHUNK]]
        found += [evidence for evidence, _ in weighed]
        counted.append(csr_array(np.concatenate([counts for _, counts in weighed])))
    frame = pd.DataFrame(np.concatenate([draws.summary for draws in nodes]), columns=list(SUMMARY)).assign(
        node=np.concatenate([np.full(len(draws.group), draws.node) for draws in nodes]),
        neighbor=np.concatenate([draws.group for draws in nodes]).astype(np.int64),
        low=np.concatenate([evidence.low for evidence in found]),
        high=np.concatenate([evidence.high for evidence in found]),
    )
    is_edge = np.flatnonzero((frame.neighbor != frame.node) & (frame.neighbor < p))
    frame, counts = frame.iloc[is_edge], vstack(counted, format="csr")[is_edge]
    frame = frame.assign(pair=np.minimum(frame.node, frame.neighbor) * p + np.maximum(frame.node, frame.neighbor))
    directions, unseen_high = 1 + posterior.is_fitted[frame.neighbor], np.zeros(p)
    unseen_high[list(posterior.nodes)] = [min(evidence.unseen_high, _FAR) for evidence in found]
    frame = frame.assign(
        pair_inclusion=frame.groupby("pair").inclusion.transform("sum") / directions,
        mcse=_monte_carlo_errors(frame, counts, np.bincount(batch)) / directions,
    )
    return Directed(frame, unseen_high)


def _redo_intervals(posterior: Posterior, directed: pd.DataFrame, ci_prob: float, sparsified: bool) -> pd.DataFrame:
    bounds = np.zeros((len(directed), 2))
    for node, rows in directed.groupby("node").indices.items():
        neighbors = directed.neighbor.to_numpy()[rows]
        draws = posterior.weights(node)[:, neighbors].toarray().astype(float)
        if not sparsified:
            rng = posterior.settings.generator(NOISE, node)
            noise = rng.normal(0, np.sqrt(posterior.prior.spike_variance), draws.shape)
            has_sign = ~(posterior.table.unordered[node] | posterior.table.unordered[neighbors])
            draws = np.where(draws == 0, noise * has_sign, draws)
        bounds[rows] = np.quantile(draws, [(1 - ci_prob) / 2, (1 + ci_prob) / 2], axis=0).T
    return directed.assign(lower=bounds[:, 0], upper=bounds[:, 1])


def symmetric_edges(
    posterior: Posterior,
    found: Directed,
    min_inclusion: float,
    ci_prob: float = CI_PROB,
    sparsified: bool = True,
) -> pd.DataFrame:
    """The table of `Network.edges`, with positions for names and in no particular order.

    A further column, ``is_bound``, says where the Bayes factor is a bound.
    """
    p, fitted, unordered = len(posterior.table.columns), posterior.is_fitted, posterior.table.unordered
    directed = found.edges[found.edges.pair_inclusion >= min_inclusion]
    if ci_prob != CI_PROB or not sparsified:
        directed = _redo_intervals(posterior, directed, ci_prob, sparsified)
    how = {
        "mean": "sum",
        "lower": "min",
        "upper": "max",
        "inclusion": "sum",
        "r_hat": "max",
        "ess": "min",
        "node": "size",
        "mcse": "first",
        "low": "sum",
        "high": "sum",
        "unseen_high": "sum",
    }
    # pandas' compensated sums can turn an infinite end into NaN.
    directed = directed.assign(
        unseen_high=found.unseen_high[directed.node],
        **{end: directed[end].clip(-_FAR, _FAR) for end in ("low", "high")},
    )
    pairs = directed.groupby("pair").agg(how)
    if min_inclusion == 0:
        is_pair = (fitted[:, None] | fitted) & ~np.tri(p, dtype=bool)
        pairs = pairs.reindex(np.flatnonzero(is_pair)).fillna(
            dict.fromkeys(["mean", "inclusion", "node", "mcse", "high", "unseen_high"], 0)
        )

    source, target = np.divmod(pairs.index.to_numpy(np.int64), p)
    directions, signed = fitted[source].astype(int) + fitted[target], ~(unordered[source] | unordered[target])
    # A direction that never had the edge still has an interval, and it belongs in the union.
    spike = 0.0 if sparsified else ndtri((1 + ci_prob) / 2) * np.sqrt(posterior.prior.spike_variance)
    absent = np.where(pairs.node < directions, spike * signed, np.nan)
    inclusion = pairs.inclusion.to_numpy() / directions
    prior = posterior.prior.probabilities(source, target)
    is_known = ~np.isin(pairs.index, posterior.table.unidentified @ [p, 1])
    is_free = (prior > 0) & (prior < 1) & is_known
    odds = 0.0 if isinstance(posterior.prior.inclusion, BetaBernoulli) else logit(np.where(is_free, prior, 0.5))
    unseen = found.unseen_high[source] + found.unseen_high[target] - pairs.unseen_high.to_numpy()
    low = np.where(pairs.node < directions, -_FAR, pairs.low) / directions - odds
    high = (pairs.high.to_numpy() + np.where(pairs.node < directions, unseen, 0.0)) / directions - odds
    return pd.DataFrame(
        {
            "source": source,
            "target": target,
            "weight": pairs["mean"].to_numpy() / directions,
            "lower": np.fmin(pairs.lower.to_numpy(), 0.0 - absent),
            "upper": np.fmax(pairs.upper.to_numpy(), absent),
            "inclusion": inclusion,
            "bayes_factor": np.where(is_free, bayes_factors(low, high), np.where(is_known, np.nan, 1.0)),
            "r_hat": pairs.r_hat.to_numpy(),
            "ess": pairs.ess.to_numpy(),
            "signed": signed,
            # Even where all draws agree, the next one might not.
            "inclusion_mcse": np.maximum(pairs.mcse.to_numpy(), is_free / (directions * posterior.size)),
            "is_bound": is_free & (low < high),
        }
    )
