"""A node's distribution in each of some rows, given the rows' other cells."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pymc_dgm.families.discrete import damped
from pymc_dgm.kernels.marginals import Graph, Slopes, marginalise
from pymc_dgm.model.joint import JointModel, fill_from_margins, node_terms
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.settings import Stream
from pymc_dgm.tables.table import gaps

SCORING_ERROR = 0.01  # a tolerance for sums over rows, in which errors cancel
_VALUES_AT_ONCE = 4_000_000
_SWEEPS = 10
_CHAIN_LENGTH = 4  # over the tolerance, where cells are simulated
_NOTABLE = 0.04  # a missing cell that can move a logit by less is filled in and not averaged over


class Part(NamedTuple):
    """Normalised natural parameters, such as log probabilities: draws × levels × rows."""

    rows: slice
    averaged: np.ndarray  # over the missing neighbours
    filled: np.ndarray  # with one plausible value of them in each draw


def _distinct(*parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first of each set of identical rows, and each row's set."""
    keys = np.hstack([np.ascontiguousarray(part).view(np.uint8) for part in parts])
    _, first, inverse = np.unique(keys.view(f"V{keys.shape[1]}").ravel(), return_index=True, return_inverse=True)
    return first, inverse


def mean_network(posterior: Posterior) -> JointModel:
    """The posterior mean network; or independent margins, if only some nodes were fitted."""
    if posterior.is_whole:
        return posterior.joint(None)
    table, parameters = posterior.table, posterior.parameters
    fields = np.zeros((len(table.columns), table.n_levels.max()))
    for node, (family, margin) in enumerate(zip(parameters.families, parameters.margins, strict=True)):
        fields[node, : family.size] = family.from_means(margin)
    effects = np.zeros((len(fields), table.covariate_values.shape[1], fields.shape[1]))
    return JointModel(table.n_levels, fields, {}, effects, table.is_continuous)


