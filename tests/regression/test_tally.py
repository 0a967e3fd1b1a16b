"""Sums by counting, against the arithmetic over rows."""

import numpy as np
import pandas as pd
import pytest

from pymc_dgm.model.design import Design
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.tally import Tally
from pymc_dgm.tables.coding import code_frame
from pymc_dgm.tables.options import TableOptions
from tests.networks import fit, sample


def wide_design(monkeypatch, levels):
    monkeypatch.setattr("pymc_dgm.model.design.WIDE_COLUMNS", 5)
    data = sample(12, 333, levels=levels).astype(float)
    data["gaps"], data["kind"] = data.x0.mask(data.index % 7 == 0), np.array(list("abc"))[data.index % 3]
    data["age"] = data.index % 2
    table = code_frame(data, TableOptions(categorical="kind", covariates="age")).table
    return Design(Parameters(table), table.codes, ~table.is_missing)


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
@pytest.mark.parametrize("levels", [2, 3])
@pytest.mark.parametrize("node", [1, 12])
def test_totals_and_derivatives_are_those_of_the_rows(monkeypatch, levels, node):
    counted, passes, sums = wide_design(monkeypatch, levels).regression(node), [], Tally.sums
    monkeypatch.setattr(Tally, "sums", lambda *given: passes.append(sums(*given)) or passes[-1])
    plain = Regression(counted.data, counted.family, counted.cells)
    rows = counted.coefficients(np.isin(np.arange(len(counted.sizes)), [node, 4]))
    theta = np.zeros(counted.size)
    theta[rows] = np.random.default_rng(0).normal(size=len(rows))
    found, expected = (own.derivatives(theta, rows, np.arange(own.size), 2) for own in (counted, plain))
    assert len(passes) == 1 and passes[0] is not None
    np.testing.assert_allclose(counted.data.totals, plain.data.totals, rtol=1e-12)
    for mine, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(mine, theirs, rtol=1e-5, atol=1e-4)


def test_rows_of_many_kinds_are_left_to_arithmetic():
    values = np.random.default_rng(0).integers(2, size=(4, 200)).astype(np.float32)
    tally, weights = Tally(values, dict.fromkeys(range(4), np.array([0.0, 1.0]))), np.arange(200.0)
    assert tally.sums(weights[None], weights) is None
    np.testing.assert_allclose(tally.sums(weights[None] % 5, weights % 2)[0][0], values @ (weights % 5))


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
@pytest.mark.parametrize("options", [{}, {"imputations": 3}])
def test_a_fit_finds_the_same_with_and_without_it(monkeypatch, options):
    data = sample(14, 400)
    data = pd.concat([data.iloc[:, :2].mask(np.random.default_rng(0).random((400, 2)) < 0.1), data.iloc[:, 2:]], axis=1)
    plain = fit(data, prior="sparse", **options)
    monkeypatch.setattr("pymc_dgm.model.design.WIDE_COLUMNS", 5)
    np.testing.assert_allclose(fit(data, prior="sparse", **options).inclusion, plain.inclusion, atol=0.05)
