"""How well tables of each size would recover a network."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_dgm.analysis.case_dropping import correlate
from pymc_dgm.errors import InputError
from pymc_dgm.fitting.request import RunOptions
from pymc_dgm.frames.selection import Selector, as_list
from pymc_dgm.messages import worded
from pymc_dgm.model.joint import as_sparse, symmetrise
from pymc_dgm.model.network_prior import NetworkPrior, resolve_prior
from pymc_dgm.option_types import ColumnNames, DaskClient
from pymc_dgm.option_values import DEFAULT_GOAL, DEFAULT_POWER, DEFAULT_TABLES, RECOVERY
from pymc_dgm.results.estimates import Estimates, require_network
from pymc_dgm.results.result import Result, draws_of
from pymc_dgm.settings import as_seed, require_choice, require_count, require_probability
from pymc_dgm.simulation import Population, match_population, simulate
from pymc_dgm.studies.quick_fit import join_directions, of_the_same_kind, quick_fit, run_quick_fits
from pymc_dgm.tables.table import Table, stack_codes
from pymc_dgm.tables.variables import Column

_SWEEPS, _LEAST_ROWS = 30, 20  # The sweeps are few, as they carry on chains that have settled already.
_MULTIPLES, _USUAL_ROWS = (0.25, 0.5, 1, 2, 4), (100, 200, 400, 800, 1600)
MAX_ROWS, MAX_TABLES, MAX_CELLS = 1_000_000, 10_000, 500_000_000  # The last two are of all sizes together.


class _Study(NamedTuple):
    draw: Callable[[int, np.random.Generator], Table]
    prior: NetworkPrior
    truth: np.ndarray  # of the pairs above the diagonal


def _rows_of(table: Table, population: Population, n: int, rng: np.random.Generator) -> Table:
    codes, covariates = population.draw(n, _SWEEPS, rng)
    return Table(
        table.columns,
        np.asfortranarray(codes),
        table.covariates,
        covariates,
        table.potts,
        response_style=table.response_style,
    )


def _from_fit(net: Estimates, rng: np.random.Generator) -> _Study:
    """The edges that it lists are taken for the truth, each at its mean weight where it is present."""
    posterior = draws_of(net)
    posterior.joint(None)  # This refuses a network that has no rows to give.
    parameters, is_listed, thetas = posterior.parameters, net.inclusion.to_numpy() >= 0.5, []
    p, shares = parameters.n_nodes, np.where(is_listed, net.inclusion, np.inf)
    for node, draws in posterior.nodes.items():
        places, values = draws.mean()
        block = np.searchsorted(parameters.starts(node), places, side="right") - 1
        theta = np.zeros(parameters.starts(node)[-1])
        theta[places] = values / np.where((block == node) | (block >= p), 1, shares[node, np.minimum(block, p - 1)])
        thetas.append(as_sparse(theta))
    joint = symmetrise(parameters, thetas)
    for _ in range(2):  # The edges that were left out had a part in the margins, so one match is not enough.
        population = match_population(posterior, joint, rng)[0]
        joint = population.joint
    truth = (net.weights.to_numpy() / shares)[np.triu_indices(p, 1)]
    return _Study(
        partial(_rows_of, posterior.table.take(slice(0)), population), of_the_same_kind(posterior.prior), truth
    )


def _assumed_rows(
    theta: np.ndarray, counts: np.ndarray, is_real: np.ndarray, n: int, rng: np.random.Generator
) -> Table:
    rows = simulate(theta, n, levels=counts, continuous=np.flatnonzero(is_real).tolist(), random_seed=rng)
    cells = rows.to_numpy(float, copy=True)
    columns = [
        Column(j, "continuous", [], [], 1)
        if real
        else Column(j, "binary" if m == 2 else "ordinal", list(range(m)), list(range(m)), m - 1)
        for j, (m, real) in enumerate(zip(counts.tolist(), is_real, strict=True))
    ]
    cells[:, is_real] -= cells[:, is_real].mean(axis=0)
    return Table(columns, stack_codes(columns, list(cells.T), n), [], np.empty((n, 0), np.float32))


def _from_matrix(theta: Any, levels: Any, continuous: Any, rng: np.random.Generator) -> _Study:
    try:
        values = np.array(theta, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 2 or len(values) != values.shape[1]:
        raise InputError("sample_size takes a Network, or a square matrix of weights as in simulate.")
    # To simulate one row checks all the arguments.
    names = list(simulate(theta, 1, levels=levels, continuous=continuous, sweeps=1))
    is_real = np.isin(np.arange(len(names)), Selector(names).positions(continuous, "continuous"))
    draw = partial(_assumed_rows, values, np.broadcast_to(2 if levels is None else levels, len(names)), is_real)
    return _Study(draw, resolve_prior(None, draw(_LEAST_ROWS, rng)), values[np.triu_indices(len(names), 1)])


def _recover(study: _Study, item: tuple[int, int, int], poll: Callable[[], None]) -> list[float]:
    """``item`` is the number of rows, the seed and the table's own number."""
    rng = np.random.default_rng(item)
    table, is_edge = study.draw(item[0], rng), study.truth != 0
    above = np.triu_indices(len(table.columns), 1)
    inclusion, weights = (join_directions(own)[above] for own in quick_fit(table, study.prior, [], rng, poll))
    specificity = np.nan if is_edge.all() else np.mean(inclusion[~is_edge] < 0.5)
    return [np.mean(inclusion[is_edge] >= 0.5), specificity, correlate(study.truth, weights)]


