"""Rounds of a short fit of every node, each carrying on from the last."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pymc_dgm.fitting.completions import Completions
from pymc_dgm.fitting.executors import Poll
from pymc_dgm.fitting.node_loop import NodeLoop
from pymc_dgm.model.corrected import CorrectedDesign
from pymc_dgm.model.joint import SparseTheta, as_dense, fill_from_margins, joint_models
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.sampling.short_fit import ShortFit, imputation_variance, short_fit
from pymc_dgm.sampling.slab import node_prior
from pymc_dgm.settings import Settings, Stream

_GIBBS_SWEEPS = 10


def fit_briefly(
    design: CorrectedDesign,
    prior: NetworkPrior,
    node: int,
    poll: Poll,
    *,
    generator: Callable[[int], np.random.Generator],
    draws: int,
    previous: SparseTheta | None = None,
    selected: SparseTheta | None = None,
) -> ShortFit:
    """A `NodeTask`. It carries on from the ``previous`` draw, and ``selected`` is as in `node_prior`."""
    regression = design.regression(node)
    start = None if previous is None else as_dense(previous, regression.size)
    own, start = node_prior(prior, design.parameters, node, regression, start, selected)
    return short_fit(regression, own, start, draws, generator(node), poll)


def _largest_variance(
    design: CorrectedDesign, prior: NetworkPrior, node: int, poll: Poll, *, draw: SparseTheta
) -> float:
    first = design.regression(node)
    own, theta = node_prior(prior, design.parameters, node, first, as_dense(draw, first.size))
    assert theta is not None
    return float(imputation_variance(first, design.later_regressions(node), own, theta).max())


class Rounds:
    """A filled table and one draw of every node. Every node takes part, whichever are fitted."""

    def __init__(self, loop: NodeLoop, settings: Settings, pilot: list[SparseTheta]) -> None:
        """Without a ``pilot``, the table is first filled from its margins."""
        self.loop, self._table, self._index = loop, loop.parameters.table, 0
        self._draws: dict[int, SparseTheta] = {}
        self.reseed(settings)
        if pilot or self._table.dependence.is_within:
            self._use(Completions(pilot=pilot))
            return
        self._codes = np.concatenate([fill_from_margins(part, part.codes, self._rng) for part in self._table.parts])
        self._use(Completions(self._codes[self._table.is_missing][None], are_responses=settings.missing != "impute"))

    def reseed(self, settings: Settings) -> None:
        self._settings, self._rng = settings, settings.generator(Stream.IMPUTING, self._index)

    def _use(self, completions: Completions) -> None:
        self.completions = completions
        self.loop.use(completions)

    def fit(self, prior: NetworkPrior, advance: Callable[[], Any]) -> None:
        """Move every node on."""
        generator = partial(self._settings.generator, Stream.SHORT_FIT, self._index)
        tasks = {
            node: partial(fit_briefly, generator=generator, draws=0, previous=self._draws.get(node))
            for node in range(self._table.n_responses)
        }
        fits = self.loop.gather("Imputation", tasks, prior, advance)
        self._index += 1
        self._draws = {node: found.theta for node, found in fits.items()}

    def impute(self, count: int = 1) -> np.ndarray:
        """Draw the missing cells from the latest draws' network, ``count`` times over."""
        table, joints = self._table, joint_models(self.loop.parameters, list(self._draws.values()))
        values = np.empty((count, table.is_missing.sum()), self._codes.dtype)
        for row in values:
            for joint, part, codes in zip(
                joints, table.parts, np.split(self._codes, table.segments[1:-1]), strict=True
            ):
                codes[:] = joint.resample(codes, part.is_missing, part.covariate_values, _GIBBS_SWEEPS, self._rng)
            row[:] = self._codes[table.is_missing]
        self._use(Completions(values[::-1]))  # The latest comes first, as that is the one which the next round fits.
        return values

    def largest_variance(self, prior: NetworkPrior) -> float:
        """That of any inclusion probability between the latest imputations."""
        tasks = {node: partial(_largest_variance, draw=draw) for node, draw in self._draws.items()}
        return max(self.loop.gather("Imputation", tasks, prior).values())
