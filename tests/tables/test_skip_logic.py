import numpy as np
import pymc as pm
import pytest

import pymc_dgm as dgm
from tests import exact
from tests.networks import fit, sample


def gated():
    data = sample(5, 600).astype(float)
    data.loc[data.x0 == 0, ["x1", "x2"]] = np.nan
    return data


@pytest.mark.parametrize("prior", [None, dgm.SpikeSlab(0.9), dgm.SpikeSlab.learned()])
def test_a_gate_gets_no_edges_to_its_questions(prior, tmp_path):
    with pytest.warns(dgm.DataWarning, match=r"(?s)'x1', 'x2' have no answers where 'x0' is 0.*'x0'–'x1', 'x0'–'x2'"):
        net = fit(gated(), prior=prior, imputations=32, draws=1000)
    pairs = dgm.classify_edges(dgm.load(net.save(tmp_path / "n.nc"))).set_index(["source", "target"])
    unknown = pairs.loc[[("x0", "x1"), ("x0", "x2")]]
    assert (unknown.inclusion == 0).all() and (unknown.evidence == "undecided").all()
    assert pairs.evidence["x1", "x2"] == "present"


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
def test_the_node_model_forbids_those_edges_too():
    model = dgm.node_model(gated(), "x0", random_seed=0)
    logp = [float(pm.logp(model["delta"], np.array(delta)).eval()) for delta in ([1, 0, 0, 1, 0], [1, 1, 0, 1, 0])]
    assert logp == [pytest.approx(exact.beta_bernoulli(2, 5)([1, 0])), -np.inf]
    assert not pm.draw(model["delta"], 200, random_seed=0)[:, 1:3].any()


def test_questions_that_nobody_was_asked_together_have_no_edge():
    data = sample(3, 400).astype(float)
    data.loc[:199, "x0"] = data.loc[200:, "x1"] = np.nan
    with pytest.warns(dgm.DataWarning, match="^No edge is estimated for 'x0'–'x1':"):
        dgm.check(data)


def test_a_gate_with_two_open_levels_keeps_its_edge():
    data = sample(2, 900, levels=3, weight=3).astype(float)
    data.loc[data.x0 == 0, "x1"] = np.nan
    with pytest.warns(dgm.DataWarning, match="'x1' have no answers where 'x0' is 0"):
        assert fit(data).inclusion.loc["x0", "x1"] > 0.9
