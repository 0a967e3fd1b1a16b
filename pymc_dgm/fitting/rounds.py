"""Rounds of a short fit of every node, each carrying on from the last."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pymc_dgm.fitting.completions import Completions
from pymc_dgm.fitting.stages import Stages
from pymc_dgm.model.corrected import CorrectedDesign
from pymc_dgm.model.joint import SparseTheta, as_dense, fill_from_margins, joint_models
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.sampling.short_fit import imputation_variance, short_fit
from pymc_dgm.sampling.slab import edge_totals, node_prior
from pymc_dgm.settings import Settings, Stream
from pymc_dgm.tables.table import Table

_GIBBS_SWEEPS = 10
_PILOT_NODES = 256
Poll = Callable[[], None]
Pilot = Callable[[CorrectedDesign, NetworkPrior, int], Any]


def _pilot(
    parameters: Parameters, completions: Completions, prior: NetworkPrior, item: tuple[Pilot, int], poll: Poll
) -> Any:
    return item[0](completions.design(parameters), prior, item[1])


def _short_fit(
    parameters: Parameters,
    completions: Completions,
    prior: NetworkPrior,
    item: tuple[int, SparseTheta | None, int, Settings, int],
    poll: Poll,
) -> tuple[SparseTheta, np.ndarray | None]:
    node, previous, draws, settings, index = item
    regression = completions.design(parameters).regression(node)
    start = None if previous is None else as_dense(previous, regression.size)
    own, start = node_prior(prior, parameters, node, regression, start)
    found = short_fit(regression, own, start, draws, settings.generator(Stream.SHORT_FIT, index, node), poll)
    return found.theta, edge_totals(parameters, node, found.inclusion, found.squares) if draws else None


def _probe(
    parameters: Parameters, completions: Completions, prior: NetworkPrior, item: tuple[int, SparseTheta], poll: Poll
) -> float:
    node, first = item[0], completions.design(parameters).regression(item[0])
    own, theta = node_prior(prior, parameters, node, first, as_dense(item[1], first.size))
    assert theta is not None
    return float(imputation_variance(first, completions.design(parameters).later_regressions(node), own, theta).max())


def _sample_of_nodes(table: Table) -> list[int]:
    """Evenly spaced in an order that the cells give, so that neither the columns' own order nor the rows' matters."""
    if (p := table.n_responses) <= _PILOT_NODES:
        return list(range(p))
    cells = np.where(table.is_missing, -1, table.codes)
    totals = cells.sum(axis=1, dtype=float)
    order = np.lexsort(np.array([(own @ totals, own.var(dtype=float)) for own in cells.T[:p]]).round(6).T)
    return sorted(order[np.linspace(0, p - 1, _PILOT_NODES).round().astype(int)].tolist())


class Rounds:
    """A filled table and one draw of every node. Every node takes part, whichever are fitted."""

    def __init__(
        self, stages: Stages, parameters: Parameters, shared: Any, settings: Settings, pilot: list[SparseTheta]
    ) -> None:
        """Without a ``pilot``, fill the table from its margins. ``shared`` is the handle on ``parameters``."""
        self.stages, self.parameters, self.shared = stages, parameters, shared
        self.is_missing, self.index = parameters.table.is_missing, 0
        self.thetas: list[Any] = [None] * parameters.n_nodes
        self.reseed(settings)
        if pilot or parameters.table.dependence.is_within:
            self._use(Completions(pilot=pilot))
            return
        self.codes = np.concatenate([fill_from_margins(part, part.codes, self.rng) for part in parameters.table.parts])
        self._use(Completions(self.codes[self.is_missing][None], are_responses=settings.missing != "impute"))

    def reseed(self, settings: Settings) -> None:
        self.settings, self.rng = settings, settings.generator(Stream.IMPUTING, self.index)

    def _use(self, completions: Completions) -> None:
        self.completions, self._handle = completions, self.stages.executor.share(completions)

    def _gather(self, purpose: str, function: Callable[..., Any], prior: NetworkPrior, *rest: Any) -> list[Any]:
        inputs = [self.shared, self._handle, self.stages.executor.share(prior)]
        return self.stages.gather(purpose, function, inputs, *rest)

    def pilots(self, prior: NetworkPrior, pilot: Pilot) -> dict[int, Any]:
        """What ``pilot`` finds at each node, or at a sample of many."""
        nodes = _sample_of_nodes(self.parameters.table)
        found = self._gather("Learning the slab", _pilot, prior, {node: (pilot, node) for node in nodes})
        return dict(zip(nodes, found, strict=True))

    def fit(self, prior: NetworkPrior, advance: Callable[[], Any], draws: int = 0) -> list[Any]:
        """Move every node on. With ``draws``, returns each node's `edge_totals` over that many."""
        items = {node: (node, theta, draws, self.settings, self.index) for node, theta in enumerate(self.thetas)}
        found = self._gather("Learning the prior" if draws else "Imputation", _short_fit, prior, items, advance)
        self.index += 1
        self.thetas = [theta for theta, _ in found]
        return [totals for _, totals in found]

    def impute(self, count: int = 1) -> np.ndarray:
        """Draw the missing cells from the latest draws' network, ``count`` times over."""
        table, joints = self.parameters.table, joint_models(self.parameters, self.thetas)
        values = np.empty((count, self.is_missing.sum()), self.codes.dtype)
        for row in values:
            for joint, part, codes in zip(joints, table.parts, np.split(self.codes, table.segments[1:-1]), strict=True):
                codes[:] = joint.resample(codes, part.is_missing, part.covariate_values, _GIBBS_SWEEPS, self.rng)
            row[:] = self.codes[self.is_missing]
        self._use(Completions(values[::-1]))  # the next round fits the latest
        return values

    def variances(self, prior: NetworkPrior) -> list[float]:
        """Each node's largest variance of an inclusion probability between the latest imputations."""
        return self._gather("Imputation", _probe, prior, dict(enumerate(enumerate(self.thetas))))
