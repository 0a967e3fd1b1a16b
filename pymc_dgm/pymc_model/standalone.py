"""A spike-and-slab regression inside a user's own PyMC model."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Variable
from scipy.special import logit

from pymc_dgm.errors import DataWarning, InputError, listing
from pymc_dgm.families.ordinal import OrdinalNode
from pymc_dgm.frames.cells import clean
from pymc_dgm.kernels.layout import FIELD, Data, Prior
from pymc_dgm.model.network_prior import FIELD_VARIANCE, wide_slab
from pymc_dgm.model.regression import Regression, pack_rows
from pymc_dgm.priors import BetaBernoulli, require_positive
from pymc_dgm.pymc_model.indicators import POOLED, PooledIndicators
from pymc_dgm.pymc_model.marks import Marks
from pymc_dgm.tables.columns import interpret, merge_spellings, suspect_codes
from pymc_dgm.tables.declarations import Declaration
from pymc_dgm.tables.variables import match

_MAX_OFFSET = 1e4  # mean over sd; beyond it single precision blurs a predictor


def _current(value: Any) -> Any:
    if isinstance(value, Variable) and not isinstance(value, SharedVariable):
        raise InputError("X and y must be arrays, data frames or pm.Data, not expressions or random variables.")
    return value.get_value() if isinstance(value, SharedVariable) else value


def _check_design(design: Any, n: int) -> np.ndarray:
    try:
        values = np.array(_current(design), dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"X must hold numbers only ({error}). Code categories with pd.get_dummies.") from None
    if values.ndim != 2 or len(values) != n or not values.size:
        raise InputError(f"X must have shape ({n}, predictors) to match y; it has {values.shape}.")
    names = np.array(list(getattr(design, "columns", range(values.shape[1]))), dtype=object)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"X is missing or infinite in row {row + 1} of column {listing([names[column]])}. Fill or drop it."
        )
    spread = values.std(axis=0)
    if (far := (np.abs(values.mean(axis=0)) > _MAX_OFFSET * spread) & (np.ptp(values, axis=0) > 0)).any():
        raise InputError(f"Column {listing(names[far])} of X varies too little around its mean. Centre it.")
    return values


def _check_order(what: str, first: Any, second: Any, *, warns: bool = False) -> None:
    """Everything is paired by position, which pandas labels can show to be wrong."""
    if not (isinstance(first, pd.Index) and isinstance(second, pd.Index)) or len(first) != len(second):
        return
    if first.tolist() == second.tolist() or first.equals(second):
        return
    place = next(k for k, (one, other) in enumerate(zip(first, second, strict=True)) if one != other)
    found = f"at position {place} they have {listing([first[place]])} and {listing([second[place]])}"
    # Labels that count from 0 may be no more than positions, unless the others are the same ones shuffled.
    is_plain = any(index.equals(pd.RangeIndex(len(index))) for index in (first, second))
    if set(first) == set(second) or (not is_plain and first.isin(second).any()):
        raise InputError(
            f"{what} are in different orders: {found}. Align them, as in y.loc[X.index], or give arrays to pair "
            "them by position."
        )
    if warns:
        warnings.warn(f"{what} have different labels and are paired by position: {found}.", DataWarning, stacklevel=3)


def _code_response(response: Any, name: str) -> tuple[np.ndarray, np.ndarray, list[Any]]:
    """Return the codes, and the ticks and labels of the levels."""
    if np.ndim(_current(response)) != 1:
        raise InputError("y must have one dimension.")
    series = pd.Series(_current(response))
    cells = merge_spellings(clean(series), [])
    if (cells.index < 0).any():
        raise InputError(f"y is missing in row {np.argmax(cells.index < 0) + 1}. Drop such rows from X and y.")
    if len(cells.values) < 2:
        raise InputError("y must take at least two values.")
    is_ordered = isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered
    declared = clean(pd.Series(series.cat.categories)).values if is_ordered else []
    declaration = Declaration(declared, needs_order=True)
    column = interpret(name, cells, declaration, suspect_codes({name: cells}, {name: declaration}).get(name))
    return match(cells, column.levels, name), np.array(column.ticks), column.levels


def _regression(
    values: np.ndarray, codes: np.ndarray, ticks: np.ndarray, n_fields: int, offsets: np.ndarray
) -> Regression:
    (n, p), m = values.shape, len(ticks)
    family = OrdinalNode(list(range(m)), ticks.tolist(), int(ticks[-1]), [])
    sizes = np.r_[[n_fields] * (n_fields > 0), np.ones(p)].astype(int)
    everyone = pack_rows(np.ones(n, bool))
    return Regression(
        Data(
            values=np.ascontiguousarray(np.vstack([np.ones(n), values.T]), np.float32),
            scale=np.ones(p + 1),
            weights=np.ones(n, np.float32),
            segments=np.array([0, n]),
            basis=np.hstack([family.responses, family.field_basis[:, :n_fields]]),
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
            bit_count=np.r_[[FIELD] * (n_fields > 0), np.zeros(p)].astype(int),
            row_bits=everyone,
            offsets=offsets,
            normaliser=family.normaliser,
        ),
        family,
        codes,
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


def spike_slab_regression(
    name: str,
    X: Any,
    y: Any,
    *,
    inclusion: Any = None,
    slab_variance: Any = None,
    spike_variance: float | None = None,
    intercept: bool = True,
    intercept_variance: float = FIELD_VARIANCE,
    dims: tuple[str, str] | None = None,
) -> Any:
    """Add a spike-and-slab logistic or ordinal regression to the model in context.

    Level s of ``y`` has log odds ``intercept[s] + score[s] * X @ (theta * delta)`` against the
    lowest level, with scores from 0 to 1. The model gains ``{name}_delta``, ``{name}_theta``,
    ``{name}_intercept``, the deterministic ``{name}_weight`` (θ·δ) and the observed ``name``.
    Plain ``pm.sample()`` gives the first three to `SparseMALA`.

    Parameters
    ----------
    name : str
    X : array, DataFrame or pm.Data of shape (n, p)
        Real-valued predictors, used as they are. The step reads them in single precision.
    y : array, Series or pm.Data of shape (n,)
        Two or more ordered levels, in the order of the rows of ``X``. As ``pm.Data`` it must hold the codes 0, 1, ....
    inclusion : float, array, BetaBernoulli or PyMC variable, optional
        By default ``BetaBernoulli(2, p)``.
    slab_variance : float, array or PyMC variable, optional
        By default √(n / log p), which suits standardised predictors.
    spike_variance : float, optional
        By default 0.1 / max(n, p).
    intercept : bool
        Whether each level above the first has a threshold.
    intercept_variance : float
    dims : (str, str), optional
        The dimensions of rows and predictors. Those that the model lacks are added, with a
        DataFrame's column names as coordinates.

    Returns
    -------
    TensorVariable
        The observed variable, which counts levels from 0.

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
    codes, ticks, labels = _code_response(y, name)
    values = _check_design(X, len(codes))
    columns = getattr(X, "columns", None)
    _check_order("The rows of X and y", getattr(X, "index", None), getattr(y, "index", None), warns=True)
    for argument, given in (("inclusion", inclusion), ("slab_variance", slab_variance)):
        _check_order(f"The columns of X and the labels of {argument}", columns, getattr(given, "index", None))
    (n, p), n_fields = values.shape, (len(ticks) - 1) * bool(intercept)
    spike = 0.1 / max(n, p) if spike_variance is None else spike_variance
    require_positive(spike_variance=spike, intercept_variance=intercept_variance)
    inclusion = BetaBernoulli(2, p) if inclusion is None else inclusion
    pooled = inclusion if isinstance(inclusion, BetaBernoulli) else None
    probability = _hyperparameter("inclusion", 0.5 if pooled else inclusion, p, upper=1)
    slab = _hyperparameter("slab_variance", wide_slab(n, p) if slab_variance is None else slab_variance, p)

    def regression(X: Any = values, y: Any = codes, intercept: np.ndarray | None = None) -> Regression:
        if not np.isin(y, np.arange(len(ticks))).all():
            raise InputError(f"As pm.Data or in pm.observe, y must hold the codes 0 to {len(ticks) - 1}.")
        offsets = np.r_[0.0, np.broadcast_to(0.0 if intercept is None else intercept, len(ticks) - 1)]
        return _regression(_check_design(X, len(y)), np.asarray(y), ticks, n_fields * (intercept is None), offsets)

    def prior(slab: np.ndarray, probability: Any = 0.5, intercept: np.ndarray | None = None) -> Prior:
        n_free = n_fields * (intercept is None)
        precision = np.r_[np.full(n_free, 1 / intercept_variance), 1 / np.broadcast_to(slab, p)]
        log_odds = np.r_[[np.inf] * (n_free > 0), logit(np.broadcast_to(probability, p))]
        return Prior(precision, float(spike), log_odds, *((float(pooled.a), float(pooled.b)) if pooled else (0.0, 0.0)))

    if isinstance(y, SharedVariable):
        regression(y=y.get_value())
    rows, predictors = dims or (None, model.name_for(f"{name}_predictor"))
    thresholds = model.name_for(f"{name}_level")
    for dim, coords in ((rows, range(n)), (predictors, getattr(X, "columns", range(p))), (thresholds, labels[1:])):
        if dim is not None and dim not in model.dim_lengths:
            model.add_coord(dim, list(coords))
        elif model.coords.get(dim) is not None and len(model.coords[dim]) != len(coords):
            raise InputError(
                f"Dimension '{dim}' has {len(model.coords[dim])} coordinates, but the data need {len(coords)}."
            )
    if model.coords.get(predictors) is not None:
        _check_order(f"Dimension '{predictors}' and the columns of X", pd.Index(model.coords[predictors]), columns)

    marks = Marks(regression, prior)
    if pooled:
        alpha = marks.add("prior", np.float64(pooled.a))
        delta = PooledIndicators(f"{name}_delta", np.full(p, POOLED), alpha, pooled.b, dims=predictors)
    else:
        delta = pm.Bernoulli(f"{name}_delta", marks.add("probability", probability), shape=p, dims=predictors)
    is_on = marks.add("delta", delta)
    sigma = pt.sqrt(pt.switch(is_on, marks.add("slab", slab), np.float64(spike)))
    own = {"delta": delta, "theta": pm.Normal(f"{name}_theta", 0.0, sigma, dims=predictors)}
    weight = pm.Deterministic(f"{name}_weight", marks.add("theta", own["theta"]) * is_on, dims=predictors)
    design = X if isinstance(X, SharedVariable) else pt.as_tensor(values)
    logits = pt.dot(marks.add("X", design), weight)[:, None] * (ticks / ticks[-1])
    if intercept:
        spread = marks.add("prior", np.sqrt(intercept_variance))
        own["intercept"] = pm.Normal(f"{name}_intercept", 0.0, spread, dims=thresholds)
        logits += pt.concatenate([np.zeros(1), marks.add("intercept", own["intercept"])])
    observed = {
        "observed": y if isinstance(y, SharedVariable) else codes.astype(int),
        "shape": design.shape[:1],
        "dims": rows,
    }
    if len(ticks) == 2:
        likelihood = pm.Bernoulli(name, logit_p=logits[:, 1] - logits[:, 0], **observed)
    else:
        likelihood = pm.Categorical(name, logit_p=logits, **observed)
    marks.names = {role: variable.name for role, variable in (own | {"likelihood": likelihood}).items()}
    return likelihood
