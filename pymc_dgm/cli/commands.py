"""The ``fit`` and ``demo`` commands."""

from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from pymc_dgm.analysis.recovery import edge_f1
from pymc_dgm.cli.arguments import with_flags
from pymc_dgm.cli.inputs import coding_options, names_in, read_file
from pymc_dgm.errors import InputError
from pymc_dgm.fitting.checkpoint import remove_checkpoint
from pymc_dgm.fitting.entry_points import fit
from pymc_dgm.network import Network
from pymc_dgm.priors import SpikeSlab
from pymc_dgm.settings import as_seed, require_probability
from pymc_dgm.simulation import simulate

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


def run_fit(arguments: Namespace) -> int:
    require_probability("--min-inclusion", arguments.min_inclusion, ends=True)
    if arguments.scale == "standardized" and arguments.nodes:
        raise InputError("--scale standardized needs every node's regression. Leave out --nodes.")
    frame = read_file(arguments)
    coding = coding_options(arguments, frame)
    checkpoint = arguments.out / "checkpoint"
    with _connect(arguments.scheduler) if arguments.scheduler else nullcontext() as client:
        net = fit(
            frame,
            prior=_PRIORS[arguments.prior],
            nodes=names_in(arguments.nodes, frame),
            random_seed=arguments.seed,
            client=client,
            checkpoint=checkpoint,
            **{name: getattr(arguments, name) for name in _PASSED_ON},
            **coding,
        )
    print(with_flags(repr(net)))
    _write(net, arguments.out, f"Network of {arguments.file.name}", arguments.min_inclusion, arguments.scale)
    if net.failed:
        return 1
    remove_checkpoint(checkpoint)  # network.nc now holds all of it
    return 0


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
