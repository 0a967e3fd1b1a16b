"""What ``draws="auto"`` promises, by ArviZ's own figures."""

import arviz as az
import numpy as np
import pytest

import pymc_dgm as dgm
from pymc_dgm.cli import main
from pymc_dgm.report.methods import methods_paragraph
from pymc_dgm.results.result import convergence_of
from tests import exact
from tests.networks import assert_same, compare, fit, sample

AUTO = {"draws": "auto", "tune": 250}
TABLES = {
    "doubtful": lambda: sample(6, 200, weight=0.7),
    "ordinal": lambda: sample(5, 300, weight=1.0, levels=5),
    "separated": lambda: sample(3, 50).assign(near=lambda d: d.x1 * (d.index > 2), rare=lambda d: d.x0 * (d.index < 9)),
}


@pytest.mark.parametrize("name", TABLES)
def test_it_stops_at_the_stated_precision(name):
    net = fit(TABLES[name](), **AUTO)
    draws = net.idata.posterior
    assert (draws.sizes["chain"], draws.sizes["draw"]) == (4, 250) and net.converged
    for method in ("bulk", "tail"):
        found = az.ess(net.idata, var_names=["theta", "field"], method=method)
        assert min(np.nanmin(found["theta"]), np.nanmin(found["field"])) >= 399
    assert net.edges(0).inclusion_mcse.max() <= 0.02


def test_its_errors_against_the_exact_posterior_are_no_larger():
    codes = (data := sample(5, 90, weight=1.2)).to_numpy()
    truth = exact.posterior(exact.features(codes, 0), codes[:, 0], np.r_[25.0, [2] * 4], exact.bernoulli(0.3), (0,))[0]
    options = {"nodes": ["x0"], "prior": dgm.SpikeSlab(0.3, 2.0, 0.5, 25.0), **AUTO}
    found = np.array([fit(data, random_seed=seed, **options).directed.inclusion[0] for seed in range(20)])
    assert np.sqrt(np.mean((found - truth) ** 2, axis=0)).max() < 0.02


def test_it_is_saved_resumed_and_described(binary_data, tmp_path):
    fit(binary_data, nodes=["x0"], checkpoint=tmp_path / "checkpoint", cores=1, **AUTO)
    net = fit(binary_data, checkpoint=tmp_path / "checkpoint", cores=2, **AUTO)
    assert_same(net, fit(binary_data, cores=1, **AUTO))
    loaded = dgm.load(net.save(tmp_path / "network.nc"))
    assert "sample sizes of 400" in methods_paragraph(convergence_of(loaded), "extremes")
    with pytest.raises(dgm.CheckpointError, match=r"draws \(was auto, now 250\)"):
        fit(binary_data, checkpoint=tmp_path / "checkpoint", draws=250, tune=250)


def test_it_works_with_groups_and_with_imputations(two_groups):
    assert len(compare(two_groups, **AUTO).differences()) == 2
    data = sample(4, 400)
    assert len(fit(data.mask(np.random.default_rng(0).random(data.shape) < 0.05), imputations=8, **AUTO).edges()) == 3


def test_the_command_takes_it_and_other_words_are_refused(binary_data, tmp_path):
    binary_data.to_csv(path := tmp_path / "table.csv", index=False)
    assert main(["fit", str(path), "--draws", "auto", "--out", str(tmp_path / "out")]) == 0
    assert dgm.load(tmp_path / "out/network.nc").idata.posterior.sizes["draw"] == 250
    with pytest.raises(dgm.InputError, match="or 'auto'; got 'all'"):
        fit(binary_data, draws="all")
