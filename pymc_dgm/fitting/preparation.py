"""What comes before sampling: the pilot, learning the prior, and imputing from the network."""

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from pymc_dgm.comparisons.difference_evidence import difference_evidence
from pymc_dgm.comparisons.difference_share import learn_difference_share
from pymc_dgm.fitting.completions import Completions
from pymc_dgm.fitting.imputation import count_imputations, draw_imputations, settle_imputations
from pymc_dgm.fitting.node_loop import NodeLoop
from pymc_dgm.fitting.pilot import run_pilot
from pymc_dgm.fitting.rounds import Rounds
from pymc_dgm.fitting.slab_learning import sample_of_nodes, with_learned_slab
from pymc_dgm.fitting.stages import Stages
from pymc_dgm.model.joint import SparseTheta
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.sampling.slab import edge_totals, learn_density_and_slab
from pymc_dgm.settings import Settings

_LEARNING_ROUNDS, _AVERAGED_ROUNDS, _LEARNING_DRAWS = 14, 4, 60


class Preparation(NamedTuple):
    parameters: Parameters  # with the scores that were learned
    completions: Completions
    prior: NetworkPrior
    selected: Mapping[int, SparseTheta] = MappingProxyType({})  # for `node_prior`, where they are still good


def _learn_by_em(rounds: Rounds, prior: NetworkPrior, imputes: bool) -> NetworkPrior:
    parameters, totals = rounds.loop.parameters, []
    with rounds.loop.stages.progress("Learning the prior", _LEARNING_ROUNDS * parameters.n_nodes) as advance:
        for _ in range(_LEARNING_ROUNDS):
            fits = rounds.fit(replace(prior, is_learned=False), advance, _LEARNING_DRAWS)
            each = [edge_totals(parameters, node, fit.inclusion, fit.squares) for node, fit in fits.items()]
            totals.append(np.sum(each, axis=0))
            prior = learn_density_and_slab(prior, parameters.n_nodes, totals[-1])
            if imputes:
                rounds.impute()
    return learn_density_and_slab(prior, parameters.n_nodes, np.mean(totals[-_AVERAGED_ROUNDS:], axis=0))


def _with_learned_differences(loop: NodeLoop, prior: NetworkPrior) -> NetworkPrior:
    tasks = dict.fromkeys(sample_of_nodes(loop.parameters.table), difference_evidence)
    evidence = loop.gather("Learning how many edges differ", tasks, prior)
    return learn_difference_share(prior, loop.parameters.n_nodes, list(evidence.values()))


def prepare(
    stages: Stages, parameters: Parameters, prior: NetworkPrior, settings: Settings, learns: bool = True
) -> tuple[Preparation, NodeLoop]:
    """Also returns the loop over its nodes. Unless it ``learns``, the scores and the prior are taken as settled.

    The prior and the number of imputations are found with a stream of their own. Were they to vary
    with the seed, two seeds would differ by more than their Monte Carlo errors say.
    """
    table, loop = parameters.table, NodeLoop(stages, parameters)
    # Within people, the design fills the missing cells itself.
    sums_out = settings.missing == "integrate" and not table.dependence.is_within
    imputes = settings.missing == "impute" and bool(table.is_missing.any())
    pilot = run_pilot(loop, prior, for_scores=learns, for_sums=sums_out)
    if pilot.spacing:
        loop = NodeLoop(stages, Parameters(table.with_columns(pilot.spacing)))
    unseeded = replace(settings, random_seed=0)
    rounds = Rounds(loop, unseeded if imputes else settings, pilot.thetas if sums_out else [])
    rounds.reseed(unseeded)

    learned, selected = with_learned_slab(loop, prior) if learns else (prior, {})
    if imputes:
        settle_imputations(rounds, learned)
        learned, selected = with_learned_slab(loop, prior)[0] if learns else prior, {}
    if learns and prior.learns_inclusion:
        learned, selected = _learn_by_em(rounds, learned, imputes), {}
    if learns and prior.learns_differences:
        learned, selected = _with_learned_differences(loop, learned), {}

    completions = rounds.completions
    if imputes:
        count = settings.imputations or count_imputations(rounds, learned)
        rounds.reseed(settings)
        completions = draw_imputations(rounds, learned, min(count, settings.draws))
        loop.use(completions)
    return Preparation(loop.parameters, completions, learned, selected), loop
