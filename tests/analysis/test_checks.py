import numpy as np
import pytest
from scipy.stats.contingency import association, crosstab

import pymc_dgm as dgm
from tests.networks import fit, sample


def test_a_right_model_passes(any_net):
    margins, associations = dgm.predictive_check(any_net, random_seed=0)
    assert margins.inside.mean() >= 0.9 and associations.inside.mean() >= 0.8


def test_a_wrong_model_fails(binary_data):
    associations = dgm.predictive_check(fit(binary_data, prior=dgm.SpikeSlab(0.0)), random_seed=0).associations
    assert not associations.inside[associations.observed.abs() > 0.2].any()
    np.testing.assert_allclose(associations.observed, binary_data.corr().to_numpy()[np.triu_indices(6, 1)], atol=1e-6)


def test_unordered_pairs_are_measured_by_cramers_v():
    data = sample(2, 300, levels=[3, 4], family="categorical")
    found = dgm.predictive_check(fit(data), replicates=2).associations
    assert found.observed.item() == pytest.approx(association(crosstab(*data.to_numpy(int).T).count), abs=1e-6)


@pytest.mark.long
def test_missingness_by_an_observed_column_does_not_reject_the_true_model():
    data, chance = sample(8, 3000), np.zeros((3000, 8))
    chance[:, 1::2] = 0.05 + 0.6 * data.to_numpy()[:, ::2]
    holed = data.mask(np.random.default_rng(0).random(data.shape) < chance)
    margins, associations = dgm.predictive_check(fit(holed), random_seed=0)
    assert margins.inside.all() and associations.inside.mean() >= 0.9
    np.testing.assert_allclose(margins.observed[1::2], holed.mean(), atol=1e-6)
    wrong = dgm.predictive_check(fit(holed, prior=dgm.SpikeSlab(0.0)), random_seed=0).associations
    assert not wrong.inside[wrong.observed.abs() > 0.2].any()


@pytest.mark.parametrize(("replicates", "ci_prob"), [(3, 0.95), (40, 0.99), (2, 0.5)])
def test_few_replicates_still_give_the_stated_coverage(replicates, ci_prob):
    net = fit(sample(30, 200, weight=0), prior=dgm.SpikeSlab(0.0))
    inside = dgm.predictive_check(net, replicates=replicates, ci_prob=ci_prob, random_seed=0).associations.inside
    assert inside.mean() == pytest.approx(ci_prob, abs=3.5 * np.sqrt(ci_prob * (1 - ci_prob) / len(inside)))


def test_replicates_share_the_bias_of_answers_that_are_missing_by_another_answer():
    data = sample(3, 3000, weight=3)
    skips = (data.x0 == 1) & (np.random.default_rng(0).random(3000) < 0.45)
    holed = data.assign(x1=data.x1.mask(skips))
    assert data.x1.mean() - holed.x1.mean() > 0.07
    margins = dgm.predictive_check(fit(holed), replicates=3, ci_prob=0.5, random_seed=0).margins
    np.testing.assert_allclose(margins["mean"][margins.level == 1], holed.mean(), atol=0.03)
