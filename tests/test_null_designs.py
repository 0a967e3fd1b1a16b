"""A quick, seeded part of the battery of designs with nothing to find."""

import pytest

from benchmarks import nulls

NOTHING = ["thresholded", "uneven_weights", "common_cause", "heavy_tails", "wide_and_sparse", "style_allowed_for"]
NO_DIFFERENCE = ["tiny_simulated_group", "many_sites", "other_spread", "split_ballot"]
DEPENDENT = [
    "few_schools_many_items",
    "few_sites",
    "two_rows_each",
    "shared_trend",
    "varying_slopes",
    "unrelated_waves",
]


@pytest.mark.long
@pytest.mark.parametrize(("names", "most"), [(NOTHING, 3), (NO_DIFFERENCE, 1), (DEPENDENT, 2)])
def test_little_is_found_where_there_is_nothing(names, most):
    found = {name: nulls.findings(name, 0)[1] for name in names}
    assert sum(found.values()) <= most, found


@pytest.mark.parametrize("name", ["merged_twice", "straight_liners"])
def test_rows_that_make_false_edges_are_warned_of(name):
    assert nulls.findings(name, 0)[2]
