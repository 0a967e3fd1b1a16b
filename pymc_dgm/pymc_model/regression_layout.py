"""Lay a user's own predictors and outcome out for the kernels."""

from typing import Any

import numpy as np

from pymc_dgm.kernels.layout import FIELD, Data
from pymc_dgm.pymc_model.outcome import Outcome
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.tally import pack_rows


def kernel_order(indicator: np.ndarray, width: int) -> np.ndarray:
    """The places in a flat θ (predictors × ``width``) that bring the coefficients of each indicator together."""
    return np.argsort(np.repeat(indicator, width), kind="stable")


def _row_offsets(outcome: Outcome, n: int, known: np.ndarray, offset: Any) -> np.ndarray:
    if not outcome.labels:
        return (np.broadcast_to(0.0 if offset is None else offset, n) + known)[None]
    if offset is None:
        return np.zeros((0, 0))
    if outcome.kind == "categorical":
        by_level = np.broadcast_to(offset, (n, len(outcome.labels))).T
        return by_level - by_level[0]
    return outcome.family.responses * np.broadcast_to(offset, n)


def lay_out(
    values: np.ndarray,
    indicator: np.ndarray,
    outcome: Outcome,
    n_fields: int,
    known: np.ndarray,
    offset: Any,
    sigma: float,
) -> Regression:
    """``known`` is an intercept that was fixed. A continuous response is divided by ``sigma``, and so is all else."""
    (n, p), family, has_levels = values.shape, outcome.family, bool(outcome.labels)
    shifts, width = _row_offsets(outcome, n, known, offset) / sigma, family.width
    predictor, channel = np.divmod(kernel_order(indicator, width), width)
    # Each indicator has a block, and the fields, if there are any, are one more before them.
    sizes = (np.bincount(indicator) * width).tolist()
    bit_count = [0] * len(sizes)
    if n_fields:
        sizes.insert(0, n_fields)
        bit_count.insert(0, FIELD)
    everyone = pack_rows(np.ones(n, bool))
    return Regression(
        Data(
            values=np.ascontiguousarray(np.vstack([np.ones(n), values.T]), np.float32),
            scale=np.full(p + 1, 1 / sigma),
            weights=np.ones(n, np.float32),
            segments=np.array([0, n]),
            basis=np.hstack([family.responses, family.field_basis[:, : n_fields if has_levels else None]]),
            n_channels=width,
            ticks=family.ticks,
            channel=np.r_[width + np.arange(n_fields), channel],
            column=np.r_[np.zeros(n_fields, int), 1 + predictor],
            terms=np.ones(sum(sizes), int),
            block=np.repeat(np.arange(len(sizes)), sizes),
            totals=np.zeros(sum(sizes)),
            start=np.r_[0, np.cumsum(sizes)],
            bits=everyone[None],
            bit_start=np.zeros(len(sizes), int),
            bit_count=np.array(bit_count, int),
            row_bits=everyone[:0] if len(shifts) else everyone,
            offsets=np.r_[0.0, known] if has_levels else family.offsets,
            normaliser=family.normaliser,
            row_offsets=np.ascontiguousarray(shifts, np.float32),
        ),
        family,
        outcome.cells if has_levels else outcome.cells / sigma,
    )
