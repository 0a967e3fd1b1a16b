"""One regression's likelihood, with the derivatives that samplers set out from."""

import numpy as np

from pymc_dgm.kernels import curvature
from pymc_dgm.kernels.layout import FIELD, Data
from pymc_dgm.kernels.likelihood import MAX_TICKS, allocate_scratch, evaluate


def pack_rows(masks: np.ndarray) -> np.ndarray:
    """Turn boolean rows into bit sets of 64-bit words."""
    packed = np.packbits(masks, axis=-1, bitorder="little")
    words = np.zeros((*packed.shape[:-1], -(-packed.shape[-1] // 8) * 8), np.uint8)
    words[..., : packed.shape[-1]] = packed
    return words.view("<u8")


def even_grid(scores: np.ndarray, ticks: np.ndarray) -> np.ndarray:
    """``ticks`` from 0, if the scores (levels × channels) are a linear function of them; else nothing."""
    ticks, rise = np.asarray(ticks, np.int64) - ticks[0], scores[:, 0] - scores[0, 0]
    is_linear = rise[-1] != 0 and np.allclose(rise, rise[-1] * ticks / ticks[-1], rtol=0, atol=1e-14)
    return ticks if scores.shape[1] == 1 and ticks[-1] <= MAX_TICKS and is_linear else ticks[:0]


class Regression:
    """A multinomial likelihood in the layout of `kernels.layout.Data`, whose totals it fills in.

    It holds working memory, so a thread needs one of its own.
    """

    def __init__(self, data: Data) -> None:
        offset_total = float(data.offsets[data.response] @ data.weights) if data.offsets.any() else 0.0
        self.data = data = data._replace(totals=np.zeros(len(data.group)), offset_total=offset_total)
        self.sizes = np.diff(data.start)
        self.size = len(data.group)
        self.is_field = data.bit_count == FIELD
        self.scratch = allocate_scratch(data)
        curvature.project(data, np.ascontiguousarray(data.basis[data.response].T * data.weights), data.totals)

    def coefficients(self, delta: np.ndarray) -> np.ndarray:
        """The coefficients of the groups that are on."""
        return np.flatnonzero(delta[self.data.group])

    def squares(self, theta: np.ndarray) -> np.ndarray:
        """Each group's squared norm."""
        return np.add.reduceat(theta**2, self.data.start[:-1])

    def log_likelihood(self, theta: np.ndarray, active: np.ndarray) -> tuple[float, np.ndarray]:
        """The value and the gradient at ``theta[active]``, the rest being zero."""
        gradient = np.zeros(self.size)
        return evaluate(self.data, self.scratch, active, theta, gradient), gradient

    def covariance(self, theta: np.ndarray) -> np.ndarray:
        """The channels' covariance in each row, from which second derivatives follow."""
        (n_levels, n_channels), n = self.data.basis.shape, len(self.data.weights)
        covariance = np.empty((n_channels, n_channels, n))
        curvature.fill_covariance(self.data, theta, np.zeros((n_levels + n_channels + 2, n)), covariance)
        return covariance

    def information(self, covariance: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Part of the negative Hessian. ``rows`` must be among ``columns``, in the same order."""
        out = np.zeros((len(rows) + 3, len(columns)))
        curvature.fill_rows(self.data, covariance, rows, columns, out)
        out = out[: len(rows)]
        return np.triu(out) + np.triu(out, 1).T if len(rows) == len(columns) else out

    def information_band(self, covariance: np.ndarray, width: int) -> np.ndarray:
        """The negative Hessian within groups, up to ``width − 1`` from the diagonal."""
        band = np.zeros((width, self.size))
        curvature.fill_band(self.data, covariance, band)
        return band

    def spans(self) -> np.ndarray:
        """For each coefficient, a bound on the norm over rows of its effect's range over levels."""
        data = self.data
        ranges = np.ptp(data.basis, axis=0)
        norms = np.sqrt(np.einsum("ci,ci->c", data.values, data.values, dtype=float)) * np.abs(data.scale)
        spans = np.zeros(self.size)
        for term in range(data.terms.max()):
            has = data.terms > term
            spans[has] += ranges[data.channel[has] + term] * norms[data.column[has] + term]
        return spans
