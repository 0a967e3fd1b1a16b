"""The samplers against posteriors that are known exactly."""

import json
from functools import cache

import numpy as np
import pymc as pm
import pytest

import pymc_dgm as dgm
from pymc_dgm.sampling import moves
from tests import exact
from tests.forced_moves import make_rough, put_outside
from tests.networks import assert_same, fit, sample
from tests.optional_data import optional

LONG = {"draws": 10_000, "tune": 250}
AGREEMENT = dgm.Potts(coupling=np.eye(3))
TABLES = {
    "ising": lambda: sample(5, 90, weight=1.2),
    "separated": lambda: sample(3, 50).assign(near=lambda d: d.x1 * (d.index > 2), rare=lambda d: d.x0 * (d.index < 9)),
    "ordinal": lambda: sample(4, 120, levels=[4, 3, 2, 5]),
    "agreement": lambda: sample(4, 100, weight=0.4, family=AGREEMENT),
    "mixed": lambda: sample(4, 150, levels=[3, 3, 4, 2], weight=1.3),
}
OPTIONS = {"agreement": {"family": AGREEMENT}, "mixed": {"categorical": ["x0", "x1"]}}


@cache
def known(case, selected):
    codes = TABLES[case]().to_numpy()
    potts = AGREEMENT.tabulate(3) if case == "agreement" else None
    blocks = exact.features(codes, 0, (0, 1) if case == "mixed" else (), potts)
    variances = np.r_[2.0 if selected else 25.0, np.full(len(blocks) - 1, 2.0)]
    prior = exact.bernoulli(0.3) if selected else exact.beta_bernoulli(1, 3)
    return exact.posterior(blocks, codes[:, 0], variances, prior, () if selected else (0,))


def assert_exact(case, selected=False, **options):
    inclusion, field = (0.3, None) if selected else (dgm.BetaBernoulli(1, 3), 25.0)
    prior = dgm.SpikeSlab(inclusion, 2.0, 0.5, field, selected)
    row = fit(TABLES[case](), nodes=["x0"], prior=prior, **LONG, **OPTIONS.get(case, {}), **options).directed.isel(
        node=0
    )
    exact.assert_matches(row.inclusion, None if case == "mixed" else row["mean"], known(case, selected))


@pytest.mark.parametrize("jumps", [True, pytest.param(False, marks=pytest.mark.long)])
@pytest.mark.parametrize("selected", [True, False])
@pytest.mark.parametrize(
    ("case", "sampler"), [*((case, "mala") for case in TABLES), ("ising", "pg"), ("separated", "pg")]
)
def test_exact_posterior(case, sampler, selected, jumps):
    assert_exact(case, selected, sampler=sampler, jumps=jumps, thin=1 if jumps else 4)


@pytest.mark.parametrize("case", ["ising", "separated", "mixed"])
def test_exact_when_the_surrogate_has_only_its_core_rows(case, monkeypatch):
    monkeypatch.setattr(moves, "choose_core", lambda regression, *_: regression.is_field)
    assert_exact(case, thin=2)


@pytest.mark.parametrize("case", ["ising", "separated", "ordinal", "mixed"])
def test_exact_when_the_surrogate_is_averaged_and_flattened(case, monkeypatch):
    make_rough(monkeypatch)
    assert_exact(case)


@pytest.mark.parametrize(
    ("case", "options"),
    [("ising", {}), ("ising", {"sampler": "pg"}), ("separated", {}), ("ordinal", {}), ("agreement", {})],
)
@pytest.mark.parametrize("selected", [True, False])
def test_exact_flips_alone_are_exact(case, options, selected, monkeypatch):
    put_outside(monkeypatch, slice(None))
    assert_exact(case, selected, **options)


@pytest.mark.parametrize("is_rough", [True, False])
@pytest.mark.parametrize("has_scores", [True, False])
@pytest.mark.parametrize("case", ["ising", "separated"])
def test_exact_when_jumps_see_only_some_blocks(case, has_scores, is_rough, monkeypatch):
    put_outside(monkeypatch, slice(1, None, 2))
    monkeypatch.setattr(moves, "_FEW_ROWS", 1000 * has_scores)
    if is_rough:
        make_rough(monkeypatch)
    assert_exact(case)


