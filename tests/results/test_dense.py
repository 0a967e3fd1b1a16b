import pytest

import pymc_dgm as dgm
from pymc_dgm.results import dense


@pytest.mark.parametrize("name", ["weights", "inclusion", "signed", "directed"])
def test_all_pairs_are_refused_where_they_would_not_fit(name, binary_net, monkeypatch):
    monkeypatch.setattr(dense, "_SMALL", 0)
    monkeypatch.setattr(dense, "available_memory", lambda: 10)
    for ask in (lambda: getattr(binary_net, name), lambda: binary_net.edges(0)):
        with pytest.raises(dgm.InputError, match=r"GB are free. edges\(\) lists"):
            ask()
    assert len(binary_net.edges(0.01))
