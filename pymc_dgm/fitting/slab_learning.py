"""Learn a prior's slab from a quick selection of each node's edges."""

import numpy as np

from pymc_dgm.fitting.executors import Poll
from pymc_dgm.fitting.node_loop import NodeLoop
from pymc_dgm.model.corrected import CorrectedDesign
from pymc_dgm.model.joint import SparseTheta, as_sparse
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.sampling.slab import edge_totals, learn_slab, wide_estimate
from pymc_dgm.tables.table import Table

_MOST_NODES = 256  # Of a wider table, a sample of the nodes will do.


def sample_of_nodes(table: Table) -> list[int]:
    """Evenly spaced in an order that the cells give, so that neither the columns' own order nor the rows' matters."""
    p = table.n_responses
    if p <= _MOST_NODES:
        return list(range(p))
    cells = np.where(table.is_missing, -1, table.codes)
    totals = cells.sum(axis=1, dtype=float)
    order = np.lexsort(np.array([(own @ totals, own.var(dtype=float)) for own in cells.T[:p]]).round(6).T)
    return sorted(order[np.linspace(0, p - 1, _MOST_NODES).round().astype(int)].tolist())


def _select(design: CorrectedDesign, prior: NetworkPrior, node: int, poll: Poll) -> tuple[SparseTheta, np.ndarray]:
    regression = design.regression(node)
    theta = wide_estimate(prior, design.parameters, node, regression)
    squares = regression.squares(theta)
    return as_sparse(theta), edge_totals(design.parameters, node, squares > 0, squares)


def with_learned_slab(loop: NodeLoop, prior: NetworkPrior) -> tuple[NetworkPrior, dict[int, SparseTheta]]:
    """Also returns the nodes' `wide_estimate`. A slab that was given stays, and needs none."""
    if not prior.is_learned:
        return prior, {}
    found = loop.gather("Learning the slab", dict.fromkeys(sample_of_nodes(loop.parameters.table), _select), prior)
    learned = learn_slab(prior, loop.parameters, [totals for _, totals in found.values()])
    return learned, {node: theta for node, (theta, _) in found.items()}
