"""The ``fit``, ``compare``, ``report`` and ``demo`` commands."""

import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.analysis.recovery import edge_f1
from pymc_dgm.cli.arguments import with_flags
from pymc_dgm.cli.inputs import inclusion_in, names_in, read_file, table_options
from pymc_dgm.cli.outputs import about_nodes, check_look, write_comparison, write_network, write_pictures
from pymc_dgm.errors import InputError
from pymc_dgm.fitting.checkpoint import remove_checkpoint
from pymc_dgm.fitting.entry_points import compare, fit
from pymc_dgm.network import load
from pymc_dgm.priors import SpikeSlab
from pymc_dgm.results.result import AnyResult, Result
from pymc_dgm.settings import as_seed
from pymc_dgm.simulation import simulate
from pymc_dgm.tables.coding import code_table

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


def _check_nodes(arguments: Namespace, frame: pd.DataFrame, coding: dict[str, Any]) -> None:
    """A slip in the groups or labels must show before the fit, which will itself give the table's warnings."""
    if arguments.groups or arguments.labels:
        with warnings.catch_warnings(action="ignore"):
            about_nodes(arguments, code_table(frame, by=getattr(arguments, "by", None), **coding))


def _run(arguments: Namespace, function: Callable[..., AnyResult], *own_flags: str) -> AnyResult:
    """Call `fit` or `compare`, and print the result."""
    check_look(arguments)
    prior = _PRIORS[arguments.prior]
    prior = replace(prior, inclusion=inclusion_in(arguments.inclusion)) if arguments.inclusion else prior
    if arguments.scale == "standardized" and arguments.nodes:
        raise InputError("--scale standardized needs every node's regression. Leave out --nodes.")
    frame = read_file(arguments)
    coding = {name: value for name, value in vars(table_options(arguments, frame)).items() if name != "by"}
    _check_nodes(arguments, frame, coding)
    with _connect(arguments.scheduler) if arguments.scheduler else nullcontext() as client:
        result = function(
            frame,
            prior=prior,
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
    write_network(net, arguments, f"Network of {arguments.file.name}")
    return _finish(net, arguments.out)


def run_compare(arguments: Namespace) -> int:
    comparison = _run(arguments, compare, "by", "difference_inclusion", "difference_slab")
    write_comparison(comparison, arguments, f"Groups of {arguments.file.name}")
    return _finish(comparison, arguments.out)


def run_report(arguments: Namespace) -> int:
    check_look(arguments)
    result = load(arguments.file)
    write_pictures(result, arguments, arguments.out or arguments.file.parent, f"{type(result).__name__} report")
    return 0


def run_demo(arguments: Namespace) -> int:
    check_look(arguments)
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
    write_network(net, arguments, "A simulated grid")
    return 0
