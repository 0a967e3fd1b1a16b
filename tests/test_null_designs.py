"""One seeded table of every design with nothing to find."""

import numpy as np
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
NEEDED_OPTIONS = {
    "pupils_in_schools": "cluster",
    "diaries_in_schools": "cluster",
    "oversampled_people": "row_weights",
    "oversampled_diaries": "row_weights",
}
TIME_AND_PEOPLE = [
    *("twice_daily", "twice_daily_missed", "mealtimes", "weekends", "seasons", "eventful_days", "dates_month_first"),
    *("two_bursts", "bursts_by_date", "own_trends", "few_people", "within_missing", "planned_missing_diary"),
    *("unequal_clusters", "before_and_after", "unlike_levels", "unlike_spread_of_levels", "few_people_compared"),
    *("one_group_skips_beeps", "many_zones"),
]
WARNED_OF = [
    "merged_twice",
    "straight_liners",
    "centred_panel",
    "careless",
    "extreme_responders",
    "unnamed_batches",
    "shares_of_a_whole",
    "unequal_depth",
]
KNOWN_LIMITS = ["noisy_lags", "unlike_styles"]  # The manual states them.
OTHERS = sorted(
    set(nulls.DESIGNS).difference(
        NOTHING, NO_DIFFERENCE, DEPENDENT, TIME_AND_PEOPLE, NEEDED_OPTIONS, WARNED_OF, KNOWN_LIMITS
    )
)


@pytest.mark.long
@pytest.mark.parametrize("name", OTHERS)
def test_no_design_gives_many_sure_findings(name):
    try:
        _, sure, _ = nulls.findings(name, 0)
    except FileNotFoundError:
        pytest.skip("It needs the optional data.")
    assert sure <= 3  # These designs average under one.


@pytest.mark.long
@pytest.mark.parametrize(("name", "option"), NEEDED_OPTIONS.items())
def test_the_option_takes_away_the_false_findings_of_people(name, option):
    allowed_for = sum(nulls.findings(name, seed)[1] for seed in range(2))
    ignored = sum(nulls.findings(name, seed, without=[option])[1] for seed in range(2))
    assert allowed_for <= 3 and allowed_for < ignored


@pytest.mark.long
@pytest.mark.parametrize(("names", "most"), [(NOTHING, 3), (NO_DIFFERENCE, 1), (DEPENDENT, 2)])
def test_little_is_found_where_there_is_nothing(names, most):
    found = {name: nulls.findings(name, 0)[1] for name in names}
    assert sum(found.values()) <= most, found


@pytest.mark.long
def test_time_and_people_give_at_most_half_a_false_finding_a_table():
    """One table says little about a rate of a half, so it is held over all, and none may stand out."""
    listed = {name: [nulls.findings(name, seed)[0] for seed in range(2)] for name in TIME_AND_PEOPLE}
    assert np.mean([*listed.values()]) <= 0.5 and max(map(sum, listed.values())) <= 4, listed


@pytest.mark.parametrize("name", WARNED_OF)
def test_rows_that_make_false_edges_are_warned_of(name):
    assert nulls.findings(name, 0)[2]
