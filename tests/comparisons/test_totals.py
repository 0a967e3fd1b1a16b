import numpy as np
import pytest

import pymc_dgm as dgm
from tests.networks import chain, changed, compare, grouped, sample


def test_totals_hold_the_truth(comparison):
    overall = comparison.overall()
    assert (overall.lower <= [2, 7.5, 7.5, 0]).all() and (overall.upper >= [2, 7.5, 7.5, 0]).all()
    assert overall.lower[0] == 2 and overall["mean"][3] == pytest.approx(overall["mean"][1] - overall["mean"][2])
    nodes = comparison.centrality(0.99, measures="all", groups={"low": "x0:x2", "high": "x3:x5"})
    for measure, truth in {"strength": [1, 1, -1, 0, 0, -1], "bridge_strength": [0, 0, -1, 0, 0, -1]}.items():
        lower, upper, truth = nodes[f"{measure}_lower"], nodes[f"{measure}_upper"], 1.5 * np.array(truth)
        assert ((lower <= truth) & (truth <= upper) & (upper - lower < 1.6)).all()
    assert nodes.closeness_lower["x0"] > 0


def test_differences_too_small_to_be_found_still_add_up():
    first, second = (chain(20, weight) for weight in (1.0, 1.2))
    found = compare(grouped([first, second], 2500), difference_inclusion=0.02)
    gap = found.overall().iloc[-1]
    assert len(found.differences()) < 5 and gap.lower < -3.8 < gap.upper < 0


@pytest.mark.long
def test_the_interval_of_global_strength_is_as_wide_as_its_estimate_varies():
    thetas, options = [chain(5), changed(chain(5), 0, 1, -1.5)], {"chains": 2, "tune": 50}
    gaps = [compare(grouped(thetas, [600, 300], seed), **options).overall().iloc[-1] for seed in range(30)]
    errors = np.array([gap["mean"] / ((gap.upper - gap.lower) / 3.92) for gap in gaps])
    assert 0.65 < np.sqrt(np.mean(errors**2)) < 1.35  # 1, give or take 0.13


def test_missing_cells_covariates_and_unordered_nodes(mixed_comparison):
    gaps, nodes = mixed_comparison.overall(0.99).iloc[-3:], mixed_comparison.centrality()
    assert ((gaps.lower < 0) & (gaps.upper > 0)).all()
    assert len(nodes) == 3 * 6 and list(nodes.index[nodes.expected_influence.isna()]) == ["a/b"] * 3


def test_two_groups_of_one_comparison_are_no_independent_fits(comparison):
    with pytest.warns(dgm.DataWarning, match="not independent"):
        dgm.difference(comparison.network("a"), comparison.network("b"))


def test_the_count_of_differences_follows_a_prior_that_is_given(comparison):
    found = compare(sample(16, 200), np.arange(200) % 2, difference_inclusion=0.2)
    count = found.overall().iloc[0]
    assert (
        count.lower == max(1, len(found.differences()))
        and count.p_none < 0.001
        and "expects 24 of the pairs to differ" in repr(found)
    )
    assert comparison.overall().p_none[0] < 0.001 and "the 2 found" in comparison.overall().note[0]
