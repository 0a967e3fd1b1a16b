"""Fit again under narrower and wider slabs, and under other prior probabilities of an edge."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, logit

from pymc_dgm.analysis.selection import require_threshold
from pymc_dgm.errors import ConvergenceWarning, InputError
from pymc_dgm.fitting.executors import choose_executor
from pymc_dgm.fitting.run import refit
from pymc_dgm.fitting.stages import Stages
from pymc_dgm.frames.selection import as_list
from pymc_dgm.model.network_prior import SLABS, NetworkPrior, PairPriors
from pymc_dgm.option_types import DaskClient
from pymc_dgm.priors import require_positive
from pymc_dgm.results.result import Result, convergence_of, draws_of, listed_pairs, refitted, require_result
from pymc_dgm.results.verdicts import evidence
from pymc_dgm.settings import Settings, require_probability

USUAL_FACTORS = (0.25, 1, 4)
_MARKS = ("is_bound", "directions_disagree")


def _scaled(prior: NetworkPrior, factor: float) -> NetworkPrior:
    if prior.difference_slab:
        return replace(prior, difference_slab=factor * prior.difference_slab)
    if pairs := prior.pairs:
        prior = replace(prior, pairs=pairs._replace(mean=pairs.mean * factor**0.5, variance=pairs.variance * factor))
    return replace(prior, **{name: factor * getattr(prior, name) for name in SLABS if getattr(prior, name)})


def _shifted(pairs: PairPriors, probability: float) -> PairPriors:
    """All learned odds are multiplied by one number, so that the pairs have this probability on average."""
    is_learned, inclusion = ~np.isnan(pairs.variance), pairs.inclusion.copy()
    log_odds = logit(inclusion[is_learned])
    shift = brentq(lambda shift: expit(log_odds + shift).mean() - probability, -1000, 1000)
    inclusion[is_learned] = expit(log_odds + shift)
    return pairs._replace(inclusion=inclusion)


def _with_inclusion(prior: NetworkPrior, probability: float, n_lags: int) -> NetworkPrior:
    """Edges that a table forces or forbids stay so, and a node's own lag keeps its even odds."""
    if prior.difference_slab:
        return replace(prior, difference_inclusion=probability, difference_exceptions=None)
    if prior.pairs:
        return replace(prior, pairs=_shifted(prior.pairs, probability))
    if not isinstance(table := prior.inclusion, np.ndarray):
        return replace(prior, inclusion=probability)
    is_own_lag = np.eye(len(table), k=n_lags, dtype=bool) | np.eye(len(table), k=-n_lags, dtype=bool)
    return replace(prior, inclusion=np.where(np.isin(table, (0, 1)) | is_own_lag, table, probability))


def prior_sensitivity(
    result: Result,
    factors: Sequence[float] = USUAL_FACTORS,
    *,
    inclusion: Sequence[float] = (),
    bayes_factor: float = 10,
    cores: int | None = None,
    client: "DaskClient | None" = None,
    progressbar: bool = True,
) -> pd.DataFrame:
    """Show how far each pair's verdict depends on the prior: on the size of an edge, and on how many there are.

    The rows that the result holds are fitted again for each factor other than 1, with the same settings and
    seed. Of a `Comparison`, it is the differences and their slab that are looked at, and of a `TemporalNetwork` the
    arrows.

    Parameters
    ----------
    result : Network, Comparison or TemporalNetwork
    factors : list of float
        By which the slab's variance is multiplied. The defaults halve and double the size of a typical weight.
    inclusion : list of float
        Prior probabilities of an edge, such as ``[0.1, 0.5]``. Each gets a further fit, with the slab as it is. Under
        the learned prior they are means over the pairs, which keep their order.
    bayes_factor : float
        As in `classify_edges`.
    cores, client, progressbar
        As in `fit`.

    Returns
    -------
    pandas.DataFrame
        A row for each pair and ``factor``, with ``weight`` (or ``difference``), ``inclusion``, ``bayes_factor`` and
        ``evidence``. ``inclusion_range`` is how far the pair's probability moves over all priors, and ``stable``
        whether its evidence stays in one class. The pairs that move most come first. Then come the
        marks of `Network.edges`, and ``prior_inclusion``, which is NaN where the fit's own prior was kept.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> table = dgm.prior_sensitivity(net)
    >>> table.query("source == 'x0' and target == 'x1'").evidence.tolist()
    ['present', 'present', 'present']
    """
    require_result(result, "prior_sensitivity")
    stages = Stages(choose_executor(client, cores), progressbar)
    return vary_prior(result, factors, inclusion, bayes_factor, draws_of(result).settings, stages)


def vary_prior(
    result: Result,
    factors: Sequence[float],
    inclusion: Sequence[float],
    bayes_factor: float,
    settings: Settings,
    stages: Stages,
) -> pd.DataFrame:
    """`prior_sensitivity`, with the settings of the further fits."""
    posterior, parts = draws_of(result), []
    if posterior.compared:
        raise InputError("This network is one group of a comparison. Give prior_sensitivity the comparison itself.")
    if posterior.table.dependence.n_lag_covariates:
        raise InputError("This network is part of a temporal fit. Give prior_sensitivity that fit's result itself.")
    require_threshold(bayes_factor)
    for factor in as_list(factors) or [None]:
        require_positive(factors=factor)
    for probability in as_list(inclusion):
        require_probability("inclusion", probability, ends=False)
    priors = [(factor, np.nan, _scaled(posterior.prior, factor)) for factor in sorted(set(as_list(factors)))]
    priors += [
        (1, share, _with_inclusion(posterior.prior, float(share), posterior.table.dependence.n_lags))
        for share in sorted(set(as_list(inclusion)))
    ]
    for factor, probability, prior in priors:
        other = result
        if factor != 1 or probability > 0:
            other = refitted(result, refit(posterior, prior, settings, stages))
        if not other.converged:
            where = f"inclusion {probability:g}" if probability > 0 else f"factor {factor:g}"
            warnings.warn(f"At {where}: " + convergence_of(other).verdict(), ConvergenceWarning, stacklevel=3)
        pairs = listed_pairs(other, 0)
        pairs = pairs[[*pairs.columns[:3], "inclusion", "bayes_factor", *_MARKS]].assign(
            evidence=evidence(pairs, bayes_factor)
        )
        pairs.insert(2, "factor", float(factor))
        parts.append(pairs.assign(prior_inclusion=probability))
    frame = pd.concat(parts, ignore_index=True)
    by_pair = frame.groupby(["source", "target"], sort=False)
    frame = frame.assign(
        inclusion_range=by_pair.inclusion.transform("max") - by_pair.inclusion.transform("min"),
        stable=by_pair.evidence.transform("nunique") == 1,
        pair=by_pair.ngroup(),
    )
    frame = frame.sort_values(["inclusion_range", "pair", "factor"], ascending=[False, True, True], ignore_index=True)
    frame.attrs["limit"] = bayes_factor
    return frame[[*frame.columns.drop(["pair", *_MARKS, "prior_inclusion"]), *_MARKS, "prior_inclusion"]]
