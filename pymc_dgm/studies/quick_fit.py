"""A brief fit of a whole network within one task, for studies that need hundreds of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pymc_dgm.fitting.completions import Completions
from pymc_dgm.fitting.executors import InTask, Poll, Threads, choose_executor
from pymc_dgm.fitting.exercises import fit_exercises
from pymc_dgm.fitting.node_loop import NodeLoop
from pymc_dgm.fitting.prior_learning import learn_prior
from pymc_dgm.fitting.request import RunOptions
from pymc_dgm.fitting.rounds import fit_briefly
from pymc_dgm.fitting.stages import Stages
from pymc_dgm.model.joint import SparseTheta
from pymc_dgm.model.network_prior import NetworkPrior, When
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.sampling.compiling import compile_ahead
from pymc_dgm.settings import Settings
from pymc_dgm.tables.table import Table

_DRAWS = 100  # for a mean that is far more precise than the rows allow
_THREADED_CELLS = 100_000  # The fit of a smaller table is mostly Python, so threads would only wait for each other.


class QuickFit(NamedTuple):
    """Nodes × their neighbours, each row from that node's own regression."""

    inclusion: np.ndarray
    weights: np.ndarray


def of_the_same_kind(prior: NetworkPrior) -> NetworkPrior:
    """A fit's prior for other rows, which must not choose anew between the learned and the sparse one."""
    learns_pairs: When = "never" if prior.pairs is None else "always"
    return replace(prior, pairs=None, learns_pairs=learns_pairs)


def join_directions(directed: np.ndarray) -> np.ndarray:
    """The mean of each pair's two, with a zero diagonal. Any lags follow as they are."""
    p, joined = len(directed), directed.copy()
    joined[:, :p] = (directed[:, :p] + directed[:, :p].T) / 2 * (1 - np.eye(p))
    return joined


def quick_fit(
    table: Table, prior: NetworkPrior, pilot: list[SparseTheta], rng: np.random.Generator, poll: Poll
) -> QuickFit:
    """Whatever ``prior`` leaves to the table is learned afresh.

    Scores stay, and missing cells are summed out under ``pilot``.
    """
    parameters = Parameters(replace(table, covariate_cells=table.covariate_values))
    loop = NodeLoop(Stages(InTask(poll), progressbar=False), parameters)
    loop.use(Completions(pilot=pilot if table.is_missing.any() else []))
    learned, selected = learn_prior(loop, prior)
    tasks = {
        node: partial(fit_briefly, generator=lambda _: rng, draws=_DRAWS, selected=selected.get(node))
        for node in range(table.n_responses)
    }
    fits = loop.gather("A short fit", tasks, learned).values()
    p = parameters.n_nodes
    return QuickFit(np.array([fit.inclusion[:p] for fit in fits]), np.array([fit.means[:p] for fit in fits]))


def run_quick_fits(
    title: str,
    task: Callable[..., Any],
    shared: Any,
    items: Sequence[Any],
    example: tuple[Table, NetworkPrior],
    n_rows: int,
    running: RunOptions,
) -> list[Any]:
    """The results of ``task(shared, item, poll)``, which each fit about ``n_rows`` rows like the ``example``."""
    executor = choose_executor(running.client, running.cores)
    is_small = n_rows * len(example[0].columns) < _THREADED_CELLS
    if is_small and running.cores is None and isinstance(executor, Threads):
        executor = Threads(1)
    compile_ahead(fit_exercises(*example, Settings()), running.progressbar, executor.cores)
    stages = Stages(executor, running.progressbar)
    with executor.session(), stages.progress(title, len(items)) as advance:
        results = stages.gather(
            task,
            [executor.share(shared)],
            dict(enumerate(items)),
            lambda _, cause: f"{title} failed ({cause}).",
            advance,
        )
    return list(results.values())
