"""The task that samples one node."""

from collections.abc import Callable
from functools import partial

from pymc_dgm.comparisons.difference_evidence import sampling_prior
from pymc_dgm.fitting.completions import Completions
from pymc_dgm.fitting.node_chains import NodeChains
from pymc_dgm.fitting.separation import separation_notes
from pymc_dgm.model.joint import SparseTheta, as_dense
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.pymc_model.node import Node, NodeModels
from pymc_dgm.results.draws import NodeDraws, collect
from pymc_dgm.sampling.traces import Trace
from pymc_dgm.settings import Settings, Stream


def sample_node(
    parameters: Parameters,
    completions: Completions,
    prior: NetworkPrior,
    models: NodeModels,
    item: tuple[int, Settings, SparseTheta | None],
    poll: Callable[[], None],
) -> NodeDraws:
    """Sample the node's PyMC model with our step."""
    node, settings, pilot = item
    regression = completions.design(parameters).regression(node)
    own, estimate, rough_factors = sampling_prior(prior, parameters, node, regression, pilot)
    described = Node(parameters.labels(node), regression, own, estimate)
    layout = parameters.starts(node), parameters.n_nodes

    def summarise(trace: Trace, thin: int, strata: int) -> NodeDraws:
        statistics = trace.statistics.reshape(settings.chains, -1, trace.statistics.shape[1])
        return collect(node, trace.matrix(regression.size), statistics, *layout, thin, strata)

    rngs = [settings.generator(Stream.SAMPLING, node, chain) for chain in range(settings.chains)]
    later = partial(completions.design(parameters).later_regressions, node)
    with models.step(parameters, described, settings) as step:
        (sampler,) = step.make_samplers({})
        draws = NodeChains(sampler, later, len(completions.values), settings, rngs, summarise, poll).run()
    draws.notes, draws.rough_factors = separation_notes(parameters, draws), rough_factors
    if parameters.table.dependence.is_within:
        variances = regression.family.moments(regression.data, as_dense(draws.mean(), regression.size)[None])[1][0, 0]
        draws.deviation = float(variances.sum() / regression.data.total_weight) ** 0.5
        if not regression.family.is_discrete:
            draws.deviation *= float(regression.data.row_precisions.mean()) ** 0.5
    return draws
