import gzip
import re
import time
import warnings
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
import rdata

import pymc_dgm as dgm
from pymc_dgm.frames import formats, guarded, limits
from pymc_dgm.tables.coding import code_frame
from pymc_dgm.tables.options import TableOptions
from tests.frames.layouts import LAYOUTS
from tests.networks import fit, sample
from tests.optional_data import optional

APART = ("sav", "dta", "xpt", "rds", "rda")  # each read starts a process


def random_table(rng):
    n, words = rng.integers(12, 80), np.array(["Yes", "No", "Maybe, später"], object)
    columns = [rng.integers(rng.integers(2, 6), size=n) + rng.integers(2) for _ in range(rng.integers(3, 8))]
    return pd.DataFrame({f"v{k}": words[c % 3] if rng.random() < 0.3 else c for k, c in enumerate(columns)})


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.long
def test_a_random_table_reads_back_the_same(layout, tmp_path):
    for seed in range(3 if layout in APART else 15):
        table = random_table(np.random.default_rng(seed))
        path, options = LAYOUTS[layout](table, tmp_path)
        found = dgm.read_table(path, **options)
        assert list(found) == list(table) and found.to_numpy().tolist() == table.to_numpy().tolist(), seed


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.long
def test_damaged_bytes_give_an_input_error_or_a_table(layout, tmp_path):
    rng = np.random.default_rng(0)
    path, options = LAYOUTS[layout](random_table(rng), tmp_path)
    whole, refused, start = np.frombuffer(path.read_bytes(), np.uint8), 0, time.monotonic()
    for trial in range(6 if layout in APART else 24):
        damaged = whole[: rng.integers(len(whole)) if trial % 4 == 0 else None].copy()
        places = rng.integers(max(1, len(damaged)), size=min(len(damaged), 2 ** (trial % 6)))
        damaged[places] = rng.integers(256, size=len(places))
        path.write_bytes(damaged.tobytes())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                dgm.check(dgm.read_table(path, **options))
            except dgm.InputError:
                refused += 1
    assert refused and time.monotonic() - start < 120  # only a hang takes this long


@pytest.mark.parametrize(
    ("script", "said"),
    [
        ("import os; os.abort()", "crashes"),
        ("while True: pass", "does not finish"),
        ("held = b'x' * 2**28\nwhile True: pass", "far more memory"),
    ],
)
def test_a_reader_that_dies_or_hangs_gives_an_input_error(script, said, tmp_path, monkeypatch):
    (tmp_path / "reader.py").write_text(script)
    monkeypatch.setattr(guarded, "__file__", str(tmp_path / "reader.py"))
    monkeypatch.setattr(guarded, "_BYTES", 2**27)
    monkeypatch.setattr(guarded, "_SECONDS", 1 if "finish" in said else 60)
    with pytest.raises(dgm.InputError, match=said):
        dgm.read_table(LAYOUTS["sav"](sample(3, 20), tmp_path)[0])


def test_the_size_limit_holds_while_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**21)
    text = b"a,b\n" + b"0,1\n" * 2**21
    for name in ("t.csv.gz", "t.rds"):  # cut short, so that unpacking it all would give another error
        (tmp_path / name).write_bytes(gzip.compress(text)[:-100])
    for name in ("t.zip", "t.xlsx"):
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("t.csv", text)
    for path in tmp_path.iterdir():
        with pytest.raises(dgm.InputError, match="Unpacked, it is larger than the limit"):
            dgm.read_table(path)


def test_one_of_several_tables_is_chosen_by_sheet(tmp_path):
    first, second = sample(3, 20), sample(4, 20)
    rdata.write_rda(tmp_path / "t.rda", {"first": first, "second": second})
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("first.csv", first.to_csv(index=False))
        archive.writestr("../second.csv", second.to_csv(index=False))
    for name, sheet in (("t.rda", "second"), ("t.zip", "second.csv")):
        with pytest.raises(dgm.InputError, match=r"sheet=.*first"):
            dgm.read_table(tmp_path / name)
        np.testing.assert_array_equal(dgm.read_table(tmp_path / name, sheet=sheet), second)


