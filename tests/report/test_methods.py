import numpy as np
import pytest

import pymc_dgm as dgm
from pymc_dgm.report.methods import methods_paragraph
from pymc_dgm.results.result import convergence_of
from tests.networks import fit, measured, sample


def paragraph(result, scale="extremes"):
    text = methods_paragraph(convergence_of(result), scale)
    assert not any(slip in text for slip in ("(s)", "None", "nan", "  ", "..", " 1 chains"))
    return text


@pytest.mark.filterwarnings("ignore::pymc_dgm.ConvergenceWarning", "ignore::pymc_dgm.DataWarning")
@pytest.mark.parametrize(
    ("data", "options", "phrases"),
    [
        (sample(3), {"chains": 1, "thin": 2, "init": "empty"}, ["1 chain of", "2 sweeps apart", "the empty graph"]),
        (sample(3), {"sampler": "pg", "jumps": False}, ["Pólya-Gamma", "spike variance 0.00025", "lasso"]),
        (sample(3), {"draws": 10, "reruns": 0, "nodes": "x1"}, ["regressions of x1", "did not converge for x1"]),
        (sample(3), {"frequencies": np.full(400, 2)}, ["800 observations", "stated frequency"]),
        (sample(3), {"row_weights": np.tile([1, 3], 200)}, ["400 observations", "Kish's effective sample size, 320"]),
        (sample(3, levels=3), {"family": dgm.Potts(coupling=np.eye(3))}, ["3 Potts", "[[1.0, 0.0, 0.0], "]),
        (sample(3).assign(k=1, t=[None, "x"] * 200), {"ticked": "t"}, ["left out k", "blank in t"]),
        (sample(3).assign(x0=[-9, 0, 1, 1] * 100), {"na_values": -9, "missing": "drop"}, ["code -9 was", "complete"]),
        (measured(300), {"continuous": "x0", "bins": {"x1": [0.5]}}, ["1 continuous", "x1 (at 0.5)", "per standard"]),
    ],
)
def test_the_options_of_a_fit_are_stated(data, options, phrases):
    text = paragraph(fit(data, **options))
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_rows_without_any_answer_are_told_of():
    data = sample(3).astype(float)
    data.iloc[:30] = np.nan
    net = fit(data)
    assert "400 observations (30 of them without any answer)" in paragraph(net)
    assert "30 of those rows have no answer at all" in " ".join(net.notes)


def test_covariates_missing_cells_and_the_scale_are_stated(mixed_net):
    text = paragraph(mixed_net, "step")
    assert all(phrase in text for phrase in ("adjusted for age", "summed out", "per average step"))


def test_a_comparison_and_its_groups_state_the_prior_that_was_sampled(comparison):
    whole, one = paragraph(comparison), paragraph(comparison.network("b"))
    assert "a (1,500 observations) and b" in whole and "group b of group, which was fitted in one model with a" in one
    for text in (whole, one):
        assert "Beta-Bernoulli(2, 6)" in text and f"difference was {comparison.difference_inclusion:.3g}" in text


def test_a_coupling_that_cannot_be_standardized_still_gets_a_report(tmp_path):
    net = fit(sample(3, 200, levels=3), family=dgm.Potts(coupling=lambda a, b: 1.0 * (a == b)))
    assert 'value="standardized"' not in net.report(tmp_path / "report.html").read_text("utf-8")
