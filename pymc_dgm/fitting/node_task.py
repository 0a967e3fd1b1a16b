"""The task that samples one node."""

from collections.abc import Callable, Iterable

import numpy as np

from pymc_dgm.fitting.completions import Completions
from pymc_dgm.fitting.separation import separation_notes
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.model.regression import Regression
from pymc_dgm.pymc_model.node import Node, NodeModels
from pymc_dgm.results.draws import NodeDraws, collect
from pymc_dgm.sampling.sampler import Sampler
from pymc_dgm.sampling.slab import node_prior
from pymc_dgm.sampling.traces import Trace, join
from pymc_dgm.settings import RERUN_FACTOR, Settings

SAMPLING = 0  # purpose of the chains' random streams
# Discarded when a chain moves on to the next imputation: where jumps do well, and otherwise.
_SETTLING_SWEEPS = 4, 10


def _run_chains(
    sampler: Sampler,
    later: Iterable[Regression],
    strata: int,
    settings: Settings,
    effort: int,
    rngs: list[np.random.Generator],
    poll: Callable[[], None],
) -> Trace:
    """All draws, chain by chain, under the sampler's own regression and the ``strata − 1`` later ones.

    Every chain visits every imputation, and the draws are dealt out in turns. Differences between
    imputations then widen each chain alike and do not read as chains that disagree.
    """
    sampler.start(settings.init, rngs)
    sampler.tune(rngs, settings.tune * effort, poll)
    places, thin = np.arange(settings.chains * settings.draws).reshape(settings.chains, -1), settings.thin * effort
    turns = [places[:, turn::strata] for turn in range(strata)]
    settling = _SETTLING_SWEEPS[sampler.is_slow] * thin
    traces = sampler.draw(rngs, turns[0].shape[1], thin, poll)
    for regression, turn in zip(later, turns[1:], strict=True):
        sampler.use(regression)
        traces += sampler.draw(rngs, turn.shape[1], thin, poll, discard=settling)
    return join(traces).take(np.argsort(np.concatenate([turn.ravel() for turn in turns])))


def sample_node(
    parameters: Parameters,
    completions: Completions,
    prior: NetworkPrior,
    models: NodeModels,
    item: tuple[int, Settings],
    poll: Callable[[], None],
) -> NodeDraws:
    """Sample the node's PyMC model with our step; again and for longer if its chains disagree."""
    node, settings = item
    regression, strata = completions.design(parameters).regression(node), len(completions.values)
    described = Node(parameters.labels(node), regression, *node_prior(prior, parameters, node, regression))
    with models.step(parameters, described, settings) as step:
        for attempt in range(settings.reruns + 1):
            effort, (sampler,) = RERUN_FACTOR**attempt, step.make_samplers({})
            rngs = [settings.generator(SAMPLING, node, attempt, chain) for chain in range(settings.chains)]
            later = completions.later_regressions(parameters, node)
            trace = _run_chains(sampler, later, strata, settings, effort, rngs, poll)
            statistics = trace.statistics.reshape(settings.chains, settings.draws, -1)
            layout = parameters.starts(node), parameters.n_nodes
            draws = collect(node, trace.matrix(regression.size), statistics, *layout, settings.thin * effort, strata)
            if draws.is_precise:
                break
    draws.notes = separation_notes(parameters, draws)
    return draws
