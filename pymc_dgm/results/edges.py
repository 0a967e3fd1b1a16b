"""The tables of a network's directed edges, and of its pairs."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csc_array, csr_array, vstack
from scipy.special import logit, ndtri

from pymc_dgm.model.network_prior import SLABS, edge_kinds
from pymc_dgm.results.dense import require_room
from pymc_dgm.results.directions import join_figure
from pymc_dgm.results.draws import CI_PROB, SUMMARY, NodeDraws
from pymc_dgm.results.evidence import batches, variance_of_total, weigh
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.settings import Stream
from pymc_dgm.tables.overlap import are_among

_NODES, _PAIRS = 100, 500_000  # whose counts by batch are worked on at once
_PAIR_BYTES = 400  # while the table is made
_APART = 0.5  # between the inclusion probabilities of two directions that disagree
_FAR = 1e6  # a log Bayes factor that stands for infinity


class Directed(NamedTuple):
    """``edges`` has a row for every edge that was ever active in a node's own regression.

    Its columns are ``node`` and ``neighbor`` (positions), the SUMMARY, ``low`` and ``high`` as in
    `Evidence`, and the ``pair``'s number, ``pair_inclusion`` and that figure's ``mcse``.
    """

    edges: pd.DataFrame
    unseen_high: np.ndarray  # of each node; 0 if it was not fitted


def _monte_carlo_errors(pair: np.ndarray, counts: csr_array, sizes: np.ndarray, within: np.ndarray) -> np.ndarray:
    """That of the sum of each pair's inclusion probabilities, given each direction's pair and own variance.

    Their batches are added first, because the two share their imputations. A few imputations can
    agree by chance, so the chains' own error is a floor.
    """
    within = np.bincount(pair, within)
    places = pair.astype(np.int32), np.arange(len(pair) + 1, dtype=np.int32)
    joining = csc_array((np.ones(len(pair), np.float32), *places), shape=(len(within), len(pair))).tocsr()
    between = [
        variance_of_total((joining[low : low + _PAIRS] @ counts).astype(float), sizes)
        for low in range(0, len(within), _PAIRS)
    ]
    return np.sqrt(np.maximum(np.concatenate([[], *between]) / sizes.sum() ** 2, within))


def _edges_that_reach(nodes: list[NodeDraws], p: int, least: float) -> list[np.ndarray]:
    """Which of each node's blocks are edges that have this inclusion probability in one of their directions."""
    is_edge = [(draws.block != draws.node) & (draws.block < p) for draws in nodes]
    if not least:
        return is_edge
    partners = defaultdict[int, list[int]](list)
    for draws in nodes:
        for neighbor in draws.block[draws.summary[:, SUMMARY.index("inclusion")] >= least].tolist():
            partners[draws.node].append(neighbor)
            partners[neighbor].append(draws.node)
    return [own & np.isin(draws.block, partners[draws.node]) for draws, own in zip(nodes, is_edge, strict=True)]


def directed_edges(posterior: Posterior, least: float = 0.0) -> Directed:
    """With every pair whose inclusion probability is at ``least`` this, and some others.

    A wide table has millions of these, so each column is made once and not copied.
    """
    nodes, p, batch = list(posterior.nodes.values()), len(posterior.table.columns), batches(posterior)
    is_edge = _edges_that_reach(nodes, p, least)
    ends = np.cumsum([0, *map(np.count_nonzero, is_edge)])
    figures, unseen_high, counted, recent = np.empty((len(SUMMARY) + 2, ends[-1])), np.zeros(p), [], []
    neighbor, left = np.empty(ends[-1], np.int64), np.empty(ends[-1], np.float32)
    for place, (draws, chosen) in enumerate(zip(nodes, is_edge, strict=True)):
        (evidence, counts), rows = weigh(posterior, draws.node, batch), slice(*ends[place : place + 2])
        figures[:, rows] = np.vstack([draws.summary.T, evidence.low, evidence.high])[:, chosen]
        neighbor[rows], unseen_high[draws.node] = draws.block[chosen], min(evidence.unseen_high, _FAR)
        left[rows] = draws.variance_left()[chosen]
        recent.append(counts[chosen] * np.sqrt(left[rows, None]))
        if len(recent) == _NODES or place + 1 == len(nodes):
            counted.append(csr_array(np.concatenate(recent, dtype=np.float32)))
            recent.clear()
    columns = dict(zip((*SUMMARY, "low", "high"), figures, strict=True))
    node, inclusion = np.repeat(list(posterior.nodes), np.diff(ends)), columns["inclusion"]
    number = np.minimum(node, neighbor) * p + np.maximum(node, neighbor)
    pair, directions = np.unique(number, return_inverse=True)[1], 1 + posterior.is_fitted[neighbor].astype(np.int8)
    within = left * inclusion * (1 - inclusion) / columns["ess"]
    errors = _monte_carlo_errors(pair, vstack(counted, format="csr"), np.bincount(batch), within)
    columns |= {"node": node, "neighbor": neighbor, "pair": number, "mcse": errors[pair] / directions}
    columns["pair_inclusion"] = np.bincount(pair, inclusion)[pair] / directions
    return Directed(pd.DataFrame(columns, copy=False), unseen_high)