def test_exact_when_wide_blocks_are_seldom_offered():
    data = sample(3, 260, levels=[6, 6, 2], weight=0.9)
    codes, prior = data.to_numpy(), dgm.SpikeSlab(0.5, 0.03, 0.5, 25.0)
    answer = exact.posterior(
        exact.features(codes, 0, (0, 1)), codes[:, 0], [25, 0.03, 0.03], exact.bernoulli(0.5), (0,)
    )
    row = fit(data, nodes=["x0"], categorical=["x0", "x1"], prior=prior, **LONG).directed.isel(node=0)
    assert 0.1 < answer[0][1] < 0.9
    exact.assert_matches(row.inclusion, None, answer)


@pytest.mark.parametrize("init", ["empty", "full", "lasso"])
def test_exact_from_any_start(init):
    assert_exact("separated", init=init)


@pytest.mark.filterwarnings("ignore::pymc_dgm.ConvergenceWarning")
@pytest.mark.parametrize("sampler", ["mala", "pg"])
def test_bounds_refuse_only_flips_that_would_be_refused(sampler, monkeypatch):
    data = sample(12, 150, weight=0.8)
    options = {
        "jumps": False,
        "sampler": sampler,
        "prior": dgm.SpikeSlab(0.05, 2.0, 0.02),
        "nodes": ["x3"],
        "reruns": 0,
    }
    screened = fit(data, **options)
    monkeypatch.setattr("pymc_dgm.regression.likelihood.Regression.spans", lambda self: np.full(self.size, 1e30))
    assert_same(screened, fit(data, **options))
    assert screened.diagnostics.jump_rate.item() > 0


def reference_case(name, spike=None):
    reference = json.loads(optional(f"reference/{name}.json").read_text())
    given, family = reference["prior"], reference["family"]
    inclusion = dgm.BetaBernoulli(*given["inclusion"]) if isinstance(given["inclusion"], list) else given["inclusion"]
    prior = dgm.SpikeSlab(inclusion, given["slab"], spike, given.get("field_variance"), "field_variance" not in given)
    options = {"prior": prior, "family": AGREEMENT if family == "agreement" else family}
    return optional(f"reference/{reference['data']}"), options, [reference.get(k) for k in ("inclusion", "mean", "sd")]


BINARY = ["ising_beta", "ising_selected_field", "ising_separated"]
OTHERS = ["ordinal_mixed_levels", "potts_agreement", "ptsd_paper", "categorical"]


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
@pytest.mark.parametrize(
    ("name", "sampler", "jumps"),
    [(name, "mala", True) for name in BINARY + OTHERS]
    + [(name, "pg", True) for name in BINARY]
    + [(name, sampler, False) for name in BINARY[:2] for sampler in ("mala", "pg")],
)
@pytest.mark.long
def test_reference_case(name, sampler, jumps):
    path, options, answer = reference_case(name, None if jumps else 1.0)
    thin = 3 if (sampler, jumps) == ("mala", False) else 1
    directed = fit(path, sampler=sampler, jumps=jumps, thin=thin, **LONG, **options).directed
    exact.assert_matches(directed.inclusion, answer[1] and directed["mean"], answer)


@pytest.mark.parametrize(("name", "step"), [("ising_beta", dgm.SparsePG), ("ordinal_mixed_levels", dgm.SparseMALA)])
@pytest.mark.long
def test_reference_case_through_pm_sample(name, step):
    path, options, answer = reference_case(name)
    with dgm.node_model(path, "x1", **options):
        draws = pm.sample(10_000, tune=250, chains=2, cores=1, step=step(), random_seed=0, progressbar=False).posterior
    firsts = [label for label in draws.parameter.values if "[" not in label or label.endswith("[1]")]
    weights = draws.theta.sel(parameter=firsts).values * draws.delta.values
    exact.assert_matches(draws.delta.mean(("chain", "draw")), weights.mean(axis=(0, 1)), [part[1] for part in answer])
