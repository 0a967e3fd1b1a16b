import numpy as np
import pytest

import pymc_dgm as dgm
from benchmarks.tables import scattered
from tests.networks import fit


def test_many_weak_edges_are_warned_of_and_the_way_out_covers_the_truth(tmp_path):
    rng = np.random.default_rng(0)
    theta = scattered(14, rng.uniform(0.3, 0.7, 40), rng)
    data, truth = dgm.simulate(theta, 500, random_seed=0, sweeps=40), np.abs(theta).sum(axis=1) - abs(theta.diagonal())
    net = fit(data, prior="sparse")
    for function in (dgm.centrality, dgm.ranking, dgm.plot_centrality):
        with pytest.warns(dgm.DataWarning, match=r"many weak edges.*prior='learned'"):
            function(net)
    assert "many weak edges" in net.report(tmp_path / "r.html").read_text("utf-8")
    found = dgm.centrality(fit(data))  # The default needs no such advice, and a warning would fail the test.
    assert ((found.strength_lower <= truth) & (truth <= found.strength_upper)).sum() >= 12
