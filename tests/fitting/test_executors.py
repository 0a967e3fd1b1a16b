"""A real scheduler and worker processes, on loopback."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster

import pymc_dgm as dgm
from pymc_dgm import InputError, SpikeSlab, load, prior_sensitivity
from pymc_dgm.cli import main
from pymc_dgm.fitting.executors import Cluster
from tests.networks import assert_same, assert_same_comparison, compare, fit, fit_temporal, measured, sample


@pytest.fixture(scope="module")
def client(binary_net):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    # On a slow machine the memory manager would drop a copy of the table between two stages.
    keeping = dask.config.set({"distributed.scheduler.active-memory-manager.start": False})
    with keeping, LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.mark.long
def test_a_cluster_gives_the_threaded_result(client, mixed_data, mixed_net, capsys):
    assert_same(fit(mixed_data, covariates="age", client=client, progressbar=True), mixed_net)
    assert "6/6" in capsys.readouterr().err


@pytest.mark.long
def test_a_cluster_gets_its_tasks_a_few_at_a_time(client, monkeypatch):
    monkeypatch.setattr("pymc_dgm.fitting.executors._IN_FLIGHT", 0)
    found, held = {}, []

    def done(place, result):
        found[place] = result
        held.append(len(client.futures))

    before = len(client.futures)
    Cluster(client).run(lambda item, _: item**2, [], range(60), done)
    assert found == {k: k**2 for k in range(60)} and max(held) - before < 30


def test_the_table_travels_once_per_worker(client):
    data, start = sample(12, 60_000), time.time()
    fit(data, client=client, draws=100)
    logs = client.run(lambda dask_worker: list(dask_worker.transfer_incoming_log))
    keys = [key for log in logs.values() for entry in log if entry["start"] > start for key in entry["keys"]]
    assert (
        0 < len(keys) == len(set(keys)) <= 6
    )  # the table, fills and priors for two stages, and the empty pool of models


@pytest.mark.long
def test_the_command_line_uses_the_scheduler(client, binary_data, binary_net, tmp_path):
    binary_data.to_csv(tmp_path / "t.csv", index=False)
    count = lambda: sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())  # noqa: E731
    before, flags = count(), ["--draws", "300", "--tune", "100", "--seed", "1", "--out", str(tmp_path)]
    assert main(["fit", str(tmp_path / "t.csv"), "--scheduler", client.scheduler.address, *flags]) == 0
    assert count() >= before + 6
    assert_same(load(tmp_path / "network.nc"), binary_net)


@pytest.mark.long
def test_killing_a_worker_changes_nothing(client, tmp_path):
    data, options = sample(30, 500), {"draws": 2000}
    victim = next(iter(client.run(os.getpid).values()))
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(fit, data, client=client, checkpoint=tmp_path, **options)
        while len(list(tmp_path.glob("node-*"))) < 3 and not running.done():
            time.sleep(0.01)
        assert not running.done()
        os.kill(victim, signal.SIGKILL)
        assert_same(running.result(timeout=300), fit(data, **options))


@pytest.mark.long
def test_a_cluster_learns_the_threaded_prior(client, mixed_data):
    options = {"covariates": "age", "prior": SpikeSlab.learned(), "imputations": 8, "nodes": [0]}
    assert_same(fit(mixed_data, client=client, **options), fit(mixed_data, **options))


@pytest.mark.long
def test_a_cluster_compares_groups_and_varies_the_slab(client, two_groups, comparison):
    assert_same_comparison(compare(two_groups, client=client), comparison)
    there, here = (prior_sensitivity(comparison, [4], progressbar=False, client=place) for place in (client, None))
    assert there.equals(here)


@pytest.fixture
def bare():
    """A cluster in this process, with no workers yet."""
    options = {"n_workers": 0, "threads_per_worker": 1, "processes": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", protocol="tcp", **options) as cluster, Client(cluster) as client:
        yield client


def test_a_fit_can_be_the_task_of_the_only_thread(bare, binary_data, binary_net):
    bare.cluster.scale(1)
    assert_same(bare.submit(fit, binary_data).result(timeout=60), binary_net)
    assert bare.submit(sum, [1, 2]).result(timeout=60) == 3


def test_the_memory_of_every_worker_is_checked(bare, binary_data):
    bare.cluster.scale(7)
    bare.wait_for_workers(7)
    for worker in bare.cluster.scheduler.workers.values():
        usual, worker.memory_limit = worker.memory_limit, 1000
        with pytest.raises(InputError, match="memory in a worker"):
            fit(binary_data)
        worker.memory_limit = usual


def test_waiting_for_workers_is_announced(bare, binary_data, binary_net, capsys):
    with ThreadPoolExecutor(1) as pool:
        running, said, deadline = pool.submit(fit, binary_data), "", time.time() + 30
        while "no workers" not in said and time.time() < deadline:
            time.sleep(0.05)
            said += capsys.readouterr().err
        bare.cluster.scale(1)
        assert_same(running.result(timeout=60), binary_net)
    assert "no workers" in said


@pytest.mark.long
def test_a_cluster_fits_continuous_nodes_and_weighted_rows(client):
    data = measured(300).mask(np.random.default_rng(0).random((300, 4)) < 0.02)
    options = {"continuous": "x0:x1", "row_weights": 1 + np.arange(300) % 3, "imputations": 8}
    assert_same(fit(data, client=client, **options), fit(data, **options))


def test_a_cluster_fits_a_diary(client, diary, temporal):
    assert fit_temporal(diary, conditional=True, client=client).edges(0).equals(temporal.edges(0))


def test_the_studies_give_on_a_cluster_what_they_give_on_threads(client, binary_net):
    quiet = {"random_seed": 0, "progressbar": False}
    there, here = (dgm.stability(binary_net, subsamples=1, client=own, **quiet) for own in (client, None))
    assert there.correlations.equals(here.correlations)
    there, here = (dgm.sample_size(binary_net, [50], tables=3, client=own, **quiet) for own in (client, None))
    assert there.equals(here)
