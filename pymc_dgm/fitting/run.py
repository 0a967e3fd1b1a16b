"""Take a coded table through the stages of a fit."""

import warnings
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np

from pymc_dgm.errors import DataWarning, FitError, InputError, listing
from pymc_dgm.fitting.checkpoint import Checkpoint
from pymc_dgm.fitting.executors import choose_executor
from pymc_dgm.fitting.exercises import fit_exercises
from pymc_dgm.fitting.memory import as_bytes, check_memory
from pymc_dgm.fitting.node_loop import NodeLoop
from pymc_dgm.fitting.node_task import sample_node
from pymc_dgm.fitting.preparation import prepare
from pymc_dgm.fitting.request import RunOptions
from pymc_dgm.fitting.stages import Stages, describe_error
from pymc_dgm.kernels.tableau import MAX_ACTIVE
from pymc_dgm.learned_prior.learning import is_affordable
from pymc_dgm.messages import worded
from pymc_dgm.model.network_prior import NetworkPrior, resolve_prior, with_differences
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.pymc_model.node import NodeModels
from pymc_dgm.results.draws import NodeDraws
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.prior_words import TOO_WIDE
from pymc_dgm.sampling.compiling import compile_ahead
from pymc_dgm.settings import Settings, as_seed
from pymc_dgm.tables.grouping import balanced
from pymc_dgm.tables.lookup import find_nodes
from pymc_dgm.tables.table import Table


def _choose_nodes(table: Table, nodes: Any, settings: Settings) -> list[int]:
    chosen = list(range(table.n_responses)) if nodes is None else find_nodes(table, nodes)
    if not chosen:
        raise InputError("nodes is empty. Name at least one column, or leave it out to fit all.")
    if settings.sampler == "pg" and table.weights is not None:
        raise InputError(worded("The Pólya-Gamma sampler takes no weights for the rows. Use {sampler=mala}."))
    if settings.sampler == "pg" and (wide := [table.names[j] for j in chosen if len(table.columns[j].levels) != 2]):
        raise InputError(
            f"The Pólya-Gamma sampler needs binary nodes, and {listing(wide)} are not. " + worded("Use {sampler=mala}.")
        )
    return chosen


def _check_forced(parameters: Parameters, prior: NetworkPrior, chosen: list[int]) -> None:
    for node in chosen:
        forced = int(np.diff(parameters.starts(node)) @ (prior.for_node(parameters, node).log_odds == np.inf))
        if forced > MAX_ACTIVE:
            raise InputError(
                f"'{parameters.table.names[node]}' would always have {forced:,} coefficients, and the limit is "
                f"{MAX_ACTIVE:,}. Use fewer covariates or groups, merge their categories, or let the prior leave "
                "edges out."
            )


def _sample(
    stages: Stages,
    parameters: Parameters,
    prior: NetworkPrior,
    settings: Settings,
    chosen: list[int],
    checkpoint: Checkpoint | None,
    learns: bool = True,
) -> Posterior:
    """``learns`` is as in `prepare`. Call it within the executor's session."""
    compile_ahead(fit_exercises(parameters.table, prior, settings), stages.progressbar, stages.executor.cores)
    if checkpoint and (prepared := checkpoint.load_preparation(parameters, prior)):
        loop = NodeLoop(stages, prepared.parameters)
        loop.use(prepared.completions)
    else:
        prepared, loop = prepare(stages, parameters, prior, settings, learns)
        if checkpoint:
            checkpoint.save_preparation(prepared)
    parameters, completions, prior, selected = prepared

    results: dict[int, Any] = {node: checkpoint.load_node(node) if checkpoint else None for node in chosen}
    remaining = [node for node in chosen if results[node] is None]

    with stages.progress("Sampling nodes", len(chosen), len(chosen) - len(remaining)) as advance:

        def done(node: int, draws: NodeDraws) -> None:
            results[node] = draws
            if checkpoint:
                checkpoint.save_node(draws)
            advance()

        tasks = {node: partial(sample_node, settings=settings, selected=selected.get(node)) for node in remaining}
        errors = loop.run(tasks, (prior, NodeModels()), done)
    failed = {node: describe_error(error) for node, error in errors.items()}
    if len(failed) == len(chosen):
        names = listing(parameters.table.names[node] for node in chosen)
        raise FitError(f"Sampling failed at every node ({names}): {failed[chosen[0]]}") from errors[chosen[0]]
    finished = {node: draws for node, draws in results.items() if node not in failed}
    settings = replace(settings, imputations=len(completions.values))
    return Posterior(parameters.table, prior, settings, finished, version("pymc-dgm"), failed)


def fit_table(table: Table, settings: Settings, run: RunOptions) -> Posterior:
    """Everything that can be refused is, before any work is done."""
    settings = replace(settings, random_seed=as_seed(run.random_seed))
    executor, limit = choose_executor(run.client, run.cores), as_bytes(run.memory_limit)
    chosen, prior = _choose_nodes(table, run.nodes, settings), resolve_prior(run.prior, table)
    if table.grouping:
        prior = with_differences(prior, table, run.difference_inclusion, run.difference_slab)
    layout = Parameters(table)
    _check_forced(layout, prior, chosen)
    check_memory(layout, settings, len(chosen), executor, limit)
    store = None
    if run.checkpoint is None:
        table = balanced(table)
    else:
        store = Checkpoint(run.checkpoint, table, prior, settings, has_seed=run.random_seed is not None)
        table, prior, settings = store.table, store.prior, store.settings
    parameters = Parameters(table)
    if (prior.learns_pairs == "always" or prior.learns_inclusion) and not is_affordable(parameters):
        warnings.warn(TOO_WIDE, DataWarning, stacklevel=4)
    with executor.session():
        stages = Stages(executor, run.progressbar)
        return _sample(stages, parameters, prior, settings, chosen, store)


def refit(posterior: Posterior, prior: NetworkPrior, settings: Settings, stages: Stages) -> Posterior:
    """The same rows and scores under another prior, of which nothing is learned."""
    with stages.executor.session():
        nodes = list(posterior.nodes)
        return _sample(stages, posterior.parameters, prior, settings, nodes, None, learns=False)
