"""Which rows are paired, what is adjusted for, and what is said of clusters, people and times."""

import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.tables.coding import code_frame
from pymc_dgm.tables.options import TableOptions
from tests.networks import fit_temporal

KEYS = {"subject": "person", "day": "day", "time": "beep"}


def diary(people=20, days=3, beeps=5):
    rows = pd.MultiIndex.from_product([range(people), range(days), range(beeps)], names=list(KEYS.values()))
    answers = np.random.default_rng(0).integers(3, size=(len(rows), 2))
    return rows.to_frame(index=False).assign(a=answers[:, 0], b=answers[:, 1])


def coded(data, **options):
    coding = code_frame(data, TableOptions(**options))
    return coding.table, " ".join(
        [*coding.table.account.notes, *coding.table.account.cautions, coding.findings.message()]
    )


def test_rows_in_any_order_are_paired_within_days():
    data = diary().drop([2, 40]).sample(frac=1, random_state=0)
    table, said = coded(data, **KEYS)
    expected = data.merge(data.assign(beep=data.beep + 1), on=list(KEYS.values()))
    assert sorted(table.codes.tolist()) == sorted(expected[["a_x", "b_x", "a_y", "b_y"]].to_numpy().tolist())
    assert "237 pairs" in said and "60 rows that begin" in said and "1 row whose 'beep'" in said


@pytest.mark.parametrize("written", [None, "%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%y %H:%M", "%d.%m.%Y %H:%M:%S"])
def test_timestamps_lose_nights_and_missed_beeps(written):
    data = diary().drop([2])
    minutes = 1440 * data.day + 120 * data.beep + np.random.default_rng(0).integers(20, size=len(data))
    stamps = pd.Timestamp("2024-03-01 09:00") + pd.to_timedelta(minutes, "min")
    data["stamp"] = stamps.dt.strftime(written) if written else stamps.dt.tz_localize("UTC")
    table = coded(data, subject="person", time="stamp", columns=["a", "b"])[0]
    assert np.array_equal(table.codes, coded(data, **KEYS, columns=["a", "b"])[0].codes)


def test_waves_may_be_years_or_ordered_words():
    data = diary(40, 1, 4).drop(columns="day")
    words = pd.Categorical.from_codes(data.beep, ["pre", "mid", "post", "late"], ordered=True)
    for time in (2010 + 2 * data.beep, words):
        assert len(coded(data.assign(beep=time), subject="person", time="beep")[0].codes) == 120
    with pytest.raises(dgm.InputError, match=r"'pre'.*Number the occasions"):
        coded(data.assign(beep=words.astype(str)), subject="person", time="beep")


def test_empty_rows_rows_without_a_time_and_traits_are_counted_and_left_out():
    data = diary().astype(float).assign(sex=lambda rows: rows.person % 2)
    data.loc[:4, ["a", "b"]], data.loc[9, "beep"] = np.nan, np.nan
    table, said = coded(data, **KEYS)
    assert len(table.codes) == 235 and table.names == ["a", "b", "a (lag)", "b (lag)"]
    assert "5 rows have no answers" in said and "'beep' is missing in 1 row (10)" in said
    assert "'sex' (constant within each person)" in said


@pytest.mark.parametrize(
    ("shape", "warning"),
    [
        ((60, 1, 2), "With two waves"),
        ((60, 1, 3), "With three waves"),
        ((5, 5, 5), "only 5 people"),
        ((20, 3, 5), None),
    ],
)
def test_short_studies_are_warned_of(shape, warning):
    table, said = coded(diary(*shape), **KEYS)
    assert (warning in said) if warning else not table.account.cautions
    assert table.dependence.has_levels == (shape[2] > 2)


def test_units_numbered_within_strata_take_both_columns():
    data = diary(15, 2, 5).rename(columns={"person": "stratum", "day": "unit"})
    assert "only 2 clusters" in coded(data, cluster="unit", columns=["a", "b"])[1]
    table = coded(data, cluster=["stratum", "unit"], columns=["a", "b"])[0]
    assert table.dependence.cases.count == 30 and not table.account.cautions
    assert coded(data[["a", "b"]], cluster=2 * data.stratum + data.unit)[0].dependence.cases.count == 30


