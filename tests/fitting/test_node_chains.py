import warnings

import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.fitting.node_chains import NodeChains
from pymc_dgm.sampling.sampler import Sampler
from pymc_dgm.sampling.traces import Trace
from pymc_dgm.settings import Settings
from tests.networks import fit, sample
from tests.optional_data import optional


class Clocks:
    """A sampler whose draws say when, in which chain and under which imputation they were made."""

    is_rough, is_slow, tuned_sweeps, stated_regression = True, False, 0, 0

    def start(self, _, rngs):
        self.time = 0

    def use(self, regression):
        self.stated_regression = regression

    def adapt(self, *_, **__):
        pass

    def tune(self, rngs, sweeps, _):
        self.time, self.tuned_sweeps = self.time + sweeps, self.tuned_sweeps + sweeps

    def draw(self, rngs, draws, thin, _, discard):
        times = self.time + discard + thin * np.arange(1, draws + 1)
        self.time += discard + thin * draws
        rows = [
            np.column_stack([times, 0 * times + chain, 0 * times + self.stated_regression])
            for chain in range(len(rngs))
        ]
        return [Trace(np.ones(draws, int), np.zeros(draws, int), 1.0 * times, row) for row in rows]


def run(shortfalls, strata=1, **options):
    class Found:
        def __init__(self, trace, thin, _):
            self.trace, self.thin, self.size = trace, thin, len(trace.counts)

    sampler, settings = Clocks(), Settings(chains=2, **{"draws": 80, "tune": 20} | options)
    later, shortfall = lambda: iter(range(1, strata)), lambda _: shortfalls.pop(0)
    found, _ = NodeChains(sampler, later, strata, settings, [None] * 2, Found, shortfall, lambda: None).run()
    np.testing.assert_array_equal(found.trace.values, found.trace.statistics[:, 0])
    return sampler, found.thin, *found.trace.statistics.reshape(2, settings.draws, 3).transpose(2, 0, 1)


@pytest.mark.parametrize(("shortfalls", "thin"), [([0.9], 1), ([1.1, 1], 2), ([2, 1], 4), ([1.1, 1.1, 1], 4)])
def test_extended_chains_equal_one_longer_run_and_cost_no_more(shortfalls, thin):
    sampler, found, times, chains, _ = run(shortfalls)
    assert found == thin and sampler.time == 100 * thin
    np.testing.assert_array_equal(times, [20 * thin + thin * np.arange(1, 81)] * 2)
    np.testing.assert_array_equal(chains, [[0] * 80, [1] * 80])


@pytest.mark.parametrize(("reruns", "thin"), [(0, 3), (1, 12), (2, 48)])
def test_reruns_bound_the_effort(reruns, thin):
    assert run([np.inf] * 3, reruns=reruns, thin=3)[1] == thin


@pytest.mark.parametrize("tune", [0, 20])
@pytest.mark.parametrize("strata", [3, 27, 80])
def test_extended_draws_still_take_the_imputations_in_turns(strata, tune):
    _, thin, times, chains, imputations = run([1.1, 1], strata, tune=tune)
    np.testing.assert_array_equal(imputations, [np.arange(80) % strata] * 2)
    np.testing.assert_array_equal(chains, [[0] * 80, [1] * 80])
    assert (times[:, strata:] - times[:, :-strata] >= thin).all()


def test_tuning_sets_the_effort_of_a_slow_node_before_any_draw(monkeypatch):
    thins, draw = [], Sampler.draw
    monkeypatch.setattr(Sampler, "draw", lambda *given: thins.extend(given[3:4]) or draw(*given))
    net = fit(sample(4, 300, weight=0.5), nodes=["x1"], jumps=False, prior=dgm.SpikeSlab(0.2, 1.0, 0.02), tune=250)
    assert thins[0] > 1 and net.converged


def test_more_columns_than_rows_converge_and_two_seeds_agree():
    rng = np.random.default_rng(0)
    bloc = rng.integers(2, size=(80, 1))
    data = pd.DataFrame(bloc ^ (rng.random((80, 150)) < 0.08)).add_prefix("x")
    first, second = (fit(data, nodes=["x0", "x1"], draws=1000, tune=250, random_seed=seed) for seed in (0, 1))
    assert first.converged and second.converged and first.diagnostics.thin.max() <= 2
    assert np.abs(first.directed.inclusion - second.directed.inclusion).max() < 0.1


@pytest.mark.parametrize("name", ["hard_wide", "hard_blocs", "hard_rare"])
@pytest.mark.long
def test_the_hard_tables_converge(name):
    data = pd.read_csv(optional(f"data/simulated/{name}.csv"))
    assert fit(data, nodes=list(data.columns[:: data.shape[1] // 5]), draws=1000, tune=250).converged


@pytest.mark.parametrize(("options", "sweeps"), [({}, 25), ({"tune": 300}, 300), ({"jumps": False}, 250)])
def test_an_easy_node_tunes_briefly_unless_more_was_asked_for(options, sweeps, monkeypatch):
    tuned, draw = [], Sampler.draw
    monkeypatch.setattr(Sampler, "draw", lambda own, *given: tuned.append(own.tuned_sweeps) or draw(own, *given))
    with warnings.catch_warnings(action="ignore"):
        dgm.fit(sample(5, 1000), nodes=["x1"], draws=200, reruns=0, random_seed=0, progressbar=False, **options)
    assert tuned[-1] == sweeps
