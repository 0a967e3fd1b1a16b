import shlex

import numpy as np

import pymc_dgm as dgm
from pymc_dgm.cli import main
from tests.frames.layouts import LAYOUTS
from tests.networks import sample


def check(capsys, *arguments):
    status = main(["check", *map(str, arguments)])
    printed = capsys.readouterr()
    return status, printed.out, printed.err


def test_faults_come_with_all_columns_and_a_command_that_works(tmp_path, capsys):
    data = sample(4, levels=4).assign(decile=np.arange(400) % 10 + 1, **{"-id, it's": range(400)})
    data["box"] = np.where(np.arange(400) % 3, "x", "")
    data["x3"] = data.x3.astype(str).mask(data.index < 3, "won't say, sorry")
    data.loc[:9, "x0"], data.loc[:9, "x1"] = 9, -99
    data.to_csv(tmp_path / "my table.csv", index=False)
    status, out, err = check(capsys, tmp_path / "my table.csv")
    assert status == 2 and "--na-values" in err
    assert all(any(line.startswith(name) for line in out.splitlines()) for name in data)
    command = shlex.split(out.splitlines()[-1])
    assert command[:2] == ["pymc-dgm", "fit"]
    assert main([*command[1:], "--out", str(tmp_path), "--draws", "200"]) == 0
    missing = dgm.load(tmp_path / "network.nc").columns.missing
    assert missing[["x0", "x1", "x3", "box"]].tolist() == [10, 10, 3, 0] and "decile" not in missing


def test_each_thing_is_said_once(tmp_path, capsys):
    data = sample(3, levels=3).assign(twin=lambda d: d.x1, site=["north", "south", "west", "east"] * 100)
    data.to_csv(tmp_path / "t.csv", index=False)
    status, out, err = check(capsys, tmp_path / "t.csv")
    assert status == 0 and (out + err).count("Identical to") == (out + err).count("unordered") == 1


def test_the_new_flags(tmp_path, capsys):
    path, _ = LAYOUTS["transposed"](sample(30, 40), tmp_path)
    said = check(capsys, path)[1]
    assert "check the file again with --transpose" in said and not said.endswith("--transpose\n")
    status, out, _ = check(
        capsys, path, "--transpose", "--skip-rows", "3,4", "--columns", "x0:x4,x2?", "--levels", "x2?=1,0"
    )
    assert status == 0 and out.count("0 < 1") == 3 and out.count("1 < 0") == 10


def test_no_command_is_offered_where_none_would_work(tmp_path, capsys):
    sample(8).corr().to_csv(tmp_path / "t.csv")
    status, out, err = check(capsys, tmp_path / "t.csv")
    assert status == 2 and "matrix" in err and "pymc-dgm fit" not in out


def test_with_groups_the_command_is_a_comparison(two_groups, tmp_path, capsys):
    two_groups.assign(id=range(3000)).to_csv(tmp_path / "t.csv", index=False)
    assert main(["check", str(tmp_path / "t.csv"), "--by", "group"]) == 2
    assert capsys.readouterr().out.endswith(f"pymc-dgm compare {tmp_path / 't.csv'} --by group --exclude id\n")
