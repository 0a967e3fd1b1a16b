from itertools import product

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import multivariate_normal

from pymc_dgm.learned_prior.expansion import Expansion
from pymc_dgm.learned_prior.mixture import Clues, Mixture
from pymc_dgm.learned_prior.propagation import Propagation
from pymc_dgm.learned_prior.similarity import Similarity


def settle(propagation, log_odds, mean, variances):
    for _ in range(30):
        weighed = propagation.weigh(log_odds, mean, variances)
        propagation.update(weighed)
    return weighed


@pytest.mark.parametrize("seed", range(3))
def test_it_is_close_to_enumeration_in_a_normal_regression(seed):
    """The last two coefficients are one block."""
    rng, neighbor = np.random.default_rng(seed), np.array([1, 2, 3, 4, 4])
    curvature = 200 * (0.7 * np.eye(5) + 0.3)
    estimate = rng.normal([0.2, 0, 0.1, 0.1, 0], 0.07)
    means, variance, odds = np.array([0.1, -0.1, 0, 0]), 0.02, 0.5
    graphs = np.array(list(product([0, 1], repeat=4)))
    logs, noise = [], np.linalg.inv(curvature)
    for on in graphs[:, neighbor - 1]:
        slabs = np.diag(on * variance / [1, 1, 1, 2, 2])
        logs.append(multivariate_normal(on * means[neighbor - 1], noise + slabs).logpdf(estimate))
    expected = softmax(logs + graphs.sum(axis=1) * np.log(odds)) @ graphs
    propagation = Propagation([Expansion(curvature, curvature @ estimate, neighbor, 1.0)], np.ones(5))
    weighed = settle(propagation, np.full((1, 4), np.log(odds)), means, np.full((1, 4), variance))
    np.testing.assert_allclose(weighed.shares[0], expected, atol=0.05)


def test_a_pairs_own_weight_has_no_part_in_its_similarity():
    """Under normal priors, and with correlated predictors that would take up what its prior holds back."""
    rng, p = np.random.default_rng(0), 6
    weights = np.triu(rng.normal(0, 0.15, (p, p)), 1)

    def cosine_of_first_pair(own_weight):
        estimates = weights + weights.T
        estimates[0, 1] = estimates[1, 0] = own_weight
        curvature, others = 300 * (0.5 * np.eye(p - 1) + 0.5), [np.delete(np.arange(p), node) for node in range(p)]
        expansions = [
            Expansion(curvature, curvature @ estimates[node, own], own, 1.0) for node, own in enumerate(others)
        ]
        propagation = Propagation(expansions, np.ones(p))
        return Similarity(propagation, np.ones(p * (p - 1), bool), p).cosines()[0]

    assert cosine_of_first_pair(0.5) == pytest.approx(cosine_of_first_pair(-0.5), abs=0.005)


def test_the_mixture_finds_the_prior_that_many_pairs_were_drawn_from():
    rng, n = np.random.default_rng(0), 20_000
    truth, learned = Mixture(0.1), Mixture(0.4)
    truth.numbers[:] = np.log(0.1), 10, 0.25, np.log(0.05**2), np.log(30), -1.5
    clues = Clues.of(rng.uniform(-0.7, 0.7, n), 1)
    priors = truth.priors(clues)
    is_wide = rng.random(n) < softmax(priors.log_odds, axis=0)[1]
    weights = rng.normal(priors.mean, np.sqrt(np.where(is_wide, priors.variances[1], priors.variances[0])))
    estimates = np.where(rng.random(n) < priors.inclusion, weights, 0) + rng.normal(0, 0.02, n)
    # Each pair is a regression of its own here.
    propagation = Propagation(
        [Expansion(np.full((1, 1), 2500.0), 2500 * estimates[:1], np.array([1]), 1.0)], np.ones(2)
    )
    propagation.edge_of, propagation.sizes = np.arange(n), np.ones(n, int)
    propagation.cavity_precision, propagation.cavity_linear = np.full(n, 2500.0), 2500 * estimates
    for _ in range(25):
        found = learned.priors(clues)
        weighed = propagation.weigh(found.log_odds, found.mean, found.variances)
        learned.improve(clues, np.arange(n), weighed.shares, weighed.by_mean, weighed.by_variance)
    np.testing.assert_allclose(found.inclusion, priors.inclusion, atol=0.03)
    np.testing.assert_allclose(found.mean, priors.mean, atol=0.005)
    np.testing.assert_allclose(found.variances, priors.variances, rtol=0.2)
