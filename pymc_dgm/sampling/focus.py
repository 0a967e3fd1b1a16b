"""Decide which groups jumps work on, and how often each is offered an exact flip."""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.layout import Focus, Offers, Prior, Surrogate
from pymc_dgm.kernels.search import survey
from pymc_dgm.kernels.tableau import allocate_tableau
from pymc_dgm.model.regression import Regression
from pymc_dgm.sampling.estimates import UNUSED_RNG
from pymc_dgm.sampling.surrogate import whole_focus

FEW_ROWS = 1000  # up to here a birth is screened with one short product, so that many can be offered
_FEW_GROUPS = 100  # up to here the focus is everything
_SUPPORTED, _SURVEYED = 0.01, 24  # the groups whose partners are looked for: from this inclusion, and so many at most
_CHAIN_WEIGHT = 0.05  # how common the graph that a chain happens to be at is taken to be
_SURE = 0.99  # the highest probability of a birth's offer
_BIRTHS = 30  # a sweep's offers, beyond which the boost falls to its least
_LEAST_BOOST, _LEAST_BIRTH = 1.5, 0.015
_DEATH_BOOST, _LEAST_DEATH = 5, 0.1
# A local update costs two gradients, so with more rows × coefficients than this it follows only some jumps.
_CHEAP_LIKELIHOOD, _LOCAL_SHARE = 2e4, 0.4


class _Mix(NamedTuple):
    """How much of each move a sweep has. The figures were tuned for the least ESS per second."""

    plausible: float  # the probability from which a group is in the focus
    boost: float  # a birth is offered up to this many times as often as its group is on
    blind: float  # further offers, spread evenly over the groups
    local_updates: int
    rescalings: int


_SMOOTH, _ROUGH, _ROUGH_AND_TALL = _Mix(1e-3, 1.5, 0.05, 0, 0), _Mix(0.03, 15, 25, 3, 3), _Mix(0.03, 3, 0.5, 3, 1)


def plausibility(
    regression: Regression, prior: Prior, surrogate: Surrogate, inclusion: np.ndarray, graphs: list[np.ndarray]
) -> np.ndarray:
    """A generous guess at each group's inclusion probability, from its share of some draws and the chains' graphs.

    It also finds a group that could replace an active one, or that matters only beside a doubtful one.
    """
    usual = ((inclusion > 0.5) | (prior.log_odds == np.inf)).astype(np.int8)
    doubtful = np.flatnonzero((inclusion >= _SUPPORTED) & (usual == 0))
    doubtful = doubtful[np.argsort(-inclusion[doubtful], kind="stable")[:_SURVEYED]]
    starts = np.array([usual] * (1 + len(doubtful)) + graphs)
    starts[1 + np.arange(len(doubtful)), doubtful] = 1
    weights = np.concatenate([[1.0], inclusion[doubtful], np.full(len(graphs), _CHAIN_WEIGHT)])
    focus, seen = whole_focus(regression, prior, surrogate), inclusion * (inclusion >= _SUPPORTED)
    return np.maximum(seen, survey(focus, allocate_tableau(focus), starts, weights, UNUSED_RNG))


def restrict(prior: Prior, groups: np.ndarray, coefficients: np.ndarray) -> Prior:
    n_pooled = int(np.searchsorted(groups, prior.n_pooled))
    return prior._replace(precision=prior.precision[coefficients], log_odds=prior.log_odds[groups], n_pooled=n_pooled)


def focus_on(regression: Regression, prior: Prior, surrogate: Surrogate, chosen: np.ndarray) -> Focus:
    """``chosen`` must hold the surrogate's core, unless that is everything."""
    if chosen.all():
        return whole_focus(regression, prior, surrogate)
    groups, coefficients = np.flatnonzero(chosen), regression.coefficients(chosen)
    sizes, slot = regression.sizes[groups], surrogate.slot[coefficients]
    rows, loadings = surrogate.rows, surrogate.loadings
    if len(surrogate.core) < regression.size:
        core, loadings = np.flatnonzero(slot >= 0), loadings.take(coefficients, axis=1)
    else:
        core = slot = np.arange(len(slot))
        rows = rows[coefficients]
    rows, band = (part.take(coefficients, axis=1) for part in (rows, surrogate.band))
    part = Surrogate(surrogate.linear[coefficients], slot, core, rows, loadings, band, surrogate.spread)
    start, group = np.concatenate([[0], np.cumsum(sizes)]), np.repeat(np.arange(len(groups)), sizes)
    return Focus(groups, coefficients, start, group, restrict(prior, groups, coefficients), part)


def schedule(birth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ``hazard`` and ``guide`` of `Offers`."""
    hazard = np.concatenate([[0.0], np.cumsum(-np.log1p(-birth))])
    return hazard, np.searchsorted(hazard, np.arange(len(hazard)) * (hazard[-1] / len(birth)), side="right") - 1


def plan(
    regression: Regression,
    prior: Prior,
    surrogate: Surrogate,
    inclusion: np.ndarray,
    graphs: list[np.ndarray],
    is_rough: bool,
) -> tuple[Focus, Offers]:
    """``is_rough`` says that the surrogate is poor, so that the groups in the focus need exact flips too."""
    n_groups, n = len(inclusion), len(regression.data.weights)
    is_lone = (regression.sizes == 1) & np.isfinite(prior.log_odds) & ~regression.is_field
    is_rough = is_rough and bool(is_lone.any())
    mix = (_ROUGH if n <= FEW_ROWS else _ROUGH_AND_TALL) if is_rough else _SMOOTH
    is_outside, birth, death = np.zeros(n_groups, bool), np.zeros(n_groups), np.zeros(n_groups)
    if is_rough or is_lone.sum() > _FEW_GROUPS:
        guess = plausibility(regression, prior, surrogate, inclusion, graphs * is_rough)
        is_outside = is_lone & (guess < mix.plausible)
        if not is_rough:  # so that the first, untested jumps can take away what a chain starts with
            is_outside &= ~np.any(graphs, axis=0)
        if len(surrogate.core) < regression.size:
            is_outside &= surrogate.slot[regression.data.start[:-1]] < 0
        is_outside &= 2 * is_outside.sum() > n_groups > _FEW_GROUPS
        offered = is_lone if is_rough else is_outside
        boost = max(_LEAST_BOOST, min(mix.boost, _BIRTHS / (guess @ offered + 1)))
        birth = offered * np.minimum(boost * guess + min(mix.blind / n_groups, _LEAST_BIRTH), _SURE)
        death = offered * np.minimum(_DEATH_BOOST * (1 - inclusion) + _LEAST_DEATH, 1.0)
    share = 0.0 if is_rough else 1.0 if n * (regression.sizes @ inclusion) < _CHEAP_LIKELIHOOD else _LOCAL_SHARE
    offers = Offers(birth, death, *schedule(birth), is_outside, share, mix.local_updates, mix.rescalings)
    return focus_on(regression, prior, surrogate, ~is_outside), offers
