import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.cli import main
from tests.networks import assert_same, assert_same_comparison, sample
from tests.optional_data import optional


@pytest.fixture
def survey(tmp_path):
    data = sample(3, 300, levels=[3, 2, 3]).assign(id=range(300), age=lambda d: 20 + d.id % 47)
    data["x0"] = data.x0.map({0: "low", 1: "mid, or so", 2: "high"})
    data.loc[:3, "x2"] = -99
    data.to_csv(tmp_path / "survey.csv", index=False)
    return str(tmp_path / "survey.csv")


FLAGS = ["--exclude", "id", "--covariates", "age", "--na-values", "-99", "--levels", 'x0=low,"mid, or so",high']


def test_fit_writes_its_three_files(survey, tmp_path, capsys):
    assert main(["fit", survey, "--out", str(tmp_path / "out"), "--seed", "0", *FLAGS]) == 0
    printed = capsys.readouterr().out
    assert "chains agree" in printed and "Strongest edges" in printed and "4 cells" in printed
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["edges.csv", "network.nc", "report.html"]
    net = dgm.load(tmp_path / "out/network.nc")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/edges.csv"), net.edges(), check_dtype=False)


@pytest.mark.parametrize("marks", [["--na-values", "-99,-9"], ["--na-values=x2=-99"], ["--na-values", "-9", "-99"]])
def test_check_shows_the_columns(survey, marks, capsys):
    assert main(["check", survey, *FLAGS[:4], *FLAGS[6:], *marks]) == 0
    assert "low < mid, or so < high" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], ["-99", "--na-values", "'id'", "'age'", "--exclude"]),
        ([*FLAGS, "--draws", "0"], ["draws"]),
        (["--levels", "y=1,2"], ["'y'"]),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(survey, flags, words, tmp_path, capsys):
    assert main(["fit", survey, "--out", str(tmp_path / "out"), *flags]) == 2
    message = capsys.readouterr().err
    assert all(word in message for word in words)
    assert not (tmp_path / "out").exists()


def test_the_demo_ends_by_naming_its_report(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "Recovered 60 of 60" in printed and printed.strip().endswith(str(tmp_path / "report.html"))


def test_votes_need_no_flags(tmp_path):
    assert main(["fit", str(optional("data/house_votes.csv")), "--out", str(tmp_path), "--seed", "0"]) == 0
    assert pd.read_csv(tmp_path / "edges.csv").target[0] == "physician-fee-freeze"


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_run_resumes_as_if_unbroken(stop, status, tmp_path, binary_net):
    data = sample(30, 300)
    data.to_csv(tmp_path / "t.csv", index=False)
    arguments = ["fit", str(tmp_path / "t.csv"), "--out", str(tmp_path), "--cores", "1"]
    with subprocess.Popen([sys.executable, "-m", "pymc_dgm", *arguments], stderr=subprocess.PIPE, text=True) as process:
        while len(list(tmp_path.glob("checkpoint/node-*"))) < 2 and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(stop)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status
    assert main(arguments) == 0
    resumed = dgm.load(tmp_path / "network.nc")
    assert_same(resumed, dgm.fit(data, random_seed=resumed.random_seed, progressbar=False))


def test_the_learned_prior_has_a_flag(survey, tmp_path, capsys):
    assert main(["fit", survey, "--out", str(tmp_path), "--prior", "learned", "--memory-limit", "2GB", *FLAGS]) == 0
    assert "prior probability of" in capsys.readouterr().out


def test_a_stage_that_fails_exits_with_1(survey, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("pymc_dgm.fitting.rounds.short_fit", lambda *_: 1 / 0)
    assert main(["fit", survey, "--out", str(tmp_path), *FLAGS]) == 1
    assert "Imputation failed 3 times at 'x0'" in capsys.readouterr().err


def test_compare_writes_its_tables(two_groups, comparison, tmp_path, capsys):
    two_groups.to_csv(tmp_path / "t.csv", index=False)
    flags = ["--by", "group", "--draws", "300", "--tune", "100", "--seed", "1", "--out", str(tmp_path / "out")]
    assert main(["compare", str(tmp_path / "t.csv"), *flags]) == 0
    printed = capsys.readouterr().out
    assert "2 edges differ" in printed and "global strength difference" in printed
    assert_same_comparison(dgm.load(tmp_path / "out/comparison.nc"), comparison)
    written = pd.read_csv(tmp_path / "out/differences.csv")
    pd.testing.assert_frame_equal(written, comparison.differences(), check_dtype=False)
    assert pd.read_csv(tmp_path / "out/edges.csv").group.value_counts().to_dict() == {"a": 5, "b": 5}


@pytest.mark.parametrize(("name", "by"), [("boredom.csv", "language"), ("adhd.rda", "group")])
def test_real_groups_need_no_other_flag(name, by, tmp_path):
    assert main(["compare", str(optional(f"data/{name}")), "--by", by, "--out", str(tmp_path), "--seed", "0"]) == 0
    assert dgm.load(tmp_path / "comparison.nc").converged
