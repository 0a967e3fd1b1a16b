import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.studies import quick_fit
from pymc_dgm.studies.sample_size import _least_rows
from tests.networks import MEASURED, chain, fit, sample

QUIET = {"random_seed": 0, "progressbar": False}


@pytest.mark.long
@pytest.mark.parametrize(("levels", "weight", "is_fitted"), [(2, 0.8, False), (4, 1.3, True)])
def test_it_foretells_the_fits_of_fresh_tables(levels, weight, is_fitted):
    theta, above, found = chain(8, weight), np.triu_indices(8, 1), []
    truth = theta[above]
    for seed in range(30):
        net = fit(sample(8, 200, seed, weight, levels=levels))
        is_listed, weights = net.inclusion.to_numpy()[above] >= 0.5, net.weights.to_numpy()[above]
        found.append(
            [is_listed[truth != 0].mean(), 1 - is_listed[truth == 0].mean(), np.corrcoef(truth, weights)[0, 1]]
        )
    given = (
        {"net": fit(sample(8, 20_000, 99, weight, levels=levels))} if is_fitted else {"net": theta, "levels": levels}
    )
    foretold = dgm.sample_size(rows=[200], tables=60, **given, **QUIET).iloc[0, :9:3]
    assert 0.3 < foretold.sensitivity < 0.9
    assert (abs(foretold - np.mean(found, axis=0)) < 3 * np.std(found, axis=0) * np.sqrt(1 / 30 + 1 / 60)).all()


def test_more_rows_recover_more_and_the_least_number_agrees_with_the_power():
    table = dgm.sample_size(chain(6, 1.0), [40, 160, 1000], tables=10, goal=0.8, **QUIET)
    assert table.sensitivity.is_monotonic_increasing and table.sensitivity[1000] == 1 > 0.5 > table.sensitivity[40]
    assert ((table.power >= 0.8) == (table.index >= table.attrs["least_rows"])).all()
    np.testing.assert_allclose(dgm.plot_sample_size(table).lines[0].get_ydata(), table.sensitivity)


@pytest.mark.parametrize(("reached", "least"), [([0.7, 0.9], 100), ([0.4, 0.8], 200), ([0.7, 0.5], None)])
def test_the_least_rows_lie_between_two_sizes_on_a_log_scale(reached, least):
    assert _least_rows(pd.Series(reached, [100, 400]), 0.6) == least


def test_all_kinds_of_column_can_be_planned_for(mixed_net):
    assumed = dgm.sample_size(MEASURED, [3000], tables=2, levels=[2, 2, 2, 3], continuous=[0, 1], **QUIET)
    for table in (assumed, dgm.sample_size(mixed_net, [3000], tables=2, **QUIET)):
        assert table.sensitivity[3000] == 1 and table.correlation[3000] > 0.95


def test_what_cannot_be_planned_for_is_refused(empty_net, binary_net):
    for net, options, message in (
        (empty_net, {}, "no edges"),
        (binary_net, {"levels": 3}, "own levels"),
        (binary_net, {"rows": [5]}, "rows"),
        (np.ones((2, 3)), {}, "square"),
    ):
        with pytest.raises(dgm.InputError, match=message):
            dgm.sample_size(net, **options)


def test_simulated_columns_have_the_kinds_that_real_ones_would(monkeypatch):
    """Binary columns that passed for a rating scale would be given a response style."""
    tables, real = [], quick_fit.learn_prior
    monkeypatch.setattr(
        quick_fit, "learn_prior", lambda loop, prior: tables.append(loop.parameters.table) or real(loop, prior)
    )
    dgm.sample_size(chain(3, 1.0), [100], tables=2, levels=[2, 2, 4], **QUIET)
    assert [column.kind for column in tables[0].columns] == ["binary", "binary", "ordinal"]


@pytest.mark.parametrize(
    ("rows", "tables", "cause"),
    [(10**7, 20, "rows has 10,000,000"), (100, 10**6, "tables is 1,000,000"), (10**6, 500, "cells in all")],
)
def test_too_much_work_is_refused_by_its_cause(rows, tables, cause, binary_net):
    with pytest.raises(dgm.InputError, match=cause):
        dgm.sample_size(binary_net, rows, tables=tables)
