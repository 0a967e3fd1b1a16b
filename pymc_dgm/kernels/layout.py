"""The records that kernels share.

A regression has coefficients, in consecutive blocks that each have one indicator. A block of several
is a compound. Coefficient ``a`` adds to the natural parameter (for a discrete response, the logit) of
level ``s`` in row ``i`` its value times the sum, over ``t < terms[a]``, of

    basis[s, channel[a] + t] * values[column[a] + t, i] * scale[column[a] + t]

The rows fall into consecutive segments, one for each group of a comparison. Channels from ``n_channels``
on belong to the field, and use only columns that are constant within a segment, such as column 0.

All of a table's regressions share ``values``. A node's own predictors have negative columns, which count back from
the ends of ``own`` and ``scale``. Each row may also have known offsets of its own.
"""

from typing import NamedTuple

import numpy as np

# `Data.normaliser`. SCORED is a softmax whose channels lie from 0 to 1; all but the first are 0 at the first level.
SOFTMAX, GAUSSIAN, SCORED, POISSON = range(4)
FIELD = -1  # `Data.bit_count` of the field's blocks
STATISTICS = ("acceptance_rate", "jump_rate", "n_edges", "log_likelihood")


class Data(NamedTuple):
    """One regression's likelihood."""

    values: np.ndarray  # (columns, rows) float32; whole numbers unless the predictor is real-valued
    scale: np.ndarray  # (columns,)
    weights: np.ndarray  # (rows,) float32: how much each row counts
    segments: np.ndarray  # (segments + 1,) first row of each
    basis: np.ndarray  # (levels, channels)
    n_channels: int
    ticks: np.ndarray  # (levels,) place of each level on an even grid; empty if there is none
    channel: np.ndarray  # (coefficients,)
    column: np.ndarray
    terms: np.ndarray
    block: np.ndarray
    totals: np.ndarray  # sufficient statistics
    start: np.ndarray  # (blocks + 1,) first coefficient of each block
    bits: np.ndarray  # (sets, words) the rows that hold each level of each predictor
    bit_start: np.ndarray  # (blocks,)
    bit_count: np.ndarray  # (blocks,) 0 for a real-valued predictor
    row_bits: np.ndarray  # (words,) the rows of weight 1; empty if any has a weight other than 0 or 1
    offsets: np.ndarray  # (levels,) known additions to every row's logits
    normaliser: int
    own: np.ndarray = np.empty((0, 0), np.float32)  # (columns, rows)
    row_offsets: np.ndarray = np.empty(
        (0, 0), np.float32
    )  # (levels, rows) additions to the logits, 0 at the first level; or none
    # A continuous response has one row of offsets. Its precision may be multiplied by these, one for each row.
    row_precisions: np.ndarray = np.empty(0, np.float32)
    response: np.ndarray = np.empty(0, np.float32)  # (rows,) share of the second level, for Pólya-Gamma
    offset_total: float = 0.0  # the part of the log likelihood that no coefficient changes
    total_weight: float = 0.0
    # (coefficients,) the part of `totals` that stands for the slab's mean and comes from no row; or none.
    tilt: np.ndarray = np.empty(0)

    def predictors(self, columns: np.ndarray) -> np.ndarray:
        """Shared or own design columns, unscaled. Kernels use `columns.column_of`."""
        found = self.values[np.maximum(columns, 0)]
        if (is_own := columns < 0).any():
            found[is_own] = self.own[columns[is_own]]
        return found


class Prior(NamedTuple):
    """One regression's prior."""

    precision: np.ndarray  # (coefficients,) of the slab
    spike: float  # variance
    log_odds: np.ndarray  # (blocks,) infinite where a block is forced or forbidden
    alpha: float  # Beta-Bernoulli shapes; alpha is 0 when indicators are independent
    beta: float
    n_pooled: int = np.iinfo(np.int32).max  # the blocks from here on are independent in any case
    # (coefficients,) of the slab, or none if it is 0. Kernels do not read it, and must get their prior from `centred`.
    mean: np.ndarray = np.empty(0)


class Surrogate(NamedTuple):
    """A quadratic stand-in for the log likelihood: linear·θ − θ·Hθ/2.

    H is exact in the rows of the core and within blocks. Other coefficients are taken to be
    unrelated given the core, which keeps H positive semi-definite without computing all of it.
    """

    linear: np.ndarray  # (coefficients,)
    slot: np.ndarray  # (coefficients,) row in `rows`, or -1 outside the core
    core: np.ndarray  # (core,) the inverse of `slot`
    rows: np.ndarray  # (core, coefficients) of H
    loadings: np.ndarray  # (core, coefficients) H[core, core]⁻¹ H[core, :]
    band: np.ndarray  # (largest selectable block, coefficients) band[o, a] = H[a, a + o]
    spread: float  # the `likelihood.spread` that H stands for


class Focus(NamedTuple):
    """The plausible blocks, renumbered as a regression of their own. Jumps see no others."""

    blocks: np.ndarray  # their numbers in the whole regression
    coefficients: np.ndarray
    start: np.ndarray  # as in `Data`
    block: np.ndarray
    prior: Prior
    surrogate: Surrogate
    twins: np.ndarray = np.empty((0, 2), np.int64)  # pairs of lone blocks that are also switched together


class Offers(NamedTuple):
    """How often each block is offered a flip that is judged on the true likelihood. A compound never is."""

    birth: np.ndarray  # (blocks,) the probability in one sweep, if it is off
    death: np.ndarray  # and if it is on
    hazard: np.ndarray  # (blocks + 1,) the running total of −log(1 − birth)
    guide: np.ndarray  # the blocks at which it passes evenly spaced values, from 0 to its end
    is_outside: np.ndarray  # (blocks,) of the focus
    local_share: float  # of the jumps of full reach that get a local update
    local_updates: int  # more of them in every sweep, where the blocks in the focus get exact flips too
    rescalings: int  # of all active θ at once, which follow those


class Chain(NamedTuple):
    """Everything that one chain carries from call to call."""

    theta: np.ndarray  # (coefficients,)
    delta: np.ndarray  # (blocks,) int8
    tuned: np.ndarray  # logs of step size, reach and renewal; tuning sweeps so far; the latest two rates
    log_steps: np.ndarray  # (coefficients,) log step sizes of coordinate-wise MALA


class PolyaGamma(NamedTuple):
    """Addresses of a C sampler and its generator. Zeros select MALA."""

    function: int
    generator: int
