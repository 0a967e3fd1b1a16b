"""Every way to write the same moments must give the same times."""

import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.frames.formats import _r_frame
from pymc_dgm.tables.coding import code_frame
from pymc_dgm.tables.options import TableOptions

MINUTES = (1440 * np.arange(20)[:, None] + [545, 790, 1205]).ravel() + np.random.default_rng(0).integers(30, size=60)
STAMPS = pd.Series(pd.Timestamp("2024-04-20") + pd.to_timedelta(MINUTES, "min"))
SECONDS = (STAMPS - pd.Timestamp(0)).dt.total_seconds()


def coded(times, **options):
    answers = np.random.default_rng(0).integers(3, size=(len(times), 2))
    data = pd.DataFrame({"when": times, "a": answers[:, 0], "b": answers[:, 1]})
    return code_frame(data, TableOptions(time="when", **options))


@pytest.mark.parametrize(
    "written",
    [
        *("%Y-%m-%d %H:%M:%S CEST", "%Y-%m-%dT%H:%M:%S.000Z", "%Y-%m-%dT%H:%M:%S+02:00", "%Y/%m/%d %H:%M"),
        *("%d-%b-%y %H:%M", "%d%b%Y %H:%M", "%d%b%y:%H:%M:%S", "%d.%m.%y %H:%M", "%y/%m/%d %H:%M", "%m/%d/%Y %I:%M %p"),
        *("%A, %B %dth, %Y at %I:%M%p", "%a %b %d %H:%M:%S UTC %Y", "%Y%m%dT%H%M%S", "%Y%m%d%H%M", "%Y%m%d%H%M%S"),
    ],
)
def test_written_timestamps(written):
    time = coded(STAMPS.dt.strftime(written)).roles.time
    assert time.local.tolist() == SECONDS.tolist() and "is 20 April 2024, 09:" in time.note


@pytest.mark.parametrize("written", ["%d-%b-%y", "%d%b%Y", "%Y%m%d", "%d/%m/%Y", "%B %d, %Y"])
def test_written_dates(written):
    assert coded(pd.date_range("2024-04-20", periods=40).strftime(written)).roles.time.local[0] == 1_713_571_200


@pytest.mark.parametrize("written", ["%Y-%m", "%b %Y", "%Y%m", "%YQ%q", None])
def test_quarters_follow_each_other_into_the_new_year(written):
    quarters = pd.Series(pd.period_range("2001Q1", periods=40, freq="Q"))
    assert len(coded(quarters.dt.strftime(written) if written else quarters).pairs.later) == 39


@pytest.mark.parametrize(
    "times",
    [
        SECONDS,
        1000 * SECONDS,
        25_569 + SECONDS / 86_400,
        SECONDS + 12_219_379_200,
        STAMPS.dt.tz_localize("Asia/Tokyo"),
        STAMPS.astype("timestamp[s][pyarrow]"),
        STAMPS.astype(object),
    ],
)
def test_numbers_and_dtypes_that_are_clocks(times):
    np.testing.assert_allclose(coded(times).roles.time.local, SECONDS, rtol=0, atol=0.01)


@pytest.mark.parametrize("unit", [1, 60, 1440])
def test_the_time_since_a_start_is_known_by_its_nights(unit):
    np.testing.assert_allclose(coded(MINUTES / unit).roles.time.local, 60 * MINUTES)


@pytest.mark.parametrize("times", [np.arange(60), 6 * np.arange(60), 1990 + np.arange(60) / 4])
def test_numbers_that_count_occasions_are_no_clock(times):
    assert not coded(times).roles.time.is_clock


def test_arrow_dates_and_r_dates():
    days = pd.Series(pd.date_range("2024-04-20", periods=40))
    from_r = _r_frame(pd.DataFrame({"day": 19_833.0 + np.arange(40)}), [{"class": ["Date"]}]).day
    for times in (days.dt.date.astype("date32[pyarrow]"), from_r):
        assert coded(times).roles.time.local[0] == 1_713_571_200
    zoned = _r_frame(SECONDS.to_frame("at"), [{"class": ["POSIXct", "POSIXt"], "tzone": ["Asia/Tokyo"]}])["at"]
    assert (coded(zoned).roles.time.local == SECONDS + 9 * 3600).all()


