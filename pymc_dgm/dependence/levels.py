"""The correction of a node within people. Its reference fit also has the controls and the people's levels."""

import numpy as np

from pymc_dgm.dependence.correction import Correction, Mode, plain_mode, with_offsets
from pymc_dgm.dependence.intercepts import mode_with_levels
from pymc_dgm.dependence.lag_matrix import person_means
from pymc_dgm.dependence.predictors import Adjustments
from pymc_dgm.dependence.sandwich import sandwich_ratios
from pymc_dgm.dependence.units import PersonEffects, Units, sum_by
from pymc_dgm.kernels.layout import Prior
from pymc_dgm.regression.likelihood import Regression

_CONTROL_VARIANCE = 5.0**2  # of the effect of one standard deviation
_LEVEL_VARIANCE = 100.0**2  # of the standard deviation of people's levels
_LEAST_SPARE = 0.5  # With more coefficients than half of the rows, it is their prior that holds them.


def _with_terms(regression: Regression, terms: np.ndarray) -> Regression:
    """With one more block, whose coefficients have these columns, the last one's first."""
    data, count, n_shared = regression.data, len(terms), len(regression.data.values)
    own = np.concatenate([terms[::-1], data.own] if len(data.own) else [terms[::-1]], dtype=np.float32)
    return regression.rebuilt(
        own=own,
        scale=np.r_[data.scale[:n_shared], np.ones(count), data.scale[n_shared:]],
        channel=np.r_[data.channel, np.zeros(count, int)],
        column=np.r_[data.column, -1 - len(data.own) - np.arange(count)],
        terms=np.r_[data.terms, np.ones(count, int)],
        block=np.r_[data.block, np.full(count, len(regression.sizes))],
        start=np.r_[data.start, regression.size + count],
        bit_start=np.r_[data.bit_start, 0],
        bit_count=np.r_[data.bit_count, 0],
    )


def _reference_fit(
    regression: Regression, prior: Prior, controls: np.ndarray, effects: PersonEffects | None
) -> tuple[Mode, np.ndarray]:
    """The mode with every edge that is allowed, and what the controls and the levels add to each row there."""
    controls = controls - controls.mean(axis=1, keepdims=True)
    controls = controls / np.maximum(controls.std(axis=1, keepdims=True), 1e-6)
    # The last terms are places for people's own effects, which the quadrature fills.
    n_spreads = (len(regression.data.segments) - 1) * (len(effects.shapes) if effects else 1)
    larger = _with_terms(regression, np.vstack([controls, np.zeros((n_spreads, controls.shape[1]))]))
    delta = np.r_[prior.log_odds > -np.inf, True]
    precision = np.r_[
        prior.precision, np.full(len(controls), 1 / _CONTROL_VARIANCE), np.full(n_spreads, 1 / _LEVEL_VARIANCE)
    ]
    mode = plain_mode(larger, prior._replace(precision=precision), delta, np.zeros(larger.size))
    if effects:
        # A spread must start away from 0, where its gradient vanishes.
        mode.theta[-n_spreads:] = 0.5 / regression.channels(regression.data.basis[:, 0]).std().clip(0.2)
        mode = mode_with_levels(larger, precision, larger.coefficients(delta), mode.theta, effects)
    size = regression.size
    return mode, mode.theta[size:] @ larger.data.predictors(larger.data.column[size:])


def _ratios_over(
    cases: Units | None, mode: Mode, effects: PersonEffects | None, regression: Regression, blocks: np.ndarray
) -> np.ndarray:
    """The mode's scores are those of the units that have levels, or else those of the rows."""
    if cases is None:
        return sandwich_ratios(mode, blocks)
    labels = cases.labels[np.unique(effects.units.labels, return_index=True)[1]] if effects else cases.labels
    data = regression.data
    n_units = cases.fewest_effective(data.segments[[0, -1]], data.weights)
    return sandwich_ratios(mode._replace(scores=(sum_by(labels) @ mode.scores.T).T), blocks, n_units)


def _count_within(controls: np.ndarray, effects: PersonEffects | None) -> int:
    """How many of the controls vary within people. The others take from the levels, and not from the rows."""
    if effects is None:
        return len(controls)
    whose = effects.units.labels
    return int((np.abs(controls - person_means(controls, whose)[:, whose]).max(axis=1) > 1e-4).sum())


def _root(covariance: np.ndarray, power: float) -> np.ndarray:
    values, axes = np.linalg.eigh(covariance)
    return (axes * np.maximum(values, 1e-12) ** power) @ axes.T


def levels_correction(
    regression: Regression,
    prior: Prior,
    adjustments: Adjustments,
    effects: PersonEffects | None,
    cases: list[Units | None],
) -> Correction:
    """The controls and the levels become offsets, and all columns are mixed to give the reference fit's covariance.

    Each edge gets the widest of its sandwich estimates over the ``cases``, of which None stands for the rows.
    """
    data, size, delta = regression.data, regression.size, prior.log_odds > -np.inf
    mode, known = _reference_fit(regression, prior, adjustments.controls, effects)
    given = with_offsets(regression, data, data.basis[:, :1] * known)
    plain = plain_mode(given, prior, delta, mode.theta[:size])
    # A weight is a slope over the node's variance, and a slope ρ loses 1 + ρ times as much as one of 0.
    variance = regression.family.moments(given.data, plain.theta[None])[1][0, 0].sum() / data.total_weight
    theta = mode.theta[:size] + (delta * adjustments.absorbed)[data.block] * (1 / variance + mode.theta[:size])

    active = regression.coefficients(delta)
    blocks, widening = data.block[active], np.ones(len(active))
    for units in cases:
        widening = np.maximum(widening, _ratios_over(units, mode, effects, regression, blocks))
    factors = adjustments.inflation[blocks] * widening

    free = np.flatnonzero(~regression.is_field[blocks])
    # Each coefficient fits some of the noise, which makes the others too large and too sure in a short series.
    spare = max(1 - (len(active) + _count_within(adjustments.controls, effects)) / data.total_weight, _LEAST_SPARE)
    theta[active[free]] *= spare
    factors *= spare
    columns, errors = data.column[active[free]], np.sqrt(plain.covariance.diagonal()[free])
    # In units of each weight's own error, the result depends on neither the columns' order nor their scales.
    stated = plain.covariance[np.ix_(free, free)] / np.outer(errors, errors)
    widths = np.sqrt(factors[free]) / errors
    wanted = mode.covariance[np.ix_(free, free)] * np.outer(widths, widths)
    units = errors * data.scale[columns]
    mixing = _root(wanted, -0.5) @ _root(stated, 0.5) * units / units[:, None]
    return Correction(columns, mixing, theta, plain.theta, known)
