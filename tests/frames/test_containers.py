"""Tables that come as other objects than frames, and from R."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse

import pymc_dgm as dgm
from tests.networks import assert_same, fit, sample

DATA = sample(3).set_axis(["sad", "tense", "calm"], axis=1)
FROM_R = Path(__file__).parents[1] / "fixtures" / "from-r.rds"


@pytest.mark.parametrize(
    "table",
    [
        xr.DataArray(DATA, dims=("person", "item")),
        xr.DataArray(DATA, dims=("person", "item")).to_dataset(name="answers"),
        DATA.to_xarray(),
        DATA.astype(pd.SparseDtype(int, 0)),
    ],
)
def test_names_are_kept(table):
    assert dgm.check(table).equals(dgm.check(DATA))


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.coo_array, sparse.dok_array])
def test_a_cell_that_a_sparse_matrix_does_not_store_is_zero(kind):
    assert dgm.check(kind(DATA.to_numpy(float))).equals(dgm.check(DATA.to_numpy()))


class Nested:
    def __len__(self):
        return 1

    def __getitem__(self, place):
        return [self][place]


@pytest.mark.parametrize(
    ("table", "message"),
    [(Nested(), "got a Nested"), (xr.DataArray(np.ones((2, 2, 2)), dims=list("abc")), "dimensions 'a', 'b', 'c'")],
)
def test_other_objects_are_refused_by_what_they_are(table, message):
    with pytest.raises(dgm.InputError, match=message) as caught:
        dgm.check(table)
    assert "64" not in str(caught.value)


def test_numbers_as_r_passes_them():
    gappy = DATA.mask(np.eye(400, 3, dtype=bool))
    from_r = fit(gappy.fillna(-(2**31)).astype(np.int32), draws=300.0, chains=4.0, random_seed=1.0, cores=1.0)
    assert_same(from_r, fit(gappy))
    assert "how R passes a missing integer" in from_r.columns.note["sad"]


def test_what_r_users_save():
    """The file has a column each from scale(), addNA() and as.Date(), a matrix, and a plain factor."""
    table = dgm.read_table(FROM_R)
    assert list(table) == ["a", "f", "z", "g", "o", "day", "at", "m.u", "m.v", "lg"]
    assert table.z.std() == pytest.approx(1) and list(table.g.cat.categories) == ["no", "yes"] and table.g.isna().any()
    assert str(table.day[0].date()) == "2024-04-20" and table["at"][0].hour == 9


def test_the_order_of_a_plain_factor_is_asked_about(capsys):
    from pymc_dgm.cli import main

    main(["check", str(FROM_R), "--columns", "a", "f", "g"])
    assert "Is cold < tepid < hot the order of 'f'?" in capsys.readouterr().out


def test_rows_that_leave_off_their_empty_last_cells_are_read(tmp_path):
    (tmp_path / "short.csv").write_text("id;a;b\n" + "1;2;3\n2\n3;1\n4;1;2\n" * 5)
    table = dgm.read_table(tmp_path / "short.csv")
    assert table.isna().sum().tolist() == [0, 5, 10] and "10 rows stop before" in table.attrs["notes"][0]
