import numpy as np
import pytest

import pymc_dgm as dgm
from pymc_dgm.sampling import rare_edges
from tests import exact
from tests.networks import fit, related, sample
from tests.optional_data import optional


def by_pair(net):
    return net.edges(0).set_index(["source", "target"]).sort_index()


@pytest.mark.parametrize(
    ("inclusion", "log_prior", "selected", "unordered"),
    [
        (dgm.BetaBernoulli(1, 8), exact.beta_bernoulli(1, 8), False, ()),
        (dgm.BetaBernoulli(1, 3), exact.beta_bernoulli(1, 3), True, ()),
        (dgm.BetaBernoulli(1, 3), exact.beta_bernoulli(1, 3), False, (1,)),
        (0.2, exact.bernoulli(0.2), False, ()),
    ],
)
def test_bayes_factors_match_enumeration(inclusion, log_prior, selected, unordered):
    data, expected = sample(4, 120, weight=1.0, levels=[2, 2 + len(unordered), 2, 2]), np.zeros((4, 4))
    for node, codes in enumerate(data.to_numpy().T):
        variances = np.where(np.arange(4) == node, 9.0, 1.0)
        blocks = exact.features(data.to_numpy(), node, unordered)
        free = [j for j in range(4) if selected or j != node]
        expected[node, free] = exact.log_bayes_factors(blocks, codes, variances, log_prior, [node] * (not selected))
    prior = dgm.SpikeSlab(inclusion, 1.0, field_variance=9.0, select_fields=selected)
    options = {"prior": prior, "draws": 20_000, "categorical": list(unordered)}
    found = np.log(by_pair(fit(data, **options)).bayes_factor)
    np.testing.assert_allclose(found, ((expected + expected.T) / 2)[np.triu_indices(4, 1)], atol=0.1)
    alone = np.log(by_pair(fit(data, nodes=["x0"], **options)).bayes_factor)
    np.testing.assert_allclose(alone, expected[0, 1:], atol=0.1)


@pytest.fixture
def only_draws(monkeypatch):
    """As in a very wide table, where no Bayes factor is computed from the rest of the graph."""
    monkeypatch.setattr(rare_edges, "MOST_NODES", 0)


def test_bounds_lie_between_one_and_the_truth(only_draws):
    data = sample(3, 600, weight=2.0)
    truth = [
        exact.log_bayes_factors(
            exact.features(data.to_numpy(), node), data[name].to_numpy(), [1e6] * 3, exact.bernoulli(0.5), [node]
        )
        for node, name in enumerate(data)
    ]
    edges = by_pair(fit(data, prior=dgm.SpikeSlab(0.2, 1e6, field_variance=1e6)))
    assert 10 < edges.bayes_factor["x0", "x1"] < np.exp((truth[0][0] + truth[1][0]) / 2)
    assert np.exp((truth[0][1] + truth[2][0]) / 2) < edges.bayes_factor["x0", "x2"] < 0.1


@pytest.mark.parametrize(
    ("prior", "rare"), [(dgm.SpikeSlab.paper(), "present"), (dgm.SpikeSlab(1 - 1e-4, 1.0), "absent")]
)
def test_no_verdict_rests_on_a_handful_of_draws(prior, rare):
    pairs = dgm.classify_edges(fit(sample(20, 300, weight=0), prior=prior, draws=1000))
    draws = 8000 * (pairs.inclusion if rare == "present" else 1 - pairs.inclusion)
    assert draws.between(0.5, 5).any()
    assert not (pairs.evidence[draws < 10] == rare).any()


def test_an_edge_never_drawn_under_a_tiny_prior_is_no_evidence_for_it(only_draws):
    edges = fit(sample(4, weight=0), prior=dgm.SpikeSlab(1e-9)).edges(0)
    assert (edges.inclusion == 0).all() and (edges.bayes_factor == 1).all()


def test_true_zeros_in_a_dense_network_get_no_credit_from_the_other_edges():
    edges = by_pair(fit(optional("data/simulated/dense_n2800_s0.csv"), prior="sparse", draws=1000))
    theta = np.loadtxt(optional("data/simulated/dense_n2800_s0_theta.csv"), delimiter=",")
    is_zero = [theta[int(source[1:]), int(target[1:])] == 0 for source, target in edges.index]
    assert (edges.bayes_factor[is_zero] > 1).mean() <= 0.05


@pytest.mark.filterwarnings("ignore::pymc_dgm.ConvergenceWarning")
@pytest.mark.parametrize(
    ("gone", "options"), [(0, {}), (0, {"chains": 1}), (0.08, {"imputations": 4}), (0.08, {"imputations": 32})]
)
@pytest.mark.long
def test_the_monte_carlo_error_is_the_spread_over_seeds(gone, options):
    runs = [by_pair(fit(related(200, 6, gone), random_seed=seed, **options)) for seed in range(12)]
    inclusion, error = (np.array([run[name] for run in runs]) for name in ("inclusion", "inclusion_mcse"))
    assert np.sqrt(inclusion.var(axis=0, ddof=1).sum() / np.mean(error**2, axis=0).sum()) == pytest.approx(1, abs=0.25)


def test_what_the_prior_fixes_has_no_error(empty_net):
    assert (empty_net.edges(0).inclusion_mcse == 0).all()