def test_long_identifiers_stay_apart():
    data = diary().assign(person=lambda rows: rows.person + 10**18)
    assert coded(data, subject="person", columns=["a", "b"])[0].dependence.cases.count == 20


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"subject": "person", "time": "beep"}, r"Rows 1 and 6 have the same 'person', 'beep'.*day="),
        ({}, {"day": "day", "time": "beep"}, r"have the same 'day', 'beep'.*subject="),
        ({"person": [1, None, None] * 100}, {"subject": "person"}, r"'person' is missing in 200 rows \(2, 3, 5"),
        ({"person": range(300)}, {"subject": "person"}, "No two rows have the same 'person'"),
        ({"person": range(300)}, KEYS, "Only 0 of the 300 rows follow"),
        ({"person": 1}, {"cluster": "person"}, "one cluster"),
        ({}, {"subject": "person", "cluster": "day"}, r"20 of the 20 in 'person' have rows in several of 'day'"),
        ({"site": 1}, KEYS | {"cluster": "site"}, "one cluster of 'site'"),
        ({"n": 2}, {"subject": "person", "frequencies": "n"}, "takes no frequencies="),
        ({}, {"subject": "person", "missing": "impute"}, "takes no imputations"),
        ({}, {"subject": "person", "categorical": "a"}, "'a' is not"),
        ({}, KEYS | {"response_style": True}, "takes no response_style="),
        ({}, KEYS | {"by": "a"}, "takes no groups"),
        ({}, {"day": "day"}, "time="),
        ({}, {"cluster": [1, 2, 3] * 5}, "a label for each of the 300 rows"),
    ],
)
def test_what_cannot_work_is_refused(change, options, message):
    with pytest.raises(dgm.InputError, match=message):
        dgm.check(diary().assign(**change), columns=["a", "b"], **options)


def noise(people, days, beeps):
    """A diary of two measures that have nothing to do with each other, or with their past."""
    data = diary(people, days, beeps)
    data[["a", "b"]] = np.random.default_rng(0).normal(size=(len(data), 2))
    return data


def sure_arrows(data):
    edges = fit_temporal(data, continuous=["a", "b"], prior=dgm.SpikeSlab(), draws=300).edges(0.9)
    return list(zip(edges.source, edges.target, strict=True))


@pytest.mark.parametrize("over", ["day", "beep"])
def test_a_trend_that_all_share_makes_no_arrows(over):
    data = noise(30, 6, 6)
    assert sure_arrows(data.assign(a=data.a + 0.7 * data[over], b=data.b - 0.7 * data[over])) == []


def test_peoples_levels_make_no_self_loops_in_a_short_panel():
    """The first wave's answer shows the person's level, though it only ever serves as a lag."""
    data = noise(600, 1, 4)
    data[["a", "b"]] += np.random.default_rng(1).normal(size=(600, 2))[data.person]
    assert sure_arrows(data) == []


@pytest.mark.parametrize(("people", "warning"), [(4, "It takes 5"), (12, "only 12 values of 'person'"), (20, None)])
def test_few_people_are_warned_of_within_people_too(people, warning):
    table, said = coded(diary(people), subject="person", columns=["a", "b"])
    assert (warning in said) if warning else not table.account.cautions


def test_clusters_are_counted_by_their_effective_number():
    sites = np.arange(25).repeat([120, 111, *[3] * 23])
    assert "the 25 count as only 3" in coded(diary(), cluster=sites, columns=["a", "b"])[1]


def test_people_in_both_groups_get_a_level_in_each_if_they_have_the_rows():
    options = {"subject": "person", "by": "day", "columns": ["a", "b"]}
    assert coded(diary(40, 2, 5), **options)[0].dependence.periods.count == 80
    assert coded(diary(40, 2, 1), **options)[0].dependence.periods is None
