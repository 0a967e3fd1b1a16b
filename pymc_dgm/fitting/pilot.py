"""Rounds of a cheap fit of every node, in which nothing is random.

They give the scores of ordinal levels, and the network under which missing cells are summed out. Each needs the other.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pymc_dgm.fitting.completions import BuiltOnce
from pymc_dgm.fitting.stages import Stages
from pymc_dgm.kernels.beliefs import Beliefs
from pymc_dgm.model.design import Design
from pymc_dgm.model.integration import IntegratedDesign, pilot_networks, pilot_table
from pymc_dgm.model.joint import SparseTheta, as_dense, as_sparse
from pymc_dgm.model.network_prior import NetworkPrior, resolve_prior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.regression.mode import posterior_mode
from pymc_dgm.regression.selection import forward_selection
from pymc_dgm.sampling.scores import GapEvidence, gap_evidence, gaps_to_scores, learn_gaps, unit_error
from pymc_dgm.sampling.slab import pilot_prior
from pymc_dgm.tables.lags import without_lags

Spacing = dict[int, dict[str, Any]]  # for `Table.with_columns`
_SCORING_ROUNDS = 3
_SUMMING_ROUNDS = 3  # in the first, missing cells are at their columns' means


class Pilot(NamedTuple):
    spacing: Spacing  # of the columns whose levels are not equally spaced
    thetas: list[SparseTheta]  # of every node of the `pilot_table`, if it has missing cells


@dataclass(eq=False)
class _Trial(BuiltOnce[Design]):
    """What the last round found."""

    spacing: Spacing
    networks: list[Beliefs]

    def _build(self, parameters: Parameters) -> Design:
        scored = _with_scores(parameters, self.spacing)
        if self.networks:
            return IntegratedDesign(scored, scored, self.networks)
        return Design(scored, scored.table.codes, ~scored.table.is_missing)


class _Task(NamedTuple):
    node: int
    graph: SparseTheta | None  # to be kept, in place of a new selection
    gaps: np.ndarray | None  # between its levels, if their evidence is wanted


def _with_scores(parameters: Parameters, spacing: Spacing) -> Parameters:
    return Parameters(parameters.table.with_columns(spacing)) if spacing else parameters


def _look(
    parameters: Parameters, trial: _Trial, prior: NetworkPrior, task: _Task, poll: Callable[[], None]
) -> tuple[SparseTheta, GapEvidence | None]:
    node, graph, gaps = task
    regression, own = trial.design(parameters).regression(node), pilot_prior(prior, parameters, node)
    if graph is None:
        theta = forward_selection(regression, own)
    else:
        start = as_dense(graph, regression.size)
        theta = posterior_mode(regression, own, regression.squares(start) > 0, start)
    column = parameters.table.columns[node]
    return as_sparse(theta), None if gaps is None else gap_evidence(regression, theta, column, gaps)


class _Scales:
    """The columns whose scores are being learned. A scale that seems equally spaced drops out."""

    def __init__(self, parameters: Parameters, nodes: list[int]) -> None:
        self.columns, self.margins = parameters.table.columns, parameters.margins
        self.gaps, self.spacing = {node: np.ones(self.columns[node].span) for node in nodes}, Spacing()

    def update(self, evidence: dict[int, Any]) -> None:
        columns, margins, scales = self.columns, self.margins, defaultdict[Any, list[int]](list)
        for node in self.gaps:
            scales[columns[node].span, bool(columns[node].cuts)].append(node)
        self.gaps, self.spacing = {}, {}
        for nodes in scales.values():
            means = np.array([margins[node] @ columns[node].ticks / columns[node].span for node in nodes])
            learned = learn_gaps([evidence[node] for node in nodes], means)
            for node, gaps, covariance in zip(nodes, *learned, strict=True) if learned else ():
                self.gaps[node], error = gaps, unit_error(columns[node], margins[node], gaps, covariance)
                scores = (gaps_to_scores(columns[node]) @ gaps).round(4).tolist()
                self.spacing[node] = {"scores": scores, "unit_error": round(error, 4)}


def run_pilot(
    stages: Stages, parameters: Parameters, shared: Any, prior: NetworkPrior, for_scores: bool, for_sums: bool
) -> Pilot:
    """``shared`` is the executor's handle on ``parameters``."""
    share, table = stages.executor.share, parameters.table
    if table.dependence.n_lags:  # a lag has the scores of its column
        table = without_lags(table)
        shared, prior = share(parameters := Parameters(table)), resolve_prior(None, table)
    has_gaps = table.has_gaps
    learning = [
        node for node, column in enumerate(parameters.table.columns) if for_scores and column.spacing == "learned"
    ]
    if not (learning or (for_sums and has_gaps)):
        return Pilot({}, [])
    if added := len(parameters.table.summed_covariates):
        shared = share(parameters := Parameters(pilot_table(parameters.table)))
        if isinstance(prior.inclusion, np.ndarray):
            prior = replace(prior, inclusion=np.pad(prior.inclusion, (0, added), constant_values=0.5))
    scales, trial, thetas = _Scales(parameters, learning), _Trial({}, []), dict[int, SparseTheta]()
    stages = replace(stages, names=parameters.table.names)
    selections, first_scoring = (_SUMMING_ROUNDS, 1) if has_gaps else (1, 0)
    n_rounds = max(selections, first_scoring + _SCORING_ROUNDS * bool(scales.gaps))
    with stages.progress("Preparing", n_rounds) as advance:
        for index in range(n_rounds):
            if index < selections or scales.gaps:
                gaps, graphs = scales.gaps if index >= first_scoring else {}, thetas if index >= selections else {}
                nodes = range(parameters.n_nodes) if has_gaps else list(gaps)
                tasks = {node: _Task(node, graphs.get(node), gaps.get(node)) for node in nodes}
                found = stages.gather("The pilot fit", _look, [shared, share(trial), share(prior)], tasks)
                thetas = {node: theta for node, (theta, _) in zip(nodes, found, strict=True)}
                scored = _with_scores(parameters, trial.spacing)
                if gaps:
                    scales.update({node: evidence for node, (_, evidence) in zip(nodes, found, strict=True)})
                trial = _Trial(scales.spacing, pilot_networks(scored, list(thetas.values())) if has_gaps else [])
            advance()
    return Pilot(scales.spacing, list(thetas.values()) * has_gaps)
