import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.tables.coding import code_table
from tests.networks import assert_same, fit, sample
from tests.optional_data import optional

CLEAN = sample(4, 300).set_axis(["Cough", "Fever", "Pain, severe", "smokes"], axis="columns")
BOXES = list(CLEAN)[:3]


def listed(separator):
    chosen = CLEAN[BOXES].apply(lambda row: separator.join(row.index[row == 1]), axis="columns")
    return pd.DataFrame({"signs": chosen, "smokes": CLEAN.smokes})


@pytest.mark.parametrize("mark", [None, "x", 1, "✓"])
def test_a_blank_means_no(mark, tmp_path):
    boxes = CLEAN.assign(
        **{name: np.where(CLEAN[name], str(mark or name), "") for name in BOXES}, other=CLEAN.smokes[::-1].values
    )
    boxes.to_csv(tmp_path / "t.csv", index=False)
    with pytest.warns(dgm.DataWarning, match="'Cough', 'Fever'.*ticked="):
        dgm.check(tmp_path / "t.csv")
    for data in (tmp_path / "t.csv", dgm.read_table(tmp_path / "t.csv")):
        np.testing.assert_array_equal(code_table(data, ticked="Cough:Pain, severe").codes[:, :4], CLEAN)


def test_only_a_blank_means_no():
    data = pd.DataFrame({"box": ["x", "", "NA", "X", "no", -9] * 5, "count": [2, None, 1] * 10})
    coded = code_table(data, ticked="*", na_values=-9)
    assert coded.codes[:6].T.tolist() == [[1, 0, -1, 1, 0, -1], [2, 0, 1, 2, 0, 1]]


@pytest.mark.parametrize("separator", [";", "; ", "|", ", "])
def test_lists_give_a_node_for_each_option(separator):
    with pytest.warns(dgm.DataWarning, match="'signs'.*ticked="):
        dgm.check(listed(separator))
    coded = code_table(listed(separator), ticked="signs")
    assert coded.names == [*(f"signs - {name}" for name in BOXES), "smokes"]
    np.testing.assert_array_equal(coded.codes, CLEAN)


def test_lists_of_numbers_are_not_decimals():
    data = pd.DataFrame({"q": ["1,2", "1", "2,10", "", "1,2,10", "10"] * 5, "r": [0, 1, 1] * 10})
    coded = code_table(data, ticked="q", exclude="q - 2")
    assert coded.names == ["q - 1", "q - 10", "r"] and coded.codes[:6, 1].tolist() == [0, 0, 1, 0, 1, 1]


@pytest.mark.parametrize(
    "answers", [["Yes, often", "Yes, rarely", "No"], ["$0 - $24,999", "$25,000 - $49,999", "$50,000+"]]
)
def test_commas_in_answers_make_no_lists(answers):
    with pytest.warns(dgm.DataWarning) as caught:
        dgm.check(pd.DataFrame({"q": answers * 10, "r": [0, 1] * 15}))
    assert "ticked" not in str(caught[0].message)


def test_a_saved_network_reads_new_rows_alike(tmp_path):
    net = dgm.load(fit(listed(";"), ticked="signs", columns=["signs", "smokes"]).save(tmp_path / "n.nc"))
    assert_same(net, fit(CLEAN.set_axis(net.weights.index, axis="columns")))
    pd.testing.assert_frame_equal(dgm.predict(net, "smokes", listed(";")), dgm.predict(net, "smokes"))
    assert len(dgm.predict(net, "smokes", dgm.simulate(net, 5))) == 5
    with pytest.raises(dgm.InputError, match="'signs' has the option 'Rash'"):
        dgm.predict(net, "smokes", listed(";")[:1].assign(signs="Cough;Rash"))


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
def test_real_tick_boxes_by_pattern():
    found = dgm.check(optional("data/star_wars_survey.csv"), columns="Which of the*", ticked="Which of the*")
    assert found.kind.tolist() == ["binary"] * 6 and found.counts.iloc[0] == "513, 673"
