import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.studies import stability as module
from tests.networks import chain, fit, sample

QUIET = {"random_seed": 0, "progressbar": False}


@pytest.fixture(scope="module")
def star():
    """The first node has edges of falling strength to all others."""
    theta = np.zeros((6, 6))
    theta[0, 1:] = theta[1:, 0] = [2.5, -2, 1.5, -1, 0.6]
    return dgm.simulate(theta - np.diag(theta.sum(axis=1) / 2), 1500, random_seed=0)


def test_the_coefficient_is_the_last_share_up_to_which_all_steps_hold():
    values = np.ones((4, 20, 3))
    values[1, 0, 0] = values[1, :2, 1] = values[0, :5, 2] = values[3, :2, 0] = 0.69
    frame = pd.DataFrame(values.reshape(80, 3), np.repeat([0.1, 0.3, 0.5, 0.7], 20))
    assert dgm.Stability(frame, 0.7, "rows").cs.tolist() == [0.5, 0.1, 0]


def test_a_hub_is_stable_and_equal_nodes_are_not(star):
    ring = np.roll(np.eye(8), 1, axis=1) * 1.5
    equal = dgm.simulate(ring + ring.T - 1.5 * np.eye(8), 1500, random_seed=0)
    hub, none = (dgm.stability(fit(data), "strength", subsamples=6, **QUIET) for data in (star, equal))
    assert hub.cs["strength"] == 0.75 and none.cs["strength"] < 0.4
    ax = dgm.plot_stability(hub, width=4)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), hub.correlations.strength.groupby(level=0).mean())


@pytest.mark.long
def test_the_short_fits_agree_with_whole_fits_of_subsamples():
    data = sample(8, 500, weight=2, levels=4)
    data = data.mask(np.random.default_rng(0).random(data.shape) < 0.05)
    net = fit(data)
    found = dgm.stability(net, "strength", subsamples=20, **QUIET).correlations.strength[0.594]
    parts = [fit(data.sample(frac=0.406, random_state=k), scores="equal").weights.abs().sum() for k in range(20)]
    whole = pd.Series([part.corr(net.weights.abs().sum()) for part in parts])
    assert abs(found.mean() - whole.mean()) < 3 * np.hypot(found.sem(), whole.sem()) < 0.2


@pytest.mark.parametrize(("option", "unit"), [("cluster", "clusters"), ("subject", "people")])
def test_people_and_clusters_are_dropped_whole(option, unit, monkeypatch):
    net, seen, quick_fit = fit(sample(3, 400).assign(who=np.arange(400) % 40), **{option: "who"}), [], module.quick_fit
    monkeypatch.setattr(module, "quick_fit", lambda table, *rest: seen.append(table) or quick_fit(table, *rest))
    assert dgm.stability(net, "strength", subsamples=1, **QUIET).unit == unit
    assert {size for table in seen for size in np.bincount(table.dependence.cases.labels)} == {10}
    assert (max(sizes := [len(table.codes) for table in seen]), min(sizes)) == (380, 100)


def test_the_result_depends_on_the_seed_alone(mixed_net):
    first, second = (dgm.stability(mixed_net, subsamples=1, cores=cores, **QUIET) for cores in (1, 2))
    assert first.correlations.equals(second.correlations) and (first.correlations.strength[0.05] > 0.9)


def test_a_temporal_network_has_measures_of_its_own(temporal):
    found = dgm.stability(temporal, subsamples=1, **QUIET)
    assert list(found.cs.index) == ["in_strength", "out_strength", "contemporaneous_strength"]
    assert found.correlations.iloc[0].min() > 0.9


def test_what_cannot_be_dropped_is_refused(binary_net):
    counted = dgm.simulate(chain(3), 100, random_seed=0).assign(times=10**6)
    with pytest.raises(dgm.InputError, match="too many rows"):
        dgm.stability(fit(counted, frequencies="times"))
    for options in ({"measures": "degree"}, {"subsamples": 0}, {"correlation": 1}):
        with pytest.raises(dgm.InputError, match=r"degree|subsamples|correlation"):
            dgm.stability(binary_net, **options)


def test_too_many_subsamples_are_refused_at_once(binary_net):
    with pytest.raises(dgm.InputError, match="subsamples is 1,000,000, and the limit is 1,000"):
        dgm.stability(binary_net, subsamples=10**6)
