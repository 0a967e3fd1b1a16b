"""`fit`, `compare`, `fit_temporal` and `node_model`: from a user's table to networks or a PyMC model."""

# Annotations stay as they are written, so that `help` shows the types' names and not all that they stand for.
from __future__ import annotations

import os
import sys
import warnings
from typing import TYPE_CHECKING, Literal, Unpack, cast

import numpy as np

from pymc_dgm.comparisons.difference_evidence import sampling_prior
from pymc_dgm.errors import DataWarning, InputError
from pymc_dgm.families.choices import Family
from pymc_dgm.fitting.executors import Threads
from pymc_dgm.fitting.preparation import prepare
from pymc_dgm.fitting.request import Request, RunOptions
from pymc_dgm.fitting.run import fit_table
from pymc_dgm.fitting.stages import Stages
from pymc_dgm.keywords import CompareKeywords, NodeModelKeywords, TemporalKeywords, shows_keywords
from pymc_dgm.model.network_prior import resolve_prior, with_differences
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.network.comparison import Comparison
from pymc_dgm.network.single import Network
from pymc_dgm.network.temporal import TemporalNetwork
from pymc_dgm.option_types import (
    Bins,
    ColumnName,
    ColumnNames,
    DaskClient,
    KeyColumns,
    Levels,
    MissingCodes,
    OneColumn,
    Scores,
    TableLike,
)
from pymc_dgm.option_values import missing_method
from pymc_dgm.priors import SpikeSlab
from pymc_dgm.pymc_model.node import Node, NodeModel, warn_if_nested
from pymc_dgm.pymc_model.observed_node import ObservedRows, require_plain
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.result import warn_unless_converged
from pymc_dgm.settings import Settings, as_seed
from pymc_dgm.tables.coding import accepted, code_frame, code_table
from pymc_dgm.tables.lookup import find_node
from pymc_dgm.tables.options import TableOptions

if TYPE_CHECKING:
    import pymc as pm


def _run(data: TableLike, request: Request) -> Posterior:
    table = accepted(code_frame(data, request.table), 3)
    if request.run.progressbar:
        for note in table.account.notes:
            print(note, file=sys.stderr)
    return fit_table(table, request.settings, request.run)


