import shlex
import signal
import subprocess
import sys
import time
import warnings
from collections import Counter

import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.cli import main
from pymc_dgm.comparisons import totals
from pymc_dgm.drawing import placement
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


def test_fit_writes_its_files(survey, tmp_path, capsys):
    assert main(["fit", survey, "--out", str(tmp_path / "out"), "--seed", "0", *FLAGS]) == 0
    printed = capsys.readouterr().out
    assert "chains agree" in printed and "Strongest edges" in printed and "4 cells" in printed
    written = "covariates.csv edges.csv look.json network.nc network.pdf report.html table.csv weights.csv"
    assert {path.name for path in (tmp_path / "out").iterdir()} - {"scores.csv"} == set(written.split())
    net = dgm.load(tmp_path / "out/network.nc")
    edges = net.edges()
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/edges.csv")[edges.columns], edges, check_dtype=False)


def test_notes_and_warnings_are_printed_once(survey, tmp_path, capsys):
    pd.read_csv(survey).assign(same=1).to_csv(survey, index=False)
    with warnings.catch_warnings(action="default", category=dgm.DataWarning):
        assert main(["fit", survey, "--out", str(tmp_path), "--draws", "300", "--seed", "0", *FLAGS]) == 0
    printed = "".join(capsys.readouterr())
    assert printed.count("4 cells") == printed.count("nothing varies") == 1


def test_nothing_is_worked_out_twice_for_the_files_and_the_report(two_groups, tmp_path, monkeypatch):
    calls = Counter()
    for module, name in ((placement, "_attempt"), (totals, "_overall"), (totals, "_centrality")):

        def counted(*arguments, real=getattr(module, name), name=name):  # noqa: B008
            calls[name] += 1
            return real(*arguments)

        monkeypatch.setattr(module, name, counted)
    two_groups[:999].to_csv(tmp_path / "t.csv", index=False)
    flags = ["--by", "group", "--draws", "300", "--seed", "0", "--out", str(tmp_path)]
    assert main(["compare", str(tmp_path / "t.csv"), *flags]) == 0
    assert calls == {"_attempt": 4, "_overall": 2, "_centrality": 2}  # one layout has four tries; there are two scales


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
        ([*FLAGS, "--groups", "a=x0,x1"], ["no group to 'x2'"]),
        ([*FLAGS, "--groups", "a=x0", "x1", "x2"], ["'x1' names no group", "commas"]),
        ([*FLAGS, "--groups", "groups.csv"], ["no file 'groups.csv'"]),
        ([*FLAGS, "--inclusion", "half"], ["--inclusion", "'half'"]),
        ([*FLAGS, "--inclusion", "2"], ["between 0 and 1"]),
        ([*FLAGS, "--inclusion", "0.2", "--prior", "learned"], ["both given and learned"]),
        ([*FLAGS, "--width", "0"], ["width"]),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(survey, flags, words, tmp_path, capsys):
    assert main(["fit", survey, "--out", str(tmp_path / "out"), *flags]) == 2
    message = capsys.readouterr().err
    assert all(word in message for word in words)
    assert not (tmp_path / "out").exists()


