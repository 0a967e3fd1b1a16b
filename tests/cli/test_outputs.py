import shutil

import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.cli import main
from tests.interface import FIXTURES
from tests.networks import fit, sample


@pytest.fixture(scope="module")
def ratings():
    return fit(sample(4, 600, weight=4, levels=4))


def test_every_table_states_its_unit_and_the_matrix_holds_the_listed_edges(ratings, tmp_path):
    assert main(["report", str(ratings.save(tmp_path / "network.nc"))]) == 0
    edges, table = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("edges", "table"))
    assert set(edges.unit) == set(table.unit) == {"log odds ratio from lowest to highest level"}
    standardized = ratings.edges(scale="standardized").set_index(["source", "target"])
    for row in edges.itertuples():
        assert row.standardized_upper == pytest.approx(standardized.upper[row.source, row.target])
    assert table.weight.equals(edges.weight.round(2)) and set(table.verdict) == {"present"}
    matrix = pd.read_csv(tmp_path / "weights.csv", index_col=0)
    np.testing.assert_allclose(matrix, ratings.weights.where(ratings.inclusion >= 0.5, 0))
    assert "standardized" in repr(ratings) and "Each weight is a log odds" in repr(ratings)


def test_report_rewrites_the_tables_in_a_new_unit_and_remembers_the_groups(ratings, binary_net, tmp_path):
    path = str(ratings.save(tmp_path / "network.nc"))
    assert (
        main(["report", path, "--groups", "Early=x0,x1", "Late=x2,x3", "--min-inclusion", "0", "--min-weight", "2"])
        == 0
    )
    assert main(["report", path, "--scale", "standardized"]) == 0
    edges = pd.read_csv(tmp_path / "edges.csv")
    np.testing.assert_allclose(edges.weight, ratings.edges(0, scale="standardized").weight)
    assert edges.unit[0].startswith("standardized") and "Early" in (tmp_path / "report.html").read_text("utf-8")
    assert '"min_weight": 0' in (tmp_path / "look.json").read_text()
    assert main(["report", str(binary_net.save(path))]) == 0  # other nodes
    assert "Early" not in (tmp_path / "report.html").read_text("utf-8")


def test_the_matrix_of_arrows_leads_from_row_to_column(temporal, tmp_path):
    assert main(["report", str(temporal.save(tmp_path / "temporal.nc"))]) == 0
    matrix = pd.read_csv(tmp_path / "weights.csv", index_col=0)
    assert matrix.loc["x0", "x1"] > 1 > abs(matrix.loc["x1", "x0"]) and matrix.loc["x0", "x0"] > 1


def test_the_studies_have_commands(ratings, tmp_path, capsys):
    path, quiet = str(ratings.save(tmp_path / "network.nc")), ["--seed", "0", "--no-progress"]
    assert main(["stability", path, "--measures", "strength", "--subsamples", "1", *quiet]) == 0
    expected = dgm.stability(ratings, "strength", subsamples=1, random_seed=0, progressbar=False).cs
    assert pd.read_csv(tmp_path / "stability.csv").cs.tolist() == expected.tolist()
    assert main(["report", path]) == 0
    for source in ([path], [str(tmp_path / "weights.csv"), "--levels", "4"]):
        assert main(["sample-size", *source, "--rows", "30,500", "--tables", "2", *quiet]) == 0
        assert pd.read_csv(tmp_path / "sample-size.csv").sensitivity[1] == 1 and "rows" in capsys.readouterr().out
    assert (tmp_path / "stability.pdf").exists() and (tmp_path / "sample-size.pdf").exists()
    assert main(["sample-size", path, "--rows", "many"]) == 2


def test_a_saved_look_is_recalled(tmp_path):
    for name in ("clustered.nc", "look.json"):
        shutil.copy(FIXTURES / "e4709bc" / name, tmp_path)
    assert main(["report", str(tmp_path / "clustered.nc"), "--no-checks"]) == 0
    assert pd.read_csv(tmp_path / "edges.csv").unit.str.contains("per step").any()
    assert "Feelings" in (tmp_path / "report.html").read_text()
