"""Whole fits at the defaults: ``python -m benchmarks.targets [NAME ...]``. All of them take over an hour."""

import gc
import subprocess
import sys
import tempfile
import time

import numpy as np
from distributed import Client

import pymc_dgm as dgm
from benchmarks import groups as comparisons
from benchmarks import tables
from benchmarks.measure import Clock, apart, peak_gb, run_chosen, show, timed_fit, warm_up


def recovery():
    for name in ("pairs_n200", "grid_n200", "grid_n500", "scattered_n400"):
        runs = [apart(timed_fit, *tables.stored(f"{name}_s{k}")) for k in range(3)]
        show(f"{name}, mean of 3", {key: np.mean([run[key] for run in runs]) for key in runs[0]})
    for name in ("grid_n500_s0", "large_s0"):
        show(name, apart(timed_fit, *tables.stored(name)))


def _inclusion_and_report(net, _):
    with tempfile.TemporaryDirectory() as directory:
        start = time.perf_counter()
        size = net.report(f"{directory}/report.html").stat().st_size
    return {"inclusion": net.inclusion.to_numpy(), "report_s": time.perf_counter() - start, "report_mb": size / 1e6}


def personality():
    data = tables.stored("16pf_imputed")[0]
    two, one = (apart(timed_fit, data, None, _inclusion_and_report, cores=k, random_seed=k) for k in (2, 1))
    holed = apart(timed_fit, tables.stored("16pf")[0], na_values=0, cores=2)
    for name, figures in (("two cores", two), ("one core", one), ("with missing cells", holed)):
        show(f"16PF, {name}", figures)
    ratios = {"speed_up": one["wall_s"] / two["wall_s"], "missing_over_complete": holed["wall_s"] / two["wall_s"]}
    show("16PF", ratios | {"largest_gap_between_seeds": np.abs(one["inclusion"] - two["inclusion"]).max()})


def _verdict(net, _):
    nodes, edges = net.diagnostics, net.edges(0.05)
    figures = {"converged": net.converged, "least_ess": edges.ess.min(), "longer": (nodes.thin > 1).sum()}
    return figures | {"inclusion": net.inclusion.to_numpy(np.float32)}


def _two_seeds(name):
    first, second = (apart(timed_fit, tables.stored(name)[0], None, _verdict, random_seed=k) for k in (0, 1))
    show(f"{name}, seed 0", first)
    show(f"{name}, seed 1", second | {"largest_gap": np.abs(first["inclusion"] - second["inclusion"]).max()})


def votes():
    for name in ("house_votes", "senate"):
        _two_seeds(name)


def hard():
    for name in ("hard_rare", "hard_blocs", "hard_wide"):
        _two_seeds(name)


def cores():
    runs = [[apart(timed_fit, *tables.stored("large_s0"), cores=k) for k in (1, 2)] for _ in range(3)]
    show("large_s0, two cores over one", {"speed_up": np.median([one["wall_s"] / two["wall_s"] for one, two in runs])})


def mixed():
    runs = [apart(timed_fit, *tables.stored(f"mixed_n500_s{k}"), continuous="c*") for k in range(3)]
    binary = [
        apart(timed_fit, data.gt(data.mean()) * 1) for data in (tables.stored(f"mixed_n500_s{k}")[0] for k in range(3))
    ]
    cpu, plain = (np.mean([run["cpu_s"] for run in part]) for part in (runs, binary))
    show(
        "mixed_n500, mean of 3", {"f1": np.mean([run["f1"] for run in runs]), "cpu_s": cpu, "over_binary": cpu / plain}
    )


def _least_seconds(*arguments):
    times = []
    for _ in range(7):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times)


def start_up():
    with tempfile.TemporaryDirectory() as directory:
        tables.simulated(tables.paired(20), 500)[0].to_csv(path := f"{directory}/t.csv", index=False)
        pandas, commands = _least_seconds("-c", "import pandas"), {"help": ["--help"], "check": ["check", path]}
        show(
            "over `import pandas`",
            {name: _least_seconds("-m", "pymc_dgm", *rest) / pandas for name, rest in commands.items()},
        )


def unordered():
    show("p = 50, 4 unordered levels", apart(timed_fit, *tables.unordered(4)))
    for levels in (3, 4, 6, 8, 12):
        show(f"p = 10, {levels} levels", apart(timed_fit, *tables.unordered(levels, p=10), _verdict))


def wide():
    show("p = 3,000, n = 2,000", apart(timed_fit, *tables.simulated(tables.paired(3000), 2000)))


def _on_a_cluster(p):
    data, truth = tables.wide(p)
    warm_up()
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        with Clock() as fitting:
            net = dgm.fit(data, draws="auto", client=client, random_seed=0, progressbar=False)
        workers = {"workers_gb": sum(client.run(peak_gb).values())}
        workers["workers_cpu_s"] = sum(client.run(time.process_time).values())
    found = set(net.edges()[["source", "target"]].itertuples(index=False))
    verdict = {"converged": net.converged, "f1": 2 * len(found & truth) / (len(found) + len(truth))}
    show(f"p = {p:,}, n = 1,000", fitting.figures | workers | verdict)
    with tempfile.TemporaryDirectory() as directory:
        with Clock() as saving:
            path = net.save(f"{directory}/network.nc")
        show("  saving", saving.figures | {"file_gb": path.stat().st_size / 1e9})
        del net
        gc.collect()
        with Clock() as loading:
            net = dgm.load(path)
        show("  loading", loading.figures)
        with Clock() as reporting:
            size = net.report(f"{directory}/report.html").stat().st_size
        show("  reporting", reporting.figures | {"file_mb": size / 1e6})


def huge():
    apart(_on_a_cluster, 10_000)


def widest():
    apart(_on_a_cluster, 50_000)


def _active(net, _):
    return {"active_edges": net.inclusion.to_numpy().sum()}


def tall():
    runs = {n: apart(timed_fit, *tables.five_levels(n), _active) for n in (4162, 40_000)}
    for n, figures in runs.items():
        show(f"p = 163, n = {n:,}", figures)
    short, long = (figures["cpu_s"] / figures["active_edges"] for figures in runs.values())
    show("time per active edge", {"ratio": long / short})


def groups():
    comparisons.targets()


if __name__ == "__main__":
    small = recovery, votes, hard, cores, mixed, start_up, groups
    run_chosen(*small, personality, unordered, wide, huge, widest, tall)
