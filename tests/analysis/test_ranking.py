import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import pymc_dgm as dgm


def test_ranks_and_probabilities_of_known_draws():
    ranked = dgm.Ranking(np.array([[1, 3, 0, 0], [2, 1, 0, 0], [1, 2, 0, 0]]), pd.Index(list("abcd")), "size", 0.95)
    assert ranked.ranks.to_dict("split")["data"][0] == pytest.approx([2, 4 / 3, 1, 2, 2 / 3])
    assert ranked.ranks.loc["c", ["rank", "lower", "upper"]].tolist() == [3.5, 3, 4]
    assert ranked.probability("a", "b") == ranked.probabilities.loc["a", "b"] == pytest.approx(1 / 3)
    assert ranked.probability("c", "d") == ranked.probability("d", "c") == 0


def test_the_ends_of_a_chain_come_last(binary_net):
    ranked = dgm.ranking(binary_net)
    assert set(ranked.ranks.index[-2:]) == {"x0", "x5"} and ranked.ranks.lower[-2:].min() == 5
    assert ranked.probability("x2", "x0") > 0.99
    np.testing.assert_allclose(ranked.ranks.strength, dgm.centrality(binary_net).strength[ranked.ranks.index])
    with pytest.raises(dgm.InputError, match="'y' was not ranked"):
        ranked.probability("y", "x0")


def test_two_distant_edges_compare_as_their_posteriors_say(binary_net):
    directed = binary_net.directed.sel(node=["x0", "x4"], neighbor=["x1", "x5"])
    gap, spread = -np.diff(np.diag(directed["mean"])).item(), np.hypot(*np.diag(directed["sd"]))
    found = dgm.ranking(binary_net, "weight").probability(("x1", "x0"), ("x4", "x5"))
    assert found == pytest.approx(norm.cdf(gap / spread), abs=0.05)


@pytest.mark.parametrize("by", ["expected_influence", "betweenness", "weight"])
def test_every_kind_of_network_is_ranked(by, any_net):
    ranked = dgm.ranking(any_net, by, min_inclusion=0)
    if by == "weight":
        edges = any_net.edges(0).set_index(["source", "target"])
        sure = edges.index[edges.inclusion > 0.99]
        assert set(ranked.ranks.index) == set(edges.index) and set(ranked.ranks.index[: len(sure)]) == set(sure)
        np.testing.assert_allclose(ranked.ranks.weight[sure], edges.weight[sure].abs(), rtol=0.05)
    else:
        expected = dgm.centrality(any_net, measures=by)[by].dropna()
        assert set(ranked.ranks.index) == set(expected.index)
        np.testing.assert_allclose(ranked.ranks[by], expected[ranked.ranks.index])
    # A mean rank counts those above, and half of those that tie.
    wins = np.array([[ranked.probability(a, b) for b in ranked.ranks.index] for a in ranked.ranks.index])
    np.testing.assert_allclose(ranked.ranks["rank"], 0.5 + (wins.T + (1 - wins - wins.T) / 2).sum(axis=1))
