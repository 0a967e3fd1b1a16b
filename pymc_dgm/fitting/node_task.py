"""The task that samples one node."""

from functools import partial

from pymc_dgm.comparisons.difference_evidence import sampling_prior
from pymc_dgm.fitting.executors import Poll
from pymc_dgm.fitting.node_chains import NodeChains
from pymc_dgm.fitting.separation import separation_notes
from pymc_dgm.model.corrected import CorrectedDesign
from pymc_dgm.model.joint import SparseTheta, as_dense
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.pymc_model.node import Node, NodeModels
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.results.draws import NodeDraws, collect
from pymc_dgm.results.precision import precision_shortfall
from pymc_dgm.sampling.controls import controlled_inclusion
from pymc_dgm.sampling.rare_edges import rare_factors
from pymc_dgm.sampling.traces import Trace
from pymc_dgm.settings import Settings, Stream


def _conditional_deviation(regression: Regression, draws: NodeDraws) -> float:
    """The node's standard deviation given all else, at the posterior mean."""
    data, family = regression.data, regression.family
    variances = family.moments(data, as_dense(draws.mean(), regression.size)[None])[1][0, 0]
    deviation = float(variances.sum() / data.total_weight) ** 0.5
    return deviation if family.is_discrete else deviation * float(data.row_precisions.mean()) ** 0.5


def sample_node(
    design: CorrectedDesign,
    given: tuple[NetworkPrior, NodeModels],
    node: int,
    poll: Poll,
    *,
    settings: Settings,
    selected: SparseTheta | None,
) -> NodeDraws:
    """Sample the node's PyMC model with our step."""
    prior, models = given
    parameters, regression = design.parameters, design.regression(node)
    own, estimate, rough_factors = sampling_prior(prior, parameters, node, regression, selected)
    described, starts = Node(parameters.labels(node), regression, own, estimate), parameters.starts(node)

    def summarise(trace: Trace, thin: int, strata: int) -> NodeDraws:
        statistics = trace.statistics.reshape(settings.chains, -1, trace.statistics.shape[1])
        return collect(node, trace.matrix(regression.size), statistics, starts, parameters.n_nodes, thin, strata)

    def shortfall(draws: NodeDraws) -> float:
        if not settings.is_auto:
            return draws.shortfall(settings.chains * settings.draws)
        # Tuning sweeps are all of one imputation.
        strata = design.n_imputations if draws.size == settings.chains * settings.draws else 1
        return precision_shortfall(draws, starts, parameters.n_nodes, strata)

    rngs = [settings.generator(Stream.SAMPLING, node, chain) for chain in range(settings.chains)]
    later = partial(design.later_regressions, node)
    with models.step(parameters, described, settings) as step:
        (sampler,) = step.make_samplers({})
        chains = NodeChains(sampler, later, design.n_imputations, settings, rngs, summarise, shortfall, poll)
        draws, trace = chains.run()
    if design.n_imputations == 1 and not parameters.table.grouping:
        rough_factors = rare_factors(sampler, trace, parameters.n_nodes)
        draws.sharpen(*controlled_inclusion(sampler, trace))
    draws.notes, draws.rough_factors = separation_notes(parameters, draws), rough_factors
    if parameters.table.dependence.is_within:
        draws.deviation = _conditional_deviation(regression, draws) / design.dilution(node) ** 0.5
    return draws
