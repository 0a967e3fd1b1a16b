"""Fit again with more and more of the cases dropped."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.analysis.case_dropping import ARROW_MEASURES, Stability, centralities, correlate
from pymc_dgm.analysis.centrality import choose_measures
from pymc_dgm.analysis.domains import Domains
from pymc_dgm.analysis.whole_networks import require_whole
from pymc_dgm.errors import InputError
from pymc_dgm.fitting.request import RunOptions
from pymc_dgm.frames.selection import as_list
from pymc_dgm.model.joint import SparseTheta
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.option_types import DaskClient
from pymc_dgm.option_values import DEFAULT_SUBSAMPLES
from pymc_dgm.results.estimates import as_one_network, factors_of
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.result import Result, draws_of
from pymc_dgm.results.scales import usual_scale
from pymc_dgm.settings import as_seed, require_choice, require_count, require_probability
from pymc_dgm.studies.quick_fit import join_directions, of_the_same_kind, quick_fit, run_quick_fits
from pymc_dgm.tables.table import Table

_DROPPED = np.linspace(0.05, 0.75, 10).round(3)  # as in bootnet
_USUAL = ("strength", "expected_influence", "closeness", "betweenness")
_LEAST_CASES = 12
MAX_SUBSAMPLES = 1000


def _subsample(
    whole: tuple[Table, NetworkPrior, list[SparseTheta]], item: tuple[float, int, int], poll: Callable[[], None]
) -> np.ndarray:
    (table, prior, pilot), (dropped, seed, number) = whole, item
    rng, cases = np.random.default_rng([seed, number]), table.dependence.cases
    labels = cases.labels if cases else np.arange(len(table.codes))
    kept = rng.choice(labels.max() + 1, round((1 - dropped) * (labels.max() + 1)), replace=False)
    part = table.take(np.flatnonzero(np.isin(labels, kept)))
    return join_directions(quick_fit(part, prior, pilot, rng, poll).weights)


def _choose(measures: Any, groups: Domains | None, has_lags: bool) -> list[str]:
    if has_lags:
        chosen = as_list(measures) or list(ARROW_MEASURES)
        for name in chosen:
            require_choice("measure", name, ARROW_MEASURES)
        return chosen
    if measures is None:
        measures = _USUAL if groups is None else (*_USUAL, "bridge_strength")
    chosen = choose_measures(measures, groups)
    if chosen == ["degree"]:
        raise InputError("stability compares mean weights, which have no degree. Use 'strength'.")
    return [name for name in chosen if name != "degree"]


def _require_droppable(posterior: Posterior) -> None:
    table, cases = posterior.table, posterior.table.dependence.cases
    require_whole(posterior, "The centralities of stability")
    if posterior.compared or table.dependence.n_lag_covariates:
        way = "Fit this group's rows alone." if posterior.compared else "Give it the temporal network itself."
        raise InputError(f"stability needs a network that was fitted by itself. {way}")
    if table.weighting == "frequency" and table.weights is not None:
        raise InputError("The frequencies add up to too many rows to drop them one by one. Fit a sample of them.")
    if (cases.count if cases else len(table.codes)) < _LEAST_CASES:
        raise InputError(f"stability needs at least {_LEAST_CASES} rows, people or clusters.")


def stability(
    net: Result,
    measures: str | Sequence[str] | None = None,
    *,
    subsamples: int = DEFAULT_SUBSAMPLES,
    correlation: float = 0.7,
    groups: Domains | None = None,
    scale: str | None = None,
    random_seed: int | np.random.Generator | None = None,
    cores: int | None = None,
    client: DaskClient | None = None,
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
        How many are drawn at each of the ten steps, up to 1,000. The coefficient may differ by a step between seeds.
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
    whole = as_one_network(net, "stability")
    posterior = draws_of(whole)
    _require_droppable(posterior)
    table, p, seed = posterior.table, posterior.table.n_responses, as_seed(random_seed)
    chosen = _choose(measures, groups, has_lags=bool(table.dependence.n_lags))
    require_probability("correlation", correlation, ends=False)
    if require_count("subsamples", subsamples, 1) > MAX_SUBSAMPLES:
        raise InputError(
            f"subsamples is {subsamples:,}, and the limit is {MAX_SUBSAMPLES:,}. That many are fitted at each of ten "
            "steps, so 100 are as many as bootnet's usual 1,000."
        )
    dropped = _DROPPED.repeat(int(subsamples))
    factors = factors_of(whole, usual_scale(posterior, scale))

    def centralities_of(weights: np.ndarray) -> np.ndarray:
        return centralities(posterior, weights * np.outer(factors[:p], factors), chosen, groups)

    reference = centralities_of(whole.weights.to_numpy()[:p])
    shared = (
        replace(table, index=None, repeats=None),
        of_the_same_kind(posterior.prior),
        [own.mean() for own in posterior.nodes.values()],
    )
    items = [(share, seed, number) for number, share in enumerate(dropped)]
    running = RunOptions(cores=cores, client=client, progressbar=progressbar)
    fits = run_quick_fits(
        "Dropping cases", _subsample, shared, items, (table, posterior.prior), len(table.codes), running
    )
    rows = [list(map(correlate, reference, centralities_of(weights))) for weights in fits]
    correlations = pd.DataFrame(rows, pd.Index(dropped, name="dropped"), chosen)
    return Stability(correlations, correlation, table.dependence.case_name)
