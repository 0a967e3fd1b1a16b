"""The mark on a model's variables that tells our step methods what they are."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.traversal import ancestors

from pymc_dgm.errors import InputError, listing
from pymc_dgm.kernels.layout import Prior
from pymc_dgm.model.regression import Regression


@dataclass(eq=False)
class Block:
    """The variables of one spike-and-slab regression.

    The kernel's θ is ``thetas`` end to end, and its δ is ``n_fixed`` ones and then ``delta``.
    ``prior`` takes the values of ``hyperparameters``.
    """

    thetas: list[Any]
    delta: Any
    likelihood: Any
    regression: Callable[[], Regression]
    prior: Callable[..., Prior]
    hyperparameters: tuple[Any, ...] = ()
    n_fixed: int = 0
    estimate: np.ndarray | None = None  # from forward selection, if that has been run

    def __post_init__(self) -> None:
        for variable in self.variables:
            variable.tag.spike_slab = self

    @property
    def variables(self) -> list[Any]:
        return [*self.thetas, self.delta]

    def check(self, model: pm.Model) -> None:
        """Refuse a model whose density for these variables is not the one that the kernels know."""
        own, random = set(self.variables), model.basic_RVs
        intruders = [
            term.name
            for term in (*random, *model.potentials)
            if term not in own
            and term is not self.likelihood
            and own.intersection(ancestors([term], blockers=[other for other in random if other is not term]))
        ]
        names = listing(variable.name for variable in self.variables)
        advice = (
            "Sample this model with PyMC's own steps: pm.sample(step=[pm.NUTS(continuous variables), "
            "pm.BinaryGibbsMetropolis([delta])])."
        )
        if intruders:
            raise InputError(
                f"{names} also enter {listing(intruders)}, which the spike-and-slab step would ignore. {advice}"
            )
        is_intact = any(self.likelihood is term for term in (*model.observed_RVs, *model.potentials))
        if not is_intact or any(v not in model.free_RVs or model.rvs_to_transforms[v] for v in own):
            raise InputError(f"{names} or their likelihood were changed after they were made. {advice}")


def block_of(variable: Any) -> Block | None:
    """A variable's block. Copies made by model transformations keep the mark but do not count."""
    block = getattr(variable.tag, "spike_slab", None)
    return block if block and any(variable is own for own in block.variables) else None
