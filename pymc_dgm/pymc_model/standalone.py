"""A spike-and-slab regression inside a user's own PyMC model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Variable
from scipy.special import logit

from pymc_dgm.errors import InputError
from pymc_dgm.families.gaussian import GaussianNode
from pymc_dgm.families.ordinal import OrdinalNode
from pymc_dgm.kernels.layout import FIELD, Data, Prior
from pymc_dgm.model.network_prior import FIELD_VARIANCE, wide_slab
from pymc_dgm.option_types import Matrix, ModelTerm, RowValues
from pymc_dgm.priors import BetaBernoulli, require_positive
from pymc_dgm.pymc_model.arguments import check_design, check_order, code_response
from pymc_dgm.pymc_model.indicators import POOLED, PooledIndicators
from pymc_dgm.pymc_model.marks import Marks
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.tally import pack_rows


def _regression(
    values: np.ndarray,
    cells: np.ndarray,
    ticks: np.ndarray,
    n_fields: int,
    known: np.ndarray,
    offset: Any,
    sigma: float,
) -> Regression:
    """``known`` is an intercept that was fixed. A continuous response is divided by ``sigma``, and so is all else."""
    n, p = values.shape
    m = len(ticks)  # A continuous response has no levels.
    family = OrdinalNode(list(range(m)), ticks.tolist(), int(ticks[-1]), []) if m else GaussianNode()
    offsets = np.r_[0.0, known] if m else family.offsets
    if not m:
        shifts = (np.broadcast_to(0.0 if offset is None else offset, n) + known)[None] / sigma
    elif offset is None:
        shifts = np.zeros((0, 0))
    else:
        shifts = family.responses * np.broadcast_to(offset, n)
    # Each predictor is a block, and the fields, if there are any, are one more before them.
    sizes, bit_count = [1] * p, [0] * p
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
            basis=np.hstack([family.responses, family.field_basis[:, : n_fields if m else 2]]),
            n_channels=1,
            ticks=family.ticks,
            channel=np.r_[1 + np.arange(n_fields), np.zeros(p, int)],
            column=np.r_[np.zeros(n_fields, int), 1 + np.arange(p)],
            terms=np.ones(n_fields + p, int),
            block=np.repeat(np.arange(len(sizes)), sizes),
            totals=np.zeros(n_fields + p),
            start=np.r_[0, np.cumsum(sizes)],
            bits=everyone[None],
            bit_start=np.zeros(len(sizes), int),
            bit_count=np.array(bit_count, int),
            row_bits=everyone[:0] if len(shifts) else everyone,
            offsets=offsets,
            normaliser=family.normaliser,
            row_offsets=np.ascontiguousarray(shifts, np.float32),
        ),
        family,
        cells if m else cells / sigma,
    )


def _hyperparameter(name: str, value: Any, p: int, upper: float = np.inf) -> Any:
    if isinstance(value, Variable):
        if value.ndim > 1:
            raise InputError(f"{name} must be a scalar or have one value per predictor.")
        return value
    array = np.asarray(value, dtype=float)
    is_valid = (array >= 0) & (array <= upper) if upper == 1 else (array > 0) & (array < upper)
    if array.shape not in ((), (p,)) or not is_valid.all():
        kind = "a probability" if upper == 1 else "a positive number"
        raise InputError(f"{name} must be {kind}, one per predictor, or a PyMC variable; got {value!r}.")
    return pt.as_tensor(array)


def _row_term(name: str, value: Any, n: int | None) -> Any:
    """One number, or with ``n`` one for each row."""
    most_dimensions = 1 if n else 0
    if value is None or (isinstance(value, Variable) and value.ndim <= most_dimensions):
        return value
    array = np.empty((0, 0)) if isinstance(value, Variable) else np.asarray(value, dtype=float)
    if array.shape not in ((), (n,)) or not np.isfinite(array).all() or (not n and array <= 0):
        raise InputError(
            f"{name} must be {f'finite, with one value or {n:,}' if n else 'one positive number'}, or a PyMC variable "
            "of that shape."
        )
    return pt.as_tensor(array)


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
) -> pt.TensorVariable:
    """Add a spike-and-slab logistic, ordinal or linear regression to the model in context.

    Level s of ``y`` has the log odds ``intercept[s] + score[s] * (offset + X @ (theta * delta))``
    against the lowest level, with scores from 0 to 1. A continuous ``y`` is normal, with the mean
    ``intercept + offset + X @ (theta * delta)`` and the standard deviation ``sigma``.

    The model gains ``{name}_delta``, ``{name}_theta``, ``{name}_intercept``, the deterministic ``{name}_weight``
    (θ·δ) and the observed ``name``. Plain ``pm.sample()`` gives the first three to `SparseMALA`.

    Parameters
    ----------
    name : str
    X : array, DataFrame or pm.Data of shape (n, p)
        Real-valued predictors, used as they are. The step reads them in single precision.
    y : array, Series or pm.Data of shape (n,)
        Ordered levels or a measure, in the order of the rows of ``X``. Levels in ``pm.Data`` must count from 0.
    inclusion : float, array, BetaBernoulli or PyMC variable, optional
        By default ``BetaBernoulli(2, p)``.
    slab_variance : float, array or PyMC variable, optional
        By default √(n / log p), which suits standardised predictors. For a continuous ``y`` it is its variance.
    spike_variance : float, optional
        By default 0.1 / max(n, p), times the variance of a continuous ``y``.
    intercept : bool
        Whether each level above the first has a threshold.
    intercept_variance : float
        For a continuous ``y``, it is multiplied by the mean square of ``y``.
    dims : (str, str), optional
        The dimensions of rows and predictors. Those that the model lacks are added, with a
        DataFrame's column names as coordinates.
    offset : number, array or PyMC expression, optional
        One term for each row from the rest of your model, such as the random effect of its group.
    continuous : bool, optional
        By default True if ``sigma`` is given, or if ``y`` has more than 15 values or unevenly spaced decimals.
    sigma : float or PyMC variable, optional
        By default the model gains ``{name}_sigma``, which is half-normal on the scale of ``y``.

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
    model = pm.modelcontext(None)
    codes, ticks, labels = code_response(y, name, continuous if sigma is None else True)
    values = check_design(X, len(codes))
    columns = getattr(X, "columns", None)
    check_order("The rows of X and y", getattr(X, "index", None), getattr(y, "index", None), warns=True)
    for argument, given in (("inclusion", inclusion), ("slab_variance", slab_variance)):
        check_order(f"The columns of X and the labels of {argument}", columns, getattr(given, "index", None))
    check_order("The rows of X and offset", getattr(X, "index", None), getattr(offset, "index", None))
    n, p = values.shape
    is_real = not len(ticks)
    n_thresholds = max(len(ticks) - 1, 1)
    n_fields = n_thresholds if intercept else 0
    unit = float(codes.var()) if is_real else 1.0
    spike = 0.1 * unit / max(n, p) if spike_variance is None else spike_variance
    require_positive(spike_variance=spike, intercept_variance=intercept_variance)
    inclusion = BetaBernoulli(2, p) if inclusion is None else inclusion
    usual_slab = unit if is_real else wide_slab(n, p)
    pooled = inclusion if isinstance(inclusion, BetaBernoulli) else None
    probability = _hyperparameter("inclusion", 0.5 if pooled else inclusion, p, upper=1)
    slab = _hyperparameter("slab_variance", usual_slab if slab_variance is None else slab_variance, p)
    if is_real:
        intercept_variance *= float(np.mean(codes**2))
    offset, sigma = _row_term("offset", offset, n), _row_term("sigma", sigma, None)

    def regression(
        X: Any = values, y: Any = codes, intercept: Any = None, offset: Any = None, sigma: Any = 1.0
    ) -> Regression:
        if not (is_real or np.isin(y, np.arange(len(ticks))).all()):
            raise InputError(f"As pm.Data or in pm.observe, y must hold the codes 0 to {len(ticks) - 1}.")
        known = np.broadcast_to(0.0 if intercept is None else intercept, n_thresholds)
        design = check_design(X, len(y))
        n_free = n_fields if intercept is None else 0
        return _regression(design, np.asarray(y), ticks, n_free, known, offset, float(sigma))

    def prior(slab: np.ndarray, probability: Any = 0.5, intercept: np.ndarray | None = None) -> Prior:
        n_free = n_fields if intercept is None else 0
        precision = np.r_[np.full(n_free, 1 / intercept_variance), 1 / np.broadcast_to(slab, p)]
        always_on = [np.inf] if n_free else []  # the block of the thresholds
        log_odds = np.r_[always_on, logit(np.broadcast_to(probability, p))]
        return Prior(precision, float(spike), log_odds, *((float(pooled.a), float(pooled.b)) if pooled else (0.0, 0.0)))

    if isinstance(y, SharedVariable):
        regression(y=y.get_value())
    rows, predictors = dims or (None, model.name_for(f"{name}_predictor"))
    thresholds = model.name_for(f"{name}_level")
    for dim, coords in (
        (rows, range(n)),
        (predictors, getattr(X, "columns", range(p))),
        (thresholds, labels[1:] or ["mean"]),
    ):
        if dim is not None and dim not in model.dim_lengths:
            model.add_coord(dim, list(coords))
        elif model.coords.get(dim) is not None and len(model.coords[dim]) != len(coords):
            raise InputError(
                f"Dimension '{dim}' has {len(model.coords[dim])} coordinates, but the data need {len(coords)}."
            )
    if model.coords.get(predictors) is not None:
        check_order(f"Dimension '{predictors}' and the columns of X", pd.Index(model.coords[predictors]), columns)

    marks = Marks(regression, prior)
    if pooled:
        alpha = marks.add("prior", np.float64(pooled.a))
        delta = PooledIndicators(f"{name}_delta", np.full(p, POOLED), alpha, pooled.b, dims=predictors)
    else:
        delta = pm.Bernoulli(f"{name}_delta", marks.add("probability", probability), shape=p, dims=predictors)
    is_on = marks.add("delta", delta)
    width = pt.sqrt(pt.switch(is_on, marks.add("slab", slab), np.float64(spike)))
    own = {"delta": delta, "theta": pm.Normal(f"{name}_theta", 0.0, width, dims=predictors)}
    weight = pm.Deterministic(f"{name}_weight", marks.add("theta", own["theta"]) * is_on, dims=predictors)
    design = X if isinstance(X, SharedVariable) else pt.as_tensor(values)
    total = pt.dot(marks.add("X", design), weight)
    total = total if offset is None else total + marks.add("offset", offset)
    logits = total[:, None] * (np.array([0.0, 1.0]) if is_real else ticks / ticks[-1])
    if intercept:
        spread = marks.add("prior", np.sqrt(intercept_variance))
        own["intercept"] = pm.Normal(f"{name}_intercept", 0.0, spread, dims=thresholds)
        logits += pt.concatenate([np.zeros(1), marks.add("intercept", own["intercept"])])
    observed = {
        "observed": y if isinstance(y, SharedVariable) else codes.astype(float if is_real else int),
        "shape": (design.shape[0],),
        "dims": rows,
    }
    if is_real:
        sigma = pm.HalfNormal(f"{name}_sigma", np.sqrt(unit)) if sigma is None else sigma
        likelihood = pm.Normal(name, logits[:, 1], marks.add("sigma", sigma), **observed)
    elif len(ticks) == 2:
        likelihood = pm.Bernoulli(name, logit_p=logits[:, 1] - logits[:, 0], **observed)
    else:
        likelihood = pm.Categorical(name, logit_p=logits, **observed)
    marks.names = {role: variable.name for role, variable in (own | {"likelihood": likelihood}).items()}
    return likelihood
