"""All that a fit found, as plain data."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from pymc_dgm.errors import InputError, listing
from pymc_dgm.messages import worded
from pymc_dgm.model.joint import JointModel, symmetrise
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.results.draws import NodeDraws
from pymc_dgm.settings import Settings
from pymc_dgm.tables.lookup import find_node
from pymc_dgm.tables.overlap import thin_pairs
from pymc_dgm.tables.table import Grouping, Table


@dataclass(eq=False)
class Posterior:
    table: Table
    prior: NetworkPrior
    settings: Settings
    nodes: dict[int, NodeDraws]  # the fitted ones, in the table's order
    version: str  # of the package that made it
    failed: dict[int, str] = field(default_factory=dict)
    # Of one group's network: the groups of its comparison, and its place among them.
    compared: tuple[Grouping, int] | None = None

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters(self.table)

    @property
    def size(self) -> int:
        """Draws of each node, over all chains."""
        return self.settings.chains * self.settings.draws

    @cached_property
    def strata(self) -> int:
        """How many imputations take turns along each chain."""
        is_imputed = self.settings.missing == "impute" and (self.table.is_missing.any() or self.compared is not None)
        return min(self.settings.imputations or 1, self.settings.draws) if is_imputed else 1

    @cached_property
    def is_fitted(self) -> np.ndarray:
        return np.isin(np.arange(len(self.table.columns)), list(self.nodes))

    @property
    def is_whole(self) -> bool:
        """Whether every node has its regression. A lag needs none."""
        return len(self.nodes) == self.table.n_responses

    def require_plain_rows(self) -> None:
        if self.table.dependence.is_within:
            raise InputError(
                worded(
                    "A network within people or over time cannot predict or simulate rows, as those also depend on "
                    "each person's own level and on the row before. For that, use fit without {subject=}, and with "
                    "{cluster=}."
                )
            )

    @cached_property
    def thin_pairs(self) -> np.ndarray:
        return thin_pairs(self.table)

    def fitted(self, name: object) -> int:
        """The position of a node that has draws."""
        if (node := find_node(self.table, name)) not in self.nodes:
            raise InputError(f"Node '{name}' was not fitted. " + worded("Add it to {nodes=}."))
        return node

    def coefficients(self, node: int, block: int) -> np.ndarray:
        """Draws × the coefficients of one block."""
        return self.nodes[node].dense(np.arange(*self.parameters.starts(node)[block : block + 2]))

    def entries(self, node: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The draw, neighbour and value of each weight in a node's own regression that is not 0."""
        p, starts = self.parameters.n_nodes, self.parameters.starts(node)
        first, count, draw, value = self.nodes[node].variables(starts, p)
        neighbor = np.repeat(np.searchsorted(starts, first, side="right") - 1, count)
        is_edge = (neighbor != node) & (neighbor < p)
        return draw[is_edge], neighbor[is_edge], value[is_edge]

    def weights(self, node: int) -> csr_array:
        """The same as draws × neighbours."""
        draw, neighbor, value = self.entries(node)
        return csr_array((value, (draw, neighbor)), shape=(self.size, self.parameters.n_nodes))

    def joint(self, draw: int | None) -> JointModel:
        """The symmetrised network of one draw, or of the posterior mean."""
        self.require_plain_rows()
        if not self.is_whole:
            absent = [name for name, fitted in zip(self.table.names, self.is_fitted, strict=True) if not fitted]
            raise InputError(
                f"This needs the whole network, but {listing(absent)} were not fitted. " + worded("Leave out {nodes=}.")
            )
        thetas = [draws.mean() if draw is None else draws.at(draw) for draws in self.nodes.values()]
        return symmetrise(self.parameters, thetas)
