"""The ``fit``, ``compare`` and ``temporal`` commands."""

from argparse import Namespace
from dataclasses import fields, replace
from pathlib import Path

from pymc_dgm.cli.inputs import connect, inclusion_in, names_in, read_file, table_options
from pymc_dgm.cli.outputs import about_nodes, check_look, write_result
from pymc_dgm.errors import InputError, listing
from pymc_dgm.fitting.checkpoint import remove_checkpoint
from pymc_dgm.fitting.request import RunOptions
from pymc_dgm.fitting.run import fit_table
from pymc_dgm.messages import for_shell
from pymc_dgm.network.comparison import Comparison
from pymc_dgm.network.single import Network
from pymc_dgm.network.temporal import TemporalNetwork
from pymc_dgm.priors import PRIORS
from pymc_dgm.results.result import AnyResult, Result, convergence_of, description_of
from pymc_dgm.settings import Settings
from pymc_dgm.tables.coding import accepted, code_frame
from pymc_dgm.tables.lags import without_lags

_CHECKPOINT = "checkpoint"


def _run(arguments: Namespace, kind: type[AnyResult]) -> AnyResult:
    """Fit the file. What was found in it is printed before the fit, and not again with the result."""
    check_look(arguments)
    flags = vars(arguments)
    prior = arguments.prior
    if arguments.inclusion:
        prior = replace(PRIORS.get(prior, PRIORS["sparse"]), inclusion=inclusion_in(arguments.inclusion))
    if arguments.scale == "standardized" and arguments.nodes:
        raise InputError("--scale standardized needs every node's regression. Leave out --nodes.")
    settings = Settings(**{item.name: flags[item.name] for item in fields(Settings) if item.name in flags})
    frame = read_file(arguments)
    table = accepted(code_frame(frame, table_options(arguments, frame)), 1)
    about_nodes(arguments, without_lags(table))  # a slip in the groups or labels must show before the fit
    if table.grouping and arguments.names and len(arguments.names) != len(table.grouping.labels):
        raise InputError(
            f"--names needs a text for each of the groups {listing(table.grouping.labels)}, in that order."
        )
    for note in table.account.notes:
        print(for_shell(note), flush=True)
    run = RunOptions(**{item.name: flags[item.name] for item in fields(RunOptions) if item.name in flags})
    run = replace(run, prior=prior, nodes=names_in(arguments.nodes, frame), random_seed=arguments.seed)
    with connect(arguments.scheduler) as client:
        result = kind(fit_table(table, settings, replace(run, client=client, checkpoint=arguments.out / _CHECKPOINT)))
    said = [*table.account.notes, *table.account.cautions]
    print(for_shell(description_of(result).as_text(convergence_of(result), said)))
    return result


def _finish(result: Result, out: Path) -> int:
    if result.failed:
        return 1
    remove_checkpoint(out / _CHECKPOINT)  # the saved result now holds all of it
    return 0


def run_fit(arguments: Namespace) -> int:
    net = _run(arguments, Network)
    write_result(net, arguments, f"Network of {arguments.file.name}")
    return _finish(net, arguments.out)


def run_compare(arguments: Namespace) -> int:
    comparison = _run(arguments, Comparison)
    write_result(comparison, arguments, f"Groups of {arguments.file.name}")
    return _finish(comparison, arguments.out)


def run_temporal(arguments: Namespace) -> int:
    result = _run(arguments, TemporalNetwork)
    write_result(result, arguments, f"Temporal network of {arguments.file.name}")
    return _finish(result, arguments.out)
