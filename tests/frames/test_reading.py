import sys

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import pymc_dgm as dgm
from pymc_dgm.frames import grids, limits
from pymc_dgm.tables.coding import code_table
from pymc_dgm.tables.overview import describe_columns
from tests.networks import sample

CLEAN = sample(3, 40, levels=[2, 3, 4]).set_axis(["größe", "b c", "d"], axis="columns") + 1
TEXT = CLEAN.to_csv(index=False)
FORMS = {
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": CLEAN.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-le"),
    "decimal commas": CLEAN.astype(float).to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": CLEAN.astype(float).to_csv(index=False, decimal=","),
    "pipes": CLEAN.to_csv(index=False, sep="|"),
    "spaces": CLEAN.to_csv(index=False, sep=" "),
    "declared separator": "sep=;\r\n" + CLEAN.to_csv(index=False, sep=";"),
    "old line ends": TEXT.replace("\n", "\r"),
    "title": "Survey, wave 2\nExported in May\n\n" + TEXT,
    "padded title": "Survey,,\n,,\n" + TEXT,
    "empty rows": TEXT.replace("\n", "\n,,\n\n", 4),
    "stray spaces": TEXT.replace(",", " , "),
    "trailing separators": TEXT.replace("\n", ",\n"),
    "row names": CLEAN.to_csv(),
    "row names without a header": CLEAN.to_csv(index_label=False),
}


def write(tmp_path, content, name="table.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


def assert_clean(data):
    coded = code_table(data)
    assert coded.names == list(CLEAN)
    np.testing.assert_array_equal(coded.codes, CLEAN - 1)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_table(form, tmp_path):
    path = write(tmp_path, FORMS[form])
    assert_clean(path)
    np.testing.assert_array_equal(dgm.read_table(path), CLEAN)


def test_what_was_skipped_or_guessed_is_reported(tmp_path):
    assert "line 1, 2" in dgm.read_table(write(tmp_path, FORMS["title"])).attrs["notes"][0]
    with pytest.warns(dgm.DataWarning, match="cp1252"):
        assert_clean(write(tmp_path, TEXT.encode("cp1252")))


@pytest.mark.parametrize("data", [CLEAN, CLEAN.map(lambda value: "yn"[value % 2])])
def test_a_file_without_a_header_keeps_its_first_row(data, tmp_path):
    table = dgm.read_table(write(tmp_path, data[1:].to_csv(index=False, header=False)), header=None)
    assert list(table) == ["x0", "x1", "x2"]
    np.testing.assert_array_equal(table, data[1:])


def test_numbers_as_names(tmp_path):
    assert list(dgm.read_table(write(tmp_path, "0,1,2,3\n0,1,1,0\n1,0,0,1\n"))) == ["0", "1", "2", "3"]
    unclear = write(tmp_path, "0,1,2\n0,1,2\n1,2,0\n")
    with pytest.raises(dgm.InputError, match="header="):
        dgm.read_table(unclear)
    assert len(dgm.read_table(unclear, header=False)) == 3


def test_an_unclear_decimal_mark_is_asked_about(tmp_path):
    path = write(tmp_path, "a;b;pay\n0;1;950\n1;0;1,200\n1;1;800\n0;0;700\n")
    with pytest.raises(dgm.InputError, match="decimal="):
        dgm.check(path, covariates="pay")
    assert [dgm.read_table(path, decimal=mark).pay[1] for mark in ".,"] == [1200, 1.2]


@pytest.mark.parametrize("cell", ["1,201.5", "1.201,5", "1 201,5", "１２０１．５", "1201,5"])
def test_numbers_with_clear_marks(cell, tmp_path):
    assert dgm.read_table(write(tmp_path, f"a;pay\n0;950\n1;{cell}\n")).pay[1] == 1201.5


def test_workbooks_and_parquet(tmp_path):
    CLEAN.to_parquet(tmp_path / "t.parquet")
    CLEAN.to_excel(tmp_path / "t.xlsx", startrow=2, startcol=1)
    assert_clean(tmp_path / "t.parquet")
    assert_clean(tmp_path / "t.xlsx")
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        CLEAN[::-1].to_excel(book, sheet_name="old", index=False)
        CLEAN.to_excel(book, sheet_name="new", index=False)
    with pytest.raises(dgm.InputError, match="'old', 'new'"):
        dgm.read_table(tmp_path / "two.xlsx")
    assert_clean(dgm.read_table(tmp_path / "two.xlsx", sheet="new"))


@pytest.mark.parametrize("suffix", ["sav", "dta"])
def test_value_labels_and_user_missing_codes(suffix, tmp_path):
    is_spss, path = suffix == "sav", tmp_path / f"t.{suffix}"
    refused = 9 if is_spss else "a"
    frame = pd.DataFrame({"mood": [1, 2, 4, 4, refused] * 4, "sleep": [1, 2, 2, -99] * 5})
    labels = {
        "mood": {1: "never", 2: "rarely", 3: "often", 4: "always"},
        "sleep": {1: "bad", 2: "good", -99: "skipped"},
    }
    missing = {"missing_ranges" if is_spss else "missing_user_values": {"mood": [refused]}}
    getattr(pyreadstat, f"write_{suffix}")(frame, str(path), variable_value_labels=labels, **missing)
    with pytest.raises(dgm.InputError, match=r"'sleep' \(-99"):
        code_table(path)
    for coded in (code_table(path, na_values=-99), code_table(dgm.read_table(path, na_values=-99))):
        assert (coded.columns[0].levels, coded.columns[0].ticks) == (["never", "rarely", "always"], [0, 1, 3])
        assert describe_columns(coded).missing.tolist() == [4, 5]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.csv", "", "empty"),
        ("t.csv", "a,b\n", "no rows"),
        ("t.csv", "a,b,c\n0,1,1\n1,0\n1,1,0\n", "line 3 has 2 fields"),
        ("t.csv", "a,b,c\n0,1,1\n1,0,1,1\n1,1,0\n", "line 3 has 4 fields"),
        ("t.csv", "a,b,a\n0,1,1\n1,0,0\n", "repeated: 'a'"),
        ("t.csv", 'a,b\n0,"1\n1,0\n', "Line 2.*quotation"),
        ("t.csv", "about 1,0,1\n0,1,1\n1,0,0\n", "names or answers"),
        ("t.csv", "größe,ä\nö,ü\n".encode() + b"\xff,1\n", "stray byte in line 3"),
        ("t.csv", "a\n0\n1\n", "two columns"),
        ("t.csv", bytes(range(256)) * 4, "binary"),
        ("t.xlsx", "not a workbook", "cannot be read"),
        ("t.rds", "x", "Save the table as"),
    ],
)
def test_clear_errors(name, content, message, tmp_path):
    with pytest.raises(dgm.InputError, match=message):
        dgm.fit(write(tmp_path, content, name))


