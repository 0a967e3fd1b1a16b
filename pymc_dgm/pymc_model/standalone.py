"""A spike-and-slab regression inside a user's own PyMC model."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant
from scipy.special import logit

from pymc_dgm.kernels.layout import Prior
from pymc_dgm.model.network_prior import FIELD_VARIANCE, wide_slab
from pymc_dgm.option_types import ColumnNames, Matrix, ModelTerm, RowValues
from pymc_dgm.priors import BetaBernoulli, require_positive
from pymc_dgm.pymc_model.arguments import (
    add_dimension,
    check_design,
    check_order,
    hyperparameter,
    row_term,
    share_indicators,
)
from pymc_dgm.pymc_model.indicators import POOLED, PooledIndicators
from pymc_dgm.pymc_model.marks import Marks
from pymc_dgm.pymc_model.outcome import Outcome, code_outcome, doubt_counts, doubt_guess
from pymc_dgm.pymc_model.regression_layout import kernel_order, lay_out
from pymc_dgm.regression.likelihood import Regression

_COUNTS_VARIANCE = 5.0**2  # of the log of a mean count; under the usual one NumPy could not draw from the prior


def _observe(name: str, outcome: Outcome, total: Any, intercept: Any, sigma: Any, rows: dict[str, Any]) -> Any:
    """``total`` has the linear predictor of each row, and for a categorical outcome of each level."""
    if outcome.kind in ("ordinal", "categorical"):
        logits = total[:, None] * outcome.family.responses[:, 0] if outcome.kind == "ordinal" else total
        logits = logits if intercept is None else logits + pt.concatenate([np.zeros(1), intercept])
        return pm.Categorical(name, logit_p=logits, **rows)
    total = total if intercept is None else total + intercept[0]
    if outcome.kind == "binary":
        return pm.Bernoulli(name, logit_p=total, **rows)
    return (
        pm.Poisson(name, pt.exp(total), **rows) if outcome.kind == "poisson" else pm.Normal(name, total, sigma, **rows)
    )


def spike_slab_regression(
    name: str,
    X: Matrix | SharedVariable,
    y: RowValues | SharedVariable,
    *,
    inclusion: ModelTerm | BetaBernoulli | None = None,
    slab_variance: ModelTerm | None = None,
    spike_variance: float | None = None,
    intercept: bool = True,
    intercept_variance: float = FIELD_VARIANCE,
    dims: tuple[str, str] | None = None,
    offset: ModelTerm | None = None,
    continuous: bool | None = None,
    sigma: float | pt.TensorVariable | None = None,
    family: str | None = None,
    groups: Mapping[Hashable, ColumnNames] | Sequence[Hashable] | None = None,
) -> pt.TensorVariable:
    """Add a spike-and-slab regression to the model in context.

    Level s of ``y`` has the log odds ``intercept[s] + score[s] * (offset + X @ (theta * delta))``
    against the lowest level, with scores from 0 to 1. A continuous ``y`` is normal, with the mean
    ``intercept + offset + X @ (theta * delta)`` and the standard deviation ``sigma``. For counts that sum is the log of
    the mean. An unordered ``y`` gives each predictor a weight for each category, with one indicator and a sum of 0.

    The model gains ``{name}_delta``, ``{name}_theta``, ``{name}_intercept``, the deterministic ``{name}_weight``
    (θ·δ) and the observed ``name``. Plain ``pm.sample()`` gives the first three to `SparseMALA`.

    Parameters
    ----------
    name : str
    X : array, DataFrame or pm.Data of shape (n, p)
        Real-valued predictors, used as they are. The step reads them in single precision.
    y : array, Series or pm.Data of shape (n,)
        Levels, counts or a measure, in the order of the rows of ``X``. Levels in ``pm.Data`` must count from 0.
    inclusion : float, array, BetaBernoulli or PyMC variable, optional
        By default ``BetaBernoulli(2, p)``.
    slab_variance : float, array or PyMC variable, optional
        By default √(n / log p), which suits standardised predictors. For a continuous ``y`` it is its variance,
        and for counts 1.
    spike_variance : float, optional
        By default 0.1 / max(n, p), times the variance of a continuous ``y``.
    intercept : bool
        Whether each level above the first has a threshold.
    intercept_variance : float
        The default is nearly flat, so lower it to about 2 for prior predictive draws. For a continuous ``y``, it is
        multiplied by the mean square of ``y``. For counts the default is 25.
    dims : (str, str), optional
        The dimensions of rows and predictors. Those that the model lacks are added, with a
        DataFrame's column names as coordinates.
    offset : number, array or PyMC expression, optional
        One term for each row from the rest of your model, such as the random effect of its group. An unordered ``y``
        needs one for each row and category.
    continuous : bool, optional
        By default True if ``sigma`` is given, or if ``y`` has more than 15 values or unevenly spaced decimals.
    sigma : float or PyMC variable, optional
        By default the model gains ``{name}_sigma``, which is half-normal on the scale of ``y``.
    family : {"binary", "ordinal", "categorical", "normal", "poisson"}, optional
        The kind of ``y``. By default it is guessed to be binary, ordinal or normal, with a warning if that is doubtful.
    groups : dict or list, optional
        Columns that share an indicator, such as a factor's dummies: ``{label: columns}``, or a label for each column.
        ``{name}_delta``, ``inclusion`` and ``slab_variance`` then have an entry for each group and each other column.

    Returns
    -------
    TensorVariable
        The observed variable. It counts levels from 0.

    Examples
    --------
    >>> import numpy as np
    >>> import pymc as pm
    >>> import pymc_dgm as dgm
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 5))
    >>> with pm.Model():
    ...     ill = dgm.spike_slab_regression("ill", X, rng.logistic(2 * X[:, 3]) > 0)
    ...     idata = pm.sample(200, tune=100, chains=1, quiet=True)
    >>> int(idata.posterior["ill_weight"].mean(("chain", "draw")).values.argmax())
    3
    """
    model, continuous = pm.modelcontext(None), continuous if sigma is None else True
    outcome = code_outcome(y, name, family, continuous)
    values, columns = check_design(X, len(outcome.cells)), getattr(X, "columns", None)
    (n, p), is_real, is_unordered = values.shape, outcome.kind == "normal", outcome.kind == "categorical"
    if family is None and continuous is None:
        doubt_guess(outcome, y, values)
    names = list(range(p) if columns is None else columns)
    indicator, blocks = (np.arange(p), names) if groups is None else share_indicators(groups, names)
    each, labelled = ("predictor", columns) if groups is None else ("group", pd.Index(blocks))
    check_order("The rows of X and y", getattr(X, "index", None), getattr(y, "index", None), warns=True)
    for argument, given in (("inclusion", inclusion), ("slab_variance", slab_variance)):
        check_order(f"The columns of X and the labels of {argument}", labelled, getattr(given, "index", None))
    check_order("The rows of X and offset", getattr(X, "index", None), getattr(offset, "index", None))
    check_order(
        "The categories of y and the columns of offset", pd.Index(outcome.labels), getattr(offset, "columns", None)
    )
    check_order("The columns of X and the labels of groups", columns, getattr(groups, "index", None))

    n_thresholds, width = max(len(outcome.labels) - 1, 1), outcome.family.width
    n_fields = n_thresholds if intercept else 0
    unit = float(outcome.cells.var()) if is_real else 1.0
    spike = 0.1 * unit / max(n, p) if spike_variance is None else spike_variance
    require_positive(spike_variance=spike, intercept_variance=intercept_variance)
    inclusion = BetaBernoulli(2, len(blocks)) if inclusion is None else inclusion
    usual_slab = wide_slab(n, p) if outcome.labels else unit
    pooled = inclusion if isinstance(inclusion, BetaBernoulli) else None
    probability = hyperparameter("inclusion", 0.5 if pooled else inclusion, len(blocks), each, upper=1)
    slab = hyperparameter("slab_variance", usual_slab if slab_variance is None else slab_variance, len(blocks), each)
    if is_real:
        intercept_variance *= float(np.mean(outcome.cells**2))
    elif outcome.kind == "poisson" and intercept_variance == FIELD_VARIANCE:
        intercept_variance = _COUNTS_VARIANCE
    offset = row_term("offset", offset, (n, len(outcome.labels)) if is_unordered else (n,))
    sigma = row_term("sigma", sigma, ())

    def regression(
        X: Any = values, y: Any = outcome.cells, intercept: Any = None, offset: Any = None, sigma: Any = 1.0
    ) -> Regression:
        known = np.broadcast_to(0.0 if intercept is None else intercept, n_thresholds)
        now, n_free = outcome._replace(cells=outcome.checked(y)), n_fields if intercept is None else 0
        return lay_out(check_design(X, len(y)), indicator, now, n_free, known, offset, float(sigma))

    def prior(slab: np.ndarray, probability: Any = 0.5, intercept: np.ndarray | None = None) -> Prior:
        n_free = n_fields if intercept is None else 0
        variances = np.broadcast_to(slab, len(blocks)).repeat(np.bincount(indicator) * width)
        precision = 1 / np.r_[np.full(n_free, intercept_variance), variances]
        always_on = [np.inf] if n_free else []  # the block of the thresholds
        log_odds = np.r_[always_on, logit(np.broadcast_to(probability, len(blocks)))]
        return Prior(precision, float(spike), log_odds, *((float(pooled.a), float(pooled.b)) if pooled else (0.0, 0.0)))

    outcome.checked(y.get_value() if isinstance(y, SharedVariable) else outcome.cells)
    if outcome.kind == "poisson" and (offset is None or isinstance(offset, Constant)):
        known = None if offset is None else offset.data
        doubt_counts(regression(offset=known), prior(np.ones(1), 1 / (len(blocks) + 1)))
    rows, predictors = dims or (None, model.name_for(f"{name}_predictor"))
    thresholds, shared, contrasts, categories = (
        model.name_for(f"{name}_{dim}") for dim in ("level", "group", "contrast", "category")
    )
    dimensions = {rows: range(n), predictors: names, thresholds: outcome.labels[1:] or ["mean"]}
    if groups is not None:
        dimensions[shared] = blocks
    if is_unordered:
        dimensions |= {contrasts: range(width), categories: outcome.labels}
    for dim, coords in dimensions.items():
        add_dimension(model, dim, coords)
    if model.coords.get(predictors) is not None:
        check_order(f"Dimension '{predictors}' and the columns of X", pd.Index(model.coords[predictors]), columns)

    # Programs from before `family` may read the step's statistic, so only they still get it.
    marks = Marks(regression, prior, order=kernel_order(indicator, width), hides_total=family is not None)
    indicators = predictors if groups is None else shared
    if pooled:
        alpha = marks.add("prior", np.float64(pooled.a))
        delta = PooledIndicators(f"{name}_delta", np.full(len(blocks), POOLED), alpha, pooled.b, dims=indicators)
    else:
        delta = pm.Bernoulli(f"{name}_delta", marks.add("probability", probability), shape=len(blocks), dims=indicators)
    is_on = marks.add("delta", delta)
    spread = pt.sqrt(pt.switch(is_on, marks.add("slab", slab), np.float64(spike)))
    if groups is not None:
        is_on, spread = is_on[indicator], spread[indicator]
    if is_unordered:
        theta = pm.Normal(f"{name}_theta", 0.0, spread[:, None], dims=(predictors, contrasts))
        by_category = (marks.add("theta", theta) * is_on[:, None]) @ outcome.family.responses.T
        weight = pm.Deterministic(f"{name}_weight", by_category, dims=(predictors, categories))
    else:
        theta = pm.Normal(f"{name}_theta", 0.0, spread, dims=predictors)
        weight = pm.Deterministic(f"{name}_weight", marks.add("theta", theta) * is_on, dims=predictors)
    design = X if isinstance(X, SharedVariable) else pt.as_tensor(values)
    total = pt.dot(marks.add("X", design), weight)
    total = total if offset is None else total + marks.add("offset", offset)
    own, fields = {"delta": delta, "theta": theta}, None
    if intercept:
        sd = marks.add("prior", np.sqrt(intercept_variance))
        own["intercept"] = pm.Normal(f"{name}_intercept", 0.0, sd, dims=thresholds)
        fields = marks.add("intercept", own["intercept"])
    if is_real:
        sigma = marks.add("sigma", pm.HalfNormal(f"{name}_sigma", np.sqrt(unit)) if sigma is None else sigma)
    observed = y if isinstance(y, SharedVariable) else outcome.cells.astype(float if is_real else int)
    # To slice the shape would make PyTensor double a stack trace for each regression, until the memory is full.
    shaped = {"observed": observed, "shape": (design.shape[0],), "dims": rows}
    own["likelihood"] = _observe(name, outcome, total, fields, sigma, shaped)
    marks.names = {role: variable.name for role, variable in own.items()}
    return own["likelihood"]
