import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.results import dense
from tests.networks import fit, sample


@pytest.mark.parametrize("name", ["weights", "inclusion", "signed", "directed"])
def test_all_pairs_are_refused_where_they_would_not_fit(name, binary_net, monkeypatch):
    monkeypatch.setattr(dense, "_SMALL", 0)
    monkeypatch.setattr(dense, "available_memory", lambda: 10)
    for ask in (lambda: getattr(binary_net, name), lambda: binary_net.edges(0)):
        with pytest.raises(dgm.InputError, match=r"GB are free. edges\(\) lists"):
            ask()
    assert len(binary_net.edges(0.01))


def test_a_wide_network_lists_its_edges_without_the_table_of_all_that_any_draw_had(monkeypatch, tmp_path):
    net = fit(sample(40, 300), prior=dgm.SpikeSlab(0.01, 2.0))
    monkeypatch.setattr("pymc_dgm.results.storage._PARTS_AT_ONCE", 7)
    path, expected, everything = net.save(tmp_path / "network.nc"), net.edges(0.01), net.edges(0)
    monkeypatch.setattr("pymc_dgm.results.estimates._WIDE", 10)
    wide = dgm.load(path)
    pd.testing.assert_frame_equal(wide.edges(0.01), expected)
    assert wide.converged == net.converged and "_directed" not in vars(wide)
    assert len(wide._notable.edges) < len(net._directed.edges) / 2
    pd.testing.assert_frame_equal(wide.edges(0), everything)
