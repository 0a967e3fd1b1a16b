import numpy as np
import pytest
from scipy.special import expit

import pymc_dgm as dgm
from tests.networks import chain, sample

NEW = sample(6, 3000, seed=5)


def true_probability(node):
    row = chain(6)[node]
    return expit(NEW.to_numpy() @ np.where(np.arange(6) == node, 0, row) + row[node])


def test_predictions_average_the_draws(binary_net):
    theta = binary_net.node("x2", sparsified=True).posterior.theta.values.reshape(-1, 6)
    draws = expit(theta @ NEW.assign(x2=1).to_numpy().T)
    found = dgm.predict(binary_net, "x2", NEW.drop(columns="x2").iloc[:, ::-1], draws=1200)
    np.testing.assert_allclose(found["probability"][1], draws.mean(axis=0), atol=1e-5)
    np.testing.assert_allclose(found["upper"][1], np.quantile(draws, 0.975, axis=0), atol=1e-5)


def test_scores_are_near_those_of_the_true_model(binary_net):
    truth = np.array([np.where(NEW[f"x{j}"], true_probability(j), 1 - true_probability(j)) for j in range(6)])
    held_out, quality = dgm.pseudo_log_likelihood(binary_net, NEW), dgm.predictability(binary_net, NEW)
    np.testing.assert_allclose(held_out.log_likelihood, np.log(truth).sum(axis=1), rtol=0.01)
    np.testing.assert_allclose(quality.accuracy, np.heaviside(truth - 0.5, 0.5).mean(axis=1), atol=0.02)
    np.testing.assert_allclose(quality.r2, 1 - held_out.log_likelihood / held_out.baseline, atol=0.005)


def test_imputed_neighbours_do_not_give_the_answer_away(binary_net):
    scores = dgm.pseudo_log_likelihood(binary_net, NEW.assign(x1=np.nan))
    assert scores.rows["x1"] == 0
    # Without x1, x0 has only its faint link to x2 left, worth under 0.01 a row.
    assert (scores.log_likelihood - scores.baseline)["x0"] / 3000 < 0.01


def test_every_kind_of_network_predicts(any_net):
    quality = dgm.predictability(any_net)
    assert ((quality.r2_lower <= quality.r2_upper) & (quality.r2 > -0.01)).all()
    for name in quality.index:
        found = dgm.predict(any_net, name, draws=50)["probability"]
        counts = np.array(any_net.columns.counts[name].split(","), float)
        np.testing.assert_allclose(found.mean(), counts / counts.sum(), atol=0.02)


def test_bad_new_rows_are_named(binary_net):
    with pytest.raises(dgm.InputError, match=r"lack the column.*'x3'"):
        dgm.predict(binary_net, "x0", NEW.drop(columns="x3"))
    with pytest.raises(dgm.InputError, match="'x3' has 7"):
        dgm.predict(binary_net, "x0", NEW.assign(x3=7))
