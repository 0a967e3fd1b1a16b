import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.tables.coding import code_table
from tests.networks import assert_same_comparison, chain, compare, grouped


@pytest.fixture(scope="module")
def data():
    return grouped([chain(3)] * 2, 200, levels=[2, 3, 2])


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (lambda d: d.group.mask(d.index == 6), r"no group to 1 row: 7\..*missing='drop'"),
        (lambda d: d.group.mask(d.index == 6, "z"), "Group 'z' of 'group' has only one row"),
        (lambda d: d.index / 7, r"400 different values.*bins=\{'group': 3\}"),
        (lambda d: "a", "at least two groups"),
    ],
)
def test_labels_that_give_no_groups_are_refused(labels, message, data):
    with pytest.raises(dgm.InputError, match=message):
        compare(data.assign(group=labels))


@pytest.mark.parametrize(("by", "message"), [("grup", "'grup'"), (["x0", "x1"], "join them"), (None, "by must name")])
def test_by_must_be_one_column(by, message, data):
    with pytest.raises(dgm.InputError, match=message):
        compare(data, by)


def test_a_group_of_a_few_rows_gets_a_warning(data):
    with pytest.warns(dgm.DataWarning, match=r"group 'z' \(5 rows\)"):
        dgm.check(data.assign(group=data.group.mask(data.index < 5, "z")), by="group")


def test_an_item_that_a_group_was_not_asked_is_refused(data):
    with pytest.raises(dgm.InputError, match="Group 'b' has no answers to 'x1'"):
        compare(data.assign(x1=data.x1.where(data.group == "a")))


def test_what_never_varies_in_one_group_is_noted_and_shows_no_difference(data):
    is_b = data.group == "b"
    found = compare(data.assign(x0=data.x0.mask(is_b, 0), x1=data.x1.mask(is_b & (data.x1 == 2), 1)))
    notes = " ".join(found.notes)
    assert "In group 'b': Everyone gave the same answer to 'x0'" in notes and "Nobody chose 2 of 'x1'" in notes
    pairs = found.differences(0).set_index("source")
    assert (pairs.inclusion["x0"] == 0).all() and (pairs.bayes_factor["x0"] == 1).all()  # no evidence either way
    assert not any("In group" in note for note in found.network("a").notes)


def test_labels_can_be_given_apart_ordered_or_cut(data):
    assert_same_comparison(compare(data), compare(data.drop(columns="group"), data.group.to_numpy()))
    assert compare(data, levels={"group": ["b", "a"]}).groups == ["b", "a"]
    assert compare(data.astype({"group": pd.CategoricalDtype(["b", "a"])})).groups == ["b", "a"]
    cut = compare(data.assign(group=np.arange(400)), bins={"group": [99]})
    assert [len(dgm.predict(cut.network(label), "x0")) for label in cut.groups] == [100, 300]


def test_frequencies_count_as_rows(data):
    counted = data.value_counts().reset_index()
    found, expected = (
        compare(table, draws=2000, **options).network("a").weights
        for table, options in ((counted, {"frequencies": "count"}), (data, {}))
    )
    np.testing.assert_allclose(found, expected, atol=0.06)


@pytest.mark.parametrize("count", [2, 3])
def test_groups_are_cut_as_in_the_table_that_frequencies_stand_for(count, data):
    counted = data.assign(group=np.arange(400), times=np.repeat([5, 1, 1, 0], 100))
    expanded = counted.loc[counted.index.repeat(counted.times)].drop(columns="times")
    found = code_table(counted, by="group", bins={"group": count}, frequencies="times")
    assert found.grouping == code_table(expanded, by="group", bins={"group": count}).grouping
