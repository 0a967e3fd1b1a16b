"""`Network.to_arviz`."""

import arviz as az
import numpy as np
import pytest
from scipy.special import logsumexp

import pymc_dgm as dgm
from tests.networks import AWKWARD_NAMES, fit, sample


def test_a_row_s_likelihood_is_the_sum_of_its_known_cells(mixed_net):
    found = mixed_net.to_arviz(log_likelihood=True).log_likelihood["pseudolikelihood"]
    parts = [mixed_net.node(name).log_likelihood["pseudolikelihood"] for name in mixed_net.labels]
    np.testing.assert_allclose(found, sum(part.reindex(row=found.row, fill_value=0) for part in parts), rtol=1e-6)


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
def test_a_measure_is_scored_in_its_own_unit():
    data = sample(2, 100).assign(score=np.random.default_rng(1).normal(size=100))
    one, other = (fit(own, continuous="score").to_arviz(True) for own in (data, data.assign(score=100 * data.score)))
    gap = one.log_likelihood["pseudolikelihood"].mean() - other.log_likelihood["pseudolikelihood"].mean()
    assert gap == pytest.approx(np.log(100), abs=0.01)


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
def test_loo_is_what_leaving_each_row_out_gives():
    data, found = sample(3, 60, weight=2.0), {}
    priors = {"free": dgm.SpikeSlab(0.5, 4.0), "narrow": dgm.SpikeSlab(0.5, 0.05)}
    fits = {name: fit(data, prior=prior).to_arviz(log_likelihood=True) for name, prior in priors.items()}
    for name, prior in priors.items():  # Rows with the same answers score the same.
        scores = [
            len(same) * dgm.pseudo_log_likelihood(fit(data.drop(same.index[0]), prior=prior), same[:1], draws=1200)
            for _, same in data.groupby(list(data))
        ]
        found[name] = sum(own.log_likelihood.sum() for own in scores)
    free, narrow = (az.loo(own, pointwise=True) for own in fits.values())
    assert az.compare(fits).index[0] == "free"
    name = "loo_i" if hasattr(free, "loo_i") else "elpd_i"  # ArviZ 1 renamed it.
    assert float((getattr(free, name) - getattr(narrow, name)).sum()) == pytest.approx(
        found["free"] - found["narrow"], abs=1
    )
    in_sample = (logsumexp(fits["free"].log_likelihood["pseudolikelihood"], axis=(0, 1)) - np.log(1200)).sum()
    assert in_sample > found["free"] + 5  # So it would show if no row were left out.


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
def test_simulated_tables_are_like_the_data_whatever_the_columns_are_called(tmp_path):
    data = sample(4, 300, weight=2.0).set_axis([AWKWARD_NAMES[3], "row", "chain", "gaps"], axis=1)
    data = data.assign(
        gaps=data.gaps.mask(data.index < 30), score=100 + data.row + np.random.default_rng(0).normal(size=300)
    )
    idata = fit(data, continuous="score").to_arviz(predictive=True)
    seen, drawn = idata.observed_data, idata.posterior_predictive
    np.testing.assert_allclose(seen["score"], data.score, rtol=1e-6)
    assert drawn["gaps"].shape == (4, 25, 270) and drawn["score"].mean() == pytest.approx(data.score.mean(), abs=0.1)
    found = np.corrcoef(drawn["row_"].values.ravel(), drawn["chain_"].values.ravel())[0, 1]
    assert found == pytest.approx(data.row.corr(data.chain), abs=0.06)
    idata.to_netcdf(tmp_path / "all.nc")
    (getattr(az, "plot_ppc", None) or az.plot_ppc_dist)(idata, var_names=["score"])


@pytest.mark.filterwarnings("ignore::pymc_dgm.ConvergenceWarning")
def test_dependent_rows_are_warned_of_or_refused(temporal):
    with pytest.warns(dgm.DataWarning, match="LOO takes the rows to be independent"):
        fit(sample(3, 400), cluster=np.arange(400) // 5).to_arviz(log_likelihood=True)
    with pytest.raises(dgm.InputError, match="within people or over time"):
        temporal.contemporaneous.to_arviz(predictive=True)
