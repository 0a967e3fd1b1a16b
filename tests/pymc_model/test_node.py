import numpy as np
import pytest

import pymc_dgm as dgm
from pymc_dgm.pymc_model import node as node_module
from tests.networks import fit, measured


@pytest.mark.parametrize("prior", [None, dgm.SpikeSlab(0.3)])
def test_a_fit_reuses_a_model_that_then_has_the_other_nodes_density(prior, monkeypatch):
    built, real = [], node_module.NodeModel
    monkeypatch.setattr(
        node_module, "NodeModel", lambda *given, **named: built.append(real(*given, **named)) or built[-1]
    )
    data, options = measured(200), {"continuous": "x0:x1", "prior": prior}
    fit(data, nodes="x0:x1", cores=1, **options)
    (reused,) = (item.model for item in built)
    last = next(label[:2] for label in reused.coords["parameter"] if "[" in label)
    fresh = dgm.node_model(data, last, **options)
    point = {"theta": np.random.default_rng(0).normal(0, 0.2, 5), "delta": np.array([1, 1, 0, 1])}
    assert reused.compile_logp(mode="FAST_COMPILE")(point) == pytest.approx(
        fresh.compile_logp(mode="FAST_COMPILE")(point)
    )
