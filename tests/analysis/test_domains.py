import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.analysis.domains import domain_codes
from pymc_dgm.results.result import draws_of

LABELS = dict(zip(["x0", "x1", "x2", "x3", "x4", "x5"], "aabbbc", strict=True))


@pytest.mark.parametrize(
    "groups",
    [LABELS, pd.Series(LABELS)[::-1], LABELS.get, list("aabbbc"), {"a": ["x0", "x1"], "b": "x2:x4", "c": "x5"}],
)
def test_every_form_gives_the_same_groups(groups, binary_net):
    codes, labels = domain_codes(groups, draws_of(binary_net).table)
    assert (list(codes), labels) == ([0, 0, 1, 1, 1, 2], ["a", "b", "c"])


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"a": "x0:x3", "b": "x3:x5"}, "'x3' in both 'a', 'b'"),
        ({"a": ["x0", "y"]}, "'y'"),
        ({"a": "x0:x4"}, "no group to 'x5'"),
        ("abcdef", "each of the 6 nodes"),
    ],
)
def test_faults_are_named(groups, message, binary_net):
    with pytest.raises(dgm.InputError, match=message):
        dgm.group_matrix(binary_net, groups)
