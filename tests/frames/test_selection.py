import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.frames.selection import Selector
from tests.networks import assert_same, fit, sample

NAMES = ["id", "Q1", "Q2", "Q3_a", "Q3_b", "Q10", "a:b", "why?", "G[1]", "G[2]", 7]


@pytest.mark.parametrize(
    ("wanted", "places"),
    [
        ("Q3_*", [3, 4]),
        ("Q?", [1, 2]),
        ("Q2:Q10", [2, 3, 4, 5]),
        (["Q2", "Q1:Q2", 0], [0, 1, 2]),
        ("a:b", [6]),
        ("Q10:a:b", [5, 6]),
        ("why?", [7]),
        ("G[*", [8, 9]),
        ("Q[12]", [1, 2]),
        (7, [10]),
    ],
)
def test_names_patterns_and_ranges(wanted, places):
    assert Selector(NAMES).positions(wanted, "columns") == places


@pytest.mark.parametrize("wanted", ["Z*", "Q1:Q99", "q1", "[z-a]"])
def test_what_finds_nothing_is_an_error(wanted):
    with pytest.raises(dgm.InputError, match="columns: there is no column"):
        Selector(NAMES).positions(["Q1", wanted], "columns")


def test_columns_that_are_not_chosen_are_never_checked(binary_data, binary_net):
    junk = pd.DataFrame({"a": range(1500), "b": [[1]] * 1500, "c": -99, "d": np.nan}).set_axis(
        ["a", "a", "c", "d"], axis=1
    )
    net = fit(pd.concat([junk, binary_data], axis="columns"), columns="x*")
    assert_same(net, binary_net)
    assert net.notes == ["4 of the 10 columns were not chosen."]


def test_every_option_takes_these_forms():
    data = sample(6, levels=3).assign(age=np.arange(400))
    options = {"categorical": "x0:x1", "exclude": "*5", "covariates": "a*", "columns": "x?"}
    found = dgm.check(data, levels={"x2:x4": [2, 1, 0], "x4": [0, 2, 1]}, na_values={"x0:x1": 9, "x1*": 8}, **options)
    assert found.kind.tolist() == ["categorical"] * 2 + ["ordinal"] * 3 + ["covariate", "left out"]
    assert found.levels[["x3", "x4"]].tolist() == ["2 < 1 < 0", "0 < 2 < 1"]
    assert list(fit(data, nodes="x2:x3", **options).diagnostics.index) == ["x2", "x3"]
    assert list(dgm.node_model(data, "x0", columns="x0:x1").coords["neighbor"]) == ["x0", "x1"]
