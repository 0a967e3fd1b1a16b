"""A comparison against exact posteriors, and against known differences."""

from functools import cache

import arviz as az
import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.results.result import draws_of
from tests import exact
from tests.forced_moves import make_rough, put_outside
from tests.networks import MEASURED, chain, changed, compare, grouped, sample
from tests.optional_data import optional

SMALL = {
    "two": lambda: grouped([chain(4, 1.2), changed(chain(4, 1.2), 0, 1, 0)], [70, 50]),
    "three ordinal": lambda: grouped([chain(3), chain(3), changed(chain(3), 0, 2, 2)], [60, 40, 50], levels=3),
    "unordered": lambda: grouped([chain(3, 2), changed(chain(3, 2), 0, 1, 0)], 80, levels=[2, 3, 2]),
}
SHARE = 0.3


@cache
def known(case):
    data = SMALL[case]()
    groups, codes = pd.factorize(data.pop("group"), sort=True)[0], data.to_numpy()
    blocks, p = exact.with_differences(exact.features(codes, 0, (1,) * (case == "unordered")), groups), codes.shape[1]
    variances = np.r_[25, [2.0] * (p - 1), 25, [3.0] * (p - 1)]

    def log_prior(on):
        return exact.beta_bernoulli(1, 3)(on[: p - 1]) + exact.bernoulli(SHARE)(on[p - 1 :])

    return exact.posterior(blocks, codes[:, 0], variances, log_prior, (0, p))


def assert_exact(case, **options):
    options |= {"prior": dgm.SpikeSlab(dgm.BetaBernoulli(1, 3), 2.0, 0.5, 25.0), "draws": 10_000, "nodes": ["x0"]}
    options |= {"categorical": ["x1"]} if case == "unordered" else {}
    found, answer = compare(SMALL[case](), difference_inclusion=SHARE, difference_slab=1.5, **options), known(case)
    draws, p = draws_of(found).nodes[0], len(answer[0]) // 2
    assert list(draws.block) == list(range(2 * p))
    # SciPy's contrasts have the opposite sign.
    means = None if case == "unordered" else draws.summary[:, 1] * np.repeat([1, -1], p)
    exact.assert_matches(draws.summary[:, 0], means, answer)
    edges, inclusion = found.differences(0).sort_values("target"), answer[0][p + 1 :]
    np.testing.assert_allclose(edges.inclusion, inclusion, atol=0.03)
    np.testing.assert_allclose(edges.bayes_factor, inclusion / (1 - inclusion) * (1 - SHARE) / SHARE, rtol=0.15)


@pytest.mark.parametrize(
    ("case", "options"),
    [*((case, {}) for case in SMALL), ("two", {"sampler": "pg"}), ("two", {"jumps": False, "thin": 6})],
)
@pytest.mark.long
def test_exact_posterior(case, options):
    assert_exact(case, **options)


@pytest.mark.parametrize("force", [make_rough, lambda patch: put_outside(patch, slice(1, None, 2))])
@pytest.mark.long
def test_exact_under_the_moves_of_hard_and_wide_tables(force, monkeypatch):
    force(monkeypatch)
    assert_exact("two")


def test_the_changed_edges_are_found_and_the_others_seem_the_same(comparison):
    found = comparison.differences(0).set_index(["source", "target"])
    for pair, truth in {("x0", "x1"): 1.5, ("x2", "x5"): -1.5}.items():
        row, found = found.loc[pair], found.drop(pair)
        assert row.lower < truth < row.upper and row.bayes_factor > 100
        assert row.difference == pytest.approx(row.first_weight - row.second_weight)
    assert found.inclusion.max() < 0.5 and found.bayes_factor.median() < 0.25
    assert "2 edges differ" in repr(comparison) and "'a' less 'b'" in repr(comparison)


def test_each_group_has_its_own_edges_and_shares_the_rest(comparison, two_groups):
    first, second = (comparison.network(label).edges().set_index(["source", "target"]) for label in "ab")
    assert set(first.index) - set(second.index) == {("x0", "x1")}
    assert set(second.index) - set(first.index) == {("x2", "x5")}
    alone = dgm.fit(two_groups.query("group == 'a'"), exclude="group", draws=300, random_seed=0, progressbar=False)
    widths = [(e.upper - e.lower)["x3", "x4"] for e in (first, alone.edges().set_index(["source", "target"]))]
    assert widths[0] < 0.9 * widths[1]
    with pytest.raises(dgm.InputError, match=r"no group 'c'.*'a', 'b'"):
        comparison.network("c")


def test_groups_that_only_endorse_items_more_do_not_differ():
    data = grouped([chain(6), chain(6) + np.diag([2, -2, 1.5, 1, -1.5, 2])], 1500)
    assert abs(data.groupby("group").x0.mean().diff().iloc[1]) > 0.2
    assert compare(data).differences().empty