class Conditionals:
    """``codes`` is laid out as a table's. ``draws`` is how many to pick at random; None takes all, in order.

    ``tolerance`` is the standard error of a probability where too many cells are missing to sum over them.
    """

    def __init__(
        self, posterior: Posterior, codes: np.ndarray, covariates: np.ndarray, draws: int | None, tolerance: float
    ) -> None:
        posterior.require_plain_rows()
        self.posterior, self.codes, self.tolerance = posterior, codes, tolerance
        self.covariates, self.rng = np.ascontiguousarray(covariates), posterior.settings.generator(Stream.PREDICTING)
        self.draws = np.arange(posterior.size) if draws is None else self.rng.permutation(posterior.size)[:draws]
        self.is_missing, self.filled = np.ascontiguousarray(gaps(codes)), np.array(codes, order="C")
        self.style = posterior.parameters.style
        self.style_counts = self.style.counts(codes)
        if len(rows := np.flatnonzero(self.is_missing.any(axis=1))):
            self.joint = joint = mean_network(posterior)
            first, inverse = _distinct(codes[rows], self.covariates[rows])
            start, chosen = fill_from_margins(posterior.table, codes[rows[first]], self.rng), rows[first]
            self.filled[rows] = joint.resample(start, self.is_missing[chosen], covariates[chosen], _SWEEPS, self.rng)[
                inverse
            ]
            is_notable = np.ptp(joint.tables, axis=(1, 2)) >= _NOTABLE
            effects = joint.row_effects(self.style.n_classes)
            self.graph = Graph(
                joint.n_levels, joint.fields, effects, joint.start, joint.neighbors, joint.tables, is_notable
            )

    def _row_terms(self, node: int, rows: np.ndarray | slice) -> np.ndarray:
        """As in `node_terms`."""
        return np.hstack([self.covariates[rows], self.style.terms(self.codes[rows], self.style_counts[rows], node)])

    def _slopes(self, node: int) -> tuple[np.ndarray, Slopes]:
        """Draws × levels × places, for a constant, the row's terms and each level of each neighbour."""
        parameters, table = self.posterior.parameters, self.posterior.table
        theta = self.posterior.nodes[node].matrix(parameters.starts(node)[-1])[self.draws].toarray()
        field, tables, effects = node_terms(parameters, node, theta)
        slopes = np.concatenate([field[..., None], effects, *tables.values()], axis=-1, dtype=np.float32)
        first, is_notable = np.full(parameters.n_nodes, -1), np.zeros(parameters.n_nodes, bool)
        n_levels = table.n_levels[list(tables)]
        first[list(tables)] = 1 + effects.shape[-1] + np.cumsum(n_levels) - n_levels
        is_notable[list(tables)] = [np.ptp(part.mean(axis=0)) >= _NOTABLE for part in tables.values()]
        by_place = np.ascontiguousarray(slopes.transpose(2, 0, 1))
        return slopes, Slopes(first, by_place, by_place.mean(axis=1, dtype=float), is_notable)

    def _average(
        self, node: int, slopes: Slopes, rows: np.ndarray, logits: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The averaged and the filled logits of some rows, from those with the cells as first filled."""
        (n_draws, m, _), centre = logits.shape, logits.mean(axis=0, dtype=float)
        sums, shifts = np.zeros((len(rows), m + 1)), np.zeros((len(rows), 2, n_draws, m), np.float32)
        cells = self.filled[rows], self.is_missing[rows], self._row_terms(node, rows)
        order, by_row = self.rng.permutation(n_draws), np.ascontiguousarray(centre.T)
        marginalise(self.graph, slopes, node, *cells, by_row, order, self.tolerance, sums, shifts, self.rng)
        own, shared = shifts.transpose(1, 2, 3, 0)
        return damped(sums[:, :m].T, sums[:, m], logits + own - centre - shared), logits + own

    def _design(self, codes: np.ndarray, terms: np.ndarray, slopes: Slopes) -> np.ndarray:
        design, is_real = np.zeros((len(codes), len(slopes.mean)), np.float32), self.posterior.table.is_continuous
        design[:, 0], design[:, 1 : 1 + terms.shape[1]] = 1, terms
        real, levelled = ((slopes.first >= 0) & chosen for chosen in (is_real, ~is_real))
        design[:, slopes.first[real]] = codes[:, real]
        row_starts = design.shape[1] * np.arange(len(codes))[:, None]
        design.ravel()[row_starts + slopes.first[levelled] + codes[:, levelled].astype(int)] = 1
        return design

    def _simulate(self, node: int, slopes: Slopes, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `_average`, along a Gibbs chain for each row, since real-valued cells cannot be summed over."""
        free, covariates, n_draws = self.is_missing[rows], self.covariates[rows], len(self.draws)
        free[:, node], terms = True, self._row_terms(node, rows)
        state, at_mean, filled = self.joint.resample(self.filled[rows], free, covariates, 5 * _SWEEPS, self.rng), [], []
        for step in range(max(n_draws, round(_CHAIN_LENGTH / self.tolerance))):
            state = self.joint.resample(state, free, covariates, 3, self.rng)
            design = self._design(state, terms, slopes).T
            at_mean.append(slopes.mean.T @ design)
            if step < n_draws:
                filled.append(slopes.draws[:, step].T @ design)
        return self.posterior.parameters.families[node].pool(np.array(at_mean), np.array(filled)), np.array(filled)

    def _as_filled(self, node: int) -> Iterator[tuple[slice, Slopes, np.ndarray]]:
        """Some rows at a time, and their natural parameters with the missing cells as first filled."""
        matrix, slopes = self._slopes(node)
        n_draws, m, width = matrix.shape
        step = max(1, _VALUES_AT_ONCE // max(n_draws * m, width))
        for rows in (slice(low, low + step) for low in range(0, len(self.codes), step)):
            design = self._design(self.filled[rows], self._row_terms(node, rows), slopes)
            yield rows, slopes, (matrix.reshape(-1, width) @ design.T).reshape(n_draws, m, -1)

    def score_variances(self, node: int) -> np.ndarray:
        """Each row's variance of the node's score, given its other cells. One filling will do for their mean."""
        family = self.posterior.parameters.families[node]
        each = (family.score_variance(family.normalise(natural)) for _, _, natural in self._as_filled(node))
        return np.concatenate([variances.mean(axis=0) for variances in each])

    def parts(self, node: int, only_known: bool = False) -> Iterator[Part]:
        """``only_known`` spares the averaging in rows where the node itself is missing."""
        family = self.posterior.parameters.families[node]
        for rows, slopes, natural in self._as_filled(node):
            low = rows.start
            averaged = filled = family.normalise(natural)
            is_open = self.is_missing[rows][:, slopes.is_notable].any(axis=1)
            if len(opened := np.flatnonzero(is_open & ~(only_known & self.is_missing[rows, node]))):
                first, inverse = _distinct(
                    np.delete(self.codes[low + opened], node, axis=1), self.covariates[low + opened]
                )
                if self.joint.is_real.any():
                    found = self._simulate(node, slopes, low + opened[first])
                else:
                    found = self._average(node, slopes, low + opened[first], natural[..., opened[first]])
                filled = averaged.copy()
                averaged[..., opened], filled[..., opened] = (family.normalise(part)[..., inverse] for part in found)
            yield Part(rows, averaged, filled)

    def scored(self, node: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """The rows where the node is known, its cells there, and their averaged natural parameters."""
        for rows, averaged, _ in self.parts(node, only_known=True):
            known = np.flatnonzero(~self.is_missing[rows, node])
            yield rows.start + known, self.codes[rows, node][known], averaged[..., known]
