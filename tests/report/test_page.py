"""The report, in headless Chromium."""

import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import pymc_dgm as dgm
from pymc_dgm.report import page as page_module
from tests import drawings
from tests.networks import AWKWARD_NAMES

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def show(browser, tmp_path):
    page, trouble = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: trouble.append(message.text))
    page.on("request", lambda request: request.url.endswith("report.html") or trouble.append(request.url))

    def show(net, **options):
        page.goto(net.report(tmp_path / "report.html", title="</title><b>t", **options).as_uri())
        return page

    yield show
    page.close()
    assert trouble == []


def column(page, place, table="edges"):
    return page.locator(f"#{table} tbody td:nth-child({place})").all_inner_texts()


def test_the_slider_sets_the_drawing_and_the_table(show, any_net):
    page = show(any_net)
    for threshold in (0.5, 0.05, 1):
        page.locator("#threshold").fill(str(threshold))
        drawn = page.locator("#network .edge:not([style*='none'])").count()
        assert drawn == len(column(page, 1)) == len(any_net.edges(threshold))
    assert page.inner_text("#verdict").startswith("The sampling converged.") and "4 chains" in page.inner_text(
        "#methods"
    )


def test_names_show_as_typed(show, mixed_net):
    page = show(mixed_net)
    assert page.locator("#network text").all_text_contents() == AWKWARD_NAMES
    assert page.locator("#columns tbody td:first-child").all_inner_texts() == [*AWKWARD_NAMES, "age"]
    assert page.locator("b, i").count() == 0
    assert sum("no sign" in cell for cell in column(page, 4)) == (~mixed_net.edges().signed).sum() > 0


def test_hovering_gives_details(show, mixed_net):
    page = show(mixed_net)
    page.locator("#network .node").nth(1).hover()
    assert page.inner_text("#tooltip").startswith(AWKWARD_NAMES[1]) and "strength" in page.inner_text("#tooltip")
    page.locator("#network .edge").last.dispatch_event("mousemove")
    edges = mixed_net.edges(scale="standardized").set_index(["source", "target"])
    assert f"weight {edges.weight[tuple(mixed_net.edges().iloc[0, :2])]:.2f}" in page.inner_text("#tooltip")


def test_the_table_sorts_and_searches(show, binary_net):
    page = show(binary_net)
    for is_descending in (False, True):
        page.get_by_role("button", name="Weight", exact=True).click()
        weights = [float(cell) for cell in column(page, 4)]
        assert weights == sorted(weights, reverse=is_descending)
    page.fill("#search", "X2")
    assert sorted(zip(column(page, 1), column(page, 2), strict=True)) == [("x1", "x2"), ("x2", "x3")]


def test_a_large_network_shows_its_strongest_part_and_says_so(show, binary_net, monkeypatch):
    monkeypatch.setattr(page_module, "MAX_NODES", 2)
    page, strongest = show(binary_net), binary_net.edges().iloc[0]
    assert "2 of 6 nodes" in page.inner_text("#part")
    assert page.locator("#network text").all_text_contents() == [strongest.source, strongest.target]


def test_bounds_and_errors_are_shown(show, binary_net):
    page, edges = show(binary_net), binary_net.edges()
    assert all(cell.startswith("≥") for cell in column(page, 8))
    assert [float(cell) for cell in column(page, 11)] == list(edges.inclusion_mcse.round(3))


def numbers(cells):
    return [float(cell.split()[0]) for cell in cells]


def test_the_drawing_is_the_figure(show, questionnaire):
    net, clusters = questionnaire
    page, ax = show(net, groups=clusters), dgm.plot_network(net, groups=clusters)
    looks = page.eval_on_selector_all(
        "#network .edge:not([style*='none'])",
        "edges => edges.map(e => ['stroke-width', 'stroke-opacity'].map(name => +e.getAttribute(name)))",
    )
    np.testing.assert_allclose(
        looks, [(width, colour[3]) for width, colour, _ in drawings.edges(ax).values()], atol=0.01
    )
    spots = page.eval_on_selector_all("#network text", "texts => texts.map(text => +text.getAttribute('x'))")
    assert np.corrcoef(spots, [x for x, _ in drawings.places(ax).values()])[0, 1] > 0.9999
    fills = page.eval_on_selector_all("#network .node", "nodes => nodes.map(node => node.getAttribute('fill'))")
    assert len(set(fills)) == len(set(zip(fills, clusters.values(), strict=True))) == 5


def test_evidence_classes_list_absent_pairs_too(show, questionnaire):
    page, classes = show(questionnaire[0]), dgm.classify_edges(questionnaire[0])
    for word in ("absent", "undecided", "present"):
        page.select_option("#listing", label=word)
        while page.is_visible("#edges .more"):
            page.click("#edges .more")
        assert set(zip(column(page, 1), column(page, 2), strict=True)) == drawings.pairs(
            classes[classes.evidence == word]
        )
        said = {"absent": "and {} absent", "undecided": " {} are undecided", "present": "strong for {} of"}[word]
        assert said.format((classes.evidence == word).sum()) in page.inner_text(".classes")


