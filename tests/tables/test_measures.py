import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.cli import main
from pymc_dgm.tables.coding import code_table
from pymc_dgm.tables.overview import describe_columns
from tests.networks import assert_same, fit, measured
from tests.optional_data import optional

DATA = measured(400)
COUNTS = np.floor(np.exp(DATA[["x0", "x1"]] * 1.3)).astype(int)


def test_an_undeclared_measure_is_an_error_that_names_both_ways_out():
    with pytest.raises(dgm.InputError, match=r"'x0'.*continuous=.*bins="):
        dgm.check(DATA)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (np.exp, "'x0' is badly skewed"),
        (lambda x: x.mask(x.index == 7, 40), "'x0' has 1 wild outlier.*40 in row 8"),
        (lambda x: x.mask(x.index < 40, -99), "-99 in 'x0' may be a code.*na_values"),
        (lambda x: 1 * (x > 0), "only 2 different"),
    ],
)
def test_doubtful_measures_are_warned_of(change, message):
    with pytest.warns(dgm.DataWarning, match=message):
        dgm.check(DATA.assign(x0=change(DATA.x0)), continuous="x0:x1")


@pytest.mark.parametrize("option", [{"continuous": "x0:x1"}, {"bins": {"x0:x1": 3}}])
@pytest.mark.parametrize("cell", ["n.d.", np.inf])
def test_measures_must_be_numbers(option, cell):
    with pytest.raises(dgm.InputError, match="'x0'"):
        dgm.check(DATA.assign(x0=DATA.x0.astype(object).mask(DATA.index == 3, cell)), **option)


def test_quantile_bins_are_those_of_pandas():
    coded = code_table(DATA, bins=4)
    np.testing.assert_array_equal(
        coded.codes, DATA.assign(x0=pd.qcut(DATA.x0, 4).cat.codes, x1=pd.qcut(DATA.x1, 4).cat.codes)
    )
    assert f"Cut at {coded.columns[0].cuts[0]:g}," in describe_columns(coded).note["x0"]


def test_ties_share_a_bin():
    found = dgm.check(
        pd.DataFrame({"a": [0] * 80 + [*range(1, 21)], "b": [50] * 80 + [*range(20)]}).assign(
            b=lambda d: d.b[::-1].values
        ),
        bins=3,
    )
    assert found.levels.tolist() == ["≤ 0 < > 0", "≤ 19 < > 19"] and "Ties leave 2 of the 3" in found.note["a"]


def test_cut_points_are_saved_and_applied_to_new_rows(tmp_path):
    data = DATA.assign(**COUNTS)
    net = dgm.load(fit(data, bins={"x0": [0], "x1": [0, 2.5]}).save(tmp_path / "n.nc"))
    by_hand = data.assign(x0=1 * (data.x0 > 0), x1=np.digitize(data.x1, [0.5, 2.5]))
    assert_same(net, plain := fit(by_hand))
    new = dgm.predict(net, "x2", data[:3].assign(x0=[0, 1, 500], x1=[2, 3, -1]))
    assert new.equals(dgm.predict(plain, "x2", by_hand[:3].assign(x0=[0, 1, 1], x1=[1, 2, 0])))
    assert len(dgm.predict(net, "x2", dgm.simulate(net, 4))) == 4
    with pytest.raises(dgm.InputError, match="cut points"):
        dgm.difference(net, fit(data, bins={"x0": [0], "x1": [0, 4]}))


@pytest.mark.parametrize("bins", [1, 2.5, [], [2, 1], "many", {"x0": 99}, [np.nan]])
def test_bad_bins(bins):
    with pytest.raises(dgm.InputError, match="bins must be"):
        dgm.check(DATA, bins=bins)


def test_the_command_line_suggests_and_takes_the_options(tmp_path, capsys):
    DATA.assign(x1=COUNTS.x1 * 3, w=1 + DATA.x2).to_csv(tmp_path / "t.csv", index=False)
    assert main(["check", str(tmp_path / "t.csv"), "--row-weights", "w"]) == 2
    command = capsys.readouterr().out.splitlines()[-1].split()
    assert command[-3:] == ["--continuous", "x0", "--bins=x1=4"]
    assert main([*command[1:-1], "--bins", "x1=0,5", "--scale", "step", "--out", str(tmp_path), "--seed", "0"]) == 0
    net = dgm.load(tmp_path / "network.nc")
    assert net.columns.levels["x1"] == "≤ 0 < (0, 5] < > 5"
    np.testing.assert_allclose(pd.read_csv(tmp_path / "edges.csv").weight, net.edges(scale="step").weight)


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
@pytest.mark.parametrize(("bins", "kind"), [([0], "binary"), (3, "ordinal")])
@pytest.mark.long
def test_real_counts_fit_both_ways(bins, kind):
    net = fit(optional("data/mite.csv"), bins=bins, draws=1000, tune=250)
    assert net.columns.kind["Brachy"] == kind and len(net.edges()) > 3 and net.converged


def test_a_covariate_that_one_row_decides_is_warned_of(binary_data):
    cost = np.random.default_rng(0).lognormal(size=len(binary_data))
    assert not code_table(binary_data.assign(cost=cost), covariates="cost").account.cautions
    cost[6] = 123456
    with pytest.warns(dgm.DataWarning, match="wild outlier, 123456 in row 7"):
        code_table(binary_data.assign(cost=cost), covariates="cost")
