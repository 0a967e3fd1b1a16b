"""How many rounds of imputation a table needs, and how many imputations."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from pymc_dgm.fitting.completions import Completions
from pymc_dgm.fitting.rounds import Rounds
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.option_values import MAX_IMPUTATIONS

_PROBES = 12  # imputations from which their spread is judged
_MIN_IMPUTATIONS = 8
_TARGET_ERROR = 0.015  # that imputation adds to the most sensitive inclusion probability
_MIN_ROUNDS, _MAX_ROUNDS, _ROUNDS_APART = 3, 64, 4


def _worst_share(rounds: Rounds) -> float:
    """The largest share of any column that is missing."""
    return float(rounds.loop.parameters.table.is_missing.mean(axis=0).max())


def _progress(rounds: Rounds, title: str, n_rounds: int) -> AbstractContextManager[Callable[[], Any]]:
    return rounds.loop.stages.progress(title, n_rounds * rounds.loop.parameters.n_nodes)


def settle_imputations(rounds: Rounds, prior: NetworkPrior) -> None:
    """Filling from margins shrinks weights, and the more is missing the longer that takes to wear off."""
    n_rounds = int(np.clip(math.ceil(20 * (_worst_share(rounds) - 0.025)), 1, 12))
    with _progress(rounds, "Filling missing cells", n_rounds) as advance:
        for _ in range(n_rounds):
            rounds.fit(prior, advance)
            rounds.impute()


def count_imputations(rounds: Rounds, prior: NetworkPrior) -> int:
    """A pair's figure is the mean of two directions, whose imputed cells are largely different ones."""
    rounds.impute(_PROBES)
    variance = rounds.largest_variance(prior) / 2
    return int(np.clip(math.ceil(variance / _TARGET_ERROR**2), _MIN_IMPUTATIONS, MAX_IMPUTATIONS))


def draw_imputations(rounds: Rounds, prior: NetworkPrior, count: int) -> Completions:
    """Where little is missing, doubt about the network hardly bears on a cell, so imputations can share a round.

    Where much is, one round follows on from the last. A few imputations are then taken some rounds apart,
    or their spread would understate the Monte Carlo error.
    """
    n_rounds = int(np.clip(300 * _worst_share(rounds), _MIN_ROUNDS, _MAX_ROUNDS))
    n_rounds = min(n_rounds, count * _ROUNDS_APART) if count > 1 else 1
    values = []
    with _progress(rounds, f"Imputing {count} times", n_rounds) as advance:
        for n_kept in np.diff(np.arange(n_rounds + 1) * count // n_rounds).tolist():
            rounds.fit(prior, advance)
            # A round that keeps none still imputes once, for the next round to fit.
            values.append(rounds.impute(max(n_kept, 1))[:n_kept])
    return Completions(np.concatenate(values))