def test_a_missing_reader_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(dgm.InputError, match="pip install pyreadstat"):
        dgm.read_table(write(tmp_path, "x", "t.sav"))


def test_a_large_file_is_read_in_parts_to_the_same_table(tmp_path, monkeypatch):
    rng, lines = np.random.default_rng(0), ["My survey", "a,b,c,d"]
    lines += [
        f"{rng.integers(-2, 3)},{rng.choice(['1', '', 'NA'])},{k if k < 350 else 'x'},{k / 8}" for k in range(400)
    ]
    lines[300:300] = ["", "Total,,,"]
    (path := tmp_path / "large.csv").write_text("\n".join(lines))
    whole = dgm.read_table(path, skip_rows=302)
    monkeypatch.setattr(grids, "_CHUNK_CELLS", 10)
    pd.testing.assert_frame_equal(parts := dgm.read_table(path, skip_rows=302), whole)
    assert parts.attrs == whole.attrs and len(whole) == 400
    path.write_text("\n".join([*lines, "1,2"]))
    with pytest.raises(dgm.InputError, match="line 405 has 2 fields"):
        dgm.read_table(path)


def test_too_many_lines_are_refused_before_they_are_parsed(tmp_path, monkeypatch):
    (path := tmp_path / "long.csv").write_text("a,b\n" + "0,1\n" * 2_000_000)
    monkeypatch.setattr(limits, "MAX_ROWS", 1_999_999)
    monkeypatch.setattr(grids, "_is_header", lambda *_: pytest.fail("parsed"))
    with pytest.raises(dgm.InputError, match="2,000,000 rows"):
        dgm.read_table(path)


def test_running_out_of_memory_is_called_by_its_name(tmp_path, monkeypatch):
    (path := tmp_path / "table.csv").write_text("a,b\n0,1\n1,0\n")
    monkeypatch.setattr(grids, "_as_cells", lambda *_: np.empty(2**60, np.int8))
    with pytest.raises(dgm.InputError, match="too large for the memory"):
        dgm.read_table(path)


def test_a_second_answer_cannot_be_pivoted(tmp_path):
    (path := tmp_path / "long.csv").write_text("who,what,said\n1,a,0\n1,b,1\n2,a,1\n1,a,1\n")
    with pytest.raises(dgm.InputError, match="Row 4 is a second answer of 1 to 'a'"):
        dgm.read_table(path, pivot=["who", "what", "said"])
