"""What a temporal fit adjusts for, and that it says just that."""

import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from benchmarks import diaries, nulls
from pymc_dgm.tables.coding import code_frame
from pymc_dgm.tables.options import TableOptions
from pymc_dgm.tables.residuals import SHOWN, Residuals
from tests.networks import QUICK

KEYS = {"time": "beep", "subject": "person"}


def coded(data, **options):
    return code_frame(data, TableOptions(**options)).table


def of_design(name):
    data, options, *_ = nulls.DESIGNS[name](np.random.default_rng(0))
    return coded(data, **options)


@pytest.mark.parametrize(
    ("name", "adjusted"),
    [
        ("twice_daily", "level, a trend over the study, the time of day and the weekday"),
        ("mealtimes", "level, a trend over the study, the time of day and the weekday"),
        ("weekends", "level, a trend over the study and the weekday"),
        ("seasons", "level, a trend over the study and the season"),
        ("eventful_days", "level, a trend over the study and each occasion"),
        ("two_bursts", "level in each period (parted by period), a trend over the study and a trend over beep"),
        ("bursts_by_date", "level in each period (parted by the breaks in beep), a trend over the study, the weekday"),
        ("own_trends", "level, each person's own trend and a trend over the study"),
        ("unrelated_beeps", "level, a trend over the study and a trend over beep"),
    ],
)
def test_the_note_lists_what_is_adjusted_for(name, adjusted):
    assert any(f"adjusts for each person's own {adjusted}" in note for note in of_design(name).account.notes)


@pytest.mark.parametrize("name", ["twice_daily", "mealtimes", "weekends", "seasons", "eventful_days"])
def test_the_controls_leave_nothing_that_all_people_share(name):
    data, options, *_ = nulls.DESIGNS[name](np.random.default_rng(0))
    table, when = coded(data, **options), data.beep
    if name != "eventful_days":
        stamps = pd.to_datetime(when, unit="s") if name == "mealtimes" else when
        when = {"weekends": stamps.dt.day_of_week, "seasons": stamps.dt.month}.get(name, stamps.dt.hour)
    residuals = Residuals(table.codes[:, :6].astype(float), table.dependence.people.labels)
    dummies = pd.get_dummies(when[table.index]).to_numpy(float)
    before = residuals.evidence_of(dummies)
    residuals.add(table.dependence.controls.astype(float))
    assert residuals.evidence_of(dummies) < SHOWN < before


def test_answers_that_only_linger_get_no_periods_and_no_trends():
    rng = np.random.default_rng(0)
    for shape in [(60, 60), (300, 8), (1000, 12), (5, 200)] * 3:
        data = diaries.rows(rng, diaries.lingering(rng.normal(size=(*shape, 6)), 0.4), is_cut=False)
        dependence = coded(data, day=data.beep >= shape[1] // 2, continuous="x*", **KEYS).dependence
        assert dependence.periods is None and dependence.own_trend is None, shape


def test_the_evidence_of_chance_follows_its_law():
    """Tracy and Widom's first law has the mean -1.21 and the standard deviation 1.27."""
    rng, units = np.random.default_rng(0), np.arange(40).repeat(10)
    found = [Residuals(rng.normal(size=(400, 6)), units).evidence_of_slopes(np.arange(400.0)) for _ in range(300)]
    assert np.mean(found) == pytest.approx(-1.21, abs=0.3) and np.std(found) == pytest.approx(1.27, abs=0.2)


def test_trends_in_a_short_panel_are_warned_of():
    rng = np.random.default_rng(0)
    noise = diaries.lingering(rng.normal(size=(1500, 5, 4)), 0.3)
    for scores, is_warned in ((noise, False), (2 * diaries.drifting(rng, noise / 2), True)):
        table = coded(diaries.rows(rng, scores, is_cut=False), continuous="x*", **KEYS)
        assert table.dependence.own_trend is None and bool(table.account.cautions) == is_warned


def test_good_and_bad_days_get_no_levels_but_a_note():
    rng = np.random.default_rng(0)
    data = diaries.rows(rng, rng.normal(size=(40, 60, 6)) + 0.6 * diaries.together(rng, 40, 10, 6).repeat(6, axis=1))
    table = coded(data.assign(day=data.beep // 6, beep=data.beep % 6), day="day", **KEYS)
    assert table.dependence.periods is None and "levels also differ by day" in " ".join(table.account.notes)


def test_periods_and_trends_are_saved_and_described(tmp_path):
    rng = np.random.default_rng(0)
    data = diaries.in_bursts(rng, diaries.drifting(rng, rng.normal(size=(40, 60, 3)) / 3))
    options = KEYS | QUICK | {"day": "period", "checkpoint": tmp_path / "checkpoint", "random_seed": 0}
    result = dgm.fit_temporal(data, **options)
    loaded = dgm.load(result.save(tmp_path / "diary.nc"))
    page = loaded.report(tmp_path / "diary.html", checks=False).read_text()
    assert "intercept and linear trend on every variable in each period (parted by period)" in page
    assert loaded.edges(0).equals(dgm.fit_temporal(data, **options).edges(0))
    assert len(dgm.stability(loaded, subsamples=1, random_seed=0, progressbar=False).correlations) == 10


def test_the_curves_of_a_short_series_do_not_lower_its_loops():
    """Without the correction, the mean autocorrelation of noise is -8/119."""
    noise, dates = np.random.default_rng(0).normal(size=(15, 120, 3)), pd.date_range("2005", periods=120, freq="MS")
    options = QUICK | {"continuous": "*", "prior": dgm.SpikeSlab(inclusion=0.99, slab_variance=0.05), "chains": 1}
    loops = [np.diag(dgm.fit_temporal(own, dates, **options).weights) for own in noise]
    assert abs(np.mean(loops)) < 0.015


def test_what_cannot_be_adjusted_for_is_warned_of():
    rng = np.random.default_rng(0)
    eventful = diaries.rows(rng, rng.normal(size=(25, 150, 6)) + 0.5 * diaries.together(rng, 150, 6))
    assert "too many of those" in " ".join(coded(eventful, **KEYS).account.cautions)
    undated = diaries.with_weekends(rng).assign(beep=lambda rows: rows.groupby("person").cumcount())
    assert "give the dates" in " ".join(coded(undated, **KEYS).account.cautions)
