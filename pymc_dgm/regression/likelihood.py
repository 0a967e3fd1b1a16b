"""One regression's likelihood, with the derivatives that samplers set out from."""

from typing import NamedTuple

import numpy as np

from pymc_dgm.families.node_family import ResponseFamily
from pymc_dgm.kernels import curvature
from pymc_dgm.kernels.layout import FIELD, Data
from pymc_dgm.kernels.likelihood import allocate_scratch, evaluate
from pymc_dgm.regression.tally import Tally
from pymc_dgm.regression.twins import Twins


def with_own(data: Data, columns: np.ndarray, values: np.ndarray) -> Data:
    """A node's data, in which these columns, shared or its own, have other values."""
    own = np.concatenate([values, data.own] if len(data.own) else [values], dtype=np.float32)
    n_shared = len(data.values)
    moved = np.r_[:n_shared, -len(data.own) : 0]
    moved[columns] = np.arange(len(columns)) - len(own)
    scale = np.concatenate([data.scale[:n_shared], data.scale[columns], data.scale[n_shared:]])
    return data._replace(own=own, column=moved[data.column], scale=scale)


def added_by(data: Data, theta: np.ndarray) -> np.ndarray:
    """Levels × rows: what the coefficients add to the natural parameters."""
    channels = np.zeros((data.basis.shape[1], len(data.weights)))
    for term in range(data.terms.max()):
        active = np.flatnonzero((theta != 0) & (data.terms > term))
        channel, column = data.channel[active] + term, data.column[active] + term
        slopes = np.zeros((len(channels), len(active)))
        slopes[channel, np.arange(len(active))] = theta[active] * data.scale[column]
        channels += slopes.astype(np.float32) @ data.predictors(column)
    return data.basis @ channels


def _own_twins(data: Data) -> Twins:
    blocks = np.flatnonzero((np.diff(data.start) == 1) & (data.column[data.start[:-1]] > 0))
    return Twins(data.values, blocks, data.column[data.start[blocks]])


class Derivatives(NamedTuple):
    gradient: np.ndarray
    information: np.ndarray  # some rows of the negative Hessian
    band: np.ndarray  # its entries within blocks, as in `Surrogate`
    spread: float


class Blend(NamedTuple):
    """For each segment, a share of every row's statistics that is replaced by other ones."""

    share: np.ndarray  # (segments,)
    statistics: np.ndarray  # (segments, statistics)


