"""Sum a node's missing neighbours out of its conditional, under a pilot network.

A missing neighbour enters through its expected score, given the row's known cells with the node itself held at its
margin, so that the response cannot leak into its own predictors. What the neighbour adds beyond that mean is known
from the pilot, and becomes an offset of the row.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from pymc_dgm.kernels.beliefs import Beliefs, Outputs, sum_out
from pymc_dgm.kernels.layout import Data
from pymc_dgm.model.design import Design
from pymc_dgm.model.joint import JointModel, SparseTheta, joint_models
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.model.telling_gaps import allow_for_gaps
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.tables.table import Table, stack_codes
from pymc_dgm.tables.variables import Column

_NOTABLE = 0.12  # the size of an edge, as a correlation
_RINGS, _FURTHER_COLUMNS = 2, 24  # how far beyond its neighbours a node has columns of its own, and how many
_NOTABLE_LINK = 1000.0
_LEAST_PRECISION = 0.8  # of a standardised node, however many neighbours are missing


def pilot_table(table: Table) -> Table:
    """The table with its `Table.summed_covariates` as further nodes, so that a pilot learns what predicts them."""
    if not (summed := table.summed_covariates):
        return table
    columns, parts, kept = list(table.columns), list(table.codes.T), []
    for place, (item, own) in enumerate(zip(table.covariates, table.covariate_slices, strict=True)):
        cells, m = table.covariate_cells[:, own], len(item.levels)
        if place not in summed:
            kept.append((item, table.covariate_values[:, own]))
            continue
        if m:
            columns.append(Column(item.name, "binary" if m == 2 else "categorical", item.levels, list(range(m)), m - 1))
            parts.append(np.where(np.isnan(cells[:, 0]), np.nan, (cells @ item.basis.T).argmax(axis=1)))
        else:
            columns.append(Column(item.name, "continuous", [], [], 1))
            parts.append(cells[:, 0])
    covariates = [item for item, _ in kept]
    values = np.hstack([table.covariate_cells[:, :0], *(own for _, own in kept)])
    codes = stack_codes(columns, parts, len(table.codes))
    return replace(table, columns=columns, codes=codes, covariates=covariates, covariate_cells=values)


def _centred(joint: JointModel, parameters: Parameters) -> Beliefs:
    p, m = joint.fields.shape
    margins, spreads = np.zeros((2, p, m))
    for node, margin in enumerate(parameters.margins):
        margins[node, : len(margin)] = spreads[node, : len(margin)] = 0 if joint.is_real[node] else margin
    spreads[joint.is_real, 0] = 1
    owner, other = np.repeat(np.arange(p), np.diff(joint.start)), joint.neighbors
    usual, fields = np.einsum("ez,ezs->es", margins[other], joint.tables), joint.fields.copy()
    np.add.at(fields, owner, usual)
    tables = joint.tables - usual[:, None]
    tables -= np.einsum("ezs,es->ez", tables, margins[owner])[..., None]
    is_notable = np.einsum("ezs,ez,es->e", tables**2, spreads[other], spreads[owner]) >= _NOTABLE**2
    effects, reverse = joint.row_effects(parameters.style.n_classes), np.lexsort((owner, other))
    graph = joint.start, other, tables, np.exp(tables.clip(-200, 200)), reverse, is_notable
    return Beliefs(joint.n_levels, joint.is_real, fields, effects, *graph)


def pilot_networks(pilot: Parameters, thetas: Sequence[SparseTheta]) -> list[Beliefs]:
    """One for each group. ``pilot`` is that of the `pilot_table`."""
    return [_centred(joint, part) for joint, part in zip(joint_models(pilot, thetas), pilot.parts, strict=True)]


class IntegratedDesign(Design):
    """Its shared columns have each missing cell's expectation. A node has its own for the cells that depend on it."""

    def __init__(self, parameters: Parameters, pilot: Parameters, networks: list[Beliefs]) -> None:
        table, known = parameters.table, pilot.table
        super().__init__(parameters, table.codes, ~table.is_missing)
        self._pilot, self._networks = pilot, networks
        self._cells = np.asfortranarray(np.where(known.is_missing, np.float32(np.nan), known.codes))
        # Each of the pilot's nodes is a block of this design.
        blocks = np.r_[: parameters.n_nodes, parameters.n_nodes + np.array(table.summed_covariates, int)]
        self._first, self._width = self.first_column[blocks], parameters.columns[blocks]
        self._predictors = np.pad(self.by_level, ((0, 0), (0, known.n_levels.max() - self.by_level.shape[1])))
        for place, first in zip(table.summed_covariates, self._first[parameters.n_nodes :], strict=True):
            basis = table.covariates[place].basis
            self._predictors[first : first + basis.shape[1], : len(basis)] = basis.T
        self._has_gaps = known.is_missing.any(axis=0)
        # Between two nodes, this adds up 1 for each group that has their edge, and far more where it is notable.
        links = [
            csr_array((np.where(own.is_notable, _NOTABLE_LINK, 1.0), own.neighbors, own.start), (pilot.n_nodes,) * 2)
            for own in networks
        ]
        self._links = sum(links[1:], links[0])
        self._sum_out(None, self.values, self._first, self._predictors)
        self.multiply_by_contrasts(self.values)

    def _sum_out(self, node: int | None, values: np.ndarray, slot: np.ndarray, predictors: np.ndarray) -> np.ndarray:
        """Returns the remainders."""
        known = self._pilot.table
        terms = np.hstack([known.covariate_values, self._pilot.style_terms(node)])
        remainders = np.zeros((0 if node is None else known.n_levels[node], len(terms)), np.float32)
        out = Outputs(values, slot, self._width, predictors, remainders)
        for network, low, high in zip(self._networks, known.segments, known.segments[1:], strict=False):
            sum_out(network, self._cells, np.ascontiguousarray(terms), low, high, -1 if node is None else node, out)
        return remainders

    def _near(self, node: int) -> list[int]:
        """Its neighbours that have missing cells, and the nearest of those that are tied to them."""
        ring = self._next_ring([node], [node], least_link=1)
        found, most = list(ring), len(ring) + _FURTHER_COLUMNS
        for _ in range(_RINGS):
            ring = self._next_ring(ring, [node, *found], least_link=_NOTABLE_LINK)[: most - len(found)]
            found += ring
        return found

    def _next_ring(self, ring: list[int], known: list[int], least_link: float) -> list[int]:
        """The nodes with missing cells that are linked to the ring, and are not ``known`` yet."""
        links, reached = self._links, []
        for j in ring:
            own = slice(links.indptr[j], links.indptr[j + 1])
            reached += links.indices[own][links.data[own] >= least_link].tolist()
        seen = set(known)
        return [j for j in dict.fromkeys(reached) if self._has_gaps[j] and j not in seen]

    def regression(self, node: int) -> Regression:
        regression, parameters = super().regression(node), self.parameters
        if not (gappy := self._next_ring([node], [node], least_link=1)):
            return regression
        is_on = np.arange(len(parameters.widths)) >= parameters.n_nodes  # Covariates always are.
        neighbors = self._links.indices[self._links.indptr[node] : self._links.indptr[node + 1]]
        is_on[[node, *neighbors[neighbors < parameters.n_nodes]]] = True
        missing = [np.isnan(self._cells[:, j]) for j in gappy]
        return allow_for_gaps(regression, np.resize(is_on, len(regression.sizes)), missing)

    def data(self, node: int) -> Data:
        data = super().data(node)
        if not (near := self._near(node)):
            return data
        widths, slot = self._width[near], np.full(len(self._width), -1)
        slot[near] = np.cumsum(widths) - widths
        columns = np.repeat(self._first[near] - slot[near], widths) + np.arange(widths.sum())
        values = self.values[columns]
        remainders = self._sum_out(node, values, slot, self._predictors[columns])
        data = self.with_own(data, columns, values)
        if self.parameters.families[node].is_discrete:
            return data._replace(row_offsets=remainders - remainders[0])
        precisions = np.repeat([network.fields[node, 1] for network in self._networks], np.diff(data.segments))
        left = np.maximum(precisions + remainders[1], np.minimum(precisions, _LEAST_PRECISION))
        return data._replace(row_precisions=(left / precisions).astype(np.float32))
