import numpy as np
import pandas as pd
import pytest

from pymc_dgm import SpikeSlab
from pymc_dgm.studies.review import review
from tests.networks import fit


def test_a_clear_network_passes_both_checks_and_the_report_says_so(binary_net, tmp_path):
    page = binary_net.report(tmp_path / "r.html", checks=True).read_text("utf-8")
    assert "The model fits the correlations." in page and "No finding depends on the prior." in page
    assert "In a posterior predictive check, 15 of the 15 correlations" in page


def test_a_network_without_its_edges_does_not_fit(binary_data):
    verdict = review(fit(binary_data, prior=SpikeSlab(inclusion=np.zeros((6, 6)))), True).fit
    assert verdict.is_good is False and "does not fit" in verdict.lead


def test_an_edge_at_the_threshold_is_named_as_depending_on_the_prior():
    rows = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], [116, 84, 84, 116], axis=0)
    verdict = review(fit(pd.DataFrame(rows, columns=["a", "b"]), draws=1000), True).prior
    assert verdict.is_good is False and "for a – b" in verdict.text


@pytest.mark.parametrize(("checks", "is_slow"), [(None, True), (False, False)])
def test_a_check_that_was_not_run_says_so_and_how(checks, is_slow, binary_net):
    for verdict in review(binary_net, checks):
        assert verdict.is_good is None and "not run" in verdict.lead and "--checks" in verdict.text
        assert ("slow" in verdict.text) == is_slow and not verdict.for_a_paper


def test_quick_checks_run_by_default_and_one_that_cannot_gives_its_reason(temporal, monkeypatch):
    monkeypatch.setattr("pymc_dgm.studies.review.QUICK_CELLS", 20_000)
    found = review(temporal, None)
    assert "cannot be run" in found.fit.lead and "own level" in found.fit.text and found.prior.is_good is not None
