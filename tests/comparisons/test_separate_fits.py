import numpy as np
import pytest

import pymc_dgm as dgm
from tests.networks import chain, fit, sample


@pytest.fixture(scope="module")
def first():
    return fit(sample(20, 1500))


def test_two_samples_of_one_network_hardly_differ(first):
    found = dgm.difference(first, fit(sample(20, 1500, seed=1).iloc[:, ::-1], draws=250))
    assert len(found) >= 19
    assert ((found.lower > 0) | (found.upper < 0)).sum() <= 3  # of 190 pairs; one is expected


def test_a_changed_edge_is_found(first):
    theta = chain(20)
    theta[4, 5] = theta[5, 4] = 0.3
    top = dgm.difference(first, fit(dgm.simulate(theta, 1500, random_seed=1, sweeps=40))).iloc[0]
    assert (top.source, top.target) == ("x4", "x5")
    assert top.p_positive > 0.99 and top.difference == pytest.approx(1.2, abs=0.45)


def test_a_network_does_not_differ_from_itself(any_net):
    found = dgm.difference(any_net, any_net)
    np.testing.assert_allclose(found.difference, 0, atol=1e-6)
    assert (found.lower[found["first"].abs() > 1] < 0).all()


def test_networks_on_other_scales_are_refused(binary_net, first):
    with pytest.raises(dgm.InputError, match="'x10'"):
        dgm.difference(binary_net, first)
    with pytest.raises(dgm.InputError, match=r"'x0'.*levels="):
        dgm.difference(binary_net, fit(sample(6, levels=[3, 2, 2, 2, 2, 2])))


def worded(words, **options):
    data = sample(3, levels=len(words))
    return fit(data.assign(x1=np.array(words)[data.x1]), **options)


@pytest.mark.parametrize(
    ("other", "options"),
    [(["well", "ill"], {}), (["no", "maybe"], {}), (["No", "Yes"], {"levels": {"x1": ["Yes", "No"]}})],
)
def test_other_words_for_two_levels_are_refused(other, options):
    with pytest.raises(dgm.InputError, match="'x1'"):
        dgm.difference(worded(["no", "yes"]), worded(other, **options))


def test_other_spellings_of_yes_and_no_are_the_same_levels():
    np.testing.assert_allclose(dgm.difference(worded(["no", "yes"]), worded(["N", "Y"])).difference, 0, atol=1e-6)


def test_numbers_declared_in_opposite_directions_are_refused():
    with pytest.raises(dgm.InputError, match="'x1'"):
        dgm.difference(worded([1, 2]), worded([0, 1], levels={"x1": [1, 0]}))


def test_declared_orders_in_other_words_are_compared_with_a_warning():
    first, second = (
        worded(words, levels={"x1": words}) for words in (["low", "mid", "high"], ["bas", "moyen", "haut"])
    )
    with pytest.warns(dgm.DataWarning, match="'x1'.*declared order"):
        np.testing.assert_allclose(dgm.difference(first, second).difference, 0, atol=1e-6)


def test_different_potts_couplings_are_refused():
    first, second = (fit(sample(3, levels=3), family=dgm.Potts(coupling=c)) for c in (None, np.eye(3)))
    with pytest.raises(dgm.InputError, match="couplings"):
        dgm.difference(first, second)


def test_an_item_that_was_constant_in_one_table_is_left_out(binary_net, binary_data):
    with pytest.warns(dgm.DataWarning, match="'x0'"):
        other = fit(binary_data.assign(x0=1))
    for pair in ((binary_net, other), (other, binary_net)):
        with pytest.warns(dgm.DataWarning, match="'x0' never varied.*other nodes are compared"):
            found = dgm.difference(*pair, min_inclusion=0.5)
        assert sorted(found.source) == ["x1", "x2", "x3", "x4"] and found.difference.abs().max() < 0.1
