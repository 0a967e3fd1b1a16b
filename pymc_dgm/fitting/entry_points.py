"""`fit` and `node_model`: from a user's table to a network or a PyMC model."""

import os
import sys
import warnings
from dataclasses import fields, replace
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from pymc_dgm.errors import ConvergenceWarning, DataWarning, FitError, InputError, listing
from pymc_dgm.families.choices import Family
from pymc_dgm.fitting.checkpoint import Checkpoint
from pymc_dgm.fitting.executors import Threads, choose_executor
from pymc_dgm.fitting.memory import as_bytes, check_memory
from pymc_dgm.fitting.node_task import sample_node
from pymc_dgm.fitting.preparation import prepare
from pymc_dgm.fitting.stages import Stages, describe_error
from pymc_dgm.model.network_prior import NetworkPrior, resolve_prior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.network import Network
from pymc_dgm.priors import SpikeSlab
from pymc_dgm.pymc_model.node import Node, NodeModel, NodeModels
from pymc_dgm.results.draws import NodeDraws
from pymc_dgm.results.estimates import convergence_of
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.sampling.slab import node_prior
from pymc_dgm.settings import Settings, as_seed
from pymc_dgm.tables.coding import code_table
from pymc_dgm.tables.options import TableOptions
from pymc_dgm.tables.table import Table

if TYPE_CHECKING:
    import pymc as pm


def _choose_nodes(table: Table, nodes: Any, settings: Settings) -> list[int]:
    chosen = list(range(len(table.columns))) if nodes is None else table.positions(nodes)
    if not chosen:
        raise InputError("nodes is empty. Name at least one column, or leave it out to fit all.")
    if settings.sampler == "pg" and table.weights is not None:
        raise InputError("The Pólya-Gamma sampler takes no weights for the rows. Use sampler='mala'.")
    if settings.sampler == "pg" and (wide := [table.names[j] for j in chosen if len(table.columns[j].levels) != 2]):
        raise InputError(
            f"The Pólya-Gamma sampler needs binary nodes, and {listing(wide)} are not. Use sampler='mala'."
        )
    return chosen


def _sample(
    stages: Stages,
    parameters: Parameters,
    prior: NetworkPrior,
    settings: Settings,
    chosen: list[int],
    checkpoint: Checkpoint | None,
) -> Posterior:
    executor = stages.executor
    shared = executor.share(parameters)
    prepared = checkpoint.load_preparation(prior) if checkpoint else None
    completions, prior = prepared or prepare(stages, parameters, shared, prior, settings)
    if checkpoint and not prepared:
        checkpoint.save_preparation(completions, prior)
    results: dict[int, Any] = {node: checkpoint.load_node(node) if checkpoint else None for node in chosen}
    remaining = [node for node in chosen if results[node] is None]

    with stages.progress("Sampling nodes", len(chosen), len(chosen) - len(remaining)) as advance:

        def done(node: int, draws: NodeDraws) -> None:
            results[node] = draws
            if checkpoint:
                checkpoint.save_node(draws)
            advance()

        inputs = [shared, executor.share(completions), executor.share(prior), executor.share(NodeModels())]
        errors = stages.run(sample_node, inputs, {node: (node, settings) for node in remaining}, done)

    failed = {node: describe_error(error) for node, error in errors.items()}
    if len(failed) == len(chosen):
        names = listing(parameters.table.names[node] for node in chosen)
        raise FitError(f"Sampling failed at every node ({names}): {failed[chosen[0]]}") from errors[chosen[0]]
    finished = {node: draws for node, draws in results.items() if node not in failed}
    settings = replace(settings, imputations=len(completions.values))
    return Posterior(parameters.table, prior, settings, finished, version("pymc-dgm"), failed)


