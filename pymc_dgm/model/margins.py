"""Give a joint model the data's margins.

Each node's regression fits its own margin given the others. Joined, their small errors feed on each other, and in a
dense network a level's share can end up far off. Stochastic Newton steps on the fields put that right.
"""

import copy
import math
import warnings

import numpy as np
from scipy.sparse import block_diag, csr_array, vstack
from scipy.sparse.linalg import LinearOperator, cg

from pymc_dgm.errors import DataWarning, listing
from pymc_dgm.messages import option, worded
from pymc_dgm.model.joint import JointModel, fill_from_margins
from pymc_dgm.model.parameters import Parameters

FULL_MATCH = 45  # steps, from a start at which nothing is known
_SWEEPS_A_STEP, _FILLING_SWEEPS, _GAIN = 3, 10, 0.5
_CURVATURE_ROWS = 1000
_STRAY, _CHANCE = 0.03, 4  # a gap in a share that is warned of, once it is beyond so many standard errors too


class Matcher:
    """Gibbs chains that start from the table's ``rows``, keep their covariates, and count by ``weights``."""

    def __init__(
        self, parameters: Parameters, joint: JointModel, rows: np.ndarray, weights: np.ndarray, rng: np.random.Generator
    ) -> None:
        table = parameters.table
        self.table, self.rng, self._shape = table, rng, joint.fields.shape
        completed, covariates = fill_from_margins(table, table.codes, rng), table.covariate_cells.copy()
        for own, is_missing in zip(table.covariate_slices, table.covariate_gaps.T, strict=True):
            if is_missing.any():
                known = table.covariate_values[~is_missing | is_missing.all(), own]
                covariates[is_missing, own] = rng.choice(known, is_missing.sum())
        if table.is_missing.any():  # The known cells' margins are biased if an answer makes people skip others.
            completed = joint.resample(completed, table.is_missing, table.covariate_values, _FILLING_SWEEPS, rng)
        self.codes, self.covariates, self.weights = completed[rows], covariates[rows], weights
        self.target = self.margins(completed, table.row_weights)
        # A Potts field has one parameter. A precision is left alone, or the model might cease to be a distribution.
        bases = [family.field_basis[:, : None if family.is_discrete else 1] for family in parameters.families]
        padded = [csr_array(np.pad(basis, ((0, self._shape[1] - len(basis)), (0, 0)))) for basis in bases]
        self._basis = block_diag(padded, "csr")
        self._observed, self._shift = self._sample(self.codes), np.zeros(self._shape)

    def _statistics(self, codes: np.ndarray) -> csr_array:
        """Rows × the entries of the fields."""
        (p, m), is_real = self._shape, self.table.is_continuous
        places = np.where(is_real, 0, codes).astype(np.int32) + m * np.arange(p, dtype=np.int32)
        values = np.where(is_real, codes, np.float32(1))
        return csr_array((values.ravel(), places.ravel(), p * np.arange(len(codes) + 1)), (len(codes), p * m))

    def margins(self, codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return weights / weights.sum() @ self._statistics(codes)

    def _sample(self, codes: np.ndarray) -> csr_array:
        return self._statistics(codes[:: math.ceil(len(codes) / _CURVATURE_ROWS)])

    def _step(self) -> np.ndarray:
        """The covariance is that of the data and the chains together, which shortens a step when they are far apart."""
        sample = vstack([self._observed, self._sample(self.codes)], "csr")
        across, basis, (n, size) = sample.T, self._basis, sample.shape
        mean = sample.mean(axis=0)
        variance = basis.T.power(2) @ (sample.power(2).mean(axis=0) - mean**2) + 1e-3
        ridge = min(1, 0.05 + size / n) * variance  # Few rows understate some directions' variance.

        def curvature(step: np.ndarray) -> np.ndarray:
            change = basis @ step
            return basis.T @ (across @ (sample @ change) / n - mean * (mean @ change)) + ridge * step

        shape, gap = (len(ridge),) * 2, basis.T @ (self.target - self.margins(self.codes, self.weights))
        scaling = LinearOperator(shape, lambda step: step / variance, dtype=float)
        step = cg(LinearOperator(shape, curvature, dtype=float), gap, rtol=0.05, maxiter=20, M=scaling)[0]
        return (basis @ step).reshape(self._shape).clip(-2, 2)

    def advance(self, joint: JointModel, sweeps: int) -> np.ndarray:
        self.codes = joint.resample(self.codes, None, self.covariates, sweeps, self.rng)
        return self.codes

    def match(self, joint: JointModel, steps: int) -> JointModel:
        """It starts from the shift that the last model needed, and averages the later two thirds of its path."""
        matched, path = copy.copy(joint), []
        for _ in range(steps):
            matched.fields = joint.fields + self._shift
            self.advance(matched, _SWEEPS_A_STEP)
            path.append(self._shift + _GAIN * self._step())
            self._shift = path[-1]
        self._shift = np.mean(path[steps // 3 :], axis=0)
        matched.fields = joint.fields + self._shift
        return matched

    def warn_if_astray(self, margins: np.ndarray, n_rows: float) -> None:
        """``margins`` are of so many simulated rows. The warning points to the caller of this one's caller."""
        target, found = (
            np.where(self.table.is_continuous[:, None], 0, part.reshape(self._shape)) for part in (self.target, margins)
        )
        gaps = np.abs(found - target)
        errors = np.sqrt(np.maximum(target * (1 - target), 0) / n_rows)
        gaps = np.where(gaps > _STRAY + _CHANCE * errors, gaps, 0)
        if gaps.any():
            node, level = np.unravel_index(gaps.argmax(), gaps.shape)
            column = self.table.columns[node]
            if self.table.potts:
                way = worded("Leave out {family=}.")
            else:
                way = worded("Learned scores or {} may fit better.", option("response_style", True))
            warnings.warn(
                f"Rows simulated from this network stray from the data in {gaps.any(axis=1).sum()} of {len(gaps)} "
                f"columns: level {listing([column.levels[level]])} of '{column.name}' has a share of "
                f"{found[node, level]:.2f}, against {target[node, level]:.2f}. The network fits badly as a whole, so "
                "do not rely on such rows. " + way,
                DataWarning,
                stacklevel=3,
            )