def _redo_intervals(posterior: Posterior, directed: pd.DataFrame, ci_prob: float, sparsified: bool) -> pd.DataFrame:
    bounds = np.zeros((len(directed), 2))
    for node, rows in directed.groupby("node").indices.items():
        neighbors = directed.neighbor.to_numpy()[rows]
        draws = posterior.weights(node)[:, neighbors].toarray().astype(float)
        if not sparsified:
            rng = posterior.settings.generator(Stream.SPIKE_NOISE, node)
            noise = rng.normal(0, np.sqrt(posterior.prior.spike_variance), draws.shape)
            has_sign = ~(posterior.table.unordered[node] | posterior.table.unordered[neighbors])
            draws = np.where((draws == 0) & has_sign, noise, draws)
        bounds[rows] = np.quantile(draws, [(1 - ci_prob) / 2, (1 + ci_prob) / 2], axis=0).T
    return directed.assign(lower=bounds[:, 0], upper=bounds[:, 1])


def _prior_reach(posterior: Posterior, ends: np.ndarray, ci_prob: float) -> np.ndarray:
    """Where the rows say nothing about a pair, its weight may be whatever the slab allows."""
    prior, table = posterior.prior, posterior.table
    variances = np.array([getattr(prior, name) or prior.slab_variance for name in SLABS])
    kinds = edge_kinds(posterior.parameters, *ends)
    if table.grouping and prior.difference_slab:
        variances *= prior.difference_slab
    return ndtri((1 + ci_prob) / 2) * np.sqrt(variances[kinds])


def widened(mean: np.ndarray, bound: np.ndarray, errors: np.ndarray, ci_prob: float) -> np.ndarray:
    """Move an interval's bound out, for the doubt in the learned scores of its two ends (``errors``, 2 × pairs).

    That doubt is in the weight's unit, so it never moves a bound across 0.
    """
    extra = np.minimum(ndtri((1 + ci_prob) / 2) * np.hypot(*errors), 1) * bound
    return np.where(extra == 0, bound, mean + np.sign(bound - mean) * np.hypot(bound - mean, extra))


def _rough_factors(posterior: Posterior, ends: np.ndarray) -> np.ndarray:
    """The pairs' approximate log Bayes factors where they speak against an edge or a difference; otherwise 0."""
    if not any(draws.rough_factors for draws in posterior.nodes.values()):
        return np.zeros(ends.shape[1])
    rough = np.full((len(posterior.is_fitted),) * 2, np.nan)
    for node, draws in posterior.nodes.items():
        rough[node] = draws.rough_factors[: len(rough)] or 0.0  # Any more are of lags that are now covariates.
    both = rough[ends, ends[::-1]]
    return np.where((both == 0).any(axis=0), 0, np.minimum(join_figure("rough", both), 0))


def require_room_for_pairs(posterior: Posterior) -> None:
    p, unfitted = len(posterior.is_fitted), int((~posterior.is_fitted).sum())
    n_pairs = (p * (p - 1) - unfitted * (unfitted - 1)) // 2
    require_room(f"A table of all {n_pairs:,} pairs", _PAIR_BYTES * float(n_pairs) + 3.0 * p * p)