def fit(
    data: Any,
    *,
    family: Family | str | None = None,
    prior: SpikeSlab | None = None,
    sampler: str = "mala",
    jumps: bool = True,
    draws: int = 1000,
    tune: int = 250,
    chains: int = 4,
    thin: int = 1,
    nodes: Any = None,
    random_seed: int | np.random.Generator | None = None,
    cores: int | None = None,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progressbar: bool = True,
    init: str = "auto",
    reruns: int = 2,
    missing: str = "impute",
    imputations: int | None = None,
    na_values: Any = None,
    levels: Any = None,
    categorical: Any = None,
    covariates: Any = None,
    exclude: Any = None,
    columns: Any = None,
    ticked: Any = None,
    continuous: Any = None,
    bins: Any = None,
    row_weights: Any = None,
    frequencies: Any = None,
    memory_limit: float | str | None = None,
) -> Network:
    """Learn which columns of a table depend directly on which.

    Parameters
    ----------
    data : DataFrame (pandas or polars), 2-D array or path
        A row is an observation.
    family : family or its name in lower case, optional
        By default each column is binary, ordinal or categorical as its values suggest.
    prior : SpikeSlab, optional
    sampler : {"mala", "pg"}
        The update of active weights. Pólya-Gamma needs binary nodes.
    jumps : bool
        If False, run the paper's algorithms, whose chains rarely leave their starting graph.
    draws, tune, chains, thin : int
        Each chain tunes for ``tune`` sweeps, then stores ``draws`` draws, ``thin`` sweeps apart.
    nodes : list of names, optional
        Fit only these nodes' regressions. Their results are those of a full fit.
    random_seed : int or numpy.random.Generator, optional
        A seed gives the same result whatever ``cores``, ``client`` and ``nodes`` are.
    cores : int, optional
        Threads to use; by default one for each core, or the current Dask client if there is one.
    client : dask.distributed.Client, optional
    checkpoint : path, optional
        A directory that gets each node as it finishes. The same call resumes from it.
    progressbar : bool
    init : {"auto", "forward", "lasso", "empty", "full"}
        Where chains start. "auto" is "forward" with jumps and "lasso" without.
    reruns : int
        A node that mixes slowly gets up to ``4**reruns`` times the sweeps, and stores as many draws.
    missing : {"impute", "marginal", "drop"}
        Impute from the network, draw once from each column's margin, or drop incomplete rows.
    imputations : int, optional
        How many imputations are pooled. By default as many as the table needs, from 8 to 256.
    na_values : value, list, or mapping from column to either, optional
        Codes for missing, beside blanks, ``NA``, ``?``, ``.`` and the like.
    levels : list, or mapping from column to list, optional
        Levels from lowest to highest. One list applies to each column that holds any of them.
    categorical, covariates, exclude : list of names, optional
        Columns that are unordered, that every node is adjusted for, and that are ignored.
    columns : list of names, optional
        The nodes to keep. Other columns, covariates apart, are neither used nor checked. Here and wherever
        columns are named, "Q3_*" is a pattern and "Q1:Q9" a range.
    ticked : list of names, optional
        Columns in which a blank means no. One that lists options, as in "Cough;Fever", gives a node for each.
    continuous : list of names, optional
        Real-valued nodes. They are standardised, so their weights are per standard deviation.
    bins : int, list, or mapping from column to either, optional
        A number of quantile bins, or cut points: ``[0]`` splits at "above 0". Without a mapping it applies
        to every numeric node that is not otherwise declared.
    row_weights, frequencies : name of a column, or a number for each row, optional
        Survey weights, of any scale; or how often each row occurred.
    memory_limit : number of bytes or text such as "16GB", optional
        What the fit may take in each process, in place of what is found to be free. "inf" skips the check.

    Returns
    -------
    Network
    """
    given = dict(locals())
    settings = Settings(
        sampler, jumps, draws, tune, chains, thin, init, reruns, missing, imputations, as_seed(random_seed)
    )
    executor, limit = choose_executor(client, cores), as_bytes(memory_limit)
    table = code_table(data, **{option.name: given[option.name] for option in fields(TableOptions)})
    chosen, resolved, parameters = (
        _choose_nodes(table, nodes, settings),
        resolve_prior(prior, table),
        Parameters(table),
    )
    check_memory(parameters, settings, len(chosen), executor, limit)
    store = None if checkpoint is None else Checkpoint(checkpoint, table, resolved, settings, random_seed is not None)
    stages = Stages(executor, progressbar, table.names)
    for note in table.notes if progressbar else ():
        print(note, file=sys.stderr)
    with executor.session():
        posterior = _sample(stages, parameters, resolved, store.settings if store else settings, chosen, store)
    network = Network(posterior)
    if not network.converged:
        warnings.warn(convergence_of(network).verdict(), ConvergenceWarning, stacklevel=2)
    return network


def node_model(
    data: Any,
    node: Any,
    *,
    prior: SpikeSlab | None = None,
    missing: str = "impute",
    random_seed: int | np.random.Generator | None = None,
    **coding: Any,
) -> "pm.Model":
    """One node's conditional as a PyMC model, which plain ``pm.sample()`` gives to `SparseMALA`.

    The model has ``delta`` along ``neighbor``, ``theta`` and ``weight`` (θ·δ) along ``parameter``, and
    the Potential ``pseudolikelihood``. Both dimensions follow the table's columns, with the node's field in its
    own place and any covariates last.

    Parameters
    ----------
    data, prior, missing
        As in `fit`, except that a model holds a single imputation.
    node : name of a column
    random_seed : int or numpy.random.Generator, optional
        For filling missing cells.
    **coding
        ``family`` and the keywords from ``na_values`` to ``frequencies``, as in `fit`.
    """
    table = code_table(data, missing=missing, **coding)
    position, parameters = table.position(node), Parameters(table)
    if table.is_missing.any():
        message = "A node model holds one imputation, so it ignores the missing cells' uncertainty. fit pools several."
        warnings.warn(message, DataWarning, stacklevel=2)
    settings = Settings(missing=missing, imputations=1, random_seed=as_seed(random_seed))
    stages = Stages(Threads(None), False, table.names)
    completions, learned = prepare(stages, parameters, parameters, resolve_prior(prior, table), settings)
    regression = completions.design(parameters).regression(position)
    described = Node(parameters.labels(position), regression, *node_prior(learned, parameters, position, regression))
    return NodeModel(parameters, described, reusable=False).model