@pytest.mark.parametrize("ending", [".xlsx", ".sav", ".dta", ".parquet"])
def test_dates_in_files(ending, tmp_path):
    import pyreadstat

    data, path = pd.DataFrame({"when": STAMPS, "a": np.arange(60) % 3}), tmp_path / f"diary{ending}"
    writers = {".sav": pyreadstat.write_sav, ".dta": pyreadstat.write_dta, ".parquet": pd.DataFrame.to_parquet}
    writers.get(ending, lambda frame, path: frame.to_excel(path, index=False))(data, str(path))
    np.testing.assert_allclose(coded(dgm.read_table(path).when).roles.time.local, SECONDS, rtol=0, atol=0.01)


def test_the_hour_that_comes_twice_when_summer_time_ends_is_kept_apart():
    hours = pd.Series(pd.date_range("2024-10-26", periods=60, freq="h", tz="Europe/Berlin"))
    assert len(coded(hours).pairs.later) == len(coded(hours.astype(str)).pairs.later) == 59


def test_one_cell_that_shows_the_format_decides_for_all():
    waves = pd.date_range("2015-01-05", periods=30, freq="91D")
    assert (np.diff(coded(waves.strftime("%m/%d/%Y")).roles.time.local) == 91 * 86_400).all()


def test_two_readings_that_pair_the_rows_differently_are_refused():
    months = pd.date_range("2015-01-01", periods=48, freq="MS").strftime("%d/%m/%Y")
    with pytest.raises(dgm.InputError, match=r"time_format='%m/%d/%Y'.*2 January 2015.*'%d/%m/%Y'.*1 February 2015"):
        coded(months)
    assert len(coded(months, time_format="%d/%m/%Y").pairs.later) == 47


def test_a_format_for_the_date_serves_timestamps_too():
    assert coded(STAMPS.dt.strftime("%d/%m/%Y %H:%M"), time_format="%d/%m/%Y").roles.time.local[0] == SECONDS[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [({}, r"no one format.*'2024-05-09 .*row 60"), ({"time_format": "%m/%d/%Y"}, r"'20/04/2024 .* in row 1 of 'when'")],
)
def test_dates_that_do_not_fit_are_named(options, message):
    with pytest.raises(dgm.InputError, match=message):
        coded([*STAMPS[:-1].dt.strftime("%d/%m/%Y %H:%M"), str(STAMPS[59])], **options)


@pytest.mark.parametrize("as_mapping", [True, False])
def test_named_events_are_ordered_by_levels(as_mapping):
    events, options = ["pre", "mid", "post"], {"subject": np.arange(90) // 3}
    with pytest.raises(dgm.InputError, match=r"levels=\{'when': \['pre', 'mid', 'post'\]\}"):
        coded(events * 30, **options)
    coding = coded(events * 30, levels={"when": events} if as_mapping else events, **options)
    assert coding.roles.time.values.tolist() == [0, 1, 2] * 30


@pytest.mark.parametrize(
    ("written", "options"), [("%m%d%Y", {}), ("%y%m%d", {}), ("%d%m%y", {"time_format": "%d%m%y"})]
)
def test_dates_that_lost_their_leading_zero_as_numbers(written, options):
    days = pd.date_range("2023-12-20", periods=40)
    assert (np.diff(coded(days.strftime(written).astype(int), **options).roles.time.local) == 86_400).all()


def test_a_clock_of_twelve_hours_without_its_pm_is_warned_of():
    times = (STAMPS.dt.floor("D") + pd.to_timedelta([9, 13, 16] * 20, "h")).dt.strftime("%Y-%m-%d %I:%M")
    assert "lack their PM" in " ".join(coded(times).table.account.cautions)