class Regression:
    """The likelihood of a node's ``cells`` in the layout of `kernels.layout.Data`, whose totals it fills in.

    It holds working memory, so a thread needs one of its own.
    """

    def __init__(
        self,
        data: Data,
        family: ResponseFamily,
        cells: np.ndarray,
        blend: Blend | None = None,
        tally: Tally | None = None,
        twins: Twins | None = None,
    ) -> None:
        self.data, self.family, self.cells, self.blend, self._tally = data, family, cells, blend, tally
        self.twins = twins or _own_twins(data)
        self._is_tallied = tally.serves(data) if tally else None
        total = float(data.weights.sum(dtype=float))
        fixed = float(self.channels(data.offsets) @ data.weights) if data.offsets.any() else 0.0
        if len(data.row_offsets):
            statistics = self.channels(np.eye(family.size)[:, : len(data.row_offsets)])
            fixed += float((statistics.T * data.row_offsets).sum(axis=0) @ data.weights)
        if len(data.row_precisions):
            fixed += 0.5 * float(np.log(data.row_precisions, dtype=float) @ data.weights)
        self.data = data = data._replace(
            totals=np.zeros(len(data.block)),
            response=self.channels(np.eye(family.size)[1]).astype(np.float32),
            offset_total=fixed + family.log_base(total),
            total_weight=total,
        )
        self.sizes = np.diff(data.start)
        self.size = len(data.block)
        self.is_field = data.bit_count == FIELD
        self.scratch = allocate_scratch(data)
        scores, left = np.ascontiguousarray(self.channels(data.basis).T * data.weights), np.arange(self.size)
        if tallied := self._tallied(scores[:1], scores[0]):
            data.totals[:], left = tallied[0][0], tallied[2]
        curvature.project(data, scores, left, data.totals)

    def _tallied(self, weights: np.ndarray, for_squares: np.ndarray) -> tuple[np.ndarray, ...] | None:
        """`Tally.sums` by coefficient, and the coefficients that it leaves at 0."""
        if self._tally is None or self._is_tallied is None or not (found := self._tally.sums(weights, for_squares)):
            return None
        column = self.data.column * self._is_tallied
        scale = self.data.scale[column] * self._is_tallied
        return found[0].take(column, axis=1) * scale, found[1][column] * scale**2, np.flatnonzero(~self._is_tallied)

    def blended(self, basis: np.ndarray) -> np.ndarray:
        """Each row's statistics times ``basis``."""
        own = self.family.channels(basis, self.cells)
        if self.blend is None:
            return own
        share, other = (part.repeat(np.diff(self.data.segments), axis=0) for part in self.blend)
        return own + (share * (other @ basis - own).T).T

    def channels(self, basis: np.ndarray) -> np.ndarray:
        """The same as the coefficients see them: a row's factor on the precision goes with its second statistic."""
        if not len(factors := self.data.row_precisions):
            return self.blended(basis)
        return (self.blended(np.eye(2)) * np.column_stack([np.ones(len(factors)), factors])) @ basis

    def rebuilt(self, **changes: np.ndarray) -> "Regression":
        """Another, after some of the data were changed, here or in place."""
        return Regression(self.data._replace(**changes), self.family, self.cells, self.blend, self._tally, self.twins)  # type: ignore[arg-type]

    def coefficients(self, delta: np.ndarray) -> np.ndarray:
        """The coefficients of the blocks that are on."""
        return np.flatnonzero(delta if len(self.sizes) == self.size else delta[self.data.block])

    def squares(self, theta: np.ndarray) -> np.ndarray:
        """Each block's squared norm."""
        return theta**2 if len(self.sizes) == self.size else np.add.reduceat(theta**2, self.data.start[:-1])

    def log_likelihood(self, theta: np.ndarray, active: np.ndarray) -> tuple[float, np.ndarray]:
        """The value and the gradient at ``theta[active]``, the rest being zero."""
        gradient = np.zeros(self.size)
        return evaluate(self.data, self.scratch, active, theta, gradient), gradient

    def natural(self, theta: np.ndarray) -> np.ndarray:
        """Levels × rows: the natural parameters, with all offsets."""
        data = self.data
        natural = added_by(data, theta) + data.offsets[:, None]
        if len(data.row_offsets):
            natural[: len(data.row_offsets)] += data.row_offsets
        if len(data.row_precisions):
            natural[1] *= data.row_precisions
        return natural

    def derivatives(
        self,
        points: np.ndarray,
        rows: np.ndarray,
        columns: np.ndarray,
        width: int = 0,
        shares: np.ndarray | None = None,
    ) -> Derivatives:
        """At a θ, or averaged over several (one a row). ``rows`` must be among ``columns``, and both ascend.

        A band of any ``width`` needs all coefficients as columns. ``shares`` weigh the rows of the information anew.
        """
        means, covariance = self.family.moments(self.data, np.atleast_2d(points))
        if shares is not None:
            covariance *= shares
        spread = sum(float(covariance[channel, channel].sum()) for channel in range(self.data.n_channels))
        if self._is_tallied is not None and width and (found := self._by_tally(means, covariance, rows, width)):
            return Derivatives(*found, spread)
        return Derivatives(*self._by_rows(means, covariance, rows, columns, width), spread)

    def _by_rows(
        self, means: np.ndarray, covariance: np.ndarray, rows: np.ndarray, columns: np.ndarray, width: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        out, band = np.zeros((len(rows) // 4 * 4 + 4, len(columns))), np.zeros((width, self.size))
        curvature.fill_derivatives(self.data, means, covariance, rows, columns, out, band)
        return out[0], out[1 : len(rows) + 1], band

    def _by_tally(
        self, means: np.ndarray, covariance: np.ndarray, rows: np.ndarray, width: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        data = self.data
        if (data.terms[rows] > 1).any():
            return None
        own = data.predictors(data.column[rows]) * data.scale[data.column[rows], None]
        if not (
            tallied := self._tallied(np.vstack([means[0], own * covariance[0, data.channel[rows]]]), covariance[0, 0])
        ):
            return None
        sums, squares, left = tallied
        gradient, information, left = data.totals - sums[0], sums[1:], np.union1d(left, rows)
        gradient[left], information[:, left], band = self._by_rows(means, covariance, rows, left, width)
        squares[left] = 0
        band[0] += squares * (1 + curvature.RIDGE * float(np.finfo(means.dtype).eps))
        return gradient, information, band

    def row_scores(self, theta: np.ndarray, active: np.ndarray) -> np.ndarray:
        """Each row's part in the gradient: ``active`` × rows."""
        data, scores = self.data, np.zeros((len(active), len(self.cells)), np.float32)
        residuals = self.channels(data.basis).T * data.weights - self.family.moments(data, theta[None])[0]
        residuals = residuals.astype(np.float32)
        for score, a in zip(scores, active.tolist(), strict=True):
            for term in range(data.terms[a]):
                column = data.column[a] + term
                values = (data.own if column < 0 else data.values)[column]
                score += residuals[data.channel[a] + term] * values * np.float32(data.scale[column])
        return scores

    def spans(self) -> np.ndarray:
        """For each coefficient, a bound on the norm over rows of its effect's range over levels."""
        data = self.data
        ranges = self.family.ranges(data.basis)
        squares = [
            np.einsum("ci,ci,i->c", part, part, np.maximum(data.weights, 1), dtype=float)
            for part in (data.values, data.own)
            if len(part)
        ]
        norms = np.sqrt(np.concatenate(squares)) * np.abs(data.scale)
        spans = np.zeros(self.size)
        for term in range(data.terms.max()):
            has = data.terms > term
            spans[has] += ranges[data.channel[has] + term] * norms[data.column[has] + term]
        return spans
