import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from tests.networks import fit, sample

DATA = sample(4, 500)
TABLE = pd.DataFrame(0.2, DATA.columns, DATA.columns)


def changed(row, column, value):
    table = TABLE.copy()
    table.loc[row, column] = value
    return table


def test_a_table_is_matched_by_name_and_can_force_and_forbid():
    table = TABLE.copy()
    table.loc["x0", "x1"] = table.loc["x1", "x0"] = 0
    table.loc["x0", "x3"] = table.loc["x3", "x0"] = 1
    net = fit(DATA, prior=dgm.SpikeSlab(table.iloc[::-1, [2, 0, 3, 1]]))
    assert (net.inclusion.loc["x0", "x1"], net.inclusion.loc["x0", "x3"]) == (0, 1)
    classes = dgm.classify_edges(net).set_index(["source", "target"])
    assert list(classes.evidence[[("x0", "x1"), ("x0", "x3")]]) == ["absent", "present"]
    assert classes.bayes_factor.isna().sum() == 2


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (np.full((3, 3), 0.2), "shape"),
        (TABLE.drop(columns="x2"), "no column for 'x2'"),
        (TABLE.assign(y=0.1), "not in the data: 'y'"),
        (changed("x0", "x2", 0.3), "symmetric.*'x0'–'x2'"),
        (changed("x1", "x2", 1.5), "between 0 and 1.*'x1'–'x2'"),
        (changed("x1", "x2", np.nan), "between 0 and 1"),
    ],
)
def test_bad_tables(table, message):
    with pytest.raises(dgm.InputError, match=message):
        fit(DATA, prior=dgm.SpikeSlab(table))


def test_the_papers_prior():
    prior = fit(DATA, prior=dgm.SpikeSlab.paper(u=1, c0=2, c1=3), nodes=["x0"])._posterior.prior
    expected = (4.0**-2, 2 / 500, 3 * np.sqrt(500 / np.log(4)))
    assert (prior.inclusion, prior.spike_variance, prior.slab_variance) == pytest.approx(expected)
    assert prior.select_fields


@pytest.mark.parametrize(
    "make",
    [
        lambda: dgm.SpikeSlab(inclusion=1.5),
        lambda: dgm.SpikeSlab(slab_variance=0),
        lambda: dgm.SpikeSlab(inclusion=0.1, learn_inclusion=True),
        lambda: dgm.BetaBernoulli(-1, 1),
        lambda: dgm.Potts(coupling=np.triu(np.ones((3, 3)))).tabulate(3),
        lambda: dgm.Potts(field=[0, 1]).tabulate(3),
    ],
)
def test_bad_priors_and_families(make):
    with pytest.raises(dgm.InputError):
        make()
