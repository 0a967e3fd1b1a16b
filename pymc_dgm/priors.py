"""Priors as users state them."""

from dataclasses import dataclass, field
from numbers import Real

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError


def require_positive(**values: object) -> None:
    for name, value in values.items():
        if not (isinstance(value, Real) and 0 < float(value) < np.inf):
            raise InputError(f"{name} must be a positive number; got {value!r}.")


@dataclass(frozen=True)
class BetaBernoulli:
    """A node's edges share an inclusion probability that is Beta(a, b), integrated out.

    Parameters
    ----------
    a, b : float
        The shapes. An edge has prior probability a / (a + b), and the smaller both are, the more the data decide.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> any_density = dgm.BetaBernoulli(1, 1)
    >>> net = dgm.fit(data, prior=dgm.SpikeSlab(inclusion=any_density))
    """

    a: float
    b: float

    def __post_init__(self) -> None:
        require_positive(a=self.a, b=self.b)


@dataclass(frozen=True, eq=False)
class SpikeSlab:
    """The spike-and-slab prior of every node's regression. Without arguments it is ``prior="sparse"``.

    Parameters
    ----------
    inclusion : float, table or BetaBernoulli, optional
        The prior probability of an edge. In a symmetric p × p table, 0 forbids an edge and 1
        forces it; a DataFrame is matched by column name. By default ``BetaBernoulli(2, p)``.
    slab_variance : float, optional
        The variance of a weight that is present, or of each entry of a block. By default it is
        learned from the table.
    spike_variance : float, optional
        The variance of an absent θ, by default 0.1 / max(n, p). It leaves the posterior of the
        network unchanged; with ``jumps=False`` it is the proposal for new edges.
    field_variance : float, optional
        The variance of thresholds or fields: by default 100², or the slab's with ``select_fields``.
    select_fields : bool
        Whether a node's field has an indicator too, as in the paper.
    paper_constants : (u, c0, c1), optional
        Set by `paper`.
    learn_inclusion : bool
        Whether to estimate the probability of an edge from the table, as `learned` does. With a ``slab_variance`` or
        ``select_fields``, all pairs get one probability.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> dgm.fit(data, prior=dgm.SpikeSlab(inclusion=0.5, slab_variance=4.0)).slab_variance
    4.0
    """

    inclusion: float | np.ndarray | pd.DataFrame | BetaBernoulli | None = None
    slab_variance: float | None = None
    spike_variance: float | None = None
    field_variance: float | None = None
    select_fields: bool = False
    paper_constants: tuple[float, float, float] | None = field(default=None, kw_only=True)
    learn_inclusion: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        names = ("slab_variance", "spike_variance", "field_variance")
        require_positive(**{name: getattr(self, name) for name in names if getattr(self, name) is not None})
        inclusion = self.inclusion
        if self.learn_inclusion and (inclusion is not None or self.paper_constants):
            raise InputError("inclusion cannot be both given and learned. Leave out one of the two.")
        if inclusion is None or isinstance(inclusion, BetaBernoulli) or np.ndim(inclusion) == 2:
            return
        if not (isinstance(inclusion, Real) and 0 <= float(inclusion) <= 1):
            raise InputError(
                "inclusion must be a probability between 0 and 1, a p × p table of them or a "
                f"BetaBernoulli; got {inclusion!r}."
            )

    @classmethod
    def paper(cls, u: float = 2, c0: float = 0.1, c1: float = 1) -> "SpikeSlab":
        """The paper's prior: inclusion p^−(u + 1), spike c0 / max(n, p), slab c1 √(n / log p).

        Parameters
        ----------
        u, c0, c1 : float
            The constants in those formulas. A larger ``u`` gives a sparser network.

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
        >>> net = dgm.fit(data, family=dgm.Potts(), prior=dgm.SpikeSlab.paper())
        """
        require_positive(u=u, c0=c0, c1=c1)
        return cls(select_fields=True, paper_constants=(u, c0, c1))

    @classmethod
    def learned(cls) -> "SpikeSlab":
        """Learn from the rest of the network how likely each pair is to be an edge, and of what sign and size.

        This is ``prior="learned"``. The default chooses it by itself for a table with many weak edges, as most
        questionnaires are.

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
        >>> dgm.fit(data, prior=dgm.SpikeSlab.learned()).prior
        'learned'
        """
        return cls(learn_inclusion=True)


PRIORS = {"sparse": SpikeSlab(), "learned": SpikeSlab.learned(), "paper": SpikeSlab.paper()}
