"""The marks in a model's graph that tell our step methods what its variables are.

A mark is a tagged zero that is added to an expression. ``model.copy()``, ``pm.do`` and ``pm.observe``
make new variables but keep constants, so in a copy each mark shows what now stands in its place.
PyTensor drops the additions when it compiles.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

from pymc_dgm.kernels.layout import Prior
from pymc_dgm.regression.likelihood import Regression


@dataclass(eq=False)
class Marks:
    """One spike-and-slab regression, apart from any particular copy of its model.

    ``regression`` takes by keyword the values of ``X`` and ``y``, if it has them, and of an
    ``intercept`` that was fixed. ``prior`` takes the hyperparameters, and that intercept too.
    """

    regression: Callable[..., Regression]
    prior: Callable[..., Prior]
    estimate: np.ndarray | None = None  # from forward selection, if that has been run
    names: dict[str, str] = field(default_factory=dict)  # of "theta", "delta", "likelihood" and any "intercept"
    order: np.ndarray | slice = field(default_factory=lambda: slice(None))  # the kernels' order of a flat θ
    # Whether the step leaves out its statistic `log_likelihood`, which ArviZ would take for that of the rows.
    hides_total: bool = False

    def add(self, role: str, value: Any) -> Any:
        value = pt.as_tensor(value)
        shape = (1,) * value.ndim
        zero = pt.TensorConstant(pt.TensorType("int8", shape), np.zeros(shape, "int8"))
        zero.tag.spike_slab = self, role
        return value + zero

    def find(self, outputs: Iterable[Any], blockers: Iterable[Any]) -> dict[str, Any]:
        """The expressions that bear these marks among the ancestors of ``outputs``."""
        return {role: value for marks, role, value in _found(outputs, blockers) if marks is self}


def _found(outputs: Iterable[Any], blockers: Iterable[Any] = ()) -> Iterator[tuple[Marks, str, Any]]:
    for variable in ancestors(outputs, set(blockers)):
        inputs = variable.owner.inputs if variable.owner else []
        if len(inputs) == 2 and hasattr(inputs[1].tag, "spike_slab"):
            yield *inputs[1].tag.spike_slab, inputs[0]


def marks_of(variable: Any) -> Marks | None:
    """Those of the regression whose θ, δ or intercept this random variable is."""
    for marks, _, _ in _found([variable]):
        if variable.name in marks.names.values() and variable.name != marks.names["likelihood"]:
            return marks
    return None
