"""Rounds of a cheap fit of every ordinal node, from which its scores are learned. Nothing in them is random."""

import threading
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pymc_dgm.fitting.stages import Stages
from pymc_dgm.model.design import Design
from pymc_dgm.model.joint import SparseTheta, as_dense, as_sparse
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.sampling.estimates import forward_selection, posterior_mode
from pymc_dgm.sampling.scores import GapEvidence, gap_evidence, gaps_to_scores, learn_gaps, unit_error
from pymc_dgm.sampling.slab import pilot_prior

Spacing = dict[int, dict[str, Any]]  # for `Table.with_columns`
_ROUNDS = 3
_BUILDING = threading.Lock()


@dataclass(eq=False)
class _Trial:
    """One round's scores. Each process builds its own design from them."""

    spacing: Spacing
    _design: Design | None = field(default=None, init=False)

    def design(self, parameters: Parameters) -> Design:
        with _BUILDING:
            if self._design is None:
                table = parameters.table.with_columns(self.spacing)
                self._design = Design(Parameters(table), table.codes, ~table.is_missing)
        return self._design


def _look(
    parameters: Parameters,
    trial: _Trial,
    prior: NetworkPrior,
    item: tuple[int, SparseTheta | None, np.ndarray],
    poll: Callable[[], None],
) -> tuple[SparseTheta, GapEvidence]:
    node, previous, gaps = item
    regression, own = trial.design(parameters).regression(node), pilot_prior(prior, parameters, node)
    if previous is None:
        theta = forward_selection(regression, own)
    else:
        start = as_dense(previous, regression.size)
        theta = posterior_mode(regression, own, regression.squares(start) > 0, start)
    return as_sparse(theta), gap_evidence(regression, theta, parameters.table.columns[node], gaps)


def learn_spacing(stages: Stages, parameters: Parameters, shared: Any, prior: NetworkPrior) -> Spacing:
    """Of the columns whose levels are not equally spaced. ``shared`` is the executor's handle on ``parameters``."""
    columns, margins, scales = parameters.table.columns, parameters.margins, defaultdict[Any, list[int]](list)
    for node, column in enumerate(columns):
        if column.spacing == "learned":
            scales[column.span, bool(column.cuts)].append(node)
    gaps = {node: np.ones(columns[node].span) for nodes in scales.values() for node in nodes}
    thetas, spacing, share = dict[int, Any](), Spacing(), stages.executor.share
    for _ in range(_ROUNDS if scales else 0):
        items = {node: (node, thetas.get(node), gaps[node]) for nodes in scales.values() for node in nodes}
        inputs = [shared, share(_Trial(dict(spacing))), share(prior)]
        found = dict(zip(items, stages.gather("Learning the scores", _look, inputs, items), strict=True))
        thetas = {node: theta for node, (theta, _) in found.items()}
        for key, nodes in list(scales.items()):
            means = np.array([margins[node] @ columns[node].ticks / columns[node].span for node in nodes])
            if (learned := learn_gaps([found[node][1] for node in nodes], means)) is None:
                del scales[key]
                spacing = {node: own for node, own in spacing.items() if node not in nodes}
            for node, own, covariance in zip(nodes, *learned, strict=True) if learned else ():
                gaps[node], error = own, unit_error(columns[node], margins[node], own, covariance)
                scores = (gaps_to_scores(columns[node]) @ own).round(4).tolist()
                spacing[node] = {"scores": scores, "unit_error": round(error, 4)}
        if not scales:
            break
    return spacing
