"""Fit again with more and more of the cases dropped."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.analysis.case_dropping import ARROW_MEASURES, Stability, centralities, correlate
from pymc_dgm.analysis.centrality import choose_measures
from pymc_dgm.analysis.domains import Domains
from pymc_dgm.analysis.whole_networks import require_whole
from pymc_dgm.errors import InputError
from pymc_dgm.fitting.executors import choose_study_executor
from pymc_dgm.fitting.exercises import fit_exercises
from pymc_dgm.fitting.quick_fit import join_directions, quick_fit
from pymc_dgm.fitting.stages import Stages
from pymc_dgm.frames.selection import as_list
from pymc_dgm.model.joint import SparseTheta
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.network import Network, TemporalNetwork
from pymc_dgm.results.estimates import factors_of, require_network
from pymc_dgm.results.result import draws_of
from pymc_dgm.results.scales import usual_scale
from pymc_dgm.results.temporal import with_lags_as_nodes
from pymc_dgm.sampling.compiling import compile_ahead
from pymc_dgm.settings import Settings, as_seed, require_choice, require_count, require_probability
from pymc_dgm.tables.table import Table

_DROPPED = np.linspace(0.05, 0.75, 10).round(3)  # as in bootnet
_USUAL = ("strength", "expected_influence", "closeness", "betweenness")
_LEAST_CASES = 12


def _subsample(
    whole: tuple[Table, NetworkPrior, list[SparseTheta]], item: tuple[float, int, int], poll: Callable[[], None]
) -> np.ndarray:
    (table, prior, pilot), (dropped, *seed) = whole, item
    rng, cases = np.random.default_rng(seed), table.dependence.cases
    labels = cases.labels if cases else np.arange(len(table.codes))
    kept = rng.choice(labels.max() + 1, round((1 - dropped) * (labels.max() + 1)), replace=False)
    part = table.take(np.flatnonzero(np.isin(labels, kept)))
    return join_directions(quick_fit(part, prior, pilot, rng, poll).weights)


def _choose(measures: Any, groups: Domains | None, is_temporal: bool) -> list[str]:
    if is_temporal:
        for name in (chosen := as_list(measures) or list(ARROW_MEASURES)):
            require_choice("measure", name, ARROW_MEASURES)
        return chosen
    chosen = choose_measures(
        _USUAL + ("bridge_strength",) * (groups is not None) if measures is None else measures, groups
    )
    if chosen == ["degree"]:
        raise InputError("stability compares mean weights, which have no degree. Use 'strength'.")
    return [name for name in chosen if name != "degree"]


def stability(
    net: Network | TemporalNetwork,
    measures: Any = None,
    *,
    subsamples: int = 30,
    correlation: float = 0.7,
    groups: Domains | None = None,
    scale: str | None = None,
    random_seed: int | np.random.Generator | None = None,
    cores: int | None = None,
    client: Any = None,
    progressbar: bool = True,
) -> Stability:
    """How many cases can be dropped before the order of the nodes' centralities changes: bootnet's CS coefficient.

    From 5% to 75% of the rows are dropped at random, in ten steps. Where the rows come in clusters or repeat people,
    those are dropped whole. Each subsample gets a short fit with the same scores, and the centralities of its mean
    weights are correlated with those of the whole table.

    Parameters
    ----------
    net : Network or TemporalNetwork
    measures : name or list of names, optional
        Those of `centrality`, apart from degree. By default strength, expected influence, closeness and betweenness.
        A temporal network has "in_strength", "out_strength" and "contemporaneous_strength".
    subsamples : int
        How many are drawn at each of the ten steps. The coefficient may differ by a step between seeds.
    correlation : float
        The correlation that 95% of the subsamples must reach.
    groups, scale : optional
        As in `centrality`.
    random_seed, cores, client, progressbar
        As in `fit`.

    Returns
    -------
    Stability

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> bool(dgm.stability(net, "strength", subsamples=5, random_seed=0).cs["strength"] > 0.25)
    True
    """
    is_temporal = isinstance(net, TemporalNetwork)
    whole = with_lags_as_nodes(net) if isinstance(net, TemporalNetwork) else net
    require_network(whole, "stability")
    require_whole(posterior := draws_of(net), "The centralities of stability")
    table, measures, seed = posterior.table, _choose(measures, groups, is_temporal), as_seed(random_seed)
    if posterior.compared or table.dependence.n_lag_covariates:
        way = "Fit this group's rows alone." if posterior.compared else "Give it the temporal network itself."
        raise InputError(f"stability needs a network that was fitted by itself. {way}")
    if table.weighting == "frequency" and table.weights is not None:
        raise InputError("The frequencies add up to too many rows to drop them one by one. Fit a sample of them.")
    cases = table.dependence.cases
    if (cases.count if cases else len(table.codes)) < _LEAST_CASES:
        raise InputError(f"stability needs at least {_LEAST_CASES} rows, people or clusters.")
    require_probability("correlation", correlation, ends=False)
    dropped, p = _DROPPED.repeat(require_count("subsamples", subsamples, 1)), table.n_responses
    units = np.outer((factors := factors_of(whole, usual_scale(posterior, scale)))[:p], factors)
    reference = centralities(posterior, whole.weights.to_numpy()[:p] * units, measures, groups)
    stages = Stages(choose_study_executor(client, cores, table.codes.size), progressbar, table.names)
    compile_ahead(fit_exercises(table, posterior.prior, Settings()), progressbar, stages.executor.cores)
    shared = replace(table, index=None, repeats=None), posterior.prior, [own.mean() for own in posterior.nodes.values()]
    fits = stages.repeat("Dropping cases", _subsample, shared, [(share, seed, k) for k, share in enumerate(dropped)])
    rows = [list(map(correlate, reference, centralities(posterior, own * units, measures, groups))) for own in fits]
    unit = table.dependence.case_name
    return Stability(pd.DataFrame(rows, pd.Index(dropped, name="dropped"), measures), correlation, unit)