def _least_rows(reached: pd.Series, goal: float) -> int | None:
    """Where the measure passes the goal for good, on a log scale between two of the sizes."""
    if not reached.iloc[-1] >= goal:
        return None
    if not len(short := np.flatnonzero(reached < goal)):
        return int(reached.index[0])
    between = reached.iloc[short[-1] : short[-1] + 2]
    return int(np.ceil(np.exp(np.interp(goal, between, np.log(between.index))) - 1e-6))


def _require_feasible(sizes: list[int], n_tables: int, n_nodes: int) -> None:
    if max(sizes) > MAX_ROWS:
        raise InputError(f"rows has {max(sizes):,}, and a simulated study can have up to {MAX_ROWS:,}. Try fewer.")
    if len(sizes) * n_tables > MAX_TABLES:
        raise InputError(
            f"tables is {n_tables:,} for each size, which makes {len(sizes) * n_tables:,}, and the limit is "
            f"{MAX_TABLES:,} in all. Five sizes of 100 tables give each power to within about 0.05."
        )
    if (n_cells := sum(sizes) * n_tables * n_nodes) > MAX_CELLS:
        raise InputError(
            f"The studies to simulate have {n_cells:,} cells in all, and the limit is {MAX_CELLS:,}. "
            + worded("Give fewer or smaller {rows=}, or fewer {tables=}.")
        )


def sample_size(
    net: Result | ArrayLike,
    rows: int | Sequence[int] | None = None,
    *,
    measure: str = "sensitivity",
    goal: float = DEFAULT_GOAL,
    power: float = DEFAULT_POWER,
    tables: int = DEFAULT_TABLES,
    levels: int | Sequence[int] | None = None,
    continuous: ColumnNames | None = None,
    random_seed: int | np.random.Generator | None = None,
    cores: int | None = None,
    client: DaskClient | None = None,
    progressbar: bool = True,
) -> pd.DataFrame:
    """How well each number of rows would recover a network, and how many rows it takes to reach a goal.

    Tables of each size are simulated from the network and get a short fit. They are complete, their rows are
    independent, and the scores of their levels are known. A real study needs more rows than that.

    Parameters
    ----------
    net : Network, array or DataFrame
        A fitted network, whose listed edges are taken for the truth; or an assumed matrix of weights, as in `simulate`.
    rows : list of int, optional
        By default from a quarter to four times the fitted rows, or from 100 to 1,600. The limit is a million.
    measure : {"sensitivity", "specificity", "correlation"}
    goal, power : float
        The ``measure`` is to reach ``goal`` in the share ``power`` of all studies.
    tables : int
        How many are simulated of each size. All sizes together may have 10,000 tables and 500 million cells.
    levels, continuous : optional
        Of an assumed network, as in `simulate`.
    random_seed, cores, client, progressbar
        As in `fit`.

    Returns
    -------
    pandas.DataFrame
        For each number of ``rows``: the mean share of the edges that are found (``sensitivity``), that of the other
        pairs that are not (``specificity``), and the ``correlation`` of the estimated with the true weights. Nine of
        ten tables lie between each ``_lower`` and ``_upper``. ``power`` is the share of the tables that reach the goal.
        ``attrs["least_rows"]`` is the least number that suffices, or None if even the largest does not.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> table = dgm.sample_size([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], [30, 300], tables=5, random_seed=0)
    >>> float(table.sensitivity[300]), table.attrs["least_rows"] <= 300
    (1.0, True)
    """
    require_choice("measure", measure, RECOVERY)
    require_probability("goal", goal, ends=True)
    require_probability("power", power, ends=False)
    seed, usual = as_seed(random_seed), list[int](_USUAL_ROWS)
    sizes = [require_count("rows", size, _LEAST_ROWS) for size in as_list(rows)]
    count = require_count("tables", tables, 2)
    if isinstance(net, Result):
        fitted = require_network(net, "sample_size")
        if levels is not None or continuous is not None:
            raise InputError(worded("A fitted network has its own levels. Leave out {levels=} and {continuous=}."))
        study = _from_fit(fitted, np.random.default_rng(seed))
        usual = [max(_LEAST_ROWS, int(float(f"{draws_of(net).table.n_effective * times:.2g}"))) for times in _MULTIPLES]
    else:
        study = _from_matrix(net, levels, continuous, np.random.default_rng(seed))
    if not study.truth.any():
        raise InputError("The network has no edges, so there is nothing to recover. Give sample_size an assumed one.")
    example = study.draw(_LEAST_ROWS, np.random.default_rng(seed))
    sizes = sorted(set(sizes or [min(size, MAX_ROWS) for size in usual]))
    _require_feasible(sizes, count, len(example.columns))
    index = np.repeat(sizes, count)
    items = [(int(n), seed, number) for number, n in enumerate(index)]
    running = RunOptions(cores=cores, client=client, progressbar=progressbar)
    found = run_quick_fits(
        "Simulating studies", _recover, study, items, (example, study.prior), int(index.mean()), running
    )
    each = pd.DataFrame(found, pd.Index(index, name="rows"), RECOVERY)
    by_size, columns = each.groupby("rows"), dict[str, pd.Series]()
    for name in RECOVERY:
        columns |= {
            name: by_size[name].mean(),
            f"{name}_lower": by_size[name].quantile(0.05),
            f"{name}_upper": by_size[name].quantile(0.95),
        }
    frame = pd.DataFrame(columns).assign(power=(each[measure] >= goal).groupby("rows").mean())
    rank = int(count * (1 - power) + 1e-9)  # So many tables may fall short.
    least = _least_rows(by_size[measure].agg(lambda own: np.sort(own)[min(rank, count - 1)]), goal)
    frame.attrs = {"least_rows": least, "measure": measure, "goal": goal, "power": power}
    return frame
