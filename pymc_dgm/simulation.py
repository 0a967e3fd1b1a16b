"""Draw tables from a network that is given or was fitted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError
from pymc_dgm.families.choices import Categorical, Family, Ising, Potts, as_family
from pymc_dgm.frames.limits import check_size
from pymc_dgm.frames.selection import Selector
from pymc_dgm.model.joint import JointModel
from pymc_dgm.model.margins import FULL_MATCH, Matcher
from pymc_dgm.option_types import ColumnNames, Matrix
from pymc_dgm.results.estimates import require_network
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.result import Result, draws_of
from pymc_dgm.settings import require_count
from pymc_dgm.tables.new_rows import decode_rows
from pymc_dgm.tables.options import MAX_DECLARED_LEVELS

SWEEPS = 200
_CHAINS = 1000  # that match a fitted network's margins


def _check_theta(theta: Any) -> np.ndarray:
    values = np.asarray(theta, dtype=float)
    if values.ndim not in (2, 4) or values.shape[::2] != values.shape[1::2] or not np.isfinite(values).all():
        raise InputError(f"theta must be finite, of shape (p, p) or (p, p, m, m); it has shape {values.shape}.")
    mirrored = values.T if values.ndim == 2 else values.transpose(1, 0, 3, 2)
    unequal = np.nonzero(values != mirrored)  # few, so that a large matrix is not copied
    differs = ~np.isclose(values[unequal], mirrored[unequal])
    if differs.any():
        i, j = np.transpose(unequal)[differs][0][:2]
        raise InputError(f"theta must be symmetric, but its entries [{i}, {j}] and [{j}, {i}] differ.")
    return values


def _count_levels(theta: np.ndarray, family: Family | None, levels: Any) -> np.ndarray:
    if levels is None:
        arrays = (family.field, family.coupling) if isinstance(family, Potts) else ()
        shapes = [np.shape(array) for array in arrays if array is not None and not callable(array)]
        if theta.ndim == 4:
            levels = theta.shape[-1]
        else:
            levels = shapes[0][0] if shapes else 2
    if np.shape(levels) not in ((), (len(theta),)):
        raise InputError(f"levels must be one number of levels, or one for each of the {len(theta)} nodes.")
    counts = np.array([require_count("levels", m, 2) for m in np.broadcast_to(levels, len(theta))])
    if isinstance(family, Ising):
        most = 2
    else:
        most = theta.shape[-1] if theta.ndim == 4 else MAX_DECLARED_LEVELS
    if counts.max() > most or (isinstance(family, Potts) and np.ptp(counts)):
        raise InputError(f"This family and theta allow {most} levels at most, and Potts needs the same in every node.")
    return counts


def _joint_model(
    theta: np.ndarray, family: Family | None, counts: np.ndarray, thresholds: Any, is_real: np.ndarray
) -> JointModel:
    potts = family.tabulate(counts[0]) if isinstance(family, Potts) else None
    scores = [np.array([1.0, 0.0]) if real else np.linspace(0, 1, m) for m, real in zip(counts, is_real, strict=True)]

    def interaction(i: int, j: int) -> np.ndarray:
        if theta.ndim == 4:
            return theta[i, j, : counts[i], : counts[j]]
        if potts:
            return theta[i, j] * potts[1]
        if not isinstance(family, Categorical):
            return theta[i, j] * np.outer(scores[i], scores[j])
        agreement = np.eye(counts[i], counts[j])
        agreement -= agreement.mean(axis=0)
        agreement -= agreement.mean(axis=1, keepdims=True)
        return theta[i, j] * agreement / (2 * np.linalg.norm(agreement))

    fields = np.zeros((len(theta), counts.max()))
    if thresholds is not None and [len(row) for row in thresholds] != list(counts - 1):
        raise InputError("thresholds needs a row for each node, with a value for each level above the first.")
    for i, m in enumerate(counts):
        if thresholds is not None:
            fields[i, 1:m] = thresholds[i]
        elif theta.ndim == 4:
            fields[i, :m] = np.diag(theta[i, i])[:m]
        else:
            fields[i, :m] = theta[i, i] * (potts[0] if potts else scores[i])
    fields[is_real, 1] = 1
    pairs = np.argwhere(np.triu(theta.reshape(*theta.shape[:2], -1).any(axis=-1), 1)).tolist()
    return JointModel(counts, fields, {(i, j): interaction(i, j) for i, j in pairs}, None, is_real)


class Population(NamedTuple):
    """A network with the margins of a fit's rows, and the chains that matched them."""

    joint: JointModel
    codes: np.ndarray
    covariates: np.ndarray

    def draw(self, n: int, sweeps: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Codes and their covariates. Each row carries on one of the chains."""
        chains = rng.permutation(max(n, _CHAINS))[:n] % _CHAINS
        covariates = self.covariates[chains]
        return self.joint.resample(self.codes[chains], None, covariates, sweeps, rng), covariates


def match_population(posterior: Posterior, joint: JointModel, rng: np.random.Generator) -> tuple[Population, Matcher]:
    table = posterior.table
    # Spread evenly along the covariates, so that the chains' own are like the table's.
    order = np.lexsort([rng.random(len(table.codes)), *table.covariate_values.T])
    reached = np.cumsum(table.row_weights[order])
    rows = order[np.searchsorted(reached, (np.arange(_CHAINS) + rng.random()) / _CHAINS * reached[-1])]
    matcher = Matcher(posterior.parameters, joint, rows, np.ones(_CHAINS), rng)
    return Population(matcher.match(joint, FULL_MATCH), matcher.codes, matcher.covariates), matcher


def simulate(
    theta: Matrix | Result,
    n: int,
    *,
    family: Family | str | None = None,
    levels: int | Sequence[int] | np.ndarray | None = None,
    thresholds: Matrix | None = None,
    sweeps: int = SWEEPS,
    random_seed: int | np.random.Generator | None = None,
    continuous: ColumnNames | None = None,
) -> pd.DataFrame:
    """Draw independent rows from a network, each by a Gibbs chain of its own.

    Parameters
    ----------
    theta : array, DataFrame or Network
        A symmetric p × p matrix of weights with the fields on the diagonal. Under the categorical
        family a weight favours equal levels. For any other pattern give an array (p, p, m, m) whose
        ``[i, j]`` is the table of interactions, and whose ``[i, i]`` has the field on its diagonal.
        A `Network` is simulated from one posterior draw, whose thresholds are first adjusted to give the data's
        margins. Covariates are resampled from its rows.
    n : int
        Rows to draw.
    family : family or its name, optional
        By default ordinal, which for two levels is Ising.
    levels : int or one for each node, optional
        The number of levels; by default 2, or what the arrays imply.
    thresholds : p rows of m − 1 values, optional
        Free thresholds, in place of the diagonal.
    sweeps : int
        The length of each chain. Raise it for dense, strongly coupled networks.
    random_seed : int or numpy.random.Generator, optional
    continuous : list of names or positions, optional
        Nodes that are normal given the rest, with variance 1 and the mean that their row of ``theta`` gives.

    Returns
    -------
    pandas.DataFrame
        Levels counted from 0, or a `Network`'s own. Unordered columns are pandas categoricals.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> dgm.simulate([[-1, 2], [2, -1]], 100, levels=3, random_seed=0).max().to_dict()
    {'x0': 2, 'x1': 2}
    """
    n = require_count("n", n, 1)
    sweeps = require_count("sweeps", sweeps, 1)
    rng = np.random.default_rng(random_seed)
    if isinstance(theta, Result):
        require_network(theta, "simulate")
        if any(given is not None for given in (family, levels, thresholds, continuous)):
            raise InputError("A fitted network has its own family, levels and thresholds. Leave them out.")
        posterior = draws_of(theta)
        population, matcher = match_population(posterior, posterior.joint(int(rng.integers(posterior.size))), rng)
        codes, covariates = population.draw(max(n, _CHAINS), sweeps, rng)
        matcher.warn_if_astray(matcher.margins(codes, np.ones(len(codes))), len(codes))
        return decode_rows(matcher.table, codes[:n], covariates[:n])

    values = _check_theta(theta)
    family = as_family(family)
    check_size(n, len(values))
    counts = _count_levels(values, family, levels)
    names = list(getattr(theta, "columns", [f"x{j}" for j in range(len(counts))]))
    is_real = np.isin(np.arange(len(names)), Selector(names).positions(continuous, "continuous"))
    if is_real.any() and (family is not None or thresholds is not None or values.ndim != 2):
        raise InputError("With continuous nodes, give theta as a p × p matrix and leave out family and thresholds.")
    counts[is_real] = 2
    joint = _joint_model(values, family, counts, thresholds, is_real)
    start = rng.integers(counts, size=(n, len(counts)), dtype=np.int8)
    if joint.least_precision() <= 0:
        raise InputError("The weights between the continuous nodes are too large for any distribution. Shrink them.")
    codes = joint.resample(start, None, np.empty((n, 0)), sweeps, rng)
    frame = pd.DataFrame({j: codes[:, j].astype(float if real else np.int64) for j, real in enumerate(is_real)})
    frame.columns = getattr(theta, "columns", pd.Index(names))
    return frame.astype("category") if isinstance(family, Categorical) else frame
