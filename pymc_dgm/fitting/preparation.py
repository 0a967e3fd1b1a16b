"""What comes before sampling: learning the slab, and imputing from the network."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pymc_dgm.fitting.completions import Completions
from pymc_dgm.fitting.stages import Stages
from pymc_dgm.model.joint import SparseTheta, symmetrise
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.sampling.sampler import Sampler
from pymc_dgm.sampling.slab import learn_slab, node_prior, pilot_nodes, pilot_weights
from pymc_dgm.settings import Settings

IMPUTING, SHORT_FIT = 1, 2  # purposes of random streams
_SHORT_SWEEPS = 15
_GIBBS_SWEEPS = 10


def _pilot(
    parameters: Parameters, completions: Completions, prior: NetworkPrior, node: int, poll: Callable[[], None]
) -> Any:
    return pilot_weights(completions.designs(parameters)[0], prior, node)


def _short_fit(
    parameters: Parameters,
    completions: Completions,
    prior: NetworkPrior,
    item: tuple[int, SparseTheta | None, np.random.Generator],
    poll: Callable[[], None],
) -> SparseTheta:
    """One draw of a node's θ·δ, carrying on from the last round's."""
    node, previous, rng = item
    regression, estimate = completions.designs(parameters)[0].regression(node), None
    if previous is not None:
        estimate = np.zeros(regression.size)
        estimate[previous[0]] = previous[1]
    own, estimate = node_prior(prior, parameters, node, regression, estimate)
    sampler = Sampler(regression, own, jumps=True, polya_gamma=False, estimate=estimate)
    sampler.start_at(sampler.reference, sampler.inclusion > 0)
    sampler.tune([rng], _SHORT_SWEEPS, poll)
    theta = sampler.chains[0].theta
    return np.flatnonzero(theta), theta[theta != 0]


def _learn(
    stages: Stages, parameters: Parameters, shared: Any, completions: Completions, prior: NetworkPrior
) -> NetworkPrior:
    if not prior.is_learned:
        return prior
    inputs = [shared, stages.executor.share(completions), stages.executor.share(prior)]
    pilots = stages.gather(_pilot, inputs, pilot_nodes(parameters.n_nodes), lambda: None)
    return learn_slab(prior, parameters, [pilot for pilot in pilots if pilot is not None])


def _discarded_rounds(is_missing: np.ndarray) -> int:
    """Filling from margins shrinks weights, and the more is missing the longer that takes to wear off."""
    return min(12, math.ceil(20 * max(0.0, is_missing.mean(axis=0).max() - 0.025)))


def prepare(
    stages: Stages, parameters: Parameters, shared: Any, prior: NetworkPrior, settings: Settings
) -> tuple[Completions, NetworkPrior]:
    """Fill the table and settle the prior. ``shared`` is the executor's handle on ``parameters``.

    Every node takes part whichever are fitted, so that a node's result does not depend on that.
    """
    table, rng = parameters.table, settings.generator(IMPUTING)
    is_missing, codes = table.codes < 0, table.draw_margins(table.codes, rng)
    completions = Completions(codes[is_missing][None], are_responses=settings.missing != "impute")
    learned = _learn(stages, parameters, shared, completions, prior)
    if settings.missing != "impute" or not is_missing.any():
        return completions, learned

    rounds, p = _discarded_rounds(is_missing) + settings.imputations, parameters.n_nodes
    thetas: list[SparseTheta | None] = [None] * p
    imputed, shared_prior, nothing = [], stages.executor.share(learned), (np.empty(0, int), np.empty(0))
    with stages.progress("Imputing", rounds * p) as advance:
        for index in range(rounds):
            items = [(node, thetas[node], settings.generator(SHORT_FIT, index, node)) for node in range(p)]
            thetas = stages.gather(
                _short_fit, [shared, stages.executor.share(completions), shared_prior], items, advance
            )
            joint = symmetrise(parameters, [theta or nothing for theta in thetas])
            codes = joint.resample(codes, is_missing, table.covariate_values, _GIBBS_SWEEPS, rng)
            imputed.append(codes[is_missing])
            completions = Completions(imputed[-1][None])
    completions = Completions(np.array(imputed[-min(settings.imputations, settings.draws) :]))
    return completions, _learn(stages, parameters, shared, completions, prior)