def fit(
    data: TableLike,
    *,
    family: Family | str | None = None,
    prior: SpikeSlab | str | None = None,
    sampler: str = "mala",
    jumps: bool = True,
    draws: int | Literal["auto"] = 1000,
    tune: int = 250,
    chains: int = 4,
    thin: int = 1,
    nodes: ColumnNames | None = None,
    random_seed: int | np.random.Generator | None = None,
    cores: int | None = None,
    client: DaskClient | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progressbar: bool = True,
    init: str = "auto",
    reruns: int = 2,
    missing: str = "integrate",
    imputations: int | None = None,
    na_values: MissingCodes | None = None,
    levels: Levels | None = None,
    categorical: ColumnNames | None = None,
    covariates: ColumnNames | None = None,
    exclude: ColumnNames | None = None,
    columns: ColumnNames | None = None,
    ticked: ColumnNames | None = None,
    continuous: ColumnNames | None = None,
    bins: Bins | None = None,
    row_weights: OneColumn | None = None,
    frequencies: OneColumn | None = None,
    memory_limit: float | str | None = None,
    scores: Scores = "learned",
    response_style: bool = False,
    ranked: ColumnNames | None = None,
    cluster: KeyColumns | None = None,
    subject: KeyColumns | None = None,
) -> Network:
    """Learn which columns of a table depend directly on which.

    Most tables need only ``fit(data, columns=..., random_seed=1)``. Run `check` first: it shows how each column is
    understood, and suggests the options that yours needs. The defaults of the sampler rarely need changing.

    Parameters
    ----------
    data : DataFrame (pandas or polars), 2-D array or path
        A row for each observation, and a column for each variable.
    columns : list of names, optional
        The columns that become nodes; by default all. Here and wherever columns are named, ``"Q3*"`` stands for all
        that begin with Q3, and ``"Q1:Q9"`` for those from Q1 to Q9. Any other column is ignored, unless an option
        such as ``covariates`` names it.
    na_values : value, list, or mapping from column to either, optional
        Codes for missing, beside blanks, ``NA``, ``?``, ``.`` and the like.
    levels : list, or mapping from column to list, optional
        Levels from lowest to highest. One list applies to each column that holds any of them.
    categorical, covariates, exclude : list of names, optional
        Columns that are unordered, that every node is adjusted for, and that are ignored.
    continuous : list of names, optional
        Real-valued nodes. They are standardised, so their weights are per standard deviation.
    ranked : list of names, optional
        Continuous nodes that enter through the normal scores of their ranks, which suits skewed measures.
    cluster : name of a column, list of names, or a label for each row, optional
        The school, site or sampling unit of each row. The network is the same, and its intervals allow for rows of
        one cluster being alike. For units that are numbered within strata, give both columns.
    subject : name of a column, list of names, or a label for each row, optional
        Whose each row is, where people have several. The result is the network within people. With ``cluster``, each
        person must lie in one cluster.
    row_weights, frequencies : name of a column, or a number for each row, optional
        Survey weights, of any scale; or how often each row occurred.
    response_style : bool
        Whether to allow for people who favour extreme or middle answers on a rating scale.
    prior : SpikeSlab or {"default", "learned", "sparse", "paper"}, optional
        By default it is "learned" if the table shows many weak edges, as most questionnaires do, and otherwise
        "sparse". The result's ``prior`` says which.
    random_seed : int or numpy.random.Generator, optional
        A seed gives the same result whatever ``cores``, ``client`` and ``nodes`` are.

    Other Parameters
    ----------------
    ticked : list of names, optional
        Columns in which a blank means no. One that lists options, as in "Cough;Fever", gives a node for each.
    bins : int, list, or mapping from column to either, optional
        Cuts numbers into levels. ``3`` makes three levels with about equally many rows, and ``[0]`` makes the two
        levels "up to 0" and "above 0". Without a mapping it applies to every numeric node that is not declared.
    missing : {"integrate", "impute", "marginal", "drop"}
        Sum missing cells out, impute them many times, draw them once from their margins, or drop incomplete rows.
    imputations : int, optional
        How many imputations are pooled; giving it chooses "impute". By default that takes from 8 to 256, as needed.
    scores : {"learned", "equal"}, or scores for some columns
        How far apart the levels of ordinal columns lie. To fix them, give another network's ``scores``, or a mapping
        such as ``{"Q*": [0, 1, 4, 5]}``. Those of any other columns are then learned.
    family : family or its name in lower case, optional
        By default each column is binary, ordinal or categorical as its values suggest.
    sampler : {"mala", "pg"}
        The update of active weights. Pólya-Gamma needs binary nodes.
    jumps : bool
        If False, run the paper's algorithms, whose chains rarely leave their starting graph.
    draws, tune, chains, thin : int
        Each chain tunes for ``tune`` sweeps, then stores ``draws`` draws, ``thin`` sweeps apart. At the default
        ``tune``, a node that mixes well ends its tuning early. With
        ``draws="auto"``, each node runs only until its effective sample sizes are 400 and its inclusion probabilities
        have a Monte Carlo error of 0.02. The chains then store 1,000 draws in all.
    nodes : list of names, optional
        Fit only these nodes' regressions. Their results are those of a full fit.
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
    memory_limit : number of bytes or text such as "16GB", optional
        What the fit may take in each process, in place of what is found to be free. "inf" skips the check.

    Returns
    -------
    Network

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> net.converged
    True
    >>> (net.inclusion.x1 > 0.5).to_dict()
    {'x0': True, 'x1': False, 'x2': True}
    """
    missing = missing_method(missing, imputations)
    table = TableOptions(
        family=family,
        missing=missing,
        na_values=na_values,
        levels=levels,
        categorical=categorical,
        covariates=covariates,
        exclude=exclude,
        columns=columns,
        ticked=ticked,
        continuous=continuous,
        bins=bins,
        row_weights=row_weights,
        frequencies=frequencies,
        scores=scores,
        response_style=response_style,
        ranked=ranked,
        cluster=cluster,
        subject=subject,
    )
    settings = Settings(sampler, jumps, cast(int, draws), tune, chains, thin, init, reruns, missing, imputations)
    run = RunOptions(prior, nodes, random_seed, cores, client, checkpoint, progressbar, memory_limit)
    return warn_unless_converged(Network(_run(data, Request(table, settings, run))))


