"""What comes before sampling: the pilot, learning the prior, and imputing from the network."""

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

from pymc_dgm.comparisons.difference_evidence import difference_evidence
from pymc_dgm.comparisons.difference_share import learn_difference_share
from pymc_dgm.fitting.completions import Completions
from pymc_dgm.fitting.imputation import count_imputations, draw_imputations, settle_imputations
from pymc_dgm.fitting.node_loop import NodeLoop
from pymc_dgm.fitting.pilot import run_pilot
from pymc_dgm.fitting.prior_learning import learn_prior, sample_of_nodes, with_sparse_slab
from pymc_dgm.fitting.rounds import Rounds
from pymc_dgm.fitting.stages import Stages
from pymc_dgm.model.joint import SparseTheta
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.settings import Settings


class Preparation(NamedTuple):
    parameters: Parameters  # with the scores that were learned
    completions: Completions
    prior: NetworkPrior
    selected: Mapping[int, SparseTheta] = MappingProxyType({})  # for `node_prior`, where they are still good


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
    # Cells that are filled at random would make a learned prior depend on the seed and on the order of the columns.
    fills_at_random = table.has_gaps and settings.missing != "integrate"
    learns_under_pilot = learns and fills_at_random and prior.may_learn_inclusion
    pilot = run_pilot(loop, prior, for_scores=learns, for_sums=sums_out or learns_under_pilot)
    if pilot.spacing:
        loop = NodeLoop(stages, Parameters(table.with_columns(pilot.spacing)))
    learned, selected = prior, dict[int, SparseTheta]()
    if learns_under_pilot:
        loop.use(Completions(pilot=pilot.thetas))
        learned = learn_prior(loop, prior)[0]

    unseeded = replace(settings, random_seed=0)
    rounds = Rounds(loop, unseeded if imputes else settings, pilot.thetas if sums_out else [])
    rounds.reseed(unseeded)
    if learns_under_pilot:
        learned = with_sparse_slab(loop, learned)
    elif learns:
        learned, selected = learn_prior(loop, prior)
    if imputes:
        settle_imputations(rounds, learned)
        learned, selected = with_sparse_slab(loop, learned) if learns else learned, {}
    if learns and prior.learns_differences:
        learned, selected = _with_learned_differences(loop, learned), {}

    completions = rounds.completions
    if imputes:
        count = settings.imputations or count_imputations(rounds, learned)
        rounds.reseed(settings)
        completions = draw_imputations(rounds, learned, min(count, settings.draws))
        loop.use(completions)
    return Preparation(loop.parameters, completions, learned, selected), loop