def test_printing_keeps_every_row(show, questionnaire):
    page = show(questionnaire[0])
    page.select_option("#listing", "all")
    assert len(column(page, 1)) == 200
    page.emulate_media(media="print")
    expect(page.locator("#edges tbody tr")).to_have_count(435)
    assert page.eval_on_selector_all(".scroll", "boxes => boxes.every(box => box.scrollHeight <= box.clientHeight + 1)")


def test_a_name_finds_its_node_alone(show, questionnaire):
    page, edges = (
        show(questionnaire[0], labels=pd.Series({"x7": "Slept badly on most of the nights"})),
        questionnaire[0].edges(),
    )
    for query, pattern in (("X1", "x1"), ("x1*", r"x1\d?"), ("badly", "x7")):
        page.fill("#search", query)
        expected = edges[edges.source.str.fullmatch(pattern) | edges.target.str.fullmatch(pattern)]
        assert set(zip(column(page, 1), column(page, 2), strict=True)) == drawings.pairs(expected)


@pytest.mark.parametrize("scale", ["step", "standardized"])
def test_the_scale_sets_weights_centrality_and_words(scale, show, mixed_net):
    page = show(mixed_net)
    page.select_option("#scale", scale)
    np.testing.assert_allclose(numbers(column(page, 4)), mixed_net.edges(scale=scale).weight, atol=0.0051)
    strengths = dgm.centrality(mixed_net, scale=scale).strength[column(page, 1, "centrality")]
    np.testing.assert_allclose(numbers(column(page, 3, "centrality")), strengths, atol=0.0051)
    assert scale in page.inner_text("#meaning") and page.inner_text("#meaning") in page.inner_text("#methods")


def test_the_download_is_an_svg_of_what_is_shown_with_texts_as_text(show, mixed_net):
    labels = {name: f"<img src=x onerror=alert({k})> & a text" for k, name in enumerate(AWKWARD_NAMES)}
    page = show(mixed_net, labels=labels, groups=AWKWARD_NAMES[::-1])
    with page.expect_download() as saved:
        page.click("#download")
    root = ElementTree.parse(saved.value.path()).getroot()
    assert all(any(text in shown for shown in root.itertext()) for text in [*labels.values(), *AWKWARD_NAMES])
    assert len(root.findall(".//{*}path[@class='edge']")) == len(mixed_net.edges())
    assert page.locator("img, b").count() == 0 and labels["a/b"] in page.inner_text("#key")


def test_a_phone_needs_no_sideways_scrolling_and_can_zoom(show, questionnaire):
    page = show(questionnaire[0])
    page.set_viewport_size({"width": 360, "height": 700})
    before = page.locator("#network text").first.bounding_box()["height"]
    page.click("#larger")
    assert before >= 7 and page.locator("#network text").first.bounding_box()["height"] > 1.3 * before
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_comparison_shows_groups_differences_and_totals(show, comparison):
    page = show(comparison)
    assert page.locator("figcaption").all_inner_texts() == ["a", "b", "Differences: a less b"]
    for table, place, expected in (
        ("edges", 4, comparison.differences().difference),
        ("edges2", 4, comparison.network("b").edges().weight),
        ("overall", 3, comparison.overall()["mean"]),
        ("centrality", 4, comparison.centrality().strength),
    ):
        np.testing.assert_allclose(sorted(numbers(column(page, place, table))), sorted(expected), atol=0.0051)
    assert column(page, 3) == ["differs"] * 2 and "We compared the groups" in page.inner_text("#methods")


def test_the_names_of_groups_of_rows_stay_text(show, mixed_comparison):
    page = show(mixed_comparison)
    assert page.locator("figcaption").all_inner_texts()[:3] == sorted(AWKWARD_NAMES[:3])
    assert page.locator("b, i").count() == 0


def test_a_temporal_report_has_arrows_beside_the_contemporaneous_network(show, temporal):
    page = show(temporal)
    assert column(page, 1) == temporal.edges().source.tolist() and column(page, 2) == temporal.edges().target.tolist()
    assert column(page, 1, "edges1") == ["x1"] and page.locator(".head:visible").count() == 3
    expect(page.locator("#centrality")).to_contain_text("Out strength")
    expect(page.locator("#methods")).to_contain_text("40 people had a normal random intercept")


@pytest.mark.parametrize("width", [1280, 390])
def test_nothing_is_cut_off_on_a_laptop_and_a_phone_shows_the_verdicts(width, show, mixed_net):
    page = show(mixed_net, groups=str)
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    last = page.locator("#centrality th").last if width > 1000 else page.locator("#edges tbody td:nth-child(3)").first
    assert (box := last.bounding_box())["x"] + box["width"] <= width
    assert column(page, 3)[0] == "present"