@shows_keywords(CompareKeywords, TableOptions, Settings, RunOptions)
def compare(
    data: TableLike,
    by: OneColumn,
    *,
    difference_inclusion: float | None = None,
    difference_slab: float = 1.0,
    **options: Unpack[CompareKeywords],
) -> Comparison:
    """Learn which edges differ between groups of rows, and each group's network.

    If the groups are the same people, as before and after a treatment, name them with ``cluster``.

    Parameters
    ----------
    data : DataFrame (pandas or polars), 2-D array or path
    by : name of a column, or a label for each row
        From 2 to 12 groups. They are sorted, unless an ordered dtype or ``levels={by: [...]}`` gives
        their order. ``bins={by: 3}`` cuts a column of numbers into groups.
    difference_inclusion : float, optional
        The prior probability that an edge differs. By default it is learned from the table.
    difference_slab : float
        The prior variance of a difference between two groups, as a multiple of an edge's own.
    **options
        Those of `fit`. Its ``prior`` is that of the weights which the groups share.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import pandas as pd
    >>> import pymc_dgm as dgm
    >>> linked = dgm.simulate([[-1, 2], [2, -1]], 500, random_seed=0).assign(group="a")
    >>> apart = dgm.simulate([[0, 0], [0, 0]], 500, random_seed=1).assign(group="b")
    >>> comparison = dgm.compare(pd.concat([linked, apart]), by="group", random_seed=0)
    >>> comparison.differences()[["source", "target", "inclusion"]]
      source target  inclusion
    0     x0     x1        1.0
    """
    if by is None:
        raise InputError("by must name the column that holds the groups.")
    own = {"by": by, "difference_inclusion": difference_inclusion, "difference_slab": difference_slab}
    return warn_unless_converged(Comparison(_run(data, Request.from_keywords(**own, **options))))


@shows_keywords(TemporalKeywords, TableOptions, Settings, RunOptions)
def fit_temporal(
    data: TableLike,
    time: OneColumn,
    subject: KeyColumns | None = None,
    day: KeyColumns | None = None,
    conditional: bool = False,
    *,
    time_format: str | None = None,
    **options: Unpack[TemporalKeywords],
) -> TemporalNetwork:
    """Learn what each occasion predicts of the next, and what goes together within one.

    The table has a row for each occasion, in any order. Each person's own level is allowed for, and so are trends
    and cycles that all people share. The result's notes say just what was adjusted for.

    Parameters
    ----------
    data : DataFrame (pandas or polars), 2-D array or path
    time : name of a column, or a value for each row
        The number of the beep or wave, or a date or timestamp. A row is paired with the one just before it. Named
        events need their order, as in ``levels={time: ["baseline", "month 3"]}``.
    subject : name of a column, optional
        Whose each row is. Leave it out for one person.
    day : name of a column, or list of names, optional
        Nothing carries over from one day, or one combination of these columns, to the next.
    conditional : bool
        By default an arrow says what the past predicts, as in mlVAR. If True, it says what the past adds once the
        other answers of the same occasion are known.
    time_format : str, optional
        A ``strptime`` format such as ``"%m/%d/%Y"``, for dates that can be read in two ways.
    **options
        Those of `fit`, apart from frequencies, imputation and response style. With ``row_weights``, a pair of rows has
        the later one's weight, and each person has the mean of their pairs'.

    Returns
    -------
    TemporalNetwork

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> diary = dgm.simulate([[0, 0], [0, 0]], 300, random_seed=0).assign(beep=range(300))
    >>> diary["x1"] = diary.x1.where(diary.beep % 2 == 0, diary.x0.shift())  # x1 often copies the last x0
    >>> result = dgm.fit_temporal(diary, time="beep", random_seed=0)
    >>> (result.inclusion.loc["x0"] > 0.5).to_dict()
    {'x0': False, 'x1': True}
    """
    if time is None:
        raise InputError("time must name the column that holds each row's beep, wave or timestamp.")
    request = Request.from_keywords(
        time=time, subject=subject, day=day, conditional=conditional, time_format=time_format, **options
    )
    return warn_unless_converged(TemporalNetwork(_run(data, request)))