def test_factors_keep_their_levels(tmp_path):
    frame = pd.DataFrame(
        {
            "arm": pd.Categorical(["placebo", "drug"] * 15, ["placebo", "drug"]),
            "ill": pd.Categorical(["yes", "no", "no"] * 10, ["yes", "no"]),
            "site": pd.Categorical([*"abcde"] * 6),
            "dose": pd.Categorical(["low", "mid", "high", "low", "mid", "mid"] * 5, ["low", "mid", "high"], True),
        }
    )
    # rdata writes no ordered factors, so the last one's class is changed in the text.
    rdata.write_rds(tmp_path / "t.rds", frame, file_format="ascii", compression=None)
    text = (tmp_path / "t.rds").read_text()
    last = list(re.finditer(r"1\n(\d+)\n6\nfactor\n", text))[-1]
    (tmp_path / "t.rds").write_text(
        text[: last.start()] + last.expand(r"2\n\1\n7\nordered\n\1\n6\nfactor\n") + text[last.end() :]
    )
    with pytest.warns(dgm.DataWarning, match="unordered.*'site'"):
        found = dgm.check(tmp_path / "t.rds")
    assert found.levels.tolist() == ["placebo < drug", "no < yes", "a, b, c, d, e", "low < mid < high"]


@pytest.mark.parametrize("suffix", ["sav", "dta", "xpt"])
def test_variable_labels_are_saved_with_the_network(suffix, tmp_path):
    write = getattr(pyreadstat, f"write_{suffix.replace('xpt', 'xport')}")
    write(sample(3), str(tmp_path / f"t.{suffix}"), column_labels={"x1": "<b>Sleep</b>"})
    net = dgm.load(fit(dgm.read_table(tmp_path / f"t.{suffix}")).save(tmp_path / "n.nc"))
    assert net.labels == {"x0": "x0", "x1": "<b>Sleep</b>", "x2": "x2"}
    page = net.report(tmp_path / "r.html").read_text("utf-8")
    assert "&lt;b&gt;Sleep" in page and "<b>" not in page


def test_categories_of_numbers_are_the_same_in_pandas_parquet_and_polars(tmp_path):
    frame = pd.DataFrame(
        {"site": pd.Categorical([1, 2, 3] * 20), "dose": pd.Categorical([1, 2, 99, 2] * 15, ordered=True)}
    )
    frame.to_parquet(tmp_path / "t.parquet")
    assert (
        code_frame(tmp_path / "t.parquet", TableOptions()).table.columns
        == code_frame(frame, TableOptions()).table.columns
    )
    digits = pl.DataFrame(
        {"site": ["1", "2", "3"] * 20, "other": [0, 1] * 30}, schema_overrides={"site": pl.Categorical}
    )
    assert dgm.check(digits).kind["site"] == "categorical"


def test_a_real_workspace_needs_no_options():
    assert dgm.check(optional("data/adhd.rda")).kind.tolist() == ["binary"] * 19


@pytest.mark.long
@pytest.mark.parametrize("measure", ["nominal", "scale", "unknown"])
def test_what_labels_say_outranks_a_default_measure(measure, tmp_path):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        {"fair": rng.integers(11, size=300), "party": rng.integers(1, 4, 300), "voted": rng.choice([-2, 0, 1], 300)}
    )
    labels = {"fair": {0: "Does not apply", **{k: str(k) for k in range(1, 10)}, 10: "Applies fully"}}
    labels |= {
        "party": {1: "1. Orchard", 2: "2. Harbour", 3: "3. Meadow"},
        "voted": {-2: "-2. Not reported", 0: "0. No", 1: "1. Yes"},
    }
    pyreadstat.write_sav(
        data, tmp_path / "t.sav", variable_value_labels=labels, variable_measure=dict.fromkeys(data, measure)
    )
    with pytest.warns(dgm.DataWarning, match=r"(?s)(?=.*'party')(?=.*Not reported)"):
        found = dgm.check(tmp_path / "t.sav")
    assert found.kind["fair"] == "ordinal" and found.missing["fair"] == 0


@pytest.mark.long
def test_r_lists_are_searched_and_user_missing_codes_are_missing():
    assert dgm.read_table(optional("cases/list_with_table.rda")).shape == (200, 3)
    assert dgm.check(optional("cases/haven_user_missing.rds")).missing.tolist() == [83] * 3


def test_user_missing_ranges_of_haven():
    frame = formats._r_frame(pd.DataFrame({"a": [1.0, 5, 97, 99, 2]}), [{"na_values": [5], "na_range": [97, 99]}])
    assert frame.a.isna().tolist() == [False, True, True, True, False]
