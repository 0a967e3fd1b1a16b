"""What ties the nodes together must be found by its values. No column here has a name that tells."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import diaries, nulls
from pymc_dgm.tables.coding import code_frame
from pymc_dgm.tables.options import TableOptions

N, P = 1200, 6
ROWS = np.arange(N)


def items(rng, *shifts):
    """Unrelated, but for what the shifts (rows, or rows × items) add to all."""
    latent = rng.normal(size=(N, P)) + sum(np.reshape(shift, (N, -1)) for shift in shifts)
    return pd.DataFrame(np.digitize(latent, [-1.2, -0.4, 0.4, 1.2])).add_prefix("x")


def levels(rng, labels, size=0.7):
    return size * diaries.together(rng, labels.max() + 1, P)[labels]


def said(data, **options):
    findings = code_frame(data, TableOptions(**options)).findings
    return " ".join([findings.message(), *findings.texts("caution")]).strip()


def beside(data, **options):
    return said(data, columns="x*", **options)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    ("count", "way"), [(2, "covariates="), (5, "covariates="), (40, "subject='k'"), (300, "subject='k'")]
)
def test_sites_and_batches_are_named_with_their_option(count, way, rng):
    k = rng.integers(count, size=N)
    shifts = levels(rng, k) if count > 5 else np.array([0.8, -0.8, 0, -0.5, 0.6])[k]
    data = items(rng, shifts).assign(k=k, m=rng.integers(count, size=N))
    text = beside(data)
    assert "values of 'k'" in text and "at stake" in text and way in text and "'m'" not in text
    allowed = {"subject": "k"} if count > 5 else {"covariates": "k", "categorical": "k"}
    assert not beside(data, **allowed)


def test_a_batch_that_ties_only_two_of_many_items_is_found(rng):
    k = rng.integers(3, size=N)
    latent = rng.normal(size=(N, 25)) + np.array([0, 1.5, -0.5])[k, None] * (np.arange(25) < 2)
    assert "'k'" in beside(pd.DataFrame(1 * (latent > 0)).add_prefix("x").assign(k=np.array(list("abc"))[k]))


def test_a_measure_is_offered_as_a_covariate_but_a_score_of_the_items_is_not(rng):
    k = rng.normal(size=N)
    data = items(rng, 0.35 * k)
    assert "covariates='k'" in beside(data.assign(k=k))
    assert not beside(data.assign(k=data.sum(axis=1) + rng.normal(size=N)))


def test_questions_that_were_not_chosen_are_no_news(rng):
    data = items(rng, rng.normal(size=N))
    assert not said(data, columns=["x0", "x1", "x2"])


def test_identifiers_that_start_again_are_found_with_or_without_the_people(rng):
    data = items(rng, levels(rng, ROWS // 2, 1.0)).assign(a=ROWS // 400, b=ROWS // 2 % 200, c=ROWS % 2)
    for options in ({}, {"subject": "b"}):
        assert "subject=['a', 'b']" in beside(data.sample(frac=1, random_state=0), **options)
    assert "subject=['a', 'b']" in beside(data.drop(columns="c"), subject="b")
    assert not beside(data, subject=["a", "b"])


def test_periods_within_people_are_found(rng):
    data = items(rng, levels(rng, ROWS // 30), levels(rng, ROWS // 15)).assign(a=ROWS // 30, b=ROWS // 15 % 2)
    assert "subject=['b', 'a']" in beside(data, subject="a")


def test_a_trend_in_one_group_of_a_comparison_is_found(rng):
    day = ROWS % 30
    data = items(rng, levels(rng, ROWS // 30), 0.15 * np.maximum(day - 15, 0)).assign(a=ROWS // 30, b=day, g=day >= 15)
    assert "covariates='b'" in beside(data, subject="a", by="g")
    assert not beside(data, subject="a", by="g", covariates="b")


@pytest.mark.parametrize("part", ["hour", "weekday", "month"])
def test_a_part_of_a_date_is_named(part, rng):
    stamps = pd.Series(pd.Timestamp("2022-01-01") + pd.to_timedelta(rng.integers(10**8, size=N), "s"))
    is_high = {"hour": stamps.dt.hour > 14, "weekday": stamps.dt.day_of_week > 4, "month": stamps.dt.month < 5}[part]
    assert f"by the {part} of 'k'" in beside(items(rng, 1.3 * is_high.to_numpy()).assign(k=stamps.astype(str)))


def test_a_diary_is_told_of_the_dates_that_it_was_not_given(rng):
    data = diaries.with_weekends(rng)
    data = data.assign(k=data.beep, beep=data.groupby("person").cumcount())
    assert "weekday of 'k'" in beside(data, time="beep", subject="person")


def test_an_identifier_is_found_behind_hundreds_of_unchosen_questions(rng):
    others = pd.DataFrame(rng.integers(5, size=(N, 300))).add_prefix("q")
    assert "'k'" in beside(items(rng, levels(rng, ROWS // 20)).join(others).assign(k=ROWS // 20))


def test_rows_that_follow_on_are_warned_of_unless_the_table_is_only_sorted(rng):
    assert "resemble the row before" in said(items(rng, levels(rng, ROWS // 10)))
    data = items(rng, rng.normal(size=N))
    assert not said(data.sort_values(list(data))) and not said(data.iloc[data.sum(axis=1).argsort()])


def test_constant_sums_and_varying_totals_name_their_cause(rng):
    amounts = pd.DataFrame(rng.lognormal(3, 0.6, (300, 10)))
    logs = np.log(amounts)
    for tied in (amounts.div(amounts.sum(axis=1), axis=0), logs.sub(logs.mean(axis=1), axis=0), amounts.rank(axis=1)):
        assert "add up to about the same sum" in said(tied.round(3), continuous="*")
        assert "and 7 more add up" in said(
            tied.assign(k=rng.normal(0, 30, 300), m=rng.normal(size=300)), continuous="*"
        )
    counts = rng.poisson(amounts * rng.lognormal(0, 0.8, (300, 1)))
    assert "totals of 'x0'" in said(counts, ranked="*") and not said(rng.poisson(amounts), ranked="*")


@pytest.mark.parametrize(("name", "text"), [("extreme_responders", "response_style=True"), ("careless", "at random")])
def test_habits_of_answering_are_warned_of(name, text):
    assert all(text in said(nulls.DESIGNS[name](np.random.default_rng(seed)).data) for seed in range(3))
    assert not any(said(nulls.DESIGNS["thresholded"](np.random.default_rng(seed)).data) for seed in range(3))


def sure_options(data, **options):
    return {fix.option for fix in code_frame(data, TableOptions(**options)).findings.fixes if fix.is_sure}


@pytest.mark.parametrize("share", [0, 0.8])
@pytest.mark.parametrize("names", [list("cadb"), list(range(9))])
def test_bands_of_a_score_are_never_held_fixed_unasked(names, share, rng):
    data = items(rng, share * rng.normal(size=N))
    bands = pd.qcut(data.sum(axis=1) + rng.normal(size=N), len(names), labels=False)
    assert "covariates" not in sure_options(data.assign(k=100 + bands if len(names) > 4 else np.array(names)[bands]))
    assert "covariates" not in sure_options(data.assign(k=np.array(names)[bands]), columns="x*")


@pytest.mark.parametrize("effect", [0.5, 1.0])
def test_a_cause_that_the_items_tell_well_is_still_a_cause(effect, rng):
    k = rng.integers(18, 80, N)
    text = beside(items(rng, effect * (k - 49) / 18).assign(k=k))
    assert "covariates='k'" in text and "square" not in text


def test_a_curve_needs_more_than_the_column_itself(rng):
    k = rng.integers(18, 80, N)
    data = items(rng, ((k - 49) / 18) ** 2 - 1).assign(k=k)
    assert "square" in beside(data) and "square" in beside(data, covariates="k")
    assert not beside(data.assign(m=k**2), covariates=["k", "m"])


def test_labels_that_start_again_are_found_when_neither_column_shows_them(rng):
    shifts = rng.normal(size=(12, 4))
    shifts = shifts - shifts.mean(axis=0) - shifts.mean(axis=1, keepdims=True)
    data = items(rng, shifts.ravel()[ROWS // 25]).assign(k=ROWS // 100 + 101, m=np.array(list("abcd"))[ROWS // 25 % 4])
    assert "subject=['k', 'm']" in beside(data.sample(frac=1, random_state=0))
    assert not beside(data, subject=["k", "m"])


def test_people_may_start_again_within_two_columns(rng):
    keys = {"a": ROWS // 200 + 101, "b": np.array(list("abcd"))[ROWS // 50 % 4], "c": ROWS // 2 % 25 + 1, "d": ROWS % 2}
    data = items(rng, levels(rng, ROWS // 2, 1.0)).assign(**keys).sample(frac=1, random_state=0)
    assert set(code_frame(data, TableOptions()).guess.people.person) == set("abc")
    for given in ("c", ["a", "c"], ["b", "c"]):
        assert "'c' seems to start again" in beside(data, subject=given)
    assert "start again" not in beside(data, subject=["a", "b", "c"])


def test_what_an_identifier_gives_away_is_tried(rng):
    twins = [f"F{row // 2:03d}-{row % 2}" for row in ROWS]
    assert "first part of 'k'" in beside(items(rng, levels(rng, ROWS // 2, 1.0)).assign(k=twins))
    assert "order of 'k'" in beside(items(rng, levels(rng, ROWS // 60)).assign(k=ROWS).sample(frac=1, random_state=0))
    assert not beside(items(rng).assign(k=twins, m=rng.permutation(N)))


@pytest.mark.parametrize("log", [np.log, np.log2, np.log10])
def test_logarithms_hide_neither_shares_nor_depth(log, rng):
    amounts = np.exp(0.5 * rng.normal(size=(N, 8)))
    counts = rng.poisson(20 * amounts * np.exp(rng.normal(size=(N, 1))))

    def of(cells):
        return said(pd.DataFrame(log(cells).round(3)).add_prefix("x"), continuous="x*")

    assert "logarithms of shares" in of(amounts / amounts.sum(axis=1, keepdims=True))
    assert "totals" in of(counts + 1)
    assert not of(amounts)


def test_a_table_of_frequencies_is_asked_about(rng):
    data = 1 * (items(rng, rng.normal(size=N)) > 2)
    counted = data.value_counts().rename("k").reset_index()
    assert "frequencies='k'" in beside(counted)
    assert "frequencies" not in beside(counted, frequencies="k") + beside(data.assign(k=rng.integers(1, 30, N)))


def test_a_rare_symptom_stays_among_the_items(rng):
    data = items(rng, rng.normal(size=N))
    assert "exclude" not in sure_options(data.assign(x6=1 * (rng.random(N) < 0.1)))


@pytest.mark.parametrize("first", [10**17, 10**19])
def test_long_identifiers_stay_apart(first, rng):
    data = items(rng, levels(rng, ROWS // 40)).assign(k=[str(first + row // 40) for row in ROWS.tolist()])
    assert code_frame(data, TableOptions(subject="k")).table.dependence.cases.count == 30
