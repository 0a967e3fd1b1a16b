"""The report, in headless Chromium."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

from pymc_dgm.report import page as page_module
from tests.networks import AWKWARD_NAMES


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

    def show(net):
        page.goto(net.report(tmp_path / "report.html", title="</title><b>t").as_uri())
        return page

    yield show
    page.close()
    assert trouble == []


def column(page, place):
    return page.locator(f"#edges tbody td:nth-child({place})").all_inner_texts()


def test_the_slider_sets_the_drawing_and_the_table(show, any_net):
    page = show(any_net)
    for threshold in (0.5, 0.05, 1):
        page.locator("#threshold").fill(str(threshold))
        drawn = page.locator("#network line:not([style*='none'])").count()
        assert drawn == len(column(page, 1)) == len(any_net.edges(threshold))
    assert page.inner_text("#verdict").startswith("The sampling converged.") and "4 chains" in page.inner_text(
        "#methods"
    )


def test_names_show_as_typed(show, mixed_net):
    page = show(mixed_net)
    assert page.locator("#network text").all_text_contents() == AWKWARD_NAMES
    assert page.locator("#columns tbody td:first-child").all_inner_texts() == [*AWKWARD_NAMES, "age"]
    assert page.locator("b, i").count() == 0
    assert sum("no sign" in cell for cell in column(page, 3)) == (~mixed_net.edges().signed).sum() > 0


def test_hovering_gives_details(show, mixed_net):
    page = show(mixed_net)
    page.locator("#network circle").nth(1).hover()
    assert page.inner_text("#tooltip").startswith(AWKWARD_NAMES[1]) and "strength" in page.inner_text("#tooltip")
    page.locator("#network line").last.hover(force=True)
    assert f"weight {mixed_net.edges().weight[0]:.2f}" in page.inner_text("#tooltip")


def test_the_table_sorts_and_searches(show, binary_net):
    page = show(binary_net)
    for is_descending in (False, True):
        page.get_by_role("button", name="Weight").click()
        weights = [float(cell) for cell in column(page, 3)]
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
    assert all(cell.startswith("≥") for cell in column(page, 7))
    assert [float(cell) for cell in column(page, 11)] == list(edges.inclusion_mcse.round(3))
