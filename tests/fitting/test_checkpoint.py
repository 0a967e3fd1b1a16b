import errno
import shutil
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from benchmarks import diaries
from pymc_dgm.fitting import node_task, run
from tests import saved_files
from tests.networks import QUICK, assert_same, assert_same_comparison, compare, fit

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def sampled(monkeypatch):
    """The nodes that were sampled and not loaded."""
    for thread in threading.enumerate():
        if thread.name.startswith("pymc-dgm"):  # a fit that failed does not wait for its running tasks
            thread.join(60)
    nodes, real = [], node_task.separation_notes
    monkeypatch.setattr(node_task, "separation_notes", lambda p, draws: nodes.append(draws.node) or real(p, draws))
    return nodes


def contents(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir()}


def test_a_fit_without_a_seed_resumes_as_if_unbroken(mixed_data, tmp_path, sampled, monkeypatch):
    options = {"covariates": "age", "checkpoint": tmp_path, "random_seed": None}
    fit(mixed_data, nodes=[0, 4], **options)
    sampled.clear()
    with monkeypatch.context() as patch:
        patch.delattr(run, "prepare")  # the imputations are kept too
        resumed = fit(mixed_data, **options)
    assert sorted(sampled) == [1, 2, 3, 5]
    assert_same(resumed, fit(mixed_data, covariates="age", random_seed=resumed.random_seed))


@pytest.mark.parametrize(
    "tear", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b[:-3000] + bytes(50) + b[-2950:]]
)
def test_torn_files_are_recomputed(tear, binary_data, tmp_path, sampled):
    whole = fit(binary_data, checkpoint=tmp_path, random_seed=None)
    for name in ("node-3.npz", "manifest.npz", "preparation.npz"):
        (tmp_path / name).write_bytes(tear((tmp_path / name).read_bytes()))
    sampled.clear()
    assert_same(fit(binary_data, checkpoint=tmp_path, random_seed=None), whole)
    assert sampled == [3]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d.assign(x0=d.x0[::-1].to_numpy()), {}, "the data's values"),
        (lambda d: d[1:], {}, r"rows \(was 1500, now 1499\)"),
        (lambda d: d.rename(columns={"x1": "y"}), {}, "column names"),
        (lambda d: d, {"draws": 301}, r"draws \(was 300, now 301\)"),
        (lambda d: d, {"random_seed": 2}, "random_seed"),
        (lambda d: d, {"family": "potts"}, "family"),
        (lambda d: d, {"prior": dgm.SpikeSlab(0.1)}, "prior inclusion"),
    ],
)
def test_another_fits_checkpoint_is_refused_and_untouched(change, options, message, binary_data, tmp_path):
    fit(binary_data, checkpoint=tmp_path, nodes=["x0"])
    before = contents(tmp_path)
    with pytest.raises(dgm.CheckpointError, match=message):
        fit(change(binary_data), checkpoint=tmp_path, **options)
    assert contents(tmp_path) == before


def test_a_comparison_resumes_only_with_the_same_groups(two_groups, comparison, tmp_path, sampled):
    compare(two_groups, checkpoint=tmp_path, nodes="x0:x3")
    sampled.clear()
    assert_same_comparison(compare(two_groups, checkpoint=tmp_path), comparison)
    assert sorted(sampled) == [4, 5]
    in_order = two_groups.sort_values("group", kind="stable")  # the same coded rows, whatever the labels
    for other in (
        lambda: fit(in_order.drop(columns="group"), checkpoint=tmp_path),
        lambda: compare(in_order.assign(group=["a"] * 1000 + ["b"] * 2000), checkpoint=tmp_path),
        lambda: compare(two_groups, difference_slab=2, checkpoint=tmp_path),
    ):
        with pytest.raises(dgm.CheckpointError):
            other()


def test_a_full_disk_is_a_clear_error(binary_data, tmp_path, monkeypatch):
    calls = iter(range(100))

    def fsync(_):
        if next(calls) > 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", fsync)
    with pytest.raises(dgm.CheckpointError, match=r"No space left.*resumes"):
        fit(binary_data, checkpoint=tmp_path)
    assert sorted(name[:4] for name in contents(tmp_path)) == ["mani", "node", "node", "prep"]


OPTIONS = {"categorical": ["colour"], "covariates": ["age"], "exclude": ["id"], "draws": 100, "chains": 2}


