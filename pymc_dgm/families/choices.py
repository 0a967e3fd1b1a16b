"""Families: how a column's levels enter the model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pymc_dgm.errors import InputError
from pymc_dgm.option_values import FAMILY_NAMES


@dataclass(frozen=True)
class Ising:
    """Every column has two levels. A weight is a conditional log odds ratio.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2], [2, -1]], 500, levels=2, random_seed=0)
    >>> dgm.fit(data, family=dgm.Ising()).columns.kind.tolist()
    ['binary', 'binary']
    """


@dataclass(frozen=True)
class Ordinal:
    """Every column is ordered, with free thresholds and scores from 0 to 1.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2], [2, -1]], 500, levels=4, random_seed=0)
    >>> dgm.fit(data, family=dgm.Ordinal()).fields.shape  # three thresholds a node
    (2, 3)
    """


@dataclass(frozen=True)
class Categorical:
    """Every column is unordered. An edge is a block of interactions, and its weight has no sign.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2], [2, -1]], 500, levels=3, random_seed=0)
    >>> dgm.fit(data, family=dgm.Categorical()).edges(0).signed.tolist()
    [False]
    """


@dataclass(frozen=True, eq=False)
class Potts:
    """The paper's model: all columns share m levels, and a node has one field parameter.

    Parameters
    ----------
    field : callable or array of shape (m,), optional
        C(s) for the levels s = 0, ..., m − 1. By default (s / (m − 1))².
    coupling : callable or array of shape (m, m), optional
        C(s, t), which must be symmetric. By default s t / (m − 1)².

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2], [2, -1]], 500, levels=3, random_seed=0)
    >>> agreement = dgm.Potts(coupling=lambda s, t: s == t)
    >>> dgm.fit(data, family=agreement).columns.kind.tolist()
    ['potts', 'potts']
    """

    field: Callable[[int], float] | ArrayLike | None = None
    coupling: Callable[[int, int], float] | ArrayLike | None = None

    def tabulate(self, m: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the field and the coupling at m levels."""
        levels, scores = range(m), np.linspace(0, 1, m)
        field = scores**2 if self.field is None else self.field
        coupling = np.outer(scores, scores) if self.coupling is None else self.coupling
        if callable(field):
            field = [field(s) for s in levels]
        if callable(coupling):
            coupling = [[coupling(s, t) for t in levels] for s in levels]
        field, coupling = np.array(field, dtype=float), np.array(coupling, dtype=float)
        for name, values, shape in (("field", field, (m,)), ("coupling", coupling, (m, m))):
            if values.shape != shape or not np.isfinite(values).all():
                raise InputError(
                    f"With {m} levels the Potts {name} must be finite numbers of shape {shape}; "
                    f"it has shape {values.shape}."
                )
            if np.ptp(values, axis=0).max() == 0:
                raise InputError(f"The Potts {name} is the same at every level. Make it vary.")
        if not np.allclose(coupling, coupling.T):
            raise InputError("The Potts coupling must be symmetric: C(s, t) = C(t, s).")
        return field, coupling


Family = Ising | Ordinal | Categorical | Potts
FAMILIES: dict[str, type[Family]] = dict(zip(FAMILY_NAMES, (Ising, Ordinal, Categorical, Potts), strict=True))


def as_family(family: Family | str | None) -> Family | None:
    if family is None or isinstance(family, Family):
        return family
    if isinstance(family, str) and family.lower() in FAMILIES:
        return FAMILIES[family.lower()]()
    raise InputError(f"family must be one of {', '.join(FAMILIES)}, or such as Potts(); got {family!r}.")
