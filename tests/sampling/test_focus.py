"""Wide tables, where jumps see only the plausible groups."""

from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, softmax

import pymc_dgm as dgm
from pymc_dgm.pymc_model.marks import marks_of
from pymc_dgm.results.result import draws_of
from pymc_dgm.sampling.sampler import Sampler
from tests import exact
from tests.networks import fit


def noise(n, p, rng):
    return pd.DataFrame(rng.integers(2, size=(n, p)), columns=[f"x{j}" for j in range(p)])


def tuned_focus(data):
    marks, rngs = (
        marks_of(dgm.node_model(data, "x0", prior=dgm.SpikeSlab(slab_variance=4.0))["theta"]),
        np.random.default_rng(0).spawn(2),
    )
    sampler = Sampler(marks.regression(), marks.prior(), jumps=True, polya_gamma=False)
    sampler.start("auto", rngs)
    sampler.tune(rngs, 200)
    return set(sampler.plan.focus.blocks)


@pytest.mark.parametrize("p", [300, 1500])
def test_the_focus_stays_small_and_holds_a_neighbours_near_copy(p):
    rng = np.random.default_rng(0)
    data = noise(1000, p, rng)
    data["x0"] = 1 * (rng.random(1000) < expit(2 * data.x1 - 1))
    data["x2"] = data.x1.where(data.index > 3, 1 - data.x1)
    focus = tuned_focus(data)
    assert {0, 1, 2} <= focus and len(focus) < 60


def test_a_wide_node_visits_small_graphs_in_their_exact_proportions():
    rng, p, share = np.random.default_rng(1), 110, 0.002
    data = noise(120, p, rng)
    data["x0"] = 1 * (rng.random(120) < expit(1.6 * data.x1 - 0.8))
    codes = data.to_numpy()
    blocks = exact.features(codes, 0)
    graphs = [graph for size in range(3) for graph in combinations(range(1, p), size) if size < 2 or graph[0] == 1]
    designs = (np.concatenate([blocks[j] for j in (0, *graph)], axis=-1) for graph in graphs)
    evidence = [exact.integrate(d, codes[:, 0], np.full(d.shape[-1], 2.0), samples=500)[0] for d in designs]
    mass = softmax(evidence + np.log(share / (1 - share)) * np.array([len(graph) for graph in graphs]))
    net = fit(data, nodes=["x0"], prior=dgm.SpikeSlab(share, 2.0, 0.5, 2.0), draws=40_000, tune=250)
    draws = draws_of(net).weights(0)
    visits = Counter(tuple(row) for row in np.split(draws.indices, draws.indptr[1:-1]))
    found = np.array([visits[graph] for graph in graphs]) / sum(visits[graph] for graph in graphs)
    np.testing.assert_allclose(found, mass, atol=0.01)
    is_faint = mass < 5e-4  # these have a group that is outside the focus
    assert is_faint.sum() > 150
    assert found[is_faint].sum() == pytest.approx(mass[is_faint].sum(), rel=0.08)


def test_a_wide_node_may_have_nothing_active():
    data = noise(300, 220, np.random.default_rng(0)).assign(x0=np.arange(300) % 2)
    net = fit(data, nodes=["x0"], prior=dgm.SpikeSlab.paper())
    assert net.directed.inclusion.max() < 0.05


@pytest.mark.filterwarnings("ignore::pymc_dgm.ConvergenceWarning")
def test_a_wide_table_of_every_kind_of_column():
    rng = np.random.default_rng(0)
    data = noise(200, 120, rng).assign(real=lambda d: 2 * d.x1 + rng.normal(size=200), age=rng.normal(size=200))
    data["colour"] = np.where(data.x2, "red", rng.choice(["green", "blue"], 200))
    data["x3"] = data.x3.mask(data.index < 5)
    options = {"continuous": ["real"], "categorical": ["colour"], "covariates": ["age"], "imputations": 2}
    edges = fit(data, nodes=["x1", "x2", "real", "colour"], **options).edges(0.9)
    assert set(zip(edges.source, edges.target, strict=True)) == {("x1", "real"), ("x2", "colour")}
