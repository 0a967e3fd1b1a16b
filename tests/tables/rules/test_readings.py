import numpy as np
import pandas as pd
import pyreadstat
import pytest

import pymc_dgm as dgm
from tests.networks import sample

OTHER = [0, 0, 1] * 20
TRUST = {1: "Low", 2: "Medium", 3: "High", 4: "Don’t know", 5: "Refused to answer"}


def labelled(tmp_path, suffix, labels, values=None, **options):
    frame = pd.DataFrame({"q": (list(values or labels) * 60)[:60], "other": OTHER})
    getattr(pyreadstat, f"write_{suffix}")(
        frame, str(tmp_path / f"t.{suffix}"), variable_value_labels={"q": labels}, **options
    )
    return tmp_path / f"t.{suffix}"


@pytest.mark.parametrize("suffix", ["sav", "dta"])
def test_non_answers_on_a_scale_are_missing(suffix, tmp_path):
    path = labelled(tmp_path, suffix, TRUST)
    for data in (path, dgm.read_table(path)):
        with pytest.warns(dgm.DataWarning, match="Taken as missing.*know.*Refused.*'q'.*levels="):
            found = dgm.check(data)
        assert (found.levels["q"], found.missing["q"]) == ("Low < Medium < High", 24)
    assert dgm.check(path, levels={"q": list(TRUST.values())}).missing["q"] == 0


def test_non_answers_among_unlabelled_numbers(tmp_path):
    with pytest.warns(dgm.DataWarning, match="Taken as missing.*know"):
        assert (
            dgm.check(labelled(tmp_path, "sav", {1: "Low", 4: "Don't know"}, [1, 2, 3, 4])).levels["q"] == "1 < 2 < 3"
        )


def test_yes_stays_high_without_the_non_answer(tmp_path):
    with pytest.warns(dgm.DataWarning, match="Taken as missing"):
        assert dgm.check(labelled(tmp_path, "dta", {1: "Ja", 2: "Nein", 3: "Weiß nicht"})).levels["q"] == "Nein < Ja"


def test_a_non_answer_in_the_middle_is_the_midpoint():
    scale = ["Disagree", "Not sure", "Agree"]
    found = dgm.check(pd.DataFrame({"q": pd.Categorical(scale * 20, scale, True), "other": [0, 1] * 30}))
    assert found.levels["q"] == " < ".join(scale)


def test_non_answers_in_unordered_text_stay():
    with pytest.warns(dgm.DataWarning, match="Taken as answers: 'Prefer not to say'.*na_values="):
        found = dgm.check(pd.DataFrame({"q": ["yes", "no", "Prefer not to say"] * 20, "other": [0, 1] * 30}))
    assert found.missing["q"] == 0


def test_stata_does_not_say_what_is_ordered(tmp_path):
    path = labelled(tmp_path, "dta", {1: "North", 2: "East", 3: "South", 4: "West"})
    with pytest.warns(dgm.DataWarning, match="'q'.*assumed.*categorical="):
        dgm.check(path)
    assert dgm.check(path, categorical="q").kind["q"] == "categorical"


def test_a_rearranged_order_outranks_the_files(tmp_path):
    frame = dgm.read_table(labelled(tmp_path, "sav", {1: "High", 2: "Low", 3: "Medium"}))
    frame["q"] = frame.q.cat.reorder_categories(["Low", "Medium", "High"])
    assert dgm.check(frame).levels["q"] == "Low < Medium < High"


@pytest.mark.parametrize(
    "pair",
    [
        "Unchecked Checked",
        "Disagree Agree",
        "nein ja",
        "Non Oui",
        "NÃO SIM",
        "нет да",
        "incorrect correct",
        "control case",
        "Nay Aye",
    ],
)
def test_known_pairs_have_their_order(pair):
    found = dgm.check(pd.DataFrame({"q": pair.split() * 30, "other": OTHER}))
    assert found.levels["q"] == pair.replace(" ", " < ") and not found.attrs["notes"]


def test_for_any_other_pair_the_high_word_is_named():
    found = dgm.check(pd.DataFrame({"q": ["urban", "rural"] * 30, "other": OTHER}))
    assert "'urban' in 'q'" in found.attrs["notes"][0]


def test_one_list_of_levels_does_not_stretch_a_column_in_silence():
    data = (sample(3, levels=5, weight=0) + 1).assign(sex=np.arange(400) % 2 + 1)
    with pytest.warns(dgm.DataWarning, match=r"^'sex' use only a part.*own columns"):
        dgm.check(data, levels=[1, 2, 3, 4, 5])
    assert dgm.check(data, levels={"x*": [1, 2, 3, 4, 5]}).note["sex"] == ""
