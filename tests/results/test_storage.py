import json
import shutil
from itertools import product
from pathlib import Path

import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pymc_dgm as dgm
from tests.networks import assert_same, assert_same_comparison, fit, sample

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_all_survives_a_round_trip(mixed_net, tmp_path):
    potts = fit(
        sample(3, levels=3), family=dgm.Potts(coupling=lambda s, t: s == t), prior=dgm.SpikeSlab(np.full((3, 3), 0.3))
    )
    for net in (mixed_net, potts):
        loaded = dgm.load(net.save(tmp_path / "n.nc"))
        assert_same(loaded, net)
        assert repr(loaded) == repr(net) and loaded.columns.equals(net.columns)
        for group in ("posterior", "sample_stats"):
            assert loaded.idata[group].equals(net.idata[group])
        assert dgm.simulate(loaded, 20, random_seed=0).equals(dgm.simulate(net, 20, random_seed=0))
    assert xr.load_dataset(tmp_path / "n.nc", group="table").codes.shape == (400, 3)


def test_format_1_opens_whole():
    net = dgm.load(FIXTURES / "network-1.nc")
    released = pd.read_csv(FIXTURES / "network-1-edges.csv").drop(columns="bayes_factor")  # since corrected
    pd.testing.assert_frame_equal(net.edges(0)[released.columns], released, check_dtype=False)
    assert (net.edges(0).inclusion_mcse > 0).all()
    assert net.columns.kind.tolist() == ["binary", "ordinal", "categorical", "covariate", "left out"]
    assert net.idata.posterior.covariate.shape == (2, 100, 4)
    shares = pd.read_csv(FIXTURES / "table.csv").colour.value_counts(normalize=True)
    predicted = dgm.predict(net, "colour", FIXTURES / "table.csv")["probability"].mean()
    np.testing.assert_allclose(predicted, shares[predicted.index], atol=0.02)


def test_format_1_recovers_a_covariates_missing_codes(tmp_path):
    path = Path(shutil.copy(FIXTURES / "network-1.nc", tmp_path))
    rows = pd.read_csv(FIXTURES / "table.csv")[:2]
    with h5netcdf.File(path, "a") as file:
        header = json.loads(file.attrs["header"])
        for column in header["columns"]:
            column["na_values"] = [-99, float(rows.age[0])]
        file.attrs["header"] = json.dumps(header)
    dgm.predict(dgm.load(path), "colour", rows[:1])  # a value that it held is no code, and gives no warning
    with pytest.warns(dgm.DataWarning, match="'age' is missing"):
        dgm.predict(dgm.load(path), "colour", rows.assign(age=[rows.age[0], -99]))


def test_format_2_opens_whole():
    net = dgm.load(FIXTURES / "network-2.nc")
    saved = pd.read_csv(FIXTURES / "network-2-edges.csv")
    pd.testing.assert_frame_equal(net.edges(0)[saved.columns], saved, check_dtype=False)
    assert dgm.predict(net, "colour").index.equals(pd.read_csv(FIXTURES / "table.csv", index_col="id").index)
    assert "prior probability of" in net.notes[-1]


def test_a_failed_save_keeps_the_old_file(binary_net, tmp_path, monkeypatch):
    (tmp_path / "n.nc").write_text("old")

    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(OSError, match=r"No space.*n\.nc"):
        binary_net.save(tmp_path / "n.nc")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_other_files_are_refused(binary_net, tmp_path):
    path = binary_net.save(tmp_path / "n.nc")
    content = path.read_bytes()
    with h5netcdf.File(path, "a") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(dgm.InputError, match=r"version 99.*Upgrade"):
        dgm.load(path)
    path.write_bytes(content[: len(content) // 2])
    with pytest.raises(dgm.InputError, match="damaged"):
        dgm.load(path)
    xr.Dataset({"a": 1}).to_netcdf(path)
    with pytest.raises(dgm.InputError, match="not a network"):
        dgm.load(path)


def test_format_2_keeps_measures_bins_and_weights():
    net = dgm.load(FIXTURES / "network-2-mixed.nc")
    saved, rows = pd.read_csv(FIXTURES / "network-2-mixed-edges.csv"), pd.read_csv(FIXTURES / "table.csv")
    found = net.edges(0, scale="standardized")[saved.columns]
    pd.testing.assert_frame_equal(found, saved, check_dtype=False, atol=0.005)
    assert net.columns.kind[["age", "id"]].tolist() == ["continuous", "ordinal"]
    assert "effective sample size" in " ".join(net.notes)
    np.testing.assert_allclose(dgm.predict(net, "age", rows), dgm.predict(net, "age"), atol=0.5)


def test_a_comparison_and_its_networks_survive_a_round_trip(mixed_comparison, tmp_path):
    loaded = dgm.load(mixed_comparison.save(tmp_path / "c.nc"))
    assert_same_comparison(loaded, mixed_comparison)
    assert repr(loaded) == repr(mixed_comparison) and loaded.overall().equals(mixed_comparison.overall())
    net = loaded.network(loaded.groups[2])
    again = dgm.load(net.save(tmp_path / "n.nc"))
    assert_same(again, net)
    assert repr(again) == repr(net)


def test_a_comparison_of_format_2_opens_whole():
    comparison, saved = dgm.load(FIXTURES / "comparison-2.nc"), pd.read_csv(FIXTURES / "comparison-2-differences.csv")
    pd.testing.assert_frame_equal(comparison.differences(0)[saved.columns], saved, check_dtype=False, atol=0.02)
    rows = [len(dgm.predict(comparison.network(label), "colour")) for label in comparison.groups]
    assert sum(rows) == len(pd.read_csv(FIXTURES / "table.csv"))


@pytest.mark.filterwarnings("ignore:Covariate 'age' is missing")
@pytest.mark.parametrize(
    ("name", "folder"),
    [
        *product(["network", "comparison", "group"], ["c8f2b33", "format-3", "format-4", "e4709bc"]),
        ("comparison", "format-6"),
    ],
)
def test_each_saved_result_opens_whole(name, folder, tmp_path):
    result, saved = dgm.load(FIXTURES / f"{folder}/{name}.nc"), pd.read_csv(FIXTURES / f"{folder}/{name}.csv")
    found = pd.read_csv(result.to_csv(tmp_path / "found.csv", 0))
    pd.testing.assert_frame_equal(found[saved.columns], saved, check_dtype=False, atol=1e-6)
    assert result.columns.kind[["mood", "score", "site", "signs - Fever", "age"]].tolist() == [
        "ordinal",
        "continuous",
        "categorical",
        "binary",
        "covariate",
    ]
    assert ("An earlier release" in repr(result)) == ((folder, name) == ("c8f2b33", "comparison"))
    net = result.network("control") if name == "comparison" else result
    assert len(dgm.predict(net, "visits", FIXTURES / folder / "table.csv", draws=5)) == 240


def test_a_saved_contemporaneous_network_opens_whole(tmp_path):
    folder = FIXTURES / "e4709bc"
    net, saved = dgm.load(folder / "contemporaneous.nc"), pd.read_csv(folder / "contemporaneous.csv")
    found = pd.read_csv(net.to_csv(tmp_path / "found.csv", 0))
    pd.testing.assert_frame_equal(found[saved.columns], saved, check_dtype=False, atol=1e-6)
    assert repr(net).startswith("Contemporaneous network of 3 nodes")
    assert set(net.covariate_effects().covariate) == {"age"}