@pytest.mark.filterwarnings("ignore::pymc_dgm.ConvergenceWarning")  # the fixtures' chains are short
@pytest.mark.parametrize("lost", [[], ["node-1.npz"], ["node-1.npz", "preparation.npz"]])
@pytest.mark.parametrize(
    ("version", "options"), [(1, {}), (1, {"imputations": 4}), (2, {"prior": dgm.SpikeSlab.learned()})]
)
def test_every_format_resumes_under_the_same_call(version, options, lost, tmp_path, sampled):
    shutil.copytree(FIXTURES / f"checkpoint-{version}", tmp_path / "checkpoint", ignore=lambda *_: lost)
    data, saved = pd.read_csv(FIXTURES / "table.csv"), dgm.load(FIXTURES / f"network-{version}.nc")
    resumed = fit(data, checkpoint=tmp_path / "checkpoint", random_seed=None, **OPTIONS, **options)
    assert sampled == [1] * bool(lost)
    assert resumed._posterior.strata == saved._posterior.strata > 1
    assert resumed.directed.isel(node=[0, 2]).equals(saved.directed.isel(node=[0, 2]))
    if not lost:
        assert_same(resumed, saved)


@pytest.mark.filterwarnings("ignore::pymc_dgm.ConvergenceWarning")
@pytest.mark.parametrize(("name", "call"), [("network", saved_files.fit), ("comparison", saved_files.compare)])
@pytest.mark.parametrize("saved_by", ["c8f2b33", "format-3", "format-4", "e4709bc"])
def test_each_saved_checkpoint_resumes(name, call, saved_by, tmp_path, sampled):
    folder = FIXTURES / saved_by
    shutil.copytree(folder / f"{name}-checkpoint", tmp_path / "checkpoint", ignore=lambda *_: ["node-1.npz"])
    resumed, saved = call(folder, tmp_path / "checkpoint"), dgm.load(folder / f"{name}.nc")
    assert sampled == [1]
    assert resumed.diagnostics[["r_hat", "ess"]].drop("score").equals(saved.diagnostics[["r_hat", "ess"]].drop("score"))
    assert resumed._posterior.table.grouping == saved._posterior.table.grouping  # and so under the same model
    assert resumed.scores.equals(saved.scores)
    is_before_4 = saved_by in ("c8f2b33", "format-3")
    assert any("its levels are equally spaced" in note for note in resumed.notes) == is_before_4
    is_kish = any("too narrow for the weights" in note for note in resumed.notes)
    assert is_kish == (name == "network" and is_before_4)


@pytest.mark.filterwarnings("ignore::pymc_dgm.ConvergenceWarning", "ignore::pymc_dgm.DataWarning")
@pytest.mark.parametrize(
    ("saved_by", "name"),
    [
        ("format-4", "temporal"),
        *(("e4709bc", name) for name in ("temporal", "clustered", "within", "learned")),
        ("format-5", "nested"),
        ("format-6", "temporal"),
        ("format-7", "controlled"),
    ],
)
def test_each_saved_fit_of_repeated_rows_opens_and_resumes(saved_by, name, tmp_path, sampled):
    folder = FIXTURES / saved_by
    saved, edges = dgm.load(folder / f"{name}.nc"), pd.read_csv(folder / f"{name}.csv")
    found = pd.read_csv(saved.to_csv(tmp_path / "found.csv", 0))
    pd.testing.assert_frame_equal(found[edges.columns], edges, check_dtype=False, atol=1e-6)
    shutil.copytree(folder / f"{name}-checkpoint", tmp_path / "checkpoint", ignore=lambda *_: ["node-1.npz"])
    resumed = saved_files.CALLS[name](folder, tmp_path / "checkpoint")
    assert sampled == [1]
    assert resumed.weights.mood.worry == saved.weights.mood.worry
    assert resumed.slab_variance == saved.slab_variance


def test_a_diary_that_an_earlier_release_began_keeps_its_adjustments(tmp_path, monkeypatch):
    data, options = diaries.with_weekends(np.random.default_rng(0), people=20), {"checkpoint": tmp_path, **QUICK}
    with monkeypatch.context() as earlier:
        earlier.setattr("pymc_dgm.fitting.checkpoint.FORMAT_VERSION", 5)
        earlier.setattr("pymc_dgm.tables.cycles.cycles", lambda *_: [])
        earlier.setattr("pymc_dgm.tables.cycles.occasions", lambda *_: [])
        begun = dgm.fit_temporal(data, "beep", "person", **options)
    (tmp_path / "node-1.npz").unlink()
    resumed = dgm.fit_temporal(data, "beep", "person", **options)
    assert resumed.edges(0).equals(begun.edges(0))
    assert "Start afresh" in " ".join(resumed.notes) and "weekday" not in " ".join(resumed.notes)
