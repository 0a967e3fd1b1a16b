import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from benchmarks import dependent_tables as draw
from tests.networks import LAGS, fit_temporal


def pairs(edges):
    return set(zip(edges.source, edges.target, strict=True))


def test_arrows_run_from_source_to_target(temporal, binary_net):
    edges, weights = temporal.edges(), temporal.weights
    assert pairs(edges) == {("x0", "x0"), ("x0", "x1"), ("x2", "x1")} and temporal.converged
    assert pairs(temporal.contemporaneous.edges()) == {("x1", "x2")}
    assert weights.to_numpy() == pytest.approx(LAGS, abs=0.7)
    assert list(edges) == list(binary_net.edges()) and len(temporal.edges(0)) == 9
    assert edges.weight.tolist() == pytest.approx(
        [weights.at[pair] for pair in zip(edges.source, edges.target, strict=True)]
    )
    assert "3 arrows" in repr(temporal) and "1 is a self-loop" in repr(temporal)


def test_strengths_sum_the_arrows_without_the_loops(temporal):
    found, sizes = temporal.centrality(), temporal.weights.abs() * (1 - np.eye(3))
    assert found.in_strength.to_numpy() == pytest.approx(sizes.sum().to_numpy(), abs=0.05)
    assert found.out_strength.to_numpy() == pytest.approx(sizes.sum(axis="columns").to_numpy(), abs=0.05)
    assert found.out_expected_influence["x2"] < 0 < found.in_strength_lower["x1"]


def test_arviz_has_the_arrows(temporal):
    draws = temporal.idata.posterior["theta"].sel(edge="x1 ~ x0 (lag)")
    assert float(draws.mean()) == pytest.approx(temporal.weights.at["x0", "x1"], rel=1e-4)


def test_both_networks_survive_saving(temporal, tmp_path):
    for result in (temporal, temporal.contemporaneous):
        loaded = dgm.load(result.save(tmp_path / "saved.nc"))
        assert type(loaded) is type(result) and repr(loaded) == repr(result)
        assert loaded.edges(0, scale="standardized").equals(result.edges(0, scale="standardized"))
        assert list(loaded.scores.index) == list(loaded.labels) == list(loaded.columns.index[:3]) == ["x0", "x1", "x2"]


def test_the_order_of_rows_and_a_checkpoint_change_nothing(diary, temporal, tmp_path):
    shuffled = diary.sample(frac=1, random_state=0)
    fit_temporal(shuffled, conditional=True, checkpoint=tmp_path, nodes="x1")
    assert fit_temporal(shuffled, conditional=True, checkpoint=tmp_path).edges(0).equals(temporal.edges(0))
    with pytest.raises(dgm.CheckpointError, match="conditional"):
        fit_temporal(shuffled, checkpoint=tmp_path)


def test_by_default_an_arrow_is_the_coefficient_of_a_var():
    """With equal variances given the rest, that is the standardised weight. A chain graph has one more arrow."""
    lags, precision = np.array([[0.5, 0], [0, 0]]), np.array([[1, -0.5], [-0.5, 1]])
    data = draw.gaussian_series(lags, precision, 1, 3000, np.random.default_rng(0)).assign(day=0)
    edges = fit_temporal(data, continuous="x*").edges(scale="standardized")
    assert pairs(edges) == {("x0", "x0")} and edges.weight[0] == pytest.approx(0.5, abs=0.04)
    assert (edges.upper - edges.lower)[0] > 2 * 1.96 * np.sqrt((1 - 0.5**2) / 3000)  # that of least squares
    assert pairs(fit_temporal(data, continuous="x*", conditional=True).edges(0.99)) == {("x0", "x0"), ("x0", "x1")}


def test_mixed_nodes_missing_cells_and_a_covariate_that_drives_all():
    rng = np.random.default_rng(0)
    data, stress = draw.gaussian_series(np.diag([0.4, 0, 0]), np.eye(3), 40, 40, rng), rng.normal(size=(1600, 1))
    cells = data.filter(like="x") + stress
    cells = cells.assign(x1=1 * (cells.x1 > 0), x2=np.digitize(cells.x2, [-1, 0, 1]), stress=stress)
    data = cells.mask(rng.random(cells.shape) < [0.15, 0.15, 0.15, 0.02]).join(data[["person", "beep"]]).assign(day=0)
    result = fit_temporal(data, continuous="x0", covariates="stress")
    assert pairs(result.edges(0.9)) == {("x0", "x0")} and result.contemporaneous.edges(0.9).empty


@pytest.mark.filterwarnings("ignore:Some people seem to rise")  # One in thirty of such short panels seems to.
def test_an_answer_seen_only_at_the_first_wave_does_no_harm():
    data = draw.series(LAGS, np.zeros((3, 3)), 300, 1, 4, np.random.default_rng(0))
    data.loc[data.beep > 0, "x0"] = data.x0.clip(upper=3)
    assert fit_temporal(data).converged


@pytest.mark.parametrize(
    "prior",
    [dgm.SpikeSlab(slab_variance=1, learn_inclusion=True), dgm.SpikeSlab(inclusion=pd.DataFrame(np.ones((3, 3))))],
)
def test_priors_over_pairs_are_refused(prior, diary):
    with pytest.raises(dgm.InputError, match="one prior probability"):
        fit_temporal(diary, prior=prior)
