from itertools import product

import numpy as np
import pytest

from pymc_dgm.comparisons.difference_share import _FEWEST, DifferenceCount, _Mixture
from tests.networks import chain, changed, compare, grouped

SETS = np.array(list(product([0, 1], repeat=10)))


def enumerated(factors):
    """The posterior probability of each set of differing pairs."""
    shares, sizes = np.geomspace(_FEWEST / 10, 0.5, 60)[:, None], SETS[1:].sum(axis=1)
    priors = shares**sizes * (1 - shares) ** (10 - sizes)
    masses = np.r_[1, (priors / priors.sum(axis=1, keepdims=True)).mean(axis=0)] * np.exp(SETS @ factors)
    return masses / masses.sum()


@pytest.mark.parametrize("seed", range(8))
def test_the_odds_and_the_count_are_those_of_enumeration(seed):
    factors = np.random.default_rng(seed).normal(seed / 4 - 1, 2.5, 10)
    masses = enumerated(factors)
    inclusion = masses @ SETS
    odds = np.exp(factors + _Mixture(factors, np.ones(10, int)).prior_odds())
    np.testing.assert_allclose(odds / (1 + odds), inclusion)
    count, below = DifferenceCount(inclusion, is_learned=True), np.cumsum(np.bincount(SETS.sum(axis=1), masses))
    assert count.p_none == pytest.approx(masses[0], rel=0.01)
    for level, found in zip([0.025, 0.5, 0.975], count.quantiles([0.025, 0.5, 0.975]), strict=True):
        assert np.r_[0, below][found] - 0.02 < level <= below[found] + 0.02


def test_rows_that_say_nothing_leave_even_odds():
    assert _Mixture(np.zeros(1), np.array([400])).probabilities[0] == pytest.approx(0.5)


@pytest.mark.parametrize("is_learned", [True, False])
def test_any_probabilities_and_that_of_none_can_all_be_true(is_learned):
    rng = np.random.default_rng(0)
    for n_pairs in [1, 2, 3, 15, 200, 3000] * 5:
        inclusion = (rng.beta(rng.uniform(0.01, 1), 10 ** rng.uniform(-1, 3), n_pairs) * 8000).round() / 8000
        count = DifferenceCount(inclusion, is_learned)
        assert 1 - inclusion.sum() - 1e-3 <= count.p_none <= 1 - inclusion.max() + 1e-3
        lower, upper = count.quantiles([0.025, 0.975])
        assert (lower == 0) == (count.p_none >= 0.025) and (inclusion == 1).sum() <= lower <= upper <= n_pairs


@pytest.mark.parametrize("given", [None, 0.05])
@pytest.mark.parametrize("weight", [1.5, 0.6, -0.5])
def test_a_comparison_is_one_posterior(given, weight):
    found = compare(grouped([chain(8), changed(chain(8), 0, 1, weight)], 700), difference_inclusion=given)
    pairs, count = found.differences(0), found.overall().iloc[0]
    assert count["mean"] == pytest.approx(pairs.inclusion.sum()) and count.p_positive == 1 - count.p_none
    assert 1 - count["mean"] - 1e-3 <= count.p_none <= 1 - pairs.inclusion.max() + 1e-3
    assert given is None or count.p_none == pytest.approx(np.prod(1 - pairs.inclusion))
    assert f"at all is {'under 0.01' if count.p_none < 0.01 else f'{count.p_none:.2f}'}" in repr(found)
    assert weight > 0 or (found.differences().source.tolist() == ["x0"] and count.lower == 1)


def test_the_likeliest_differences_are_shown_although_none_is_listed(tmp_path):
    found = compare(grouped([chain(12), changed(chain(12), 0, 1, 0.5)], 700, seed=3), difference_inclusion=0.001)
    top = found.differences(0).iloc[0]
    assert found.differences().empty and top.bayes_factor > 10
    assert f"{top.source}     {top.target}" in repr(found) and "Bayes factor" in repr(found)
    page = found.report(tmp_path / "groups.html", checks=False).read_text()
    assert "had a Bayes factor of 10 or more" in page and f"{top.source} with {top.target} (probability" in page
