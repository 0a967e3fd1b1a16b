import pandas as pd
import pytest

import pymc_dgm as dgm


@pytest.mark.parametrize("fdr", [0.01, 0.2, 0.4])
def test_the_set_is_the_largest_within_the_rate(binary_net, fdr):
    chosen, ranked = dgm.select_edges(binary_net, fdr=fdr), binary_net.edges(0).inclusion.sort_values(ascending=False)
    assert chosen.attrs["expected_fdr"] == pytest.approx(1 - ranked[: len(chosen)].mean())
    assert chosen.attrs["expected_fdr"] <= fdr < 1 - ranked[: len(chosen) + 1].mean()


@pytest.mark.parametrize(("fdr", "count", "rate"), [(0.01, 1, 0), (0.1, 2, 0.05), (0.2, 3, 0.5 / 3), (0.5, 4, 0.35)])
def test_the_rate_of_known_probabilities(fdr, count, rate, binary_net, monkeypatch):
    monkeypatch.setattr(binary_net, "edges", lambda *_, **__: pd.DataFrame({"inclusion": [0.6, 1.0, 0.1, 0.9]}))
    chosen = dgm.select_edges(binary_net, fdr=fdr)
    assert sorted(chosen.inclusion) == [0.1, 0.6, 0.9, 1.0][-count:]
    assert chosen.attrs["expected_fdr"] == pytest.approx(rate)


def test_every_pair_is_classed(binary_net):
    pairs = dgm.classify_edges(binary_net, 3)
    is_true = pairs.target.str[1].astype(int) - pairs.source.str[1].astype(int) == 1
    assert len(pairs) == 15 and ((pairs.evidence == "present") == is_true).all()
    assert (pairs.evidence == "absent").sum() >= 7
    assert (dgm.classify_edges(binary_net, 1e9).evidence == "undecided").all()


def test_an_empty_graph_selects_nothing(empty_net):
    assert dgm.select_edges(empty_net, fdr=0.1).empty and dgm.select_edges(empty_net).attrs["expected_fdr"] == 0
