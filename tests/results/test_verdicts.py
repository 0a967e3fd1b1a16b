import pandas as pd

import pymc_dgm as dgm
from pymc_dgm.results.verdicts import evidence


def test_a_verdict_needs_both_the_bayes_factor_and_the_probability():
    edges = pd.DataFrame({"bayes_factor": [20, 20, 5, 0.05, 0.05], "inclusion": [0.5, 0.3, 0.9, 0.01, 0.6]})
    assert list(evidence(edges)) == ["present", "undecided", "undecided", "absent", "undecided"]


def test_bounds_and_disagreeing_directions_are_marked_in_every_table(binary_net, tmp_path):
    net = dgm.load(binary_net.save(tmp_path / "n.nc"))
    for node, inclusion in ((0, 0.36), (2, 0.64)):  # of their edges to x1, which is sure of both
        draws = net._posterior.nodes[node]
        draws.summary[draws.block == 1, 0] = inclusion
    edges = dgm.classify_edges(net)
    assert edges[edges.directions_disagree][["source", "target"]].to_numpy().tolist() == [["x0", "x1"]]
    assert edges.is_bound[edges.inclusion == 1].all() and not edges.is_bound[edges.inclusion.between(0.03, 0.5)].any()
    varied = dgm.prior_sensitivity(net, [1], progressbar=False)
    for table in (net.edges(), dgm.select_edges(net), edges, varied, pd.read_csv(net.to_csv(tmp_path / "e.csv"))):
        assert {"is_bound", "directions_disagree"} <= set(table)
    assert "†" in repr(net) and "directions disagree" in net._repr_html_()


def test_the_headline_is_one_count_and_says_how_the_other_differs(questionnaire, tmp_path):
    net = questionnaire[0]
    found, strong = len(net.edges()), (dgm.classify_edges(net).evidence == "present").sum()
    page = " ".join(net.report(tmp_path / "r.html").read_text("utf-8").split())
    assert strong < found == len(pd.read_csv(net.to_csv(tmp_path / "e.csv")))
    for text in (repr(net), page):
        assert f"{found} edges with inclusion ≥ 0.5. The evidence is strong (Bayes factor ≥ 10) for {strong} of" in text
    assert f"{found} have an edge with probability ≥ 0.5. The evidence is strong for {strong} of them" in page


def test_where_an_edge_was_expected_an_absent_one_must_be_unlikelier():
    edges = pd.DataFrame({"bayes_factor": 0.06, "inclusion": [0.25, 0.08, 0.25], "prior_inclusion": [0.85, 0.6, 0.5]})
    assert list(evidence(edges)) == ["undecided", "absent", "absent"]


def test_where_edges_are_rare_a_present_one_must_be_likelier():
    edges = pd.DataFrame({"bayes_factor": 100, "inclusion": [0.6, 0.8, 0.6], "prior_inclusion": [0.02, 0.02, 0.1]})
    assert list(evidence(edges)) == ["undecided", "present", "present"]