def symmetric_edges(
    posterior: Posterior, found: Directed, min_inclusion: float, ci_prob: float = CI_PROB, sparsified: bool = True
) -> pd.DataFrame:
    """The table of `Network.edges`, with positions for names and in no particular order."""
    p, fitted, unordered = len(posterior.table.columns), posterior.is_fitted, posterior.table.unordered
    directed = found.edges[found.edges.pair_inclusion >= min_inclusion]
    if ci_prob != CI_PROB or not sparsified:
        directed = _redo_intervals(posterior, directed, ci_prob, sparsified)
    pairs = np.unique(directed.pair) if min_inclusion else np.flatnonzero(np.triu(fitted[:, None] | fitted, 1))
    ends = source, target = np.array(np.divmod(pairs, p))
    signed = ~(unordered[source] | unordered[target])
    # A direction that never had the edge still has an interval, and it belongs in the union.
    spike = np.zeros(len(pairs))
    if not sparsified:
        spike[signed] = ndtri((1 + ci_prob) / 2) * np.sqrt(posterior.prior.spike_variance)
    unseen: dict[str, Any] = {"mean": 0.0, "lower": 0.0 - spike, "upper": spike, "inclusion": 0.0, "mcse": 0.0}
    unseen |= {"r_hat": np.nan, "ess": np.nan, "low": -_FAR, "high": found.unseen_high[ends]}
    seen, joined = ((directed.node > directed.neighbor).to_numpy(int), np.searchsorted(pairs, directed.pair)), {}
    for name, value in unseen.items():
        both = np.where(fitted[ends], value, np.nan)
        both[seen] = directed[name].clip(-_FAR, _FAR) if name in ("low", "high") else directed[name]
        joined[name] = join_figure(name, both)
        if name == "inclusion":
            disagree = np.abs(both[0] - both[1]) >= _APART
    prior = posterior.prior.probabilities(source, target)
    is_known = ~are_among(source, target, posterior.table.unidentified)
    is_free = (prior > 0) & (prior < 1) & is_known
    odds = 0.0 if posterior.prior.pooled else logit(np.where(is_free, prior, 0.5))
    low, high = joined["low"] - odds, joined["high"] - odds
    # A pair that few rows have together is never shown to be absent.
    is_thin = are_among(source, target, posterior.thin_pairs)
    high = np.where(is_thin, np.maximum(high, 0), high)
    guess = np.where(is_thin, 0, _rough_factors(posterior, ends))
    # Without a guess, that is the value nearest to 1 that the draws allow, so a bound never overstates the evidence.
    factors = np.clip(guess, low, high)
    if not posterior.prior.difference_slab:  # An edge's guess has been held against its draws already.
        factors = np.where((guess < 0) & (low < high), guess, factors)
    for name in ("lower", "upper"):
        joined[name] = widened(joined["mean"], joined[name], posterior.table.unit_errors[ends], ci_prob)
    reach = _prior_reach(posterior, ends[:, ~is_known], ci_prob)
    joined["lower"][~is_known], joined["upper"][~is_known] = np.where(signed[~is_known], -reach, 0), reach
    one_draw = 1 / (fitted[ends].sum(axis=0) * posterior.size)
    return pd.DataFrame(
        {
            "source": source,
            "target": target,
            "weight": joined["mean"],
            **{name: joined[name] for name in ("lower", "upper", "inclusion")},
            "bayes_factor": np.where(is_free, np.exp(factors), np.where(is_known, np.nan, 1.0)),
            **{name: joined[name] for name in ("r_hat", "ess")},
            "signed": signed,
            # Even where all draws agree, the next one might not.
            "inclusion_mcse": np.maximum(joined["mcse"], np.where(is_free, one_draw, 0)),
            "is_bound": is_free & (low < high) & ((guess == 0) | (factors != guess)),
            "directions_disagree": disagree,
            "prior_inclusion": prior,
            "rests_on_prior": (joined["inclusion"] >= 0.5) & (~is_free | (factors < 0)),
        }
    )
