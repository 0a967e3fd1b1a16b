"""Join the two directions of each pair of nodes."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pymc_dgm.results.draws import CI_PROB, SUMMARY
from pymc_dgm.results.posterior import Posterior

NOISE = 3  # purpose of the stream that redraws inactive θ


def directed_edges(posterior: Posterior) -> pd.DataFrame:
    """``node``, ``neighbor`` (positions) and the SUMMARY of every edge that was ever active."""
    nodes = posterior.nodes.values()
    frame = pd.DataFrame(np.concatenate([draws.summary for draws in nodes]), columns=list(SUMMARY))
    frame["node"] = np.concatenate([np.full(len(draws.group), draws.node) for draws in nodes])
    frame["neighbor"] = np.concatenate([draws.group for draws in nodes]).astype(np.int64)
    return frame[(frame.neighbor != frame.node) & (frame.neighbor < len(posterior.table.columns))]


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


def _bayes_factors(inclusion: np.ndarray, prior: np.ndarray, n_draws: np.ndarray) -> np.ndarray:
    """Posterior over prior odds. Where all draws agree, half a draw is counted against them."""
    bounded = np.clip(inclusion, 0.5 / n_draws, 1 - 0.5 / n_draws)
    with np.errstate(divide="ignore"):
        factor = bounded / (1 - bounded) * (1 - prior) / prior
    # Under an extreme prior that bound can point the wrong way, and the draws then show nothing.
    factor = np.where(inclusion == 0, np.minimum(factor, 1), np.where(inclusion == 1, np.maximum(factor, 1), factor))
    return np.where((prior == 0) | (prior == 1), np.nan, factor)


def symmetric_edges(
    posterior: Posterior,
    directed: pd.DataFrame,
    min_inclusion: float,
    ci_prob: float = CI_PROB,
    sparsified: bool = True,
) -> pd.DataFrame:
    """The table of `Network.edges`, with positions for names and in no particular order."""
    p, fitted, unordered = len(posterior.table.columns), posterior.is_fitted, posterior.table.unordered
    key = np.minimum(directed.node, directed.neighbor) * p + np.maximum(directed.node, directed.neighbor)
    total = directed.inclusion.groupby(key).transform("sum")
    wanted = total / (1 + fitted[directed.neighbor]) >= min_inclusion
    directed, key = directed[wanted], key[wanted]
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
    }
    pairs = directed.groupby(key).agg(how)
    if min_inclusion == 0:
        is_pair = (fitted[:, None] | fitted) & ~np.tri(p, dtype=bool)
        pairs = pairs.reindex(np.flatnonzero(is_pair)).fillna({"mean": 0, "inclusion": 0, "node": 0})

    source, target = np.divmod(pairs.index.to_numpy(np.int64), p)
    directions, signed = fitted[source].astype(int) + fitted[target], ~(unordered[source] | unordered[target])
    # A direction that never had the edge still has an interval, and it belongs in the union.
    spike = 0.0 if sparsified else ndtri((1 + ci_prob) / 2) * np.sqrt(posterior.prior.spike_variance)
    absent = np.where(pairs.node < directions, spike * signed, np.nan)
    inclusion = pairs.inclusion.to_numpy() / directions
    prior = posterior.prior.probabilities(source, target)
    return pd.DataFrame(
        {
            "source": source,
            "target": target,
            "weight": pairs["mean"].to_numpy() / directions,
            "lower": np.fmin(pairs.lower.to_numpy(), 0.0 - absent),
            "upper": np.fmax(pairs.upper.to_numpy(), absent),
            "inclusion": inclusion,
            "bayes_factor": _bayes_factors(inclusion, prior, directions * posterior.size),
            "r_hat": pairs.r_hat.to_numpy(),
            "ess": pairs.ess.to_numpy(),
            "signed": signed,
        }
    )
