"""The PyMC distribution of a table's rows under a network."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.tensor.random.op import RandomVariable
from scipy.cluster.hierarchy import linkage

from pymc_dgm.errors import InputError
from pymc_dgm.kernels.field import draw_rows
from pymc_dgm.option_types import Matrix, ModelTerm, Vector
from pymc_dgm.pymc_model import field_arguments as arguments
from pymc_dgm.pymc_model.arguments import last_coords
from pymc_dgm.pymc_model.varying import value_of
from pymc_dgm.pymc_model.weights import as_real
from pymc_dgm.settings import require_count
from pymc_dgm.tables.options import MAX_LEVELS

_TIGHT = 3.0  # the mean sum of a node's weights within a cluster, from which Gibbs sweeps may be slow to turn it


def _pair_numbers(p: int) -> np.ndarray:
    """The number of each cell's pair in a p × p matrix; 0 on the diagonal too."""
    numbers = np.zeros((p, p), int)
    numbers[np.triu_indices(p, 1)] = np.arange(p * (p - 1) // 2)
    return numbers + numbers.T


def rows_last(thresholds: np.ndarray, n: int) -> np.ndarray:
    """Thresholds as the kernels want them."""
    return np.array(np.broadcast_to(thresholds, (n, *thresholds.shape[-2:])).transpose(1, 2, 0), float, order="C")


def _reflect(
    rows: np.ndarray,
    matrix: np.ndarray,
    thresholds: np.ndarray,
    tops: np.ndarray,
    centre: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Offer to turn the answers of each cluster of nodes upside down, by Metropolis's rule.

    A tight cluster is mostly all high or all low, and one node at a time cannot get from one to the other.
    """
    p, everyone, padded = len(tops), np.arange(len(rows))[:, None], np.pad(thresholds, ((0, 0), (0, 0), (1, 0)))

    def energies(levels: np.ndarray) -> np.ndarray:
        centred = levels / tops - centre
        return (padded[everyone, np.arange(p), levels] + centred @ matrix * centred / 2).sum(axis=1)

    members, current, ties = list(np.eye(p, dtype=bool)), energies(rows), np.abs(matrix)
    for first, second in linkage(ties.max() - ties[np.triu_indices(p, 1)], "average")[:, :2].astype(int).tolist():
        members.append(members[first] | members[second])
        if ties[np.ix_(members[-1], members[-1])].sum() > _TIGHT * members[-1].sum():
            turned = np.where(members[-1], tops - rows, rows)
            proposed = energies(turned)
            passes = proposed - current > -rng.standard_exponential(len(rows))
            rows, current = np.where(passes[:, None], turned, rows), np.where(passes, proposed, current)
    return rows


class MarkovFieldRV(RandomVariable):
    name, signature, dtype = "markov_field", "(e),(p,k),(p),(p),(),()->(p)", "int64"
    _print_name = ("MarkovField", "\\operatorname{MarkovField}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *parameters: Any) -> np.ndarray:
        weights, thresholds, n_levels, centre, _, sweeps, size = parameters
        p, batch = thresholds.shape[-2], thresholds.shape[:-2] if size is None else tuple(size)
        matrix = weights.reshape(p * (p - 1) // 2)[_pair_numbers(p)] * (1 - np.eye(p))
        by_row = np.broadcast_to(thresholds, (*batch, *thresholds.shape[-2:])).reshape(-1, *thresholds.shape[-2:])
        # The logits grow slowly at first, so that rows do not freeze in whatever pattern they start with.
        heats, out = np.minimum(np.linspace(0, 1.5, np.max(sweeps)), 1), np.empty((p, len(by_row)), np.int64)
        draw_rows(matrix, rows_last(by_row, len(by_row)), n_levels.flatten(), centre.flatten(), heats, out, rng)
        return _reflect(out.T, matrix, by_row, n_levels.ravel() - 1, centre.ravel(), rng).reshape(*batch, p)


class MarkovField(pm.Discrete):
    """A PyMC distribution for the rows of a binary or ordinal table, whose columns form a network.

    A column's levels have evenly spaced scores from 0 to 1. Given the rest of its row, level s of column j has these
    log odds against level 0: ``thresholds[j, s - 1] + score[s] * sum(weight[j, k] * (score of k - centre[k]))``. A
    row's log density is ``power`` times the sum of its cells' conditional log probabilities: a pseudo-likelihood.

    Parameters
    ----------
    name : str
    weights : array or PyMC expression
        One for each pair, in the order of ``np.triu_indices(p, 1)`` and of ``itertools.combinations``. They have the
        unit of `Network.weights`. `SparseWeights` are sampled by our step, and any other prior by NUTS.
    thresholds : float, array or PyMC expression
        Of shape (p,) for a binary table, and otherwise (p, levels − 1). With a first axis more, they differ by row.
    observed : array, DataFrame or pm.Data of shape (n, p), optional
        Levels that count from 0, with no missing cells.
    levels : int or list of int, optional
        How many each column has. By default that is read from ``observed``, or else from ``thresholds``.
    centre : float or array, optional
        The scores at which the thresholds hold. By default they are the observed means, without which the chains mix
        slowly; with nothing observed they are 0. A field that shares a variable with an earlier one takes its centre.
        This changes what the thresholds mean, and not the weights.
    power : float
        A pseudo-likelihood counts each pair twice. The default of a half gives the weights honest intervals, and the
        thresholds wide ones.
    sweeps : int
        The Gibbs sweeps that make a row of a predictive draw.
    **kwargs
        PyMC's own, such as ``dims`` and ``shape``.

    Examples
    --------
    >>> import pymc as pm
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> with pm.Model():
    ...     weights = dgm.SparseWeights("weights", inclusion=0.3, sigma=2, shape=3)
    ...     rows = dgm.MarkovField("rows", weights, pm.Normal("thresholds", 0, 2, shape=3), observed=data)
    ...     idata = pm.sample(200, tune=200, chains=1, quiet=True, random_seed=0)
    >>> ((idata.posterior["weights"] != 0).mean(("chain", "draw")) > 0.5).values.tolist()
    [True, False, True]
    """

    rv_op = MarkovFieldRV()

    def __new__(
        cls,
        name: str,
        weights: ModelTerm,
        thresholds: ModelTerm | Matrix,
        *,
        observed: Matrix | pt.TensorVariable | None = None,
        levels: int | Sequence[int] | None = None,
        centre: float | Vector | None = None,
        power: float = 0.5,
        sweeps: int = 60,
        **kwargs: object,
    ) -> pt.TensorVariable:
        columns = getattr(observed, "columns", None)
        if observed is not None:
            model, p = pm.modelcontext(None), arguments.count_nodes(as_real(weights))
            if (cells := arguments.check_cells(observed)).shape[1] != p:
                raise InputError(
                    f"observed has {cells.shape[1]} columns, which make {cells.shape[1] * (cells.shape[1] - 1) // 2} "
                    f"pairs, but there are {p * (p - 1) // 2} weights."
                )
            related = _related_field(model, p, as_real(weights), as_real(thresholds))
            arguments.check_labels(columns, thresholds, last_coords(kwargs.get("dims")), related)
            given = arguments.levels_of(cells, range(p) if columns is None else columns) if levels is None else levels
            n_levels = _checked_levels(given, p)
            arguments.check_cells(observed, n_levels)
            arguments.check_row_thresholds(
                arguments.by_level(as_real(thresholds), p, n_levels.max()), len(cells), model
            )
            if centre is None and related is not None:  # Otherwise the two tables' thresholds could not be compared.
                centre = value_of(parameters_of(related)[3]).ravel()
            elif centre is None:
                centre = cells.mean(axis=0) / (n_levels - 1)
            levels, observed = n_levels.tolist(), observed if isinstance(observed, Variable) else cells
        options = {"levels": levels, "centre": centre, "power": power, "sweeps": sweeps}
        field = super().__new__(cls, name, weights, thresholds, observed=observed, **options, **kwargs)
        field.tag.columns = columns
        return field

    @classmethod
    def dist(
        cls,
        weights: ModelTerm,
        thresholds: ModelTerm | Matrix,
        *,
        levels: int | Sequence[int] | None = None,
        centre: float | Vector | None = None,
        power: float = 0.5,
        sweeps: int = 60,
        **kwargs: object,
    ) -> pt.TensorVariable:
        pairs, logits = as_real(weights), as_real(thresholds)
        p, shape = arguments.count_nodes(pairs), arguments.shape_of(logits)
        if levels is None and shape == (p, p):
            raise InputError(f"thresholds could be for {p} binary rows, or for nodes with {p + 1} levels. Give levels.")
        if levels is None:
            levels = shape[-1] + 1 if len(shape) == 3 or (len(shape) == 2 and shape[-1] != p) else 2
        n_levels, centres = (
            _checked_levels(levels, p),
            arguments.for_each_node("centre", 0 if centre is None else centre, p),
        )
        if not isinstance(power, Real) or not 0 < power < np.inf:
            raise InputError(f"power must be a positive number; got {power!r}.")
        constants = n_levels, centres.astype(float), np.float64(power), np.int64(require_count("sweeps", sweeps, 3))
        by_level = arguments.by_level(logits, p, n_levels.max())
        return super().dist([pairs, by_level, *map(pt.as_tensor, constants)], **kwargs)

    def support_point(
        rv: pt.TensorVariable, size: pt.TensorVariable, *parameters: pt.TensorVariable
    ) -> pt.TensorVariable:
        return pt.zeros_like(rv)

    def logp(
        value: pt.TensorVariable,
        weights: pt.TensorVariable,
        thresholds: pt.TensorVariable,
        n_levels: pt.TensorVariable,
        centre: pt.TensorVariable,
        power: pt.TensorVariable,
        sweeps: pt.TensorVariable,
    ) -> pt.TensorVariable:
        p, n_thresholds = thresholds.type.shape[-2:]
        n_levels, centre = n_levels.ravel(), centre.ravel()
        matrix = weights.ravel()[_pair_numbers(p).ravel()].reshape((p, p)) * (1 - np.eye(p))
        steps = 1 / pt.cast(n_levels - 1, "float64")
        pull = (value * steps - centre) @ matrix
        # The levels' masses are a polynomial in one exponential, which is several times as fast as a softmax.
        ratio, chosen, masses = pt.exp(steps * pull), value * steps * pull, np.float64(0)
        for level in range(n_thresholds, 0, -1):
            own = thresholds[..., level - 1]
            chosen, masses = chosen + pt.eq(value, level) * own, (masses + pt.exp(own) * (level < n_levels)) * ratio
        is_valid = pt.all((value >= 0) & (value < n_levels) & pt.eq(value, pt.floor(value)), axis=-1)
        return pt.switch(is_valid, power.ravel()[0] * (chosen - pt.log1p(masses)).sum(axis=-1), -np.inf)


def parameters_of(variable: Any) -> list[Any]:
    return list(variable.owner.op.dist_params(variable.owner))


def _related_field(model: pm.Model, p: int, *parameters: Any) -> Any:
    """The first observed field of as many nodes that depends on a variable on which these do; or None."""
    own = arguments.sources(model, *parameters)
    for field in model.observed_RVs:
        is_alike = isinstance(field.owner.op, MarkovFieldRV) and parameters_of(field)[1].type.shape[-2] == p
        if is_alike and own & arguments.sources(model, field):
            return field
    return None


def _checked_levels(levels: Any, p: int) -> np.ndarray:
    n_levels = arguments.for_each_node("levels", levels, p)
    if not np.isin(n_levels, np.arange(2, MAX_LEVELS + 1)).all():
        raise InputError(f"levels must be whole numbers from 2 to {MAX_LEVELS}; got {levels!r}.")
    return n_levels.astype(np.int64)
