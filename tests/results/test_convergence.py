import copy

import pytest

import pymc_dgm as dgm
from tests.networks import fit, sample


def test_the_verdict_gives_the_largest_error(mixed_net):
    largest = mixed_net.edges(0).inclusion_mcse.max()
    assert f"error of an inclusion probability is {largest:.3f}" in repr(mixed_net)
    assert mixed_net.diagnostics.inclusion_mcse.max() == largest


def test_agreeing_chains_with_few_effective_draws_have_not_converged(monkeypatch):
    monkeypatch.setattr("pymc_dgm.results.convergence.R_HAT_LIMIT", 2)
    with pytest.warns(dgm.ConvergenceWarning, match="effective sample size under 100 at 3 node"):
        net = fit(sample(3, 2000), draws=15, reruns=0)
    assert not net.converged and not net.diagnostics.converged.any() and "chains agree" not in repr(net)


def test_an_edge_that_hardly_occurs_needs_no_effective_draws(binary_net, tmp_path):
    net = dgm.load(binary_net.save(tmp_path / "n.nc"))
    summary = net._posterior.nodes[0].summary
    summary[summary[:, 0].argmin(), -1] = 50
    assert net.edges(0).ess.min() == 50 and net.edges(0.05).ess.min() > 100
    assert net.converged


def test_a_node_is_extended_for_any_edge_that_could_fail_the_verdict(binary_net):
    draws = copy.deepcopy(binary_net._posterior.nodes[0])
    assert draws.shortfall(draws.size) <= 1
    draws.summary[draws.summary[:, 0].argmin(), -1] = 90
    assert draws.shortfall(draws.size) == pytest.approx(100 / 90)
