"""What comes before sampling: the pilot, learning the prior, and imputing from the network."""

import math
from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from pymc_dgm.comparisons.difference_evidence import difference_evidence
from pymc_dgm.comparisons.difference_share import learn_difference_share
from pymc_dgm.fitting.completions import Completions
from pymc_dgm.fitting.pilot import run_pilot
from pymc_dgm.fitting.rounds import Rounds
from pymc_dgm.fitting.stages import Stages
from pymc_dgm.model.joint import SparseTheta
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.option_values import MAX_IMPUTATIONS
from pymc_dgm.sampling.slab import learn_density_and_slab, learn_slab, pilot_estimate
from pymc_dgm.settings import Settings

_LEARNING_ROUNDS, _AVERAGED_ROUNDS, _LEARNING_DRAWS = 14, 4, 60
_PROBES = 12  # imputations from which their spread is judged
_MIN_IMPUTATIONS = 8
_TARGET_ERROR = 0.015  # that imputation adds to the most sensitive inclusion probability
_MIN_ROUNDS, _MAX_ROUNDS, _ROUNDS_APART = 3, 64, 4


class Preparation(NamedTuple):
    parameters: Parameters  # with the scores that were learned
    completions: Completions
    prior: NetworkPrior
    estimates: Mapping[int, SparseTheta] = MappingProxyType({})  # for `node_prior`, where they are still good


def _settle_imputations(rounds: Rounds, prior: NetworkPrior) -> None:
    """Filling from margins shrinks weights, and the more is missing the longer that takes to wear off."""
    count = int(np.clip(math.ceil(20 * (rounds.is_missing.mean(axis=0).max() - 0.025)), 1, 12))
    with rounds.stages.progress("Filling missing cells", count * len(rounds.thetas)) as advance:
        for _ in range(count):
            rounds.fit(prior, advance)
            rounds.impute()


def _learn_by_em(rounds: Rounds, prior: NetworkPrior, imputes: bool) -> NetworkPrior:
    totals = []
    with rounds.stages.progress("Learning the prior", _LEARNING_ROUNDS * len(rounds.thetas)) as advance:
        for _ in range(_LEARNING_ROUNDS):
            totals.append(np.sum(rounds.fit(replace(prior, is_learned=False), advance, _LEARNING_DRAWS), axis=0))
            prior = learn_density_and_slab(prior, len(rounds.thetas), totals[-1])
            if imputes:
                rounds.impute()
    return learn_density_and_slab(prior, len(rounds.thetas), np.mean(totals[-_AVERAGED_ROUNDS:], axis=0))


def _count_imputations(rounds: Rounds, prior: NetworkPrior) -> int:
    """A pair's figure is the mean of two directions, whose imputed cells are largely different ones."""
    rounds.impute(_PROBES)
    variance = max(rounds.variances(prior)) / 2
    return int(np.clip(math.ceil(variance / _TARGET_ERROR**2), _MIN_IMPUTATIONS, MAX_IMPUTATIONS))


def _impute(rounds: Rounds, prior: NetworkPrior, count: int) -> Completions:
    """Where little is missing, doubt about the network hardly bears on a cell, so imputations can share a round.

    Where much is, one round follows on from the last. A few imputations are then taken some rounds apart,
    or their spread would understate the Monte Carlo error.
    """
    n_rounds = int(np.clip(300 * rounds.is_missing.mean(axis=0).max(), _MIN_ROUNDS, _MAX_ROUNDS))
    n_rounds, values = min(n_rounds, count * _ROUNDS_APART) if count > 1 else 1, []
    with rounds.stages.progress(f"Imputing {count} times", n_rounds * len(rounds.thetas)) as advance:
        for share in np.diff(np.arange(n_rounds + 1) * count // n_rounds).tolist():
            rounds.fit(prior, advance)
            values.append(rounds.impute(max(share, 1))[:share])
    return Completions(np.concatenate(values))


def prepare(
    stages: Stages, parameters: Parameters, prior: NetworkPrior, settings: Settings, learns: bool = True
) -> tuple[Preparation, Any]:
    """Also returns the executor's handle on its parameters. Unless it ``learns``, scores and prior are settled.

    The prior and the number of imputations are found with a stream of their own. Were they to vary
    with the seed, two seeds would differ by more than their Monte Carlo errors say.
    """
    shared, integrates = stages.executor.share(parameters), settings.missing == "integrate"
    integrates &= not parameters.table.dependence.is_within  # whose design fills its cells itself
    spacing, pilot = run_pilot(stages, parameters, shared, prior, learns, integrates)
    if spacing:
        shared = stages.executor.share(parameters := Parameters(parameters.table.with_columns(spacing)))
    fixed = replace(settings, random_seed=0)
    imputes = settings.missing == "impute" and bool(parameters.table.is_missing.any())
    rounds = Rounds(stages, parameters, shared, fixed if imputes else settings, pilot * integrates)
    rounds.reseed(fixed)

    def with_slab() -> tuple[NetworkPrior, dict[int, SparseTheta]]:
        if not (learns and prior.is_learned):
            return prior, {}
        found = rounds.pilots(prior, pilot_estimate)
        slab = learn_slab(prior, parameters, [totals for _, totals in found.values()])
        return slab, {node: theta for node, (theta, _) in found.items()}

    learned, estimates = with_slab()
    if imputes:
        _settle_imputations(rounds, learned)
        learned = with_slab()[0]
    if learns and prior.learns_inclusion:
        learned = _learn_by_em(rounds, learned, imputes)
    if learns and prior.learns_differences:
        evidence = list(rounds.pilots(learned, difference_evidence).values())
        learned = learn_difference_share(learned, parameters.n_nodes, evidence)
    if not imputes:
        are_good = not (prior.learns_inclusion or prior.learns_differences)
        return Preparation(parameters, rounds.completions, learned, estimates if are_good else {}), shared
    count = settings.imputations or _count_imputations(rounds, learned)
    rounds.reseed(settings)
    return Preparation(parameters, _impute(rounds, learned, min(count, settings.draws)), learned), shared
