import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from tests.frames.layouts import LAYOUTS, questions
from tests.networks import sample
from tests.optional_data import optional

DATA = sample(6, 40, levels=3)


def read(tmp_path, text, **options):
    (tmp_path / "t.csv").write_text(text)
    return dgm.read_table(tmp_path / "t.csv", **options)


def test_question_texts_become_labels(tmp_path):
    table = dgm.read_table(LAYOUTS["qualtrics"](DATA, tmp_path)[0])
    assert list(table.attrs["labels"].values()) == [text.replace("\n", " ") for text in questions(DATA)]
    assert "more of the header" in table.attrs["notes"][0]


@pytest.mark.parametrize("top", ["Home,,,Work,,", "Home,,,Work", "Home,Home,Home,Work,Work,Work"])
@pytest.mark.parametrize("body", [DATA, DATA.replace({0: "Never", 1: "Some", 2: "Often"})])
def test_headings_over_parts_are_joined(top, body, tmp_path):
    table = read(tmp_path, f"{top}\nsad,tired,tense,sad,tired,tense\n{body.to_csv(index=False, header=False)}")
    assert list(table) == [
        f"{place} - {feeling}" for place in ("Home", "Work") for feeling in ("sad", "tired", "tense")
    ]
    np.testing.assert_array_equal(table, body)


def test_tick_boxes_under_one_heading(tmp_path):
    table = read(tmp_path, "id,Signs,,\n,Cough,Fever,Rash\n" + "1,Cough,,Rash\n2,,Fever,\n" * 6)
    assert list(table) == ["id", "Signs - Cough", "Signs - Fever", "Signs - Rash"] and len(table) == 12


@pytest.mark.parametrize(
    "first", ["Refused,Refused,Refused", "Rarely,Often,Never", "often,typo,Never", "Never,Never,Never"]
)
def test_an_unusual_first_respondent_stays(first, tmp_path):
    assert (
        len(read(tmp_path, f"a,b,c\n{first}\n" + "Often,Rarely,Never\nRarely,Often,Often\nOften,Never,Rarely\n" * 5))
        == 16
    )


@pytest.mark.parametrize("name", ["Total", "SUM:", "all sites", ""])
def test_a_row_of_totals_is_skipped(name, tmp_path):
    table = read(tmp_path, pd.concat([DATA.add_prefix("site", axis=0), DATA.sum().to_frame(name).T]).to_csv())
    np.testing.assert_array_equal(table, DATA)
    assert "totals (line 42)" in table.attrs["notes"][-1]


def test_an_answer_is_no_total(tmp_path):
    assert len(read(tmp_path, "loss,b\n" + "partial,0\ntotal,1\n" * 5)) == 10
    assert len(read(tmp_path, "a,b\n0,1\n1,0\n0,0\n1,1\n")) == 4


def test_a_column_of_totals_is_warned_of():
    with pytest.warns(dgm.DataWarning, match="'Total' adds up 'x0', 'x1', 'x2'"):
        dgm.check(sample(3).assign(Total=lambda data: data.sum(axis=1)))


@pytest.mark.parametrize("skip_rows", [0, 99, "two", 1.5])
def test_rows_to_skip_must_exist(skip_rows, tmp_path):
    with pytest.raises(dgm.InputError, match="skip_rows"):
        read(tmp_path, DATA.to_csv(), skip_rows=skip_rows)


def test_other_shapes_are_recognised(tmp_path):
    with pytest.raises(dgm.InputError, match="transpose="):
        dgm.check(LAYOUTS["transposed"](sample(30, 10), tmp_path)[0])
    with pytest.raises(dgm.InputError, match=r"long form.*pivot\(index='index', columns='variable', values='value'\)"):
        dgm.check(DATA.reset_index().melt("index"))


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
def test_a_real_export():
    found = dgm.check(optional("data/steak_survey.csv"), exclude="RespondentID")
    assert (found.levels[found.index.str.match("Do you|Have you")] == "No < Yes").sum() == 7
