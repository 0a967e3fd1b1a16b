from itertools import product

import numpy as np
import pytest

from pymc_dgm.comparisons.difference_share import _posterior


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
