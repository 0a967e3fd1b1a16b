"""The ``fit``, ``compare``, ``temporal`` and ``demo`` commands."""

from argparse import Namespace
from contextlib import nullcontext
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from pymc_dgm.analysis.recovery import edge_f1
from pymc_dgm.cli.inputs import inclusion_in, names_in, read_file, table_options
from pymc_dgm.cli.outputs import about_nodes, check_look, write_comparison, write_network, write_temporal
from pymc_dgm.cli.wording import with_flags
from pymc_dgm.errors import InputError
from pymc_dgm.fitting.checkpoint import remove_checkpoint
from pymc_dgm.fitting.entry_points import fit
from pymc_dgm.fitting.request import RunOptions
from pymc_dgm.fitting.run import fit_table
from pymc_dgm.network import Comparison, Network, TemporalNetwork
from pymc_dgm.priors import PRIORS
from pymc_dgm.results.result import AnyResult, Result, convergence_of, description_of
from pymc_dgm.settings import Settings, as_seed
from pymc_dgm.simulation import simulate
from pymc_dgm.tables.coding import Coding

_CHECKPOINT = "checkpoint"


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=15)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{address}' ({error}). Check the address, or leave out --scheduler."
        ) from None


def _run(arguments: Namespace, kind: type[AnyResult]) -> AnyResult:
    """Fit the file. What was found in it is printed before the fit, and not again with the result."""
    check_look(arguments)
    prior, flags = PRIORS[arguments.prior], vars(arguments)
    prior = replace(prior, inclusion=inclusion_in(arguments.inclusion)) if arguments.inclusion else prior
    if arguments.scale == "standardized" and arguments.nodes:
        raise InputError("--scale standardized needs every node's regression. Leave out --nodes.")
    settings = Settings(**{item.name: flags[item.name] for item in fields(Settings) if item.name in flags})
    frame = read_file(arguments)
    table = Coding(frame, table_options(arguments, frame)).accepted(1)
    about_nodes(arguments, table.present)  # a slip in the groups or labels must show before the fit
    for note in table.notes:
        print(with_flags(note), flush=True)
    run = RunOptions(**{item.name: flags[item.name] for item in fields(RunOptions) if item.name in flags})
    run = replace(run, prior=prior, nodes=names_in(arguments.nodes, frame), random_seed=arguments.seed)
    with _connect(arguments.scheduler) if arguments.scheduler else nullcontext() as client:
        result = kind(fit_table(table, settings, replace(run, client=client, checkpoint=arguments.out / _CHECKPOINT)))
    print(with_flags(description_of(result).as_text(convergence_of(result), said=[*table.notes, *table.cautions])))
    return result


def _finish(result: Result, out: Path) -> int:
    if result.failed:
        return 1
    remove_checkpoint(out / _CHECKPOINT)  # the saved result now holds all of it
    return 0


def run_fit(arguments: Namespace) -> int:
    net = _run(arguments, Network)
    write_network(net, arguments, f"Network of {arguments.file.name}")
    return _finish(net, arguments.out)


def run_compare(arguments: Namespace) -> int:
    comparison = _run(arguments, Comparison)
    write_comparison(comparison, arguments, f"Groups of {arguments.file.name}")
    return _finish(comparison, arguments.out)


def run_temporal(arguments: Namespace) -> int:
    result = _run(arguments, TemporalNetwork)
    write_temporal(result, arguments, f"Temporal network of {arguments.file.name}")
    return _finish(result, arguments.out)


def run_demo(arguments: Namespace) -> int:
    check_look(arguments)
    side, n, seed = 6, 2000, as_seed(arguments.seed)
    rng, cells = np.random.default_rng(seed), np.arange(side**2).reshape(side, side)
    sources, targets = np.r_[cells[:, :-1].flat, cells[:-1].flat], np.r_[cells[:, 1:].flat, cells[1:].flat]
    theta = np.zeros((side**2, side**2))
    theta[sources, targets] = theta[targets, sources] = rng.choice([-1.5, -1.0, 1.0, 1.5], len(sources))
    np.fill_diagonal(theta, -theta.sum(axis=1) / 2)
    print(f"Simulating {n:,} rows of yes/no answers from a {side} × {side} grid with {len(sources)} edges.", flush=True)
    data = simulate(theta, n, random_seed=rng)
    net = fit(data, random_seed=seed, cores=arguments.cores, progressbar=arguments.progressbar)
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
