"""The Pólya-Gamma update of a binary response's active coefficients."""

import numpy as np

from pymc_dgm.kernels.cholesky import factorise, solve_lower, solve_upper
from pymc_dgm.kernels.columns import column_of
from pymc_dgm.kernels.compilation import inner
from pymc_dgm.kernels.curvature import add_scaled, dot
from pymc_dgm.kernels.intrinsics import call_fill
from pymc_dgm.kernels.layout import Data, PolyaGamma, Prior
from pymc_dgm.kernels.tableau import require_room

# polyagamma's methods. Devroye's is twice as fast, but wrong from |z| = 178 on.
DEVROYE, ALTERNATE = 1, 2
_DEVROYE_LIMIT = 100.0
PREDICTOR, OMEGA, RESIDUAL, FIRST, SECOND = range(5)  # rows of `latent`


@inner
def fill_contrast(data: Data, coefficients: np.ndarray, theta: np.ndarray, unit: bool, out: np.ndarray) -> None:
    """What the coefficients add to each row's log odds: at ``theta``, or each at 1 if ``unit``."""
    for i in range(len(out)):
        out[i] = 0.0
    for a in coefficients:
        for t in range(data.terms[a]):
            channel, column = data.channel[a] + t, data.column[a] + t
            factor = (data.basis[1, channel] - data.basis[0, channel]) * data.scale[column]
            add_scaled(out, factor if unit else factor * theta[a], column_of(data.values, data.own, column))


@inner
def update_gibbs(
    data: Data,
    prior: Prior,
    source: PolyaGamma,
    active: np.ndarray,
    theta: np.ndarray,
    latent: np.ndarray,
    square: np.ndarray,
    vector: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Draw ω given θ, then θ given ω. Leaves ω and κ − Ωη in ``latent``."""
    n, size = len(data.weights), len(active)
    predictor, omega, residual = latent[PREDICTOR], latent[OMEGA], latent[RESIDUAL]
    first, second = latent[FIRST], latent[SECOND]
    require_room(size, len(square))
    fill_contrast(data, active, theta, False, predictor)
    method, offset = DEVROYE, second
    for i in range(n):
        offset[i] = data.offsets[1] - data.offsets[0]
    if len(data.row_offsets):
        add_scaled(offset, 1.0, data.row_offsets[1])
    for i in range(n):
        first[i] = 1.0
        predictor[i] += offset[i]
        if abs(predictor[i]) > _DEVROYE_LIMIT:
            method = ALTERNATE
        if not np.isfinite(predictor[i]):  # the library would never return
            raise ValueError("The linear predictor is not finite.")
    shapes, tilts = first.ctypes.data, predictor.ctypes.data
    call_fill(source.function, source.generator, shapes, tilts, method, n, omega.ctypes.data)
    for i in range(n):
        omega[i] *= data.weights[i]
        residual[i] = data.weights[i] * (data.response[i] - 0.5) - omega[i] * offset[i]

    for row in range(size):
        fill_contrast(data, active[row : row + 1], theta, True, first)
        vector[row] = dot(first, residual)
        if len(data.tilt):
            vector[row] += data.tilt[active[row]]
        for i in range(n):
            first[i] *= omega[i]
        for column in range(row + 1):
            fill_contrast(data, active[column : column + 1], theta, True, second)
            square[row, column] = dot(first, second)
        square[row, row] += prior.precision[active[row]]
    factorise(square, size)
    solve_lower(square, size, vector)
    for row in range(size):
        vector[row] += rng.standard_normal()
    solve_upper(square, size, vector)
    for row in range(size):
        theta[active[row]] = vector[row]

    fill_contrast(data, active, theta, False, predictor)
    for i in range(n):
        residual[i] -= omega[i] * predictor[i]
