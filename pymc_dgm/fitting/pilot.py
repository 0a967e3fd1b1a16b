"""Rounds of a cheap fit of every node, in which nothing is random.

They give the scores of ordinal levels, and the network under which missing cells are summed out. Each needs the other.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pymc_dgm.fitting.completions import DesignSource
from pymc_dgm.fitting.executors import Poll
from pymc_dgm.fitting.node_loop import NodeLoop
from pymc_dgm.kernels.beliefs import Beliefs
from pymc_dgm.model.design import Design
from pymc_dgm.model.integration import IntegratedDesign, pilot_networks, pilot_table
from pymc_dgm.model.joint import SparseTheta, as_dense, as_sparse
from pymc_dgm.model.network_prior import NetworkPrior, resolve_prior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.sampling.scores import GapEvidence, gap_evidence, gaps_to_scores, learn_gaps, unit_error
from pymc_dgm.sampling.slab import wide_estimate
from pymc_dgm.tables.lags import without_lags

Spacing = dict[int, dict[str, Any]]  # for `Table.with_columns`
_SCORING_ROUNDS = 3
_SUMMING_ROUNDS = 3  # In the first, missing cells are at their columns' means.


class Pilot(NamedTuple):
    spacing: Spacing  # of the columns whose levels are not equally spaced
    thetas: list[SparseTheta]  # of every node of the `pilot_table`, if it has missing cells


@dataclass(eq=False)
class _Trial(DesignSource):
    """What the last round found."""

    spacing: Spacing
    networks: list[Beliefs]

    def _build(self, parameters: Parameters) -> Design:
        scored = _with_scores(parameters, self.spacing)
        if self.networks:
            return IntegratedDesign(scored, scored, self.networks)
        return Design(scored, scored.table.codes, ~scored.table.is_missing)


def _with_scores(parameters: Parameters, spacing: Spacing) -> Parameters:
    return Parameters(parameters.table.with_columns(spacing)) if spacing else parameters


def _fit_node(
    design: Design, prior: NetworkPrior, node: int, poll: Poll, *, graph: SparseTheta | None, gaps: np.ndarray | None
) -> tuple[SparseTheta, GapEvidence | None]:
    """It keeps the ``graph`` if there is one. With the ``gaps`` between the node's levels, it weighs those too."""
    parameters, regression = design.parameters, design.regression(node)
    start = None if graph is None else as_dense(graph, regression.size)
    theta = wide_estimate(prior, parameters, node, regression, start)
    evidence = None if gaps is None else gap_evidence(regression, theta, parameters.table.columns[node], gaps)
    return as_sparse(theta), evidence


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
            if learned is None:
                continue
            for node, gaps, covariance in zip(nodes, learned.mean, learned.covariance, strict=True):
                error = unit_error(columns[node], margins[node], gaps, covariance)
                scores = (gaps_to_scores(columns[node]) @ gaps).round(4).tolist()
                self.gaps[node], self.spacing[node] = gaps, {"scores": scores, "unit_error": round(error, 4)}


def _run_rounds(loop: NodeLoop, prior: NetworkPrior, scales: _Scales, has_gaps: bool) -> list[SparseTheta]:
    """The first rounds select each node's graph, and the later ones keep it. ``scales`` is updated on the way."""
    parameters, trial, thetas = loop.parameters, _Trial({}, []), dict[int, SparseTheta]()
    n_selecting = _SUMMING_ROUNDS if has_gaps else 1
    first_scoring = 1 if has_gaps else 0
    n_rounds = max(n_selecting, first_scoring + _SCORING_ROUNDS) if scales.gaps else n_selecting
    with loop.stages.progress("Preparing", n_rounds) as advance:
        for index in range(n_rounds):
            if index < n_selecting or scales.gaps:
                gaps = scales.gaps if index >= first_scoring else {}
                graphs = thetas if index >= n_selecting else {}
                nodes = range(parameters.n_nodes) if has_gaps else list(gaps)
                tasks = {node: partial(_fit_node, graph=graphs.get(node), gaps=gaps.get(node)) for node in nodes}
                loop.use(trial)
                found = loop.gather("The pilot fit", tasks, prior)
                thetas = {node: theta for node, (theta, _) in found.items()}
                networks = []
                if has_gaps:
                    networks = pilot_networks(_with_scores(parameters, trial.spacing), list(thetas.values()))
                if gaps:
                    scales.update({node: evidence for node, (_, evidence) in found.items()})
                trial = _Trial(scales.spacing, networks)
            advance()
    return list(thetas.values())


def run_pilot(loop: NodeLoop, prior: NetworkPrior, *, for_scores: bool, for_sums: bool) -> Pilot:
    """Learn the scores, or the network that missing cells are summed out under, or both."""
    table = without_lags(loop.parameters.table)  # A lag has the scores of its column.
    learning = [node for node, column in enumerate(table.columns) if for_scores and column.spacing == "learned"]
    if not learning and not (for_sums and table.has_gaps):
        return Pilot({}, [])
    if table is not loop.parameters.table:
        prior = resolve_prior(None, table)
    if table.summed_covariates and isinstance(prior.inclusion, np.ndarray):
        # Those covariates become nodes, whose edges get even odds.
        padded = np.pad(prior.inclusion, (0, len(table.summed_covariates)), constant_values=0.5)
        prior = replace(prior, inclusion=padded)
    has_gaps, table = table.has_gaps, pilot_table(table)
    if table is not loop.parameters.table:
        loop = NodeLoop(loop.stages, Parameters(table))
    scales = _Scales(loop.parameters, learning)
    thetas = _run_rounds(loop, prior, scales, has_gaps)
    return Pilot(scales.spacing, thetas if has_gaps else [])