def test_the_demo_names_its_report_and_leaves_a_questionnaire_to_try(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "Recovered 60 of 60" in printed and str(tmp_path / "report.html") in printed
    assert main(shlex.split(printed.splitlines()[-1])[1:]) in (0, 2)
    advice = capsys.readouterr().out
    assert "--na-values" in advice and "worry" in advice and "--groups" in advice


@pytest.mark.long
def test_votes_need_no_flags(tmp_path):
    assert main(["fit", str(optional("data/house_votes.csv")), "--out", str(tmp_path), "--seed", "0"]) == 0
    assert pd.read_csv(tmp_path / "edges.csv").target[0] == "physician-fee-freeze"


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
@pytest.mark.long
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
    assert main(["fit", survey, "--out", str(tmp_path), *FLAGS, "--imputations", "4"]) == 1
    assert "Imputation failed 3 times at 'x0'" in capsys.readouterr().err


def test_compare_writes_its_tables(two_groups, comparison, tmp_path, capsys):
    two_groups.to_csv(tmp_path / "t.csv", index=False)
    flags = ["--by", "group", "--draws", "300", "--tune", "100", "--seed", "1", "--out", str(tmp_path / "out")]
    assert main(["compare", str(tmp_path / "t.csv"), *flags]) == 0
    printed = capsys.readouterr().out
    assert "2 edges differ" in printed and "global strength difference" in printed
    assert_same_comparison(dgm.load(tmp_path / "out/comparison.nc"), comparison)
    written = pd.read_csv(tmp_path / "out/differences.csv").drop(columns="unit")
    pd.testing.assert_frame_equal(written, comparison.differences(), check_dtype=False)
    assert (tmp_path / "out/comparison.pdf").exists() and printed.strip().endswith("report.html")
    assert pd.read_csv(tmp_path / "out/edges.csv").group.value_counts().to_dict() == {"a": 5, "b": 5}


@pytest.mark.parametrize(("name", "by"), [("boredom.csv", "language"), ("adhd.rda", "group")])
@pytest.mark.long
def test_real_groups_need_no_other_flag(name, by, tmp_path):
    assert main(["compare", str(optional(f"data/{name}")), "--by", by, "--out", str(tmp_path), "--seed", "0"]) == 0
    assert dgm.load(tmp_path / "comparison.nc").converged


@pytest.mark.parametrize(("given", "stated"), [("0.25", "probability of 0.25"), ("1,4", "Beta-Bernoulli(1, 4)")])
def test_the_inclusion_prior_has_a_flag(given, stated, survey, tmp_path):
    assert main(["fit", survey, "--out", str(tmp_path), "--inclusion", given, "--draws", "300", *FLAGS]) == 0
    assert stated in (tmp_path / "report.html").read_text("utf-8")


def test_a_file_can_forbid_an_edge(survey, tmp_path):
    (tmp_path / "prior.csv").write_text(",x0,x1,x2\nx0,0,0,1\nx1,0,0,.5\nx2,1,.5,0")
    assert main(["fit", survey, "--out", str(tmp_path), "--inclusion", str(tmp_path / "prior.csv"), *FLAGS]) == 0
    assert dgm.load(tmp_path / "network.nc").inclusion.x0.tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("groups", "label"),
    [(["Low=x0:x2", "High=x3,x4", "High=x5"], "High"), (["groups.csv"], "Odd"), (["communities"], "Community 2")],
)
def test_report_draws_a_saved_network_again(groups, label, binary_net, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr("pymc_dgm.fitting.run._sample")
    (tmp_path / "groups.csv").write_text("node,group\n" + "".join(f"x{k},{['Even', 'Odd'][k % 2]}\n" for k in range(6)))
    (tmp_path / "labels.csv").write_text('x1,"Slept badly, most nights"\nx2,Tired\n')
    saved = binary_net.save("n.nc").read_bytes()
    assert main(["report", "n.nc", "--labels", "labels.csv", "--width", "3.4", "--groups", *groups]) == 0
    page, figure = (tmp_path / "report.html").read_text("utf-8"), (tmp_path / "network.pdf").read_bytes()
    assert f'"label":"{label}"' in page and "Slept badly, most nights" in page
    assert b"/MediaBox [ 0 0 244.8 " in figure and b"/Type3" not in figure and b"/Subtype /Image" not in figure
    assert (tmp_path / "n.nc").read_bytes() == saved


@pytest.mark.parametrize(
    ("name", "flags", "said"),
    [
        ("esm_bringmann.txt", "--subject subjno --day st_period dayno --time beepno", "9,150 pairs of rows of 129"),
        ("esm_depression.csv", "--day dayno --time beepno --columns Relaxed:Satisfied", "876 pairs"),
        ("phq_gad_two_waves.csv", "--subject person --time wave --columns PHQ1:PHQ4", "With two waves"),
    ],
)
@pytest.mark.long
def test_public_diaries_run_as_they_are_saved(name, flags, said, tmp_path, capsys):
    with warnings.catch_warnings(action="default"):
        assert main(["temporal", str(optional(f"data/{name}")), "--out", str(tmp_path), *flags.split()]) == 0
    assert said in "".join(capsys.readouterr())


def test_temporal_writes_its_files_and_report_draws_them_again(diary, tmp_path, capsys):
    diary.to_csv(path := tmp_path / "diary.csv", index=False)
    flags = [str(path), "--subject", "person", "--day", "day", "--time", "beep", "--conditional"]
    assert main(["check", *flags]) == 0 and "pymc-dgm temporal" in capsys.readouterr().out
    assert main(["temporal", *flags, "--out", str(out := tmp_path / "out"), "--seed", "0"]) == 0
    assert len(pd.read_csv(out / "temporal.csv")) == 3 and len(pd.read_csv(out / "contemporaneous.csv")) == 1
    assert main(["report", str(out / "temporal.nc"), "--out", str(tmp_path), "--groups", "communities"]) == 0
    assert (tmp_path / "temporal.pdf").exists() and "in_strength" in pd.read_csv(out / "centrality.csv")


@pytest.mark.parametrize("flag", ["--groups", "--labels"])
def test_a_file_may_name_a_node_only_once(flag, survey, tmp_path, capsys):
    (tmp_path / "nodes.csv").write_text("x0,a\nx1,a\nx2,b\nx0,b\n")
    assert main(["fit", survey, *FLAGS, flag, str(tmp_path / "nodes.csv"), "--out", str(tmp_path)]) == 2
    assert "names 'x0' more than once" in capsys.readouterr().err
