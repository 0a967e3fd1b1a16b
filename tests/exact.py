"""Exact posteriors without MCMC and without the package: enumerate graphs, integrate by importance sampling."""

from itertools import product

import numpy as np
from scipy.linalg import helmert
from scipy.optimize import minimize
from scipy.special import betaln, log_softmax, logsumexp, softmax
from scipy.stats import multivariate_t


def features(codes, node, unordered=(), potts=None, scores=None):
    """For each column, rows × levels × coefficients: what its coefficients add to the node's logits."""
    sizes = codes.max(axis=0) + 1
    bases = [
        helmert(m).T / np.sqrt(2) if j in unordered else np.linspace(0, 1, m)[:, None] for j, m in enumerate(sizes)
    ]
    bases = [np.array(scores[j])[:, None] if j in (scores or {}) else basis for j, basis in enumerate(bases)]
    m, blocks = sizes[node], []
    for j, column in enumerate(codes.T):
        if j == node:
            blocks.append(np.tile(potts[0][:, None] if potts else np.eye(m)[:, 1:], (len(codes), 1, 1)))
        elif potts:
            blocks.append(potts[1][column][:, :, None])
        else:
            blocks.append(np.einsum("su,iv->isuv", bases[node], bases[j][column]).reshape(len(codes), m, -1))
    return blocks


def style_feature(codes, node, m):
    """Rows × levels: the log of 1 + the row's other answers at that level or its mirror. All have m levels."""
    others = np.delete(codes, node, axis=1)
    return np.log1p(np.column_stack([((others == s) | (others == m - 1 - s)).sum(axis=1) for s in range(m)]))


def with_differences(blocks, groups):
    """The blocks, then each once more for every contrast between groups. Of two, that is the first less the second."""
    contrasts = (helmert(groups.max() + 1).T / np.sqrt(2))[groups]
    contrasts -= contrasts.mean(axis=0)  # so the shared weight is the mean over the rows
    return blocks + [np.einsum("ic,isa->isca", contrasts, block).reshape(*block.shape[:2], -1) for block in blocks]


def integrate(design, response, variance, offsets=None, samples=4000, centre=0.0):
    """Log evidence, mean and mean square of a multinomial regression with independent normal priors."""
    offsets = np.zeros(design.shape[1]) if offsets is None else offsets
    if not len(variance):
        return log_softmax(offsets)[response].sum(), np.zeros(0), np.zeros(0)
    totals = design[np.arange(len(response)), response].sum(axis=0)
    design, counts = np.unique(design, axis=0, return_counts=True)

    def log_joint(theta):
        prior = -0.5 * ((theta - centre) ** 2 / variance + np.log(2 * np.pi * variance)).sum(axis=-1)
        logits = design @ theta.T + offsets.reshape(-1, *[1] * (theta.ndim - 1))
        return theta @ totals + offsets[response].sum() - counts @ logsumexp(logits, axis=1) + prior

    mode = minimize(lambda theta: -log_joint(theta), np.zeros(len(variance))).x
    probability = np.exp(log_softmax(design @ mode + offsets, axis=1))
    centred = design - np.einsum("is,isa->ia", probability, design)[:, None]
    precision = np.einsum("i,is,isa,isb->ab", counts, probability, centred, centred) + np.diag(1 / variance)
    proposal = multivariate_t(mode, np.linalg.inv(precision), df=8, seed=0)
    draws = proposal.rvs(samples).reshape(samples, -1)
    log_weights = log_joint(draws) - proposal.logpdf(draws)
    weights = softmax(log_weights)
    return logsumexp(log_weights) - np.log(samples), weights @ draws, weights @ draws**2


def beta_bernoulli(a, b):
    return lambda on: betaln(a + sum(on), b + len(on) - sum(on)) - betaln(a, b)


def bernoulli(q):
    return lambda on: np.sum(np.log(np.where(on, q, 1 - np.asarray(q))))


def graphs(blocks, response, variances, forced=(), offsets=None, centres=None):
    """Every graph's free indicators, its log evidence, and its moments of each block's first coefficient."""
    free, rows = [g for g in range(len(blocks)) if g not in forced], []
    for on in product([False, True], repeat=len(free)):
        groups = sorted([*forced, *(g for g, is_on in zip(free, on, strict=True) if is_on)])
        sizes = np.array([blocks[g].shape[-1] for g in groups], int)
        design = np.concatenate([blocks[0][..., :0], *(blocks[g] for g in groups)], axis=-1)
        centre = 0.0 if centres is None else np.repeat(np.asarray(centres, float)[groups], sizes)
        evidence, mean, square = integrate(
            design, response, np.repeat(np.asarray(variances, float)[groups], sizes), offsets, centre=centre
        )
        moment, lead = np.zeros((3, len(blocks))), np.cumsum(sizes) - sizes
        moment[:, groups] = np.ones(len(groups)), mean[lead], square[lead]
        rows.append((on, evidence, moment))
    return map(np.array, zip(*rows, strict=True))


def posterior(blocks, response, variances, log_prior, forced=(), offsets=None, centres=None):
    """Inclusion, mean and sd of each block's first coefficient, and the log evidence."""
    indicators, evidence, moments = graphs(blocks, response, variances, forced, offsets, centres)
    scores = evidence + [log_prior(on) for on in indicators]
    inclusion, mean, square = np.tensordot(softmax(scores), moments, 1)
    return inclusion, mean, np.sqrt(square - mean**2), logsumexp(scores)


def log_bayes_factors(blocks, response, variances, log_prior, forced=()):
    """For each free block, the evidence with it over that without, the other blocks having one prior in both."""
    indicators, evidence, _ = graphs(blocks, response, variances, forced)
    factors = []
    for place, is_on in enumerate(indicators.T):
        scores = evidence + [log_prior(np.delete(on, place)) for on in indicators]
        factors.append(logsumexp(scores[is_on]) - logsumexp(scores[~is_on]))
    return np.array(factors)


def assert_matches(inclusion, mean, exact):
    """The tolerance of a correct sampler at 4 × 10,000 draws."""
    np.testing.assert_allclose(inclusion, exact[0], atol=0.03, rtol=0)
    if mean is not None:
        np.testing.assert_array_less(np.abs(mean - np.asarray(exact[1])), 0.1 * np.maximum(exact[2], 0.2))
