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