def test_pairs_of_three_groups_add_up_and_name_the_odd_one():
    found = compare(grouped([chain(4), changed(chain(4), 1, 2, 0.5), chain(4)], 1000))
    pairs = found.pairwise().set_index(["first", "second"])
    assert set(zip(pairs.source, pairs.target, strict=True)) == {("x1", "x2")}
    assert ((pairs.lower < [-2, 0, 2]) & (pairs.upper > [-2, 0, 2])).all()
    assert pairs.difference["a", "b"] + pairs.difference["b", "c"] == pytest.approx(pairs.difference["a", "c"])
    assert "b" in found.differences()[["first", "second"]].to_numpy()


def test_continuous_nodes_differ_in_one_unit():
    data = grouped([MEASURED, changed(MEASURED, 0, 1, -0.3)], 800, levels=[2, 2, 2, 3], continuous=[0, 1])
    (row,) = compare(data, continuous="x0:x1").differences().itertuples()
    assert (row.source, row.target) == ("x0", "x1") and row.lower < 0.7 * data.x0.std() * data.x1.std() < row.upper


def test_arviz_data_hold_the_differences(comparison):
    posterior, row = comparison.idata.posterior, comparison.differences().iloc[0]
    both = [f"{row.source} ~ {row.target}", f"{row.target} ~ {row.source}"]
    edge = next(name for name in posterior.difference.dims if name.endswith("edge"))
    assert float(posterior.difference.sel({edge: both}).mean()) == pytest.approx(row.difference, abs=1e-5)
    assert az.summary(comparison.idata, var_names=["field"]).r_hat.astype(float).max() < 1.05


def test_a_groups_network_works_with_the_analyses(mixed_comparison, mixed_data):
    net = mixed_comparison.network(mixed_comparison.groups[1])
    assert mixed_comparison.differences().empty and mixed_comparison.converged
    node = net.weights.index[0]
    predicted = dgm.predict(net, node)["probability"].iloc[:, 1]
    assert predicted.mean() == pytest.approx(mixed_data[node][predicted.index].mean(), abs=0.03)
    assert list(dgm.simulate(net, 5))[:6] == list(mixed_data)[:6]
    assert len(dgm.to_networkx(net).edges) == len(net.edges()) >= 5


@pytest.mark.long
def test_the_stored_tables_with_six_differences():
    found, false = 0, 0
    for name in (f"data/simulated/groups_d6_s{seed}" for seed in range(3)):
        comparison = compare(optional(f"{name}.csv"), draws=1000)
        truth, edges = np.loadtxt(optional(f"{name}_differs.csv"), delimiter=","), comparison.differences()
        names = comparison.network(comparison.groups[0]).weights.index
        is_true = truth[names.get_indexer(edges.source), names.get_indexer(edges.target)] != 0
        found, false = found + is_true.sum(), false + (~is_true).sum()
    assert found >= 3 * 5 and false <= 3


def test_a_large_groups_edges_are_not_told_as_differences():
    data = sample(12, 3030, weight=1.0, levels=5)
    found = compare(data, np.arange(3030) < 30, difference_inclusion=0.2)
    pairs = found.differences(0)
    edges = pairs[pairs.target.str[1:].astype(int) - pairs.source.str[1:].astype(int) == 1]
    assert edges.inclusion.mean() < 0.25  # about the prior, as 30 rows say little


def test_a_change_of_spread_is_no_change_of_network(tmp_path):
    data = grouped([MEASURED] * 2, 3000, levels=[2, 2, 2, 3], continuous=[0, 1])
    stretched = data.assign(**{name: data[name].mask(data.group == "b", 5 + 2 * data[name]) for name in ("x0", "x1")})
    found = dgm.load(compare(stretched, continuous="x0:x1").save(tmp_path / "c.nc"))
    assert found.differences().empty and "within each group" in repr(found) and "'x0', 'x1' is up to" in repr(found)
    net, rows = dgm.load(found.network("b").save(tmp_path / "n.nc")), stretched.query("group == 'b'")
    np.testing.assert_allclose(dgm.predict(net, "x0", rows)["mean"], dgm.predict(net, "x0")["mean"], atol=1e-4)
    assert dgm.predict(net, "x0")["mean"].mean() == pytest.approx(rows.x0.mean(), abs=0.05)


def test_one_odd_row_of_a_small_group_makes_no_difference():
    rng = np.random.default_rng(0)
    data, by = pd.DataFrame(rng.normal(size=(2100, 6))), np.arange(2100) < 100
    data.iloc[0] = 7.0
    assert compare(data, by, continuous="*").differences().empty
    assert len(compare(data, by, continuous="*", difference_inclusion=0.1).differences()) > 1  # as the model has it


def test_sameness_has_a_bayes_factor_however_few_draws_differ():
    data = sample(12, 4000)
    found, plain = (compare(data, np.arange(4000) % 2, difference_inclusion=share) for share in (None, 0.3))
    assert found.difference_inclusion < 0.01
    factors = [own.differences(0).set_index(["source", "target"]).bayes_factor.sort_index() for own in (found, plain)]
    assert np.median(factors[0] / factors[1]) == pytest.approx(1, abs=0.25) and factors[0].median() < 0.2
