import html
import re

import pymc_dgm as dgm


def paragraph(result, tmp_path, **options):
    page = result.report(tmp_path / "r.html", **options).read_text("utf-8")
    return html.unescape(re.search(r'id="results[^>]*>(Of the|There was).*?</', page, re.S)[0])


def test_a_networks_paragraph_has_its_counts_and_its_strongest_edge(questionnaire, tmp_path):
    pairs, text = dgm.classify_edges(questionnaire[0]), paragraph(questionnaire[0], tmp_path)
    counts, top = pairs.evidence.value_counts(), pairs.loc[pairs.weight.abs().idxmax()]
    assert f"Of the 435 pairs of variables, {counts['present']} showed" in text
    assert f"left {counts['undecided']} undecided, and {counts['absent']} showed strong evidence against one." in text
    assert f"{top.source} with {top.target} ({top.weight:.2f}, 95% credible interval {top.lower:.2f} to" in text


def test_a_comparisons_paragraph_names_its_groups_and_says_that_they_borrow(comparison, tmp_path):
    text = paragraph(comparison, tmp_path, names=["<i>well</i>", "ill"])
    assert "2 showed strong evidence of a difference between <i>well</i> and ill" in text
    assert "borrow from each other" in text


def test_a_temporal_paragraph_counts_loops_and_arrows_apart(temporal, tmp_path):
    text = paragraph(temporal, tmp_path)
    assert "autoregression for 1 of the 3 variables" in text and "Of the 6 possible cross-lagged effects, 2 " in text


def test_a_report_opens_standardized_unless_all_nodes_are_binary(binary_net, mixed_net, empty_net, tmp_path):
    assert "Each weight is a log odds ratio." in paragraph(binary_net, tmp_path)
    assert "Each weight is standardized" in paragraph(mixed_net, tmp_path)
    assert "strongest" not in paragraph(empty_net, tmp_path)