@shows_keywords(NodeModelKeywords, TableOptions)
def node_model(
    data: TableLike,
    node: ColumnName,
    *,
    prior: SpikeSlab | str | None = None,
    missing: str = "integrate",
    random_seed: int | np.random.Generator | None = None,
    observed: bool = False,
    **coding: Unpack[NodeModelKeywords],
) -> pm.Model:
    """One node's conditional as a PyMC model, which plain ``pm.sample()`` gives to `SparseMALA`.

    The model has ``delta`` along ``neighbor``, ``theta`` and ``weight`` (θ·δ) along ``parameter``, and
    the Potential ``pseudolikelihood``. Both dimensions follow the table's columns, with the node's field in its
    own place and any covariates last. With ``response_style``, the field's last parameter is its coefficient.

    Parameters
    ----------
    data, prior, missing
        As in `fit`, except that with ``missing="impute"`` a model holds a single imputation.
    node : name of a column
    random_seed : int or numpy.random.Generator, optional
        For filling missing cells, unless they are summed out.
    observed : bool
        If True, ``pseudolikelihood`` is an observed variable, so that predictive draws, ``pm.compute_log_likelihood``
        and ``az.compare`` work. ``pm.set_data`` can then change ``X``, which has the table's columns and covariates,
        and ``y``, which is the node's own. They hold levels that count from 0, and measures in their own units.
    **coding
        The keywords of `fit` that are about the table, such as ``family`` and ``scores``. With ``by``, the
        model is that of `compare`, and both dimensions go on with the differences.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import pymc as pm
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> with dgm.node_model(data, "x1"):
    ...     idata = pm.sample(200, tune=100, chains=1, quiet=True)
    >>> idata.posterior["weight"].shape
    (1, 200, 3)
    """
    table = code_table(data, missing=missing, **coding)
    position = find_node(table, node)
    warn_if_nested()
    if observed:
        require_plain(table)
    if table.is_missing.any() and missing != "integrate":
        message = "A node model holds one imputation, so it ignores the missing cells' uncertainty. fit pools several."
        warnings.warn(message, DataWarning, stacklevel=2)
    settings = Settings(missing=missing, imputations=1, random_seed=as_seed(random_seed))
    stages = Stages(Threads(None), progressbar=False)
    resolved = resolve_prior(prior, table)
    if table.grouping:
        resolved = with_differences(resolved, table, None, 1.0)
    parameters, completions, learned, _ = prepare(stages, Parameters(table), resolved, settings)[0]
    regression = completions.design(parameters).regression(position)
    own, estimate, _ = sampling_prior(learned, parameters, position, regression)
    described = Node(parameters.labels(position), regression, own, estimate)
    rows = ObservedRows(parameters, position, regression) if observed else None
    return NodeModel(parameters, described, reusable=False, rows=rows).model
