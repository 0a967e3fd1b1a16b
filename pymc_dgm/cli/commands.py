"""The ``fit``, ``compare`` and ``demo`` commands."""

from argparse import Namespace
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.analysis.recovery import edge_f1
from pymc_dgm.cli.arguments import with_flags
from pymc_dgm.cli.inputs import coding_options, names_in, read_file
from pymc_dgm.errors import InputError
from pymc_dgm.fitting.checkpoint import remove_checkpoint
from pymc_dgm.fitting.entry_points import compare, fit
from pymc_dgm.network import Network
from pymc_dgm.priors import SpikeSlab
from pymc_dgm.results.files import write_csv
from pymc_dgm.results.result import AnyResult, Result
from pymc_dgm.settings import as_seed, require_probability
from pymc_dgm.simulation import simulate

_CHECKPOINT = "checkpoint"
_PRIORS = {"default": SpikeSlab(), "learned": SpikeSlab.learned(), "paper": SpikeSlab.paper()}
_PASSED_ON = (
    "sampler",
    "jumps",
    "draws",
    "tune",
    "chains",
    "thin",
    "init",
    "reruns",
    "imputations",
    "cores",
    "memory_limit",
    "progressbar",
)


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=15)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{address}' ({error}). Check the address, or leave out --scheduler."
        ) from None


def _write(net: Network, out: Path, title: str, min_inclusion: float = 0.5, scale: str | None = None) -> None:
    out.mkdir(parents=True, exist_ok=True)
    edges = net.to_csv(out / "edges.csv", min_inclusion, scale=scale or "extremes")
    print(f"\nWrote {net.save(out / 'network.nc')} and {edges}.")
    print(f"Open the report: {net.report(out / 'report.html', title=title, scale=scale)}")


def _run(arguments: Namespace, function: Callable[..., AnyResult], *own_flags: str) -> AnyResult:
    """Call `fit` or `compare`, and print the result."""
    require_probability("--min-inclusion", arguments.min_inclusion, ends=True)
    if arguments.scale == "standardized" and arguments.nodes:
        raise InputError("--scale standardized needs every node's regression. Leave out --nodes.")
    frame = read_file(arguments)
    coding = coding_options(arguments, frame)
    with _connect(arguments.scheduler) if arguments.scheduler else nullcontext() as client:
        result = function(
            frame,
            prior=_PRIORS[arguments.prior],
            nodes=names_in(arguments.nodes, frame),
            random_seed=arguments.seed,
            client=client,
            checkpoint=arguments.out / _CHECKPOINT,
            **{name: getattr(arguments, name) for name in _PASSED_ON + own_flags},
            **coding,
        )
    print(with_flags(repr(result)))
    return result


def _finish(result: Result, out: Path) -> int:
    if result.failed:
        return 1
    remove_checkpoint(out / _CHECKPOINT)  # the saved result now holds all of it
    return 0


def run_fit(arguments: Namespace) -> int:
    net = _run(arguments, fit)
    _write(net, arguments.out, f"Network of {arguments.file.name}", arguments.min_inclusion, arguments.scale)
    return _finish(net, arguments.out)


def run_compare(arguments: Namespace) -> int:
    comparison, out = _run(arguments, compare, "by", "difference_inclusion", "difference_slab"), arguments.out
    written, scale, least = (
        [comparison.save(out / "comparison.nc")],
        arguments.scale or "extremes",
        arguments.min_inclusion,
    )
    overall = comparison.overall(scale=scale)
    print(f"\n{overall.iloc[:, :6].fillna('').to_string(index=False, float_format='{:.2f}'.format)}")
    edges = {label: comparison.network(label).edges(least, scale=scale) for label in comparison.groups}
    tables = {
        "differences": comparison.differences(least, scale=scale),
        **({"pairwise": comparison.pairwise(least, scale=scale)} if len(edges) > 2 else {}),
        "overall": overall,
        "centrality": comparison.centrality(scale=scale).reset_index(),
        "edges": pd.concat(edges, names=["group"]).reset_index("group"),
    }
    written += [write_csv(table, out / f"{name}.csv") for name, table in tables.items()]
    print(f"\nWrote {', '.join(path.name for path in written)} in {out}.")
    return _finish(comparison, out)


def run_demo(arguments: Namespace) -> int:
    side, n, seed = 6, 2000, as_seed(arguments.seed)
    rng, cells = np.random.default_rng(seed), np.arange(side**2).reshape(side, side)
    sources, targets = np.r_[cells[:, :-1].flat, cells[:-1].flat], np.r_[cells[:, 1:].flat, cells[1:].flat]
    theta = np.zeros((side**2, side**2))
    theta[sources, targets] = theta[targets, sources] = rng.choice([-1.5, -1.0, 1.0, 1.5], len(sources))
    np.fill_diagonal(theta, -theta.sum(axis=1) / 2)
    print(
        f"Simulating {n:,} rows of yes/no answers from a {side} × {side} grid with {len(sources)} edges.",
        flush=True,
    )
    net = fit(
        simulate(theta, n, random_seed=rng),
        random_seed=seed,
        cores=arguments.cores,
        progressbar=arguments.progressbar,
    )
    print(net)
    edges = net.edges()
    truth = theta[net.weights.index.get_indexer(edges.source), net.weights.index.get_indexer(edges.target)]
    covered = ((edges.lower <= truth) & (truth <= edges.upper))[truth != 0]
    print(
        f"\nRecovered {len(covered)} of {len(sources)} true edges, with {(truth == 0).sum()} false: "
        f"F1 {edge_f1(net, theta):.2f}."
        f"\nThe 95% intervals of {covered.sum()} of those {len(covered)} hold the true weight."
    )
    _write(net, arguments.out, "A simulated grid")
    return 0
