import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.tables.coding import code_table
from pymc_dgm.tables.overlap import thin_pairs
from tests.networks import chain, compare, fit, grouped, measured, sample


def sharing(data, rows, start=0):
    """From ``start`` on, x0 and x1 are both known in only so many rows."""
    data, middle = data.astype({"x0": float, "x1": float}), (start + len(data)) // 2
    data.loc[start : middle - 1, "x0"] = data.loc[middle + rows :, "x1"] = np.nan
    return data


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
@pytest.mark.parametrize("seed", range(5))
def test_thin_pairs_are_those_that_a_plain_count_finds(seed):
    rng = np.random.default_rng(seed)
    data = sample(8, 400).mask(rng.random((400, 8)) < rng.uniform(0, 0.85, 8))
    shared = data.notna().astype(int).T @ data.notna().astype(int)
    expected = np.argwhere(np.triu(shared < 0.25 * np.maximum.outer(*[data.count().to_numpy()] * 2)))
    np.testing.assert_array_equal(thin_pairs(code_table(data)), expected)


@pytest.mark.parametrize(
    ("data", "rows", "options"), [(lambda: measured(800), 0, {"continuous": "x0:x1"}), (lambda: sample(4, 800), 10, {})]
)
def test_a_pair_that_hardly_shares_a_row_is_undecided(data, rows, options, tmp_path):
    with pytest.warns(dgm.DataWarning, match="No edge is estimated for 'x0'–'x1'"):
        net = fit(sharing(data(), rows), imputations=32, **options)
    pair = dgm.classify_edges(dgm.load(net.save(tmp_path / "n.nc"))).set_index(["source", "target"]).loc["x0", "x1"]
    assert (pair.evidence, pair.bayes_factor) == ("undecided", 1) and pair.lower < -0.5 and pair.upper > 0.5


def test_a_pair_that_is_mostly_imputed_is_never_absent():
    data = sharing(sample(3, 6000, weight=0), 60)
    with pytest.warns(dgm.DataWarning, match="Few rows have both columns of 'x0'–'x1'"):
        pairs = dgm.classify_edges(fit(data, imputations=32, prior=dgm.SpikeSlab(0.1, 25.0)), 3)
    pairs = pairs.set_index(["source", "target"])
    assert pairs.evidence["x0", "x1"] == "undecided" and pairs.is_bound["x0", "x1"]
    assert pairs.evidence["x1", "x2"] == "absent"


@pytest.mark.parametrize("count", [2, 3])
def test_a_group_that_never_has_both_items_shows_no_difference(count, tmp_path):
    data = grouped([chain(3, 2)] * count, 600).sort_values("group", ignore_index=True)
    with pytest.warns(dgm.DataWarning, match="No difference is estimated for 'x0'–'x1'"):
        found = compare(sharing(data, 0, len(data) - 600), imputations=16)
    pair = dgm.load(found.save(tmp_path / "c.nc")).differences(0).set_index(["source", "target"]).loc["x0", "x1"]
    assert (pair.inclusion, pair.bayes_factor) == (0, 1) and pair.lower < -1 and pair.upper > 1
    assert found.differences().empty and isinstance(found.pairwise(0), pd.DataFrame)
