import numpy as np
import pytest

import pymc_dgm as dgm
from tests import exact
from tests.networks import fit, sample


def test_each_factor_gives_the_exact_posterior_of_its_slab(tmp_path):
    data = sample(4, 90, weight=1.2)
    net = fit(data, nodes=["x0"], prior=dgm.SpikeSlab(0.3, 2.0, field_variance=25.0), draws=5000)
    loaded = dgm.load(net.save(tmp_path / "n.nc"))
    found = dgm.prior_sensitivity(loaded, [0.1, 1, 10], bayes_factor=7, progressbar=False)
    inclusions = []
    for factor, rows in found.sort_values("target").groupby("factor"):
        blocks, variances = exact.features(data.to_numpy(), 0), [25] + [2 * factor] * 3
        answer = exact.posterior(blocks, data.x0.to_numpy(), variances, exact.bernoulli(0.3), (0,))
        np.testing.assert_allclose(rows.inclusion, answer[0][1:], atol=0.03)
        inclusions.append(answer[0][1:])
    pairs, inclusions = found.groupby("target", sort=False).first(), np.array(inclusions)
    np.testing.assert_allclose(pairs.inclusion_range.sort_index(), np.ptp(inclusions, axis=0), atol=0.03)
    assert pairs.inclusion_range.is_monotonic_decreasing
    verdicts = np.digitize(inclusions / (1 - inclusions) * 0.7 / 0.3, [1 / 7, 7])
    assert pairs.stable.sort_index().tolist() == (np.ptp(verdicts, axis=0) == 0).tolist()
    assert 0 < pairs.stable.sum() < 3


def test_a_wider_slab_favours_sameness_in_a_comparison(comparison):
    found = dgm.prior_sensitivity(comparison, [1 / 9, 1], progressbar=False)
    factors = found.pivot(index=["source", "target"], columns="factor", values="bayes_factor")
    assert (factors.min(axis=1) > 10).sum() == 2
    # Near zero, a slab three times as wide has a third of the density.
    assert (factors[1] / factors[1 / 9]).median() == pytest.approx(1 / 3, rel=0.25)
    with pytest.raises(dgm.InputError, match="the comparison itself"):
        dgm.prior_sensitivity(comparison.network("a"))


@pytest.mark.parametrize("factors", [[], [0], [1, "wide"]])
def test_factors_must_be_positive(factors, binary_net):
    with pytest.raises(dgm.InputError, match="factors"):
        dgm.prior_sensitivity(binary_net, factors)


def test_another_inclusion_prior_is_a_fit_under_it():
    data = sample(5, 150, weight=0.8)
    net = fit(data, draws=1000)
    table = dgm.prior_sensitivity(net, [1], inclusion=[0.05], progressbar=False).set_index(["source", "target"])
    prior = dgm.SpikeSlab(inclusion=0.05, slab_variance=net.slab_variance)
    direct = fit(data, prior=prior, draws=1000, random_seed=2).edges(0).set_index(["source", "target"])
    assert (table.inclusion[table.prior_inclusion == 0.05] - direct.inclusion).abs().max() < 0.04
    assert table.inclusion_range.max() > 0.2
