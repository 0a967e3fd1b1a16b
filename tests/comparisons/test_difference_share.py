from itertools import product

import numpy as np
import pytest

from pymc_dgm.comparisons.difference_share import _posterior, most_differing


@pytest.mark.parametrize("seed", range(3))
def test_the_probability_of_none_is_that_of_enumeration(seed):
    factors = np.random.default_rng(seed).normal(0, 2, 6)
    shares, found = _posterior(factors)
    sets = np.array(list(product([0, 1], repeat=6)))[1:]
    priors = shares[1:, None] ** sets.sum(axis=1) * (1 - shares[1:, None]) ** (6 - sets.sum(axis=1))
    given_any = (priors / priors.sum(axis=1, keepdims=True) @ np.exp(sets @ factors)).mean()
    assert found[0] == pytest.approx(1 / (1 + given_any))


def test_rows_that_say_nothing_leave_even_odds():
    assert _posterior(np.zeros(400))[1][0] == pytest.approx(0.5)


def test_the_most_that_may_differ_follows_what_the_rows_can_rule_out():
    assert most_differing(np.r_[np.full(6, 20.0), np.full(114, -9.0)], 0.975) == 6
    # Half of the prior is log-uniform from 1/400 to 1/2, whose 95% point is 0.38.
    assert most_differing(np.zeros(400), 0.975) == pytest.approx(0.38 * 400, rel=0.07)
