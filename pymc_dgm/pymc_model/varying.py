"""What our steps read from the rest of a model."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors

Point = dict[str, np.ndarray]


def value_of(expression: Any) -> np.ndarray:
    if isinstance(expression, Constant):
        return expression.data
    return expression.get_value() if isinstance(expression, SharedVariable) else expression.eval(mode="FAST_COMPILE")


def terms_that_use(own: set[Any], model: pm.Model) -> list[Any]:
    """The other variables and Potentials whose densities depend on these variables."""
    random = model.basic_RVs
    return [
        term
        for term in (*random, *model.potentials)
        if term not in own
        and own.intersection(ancestors([term], blockers=[other for other in random if other is not term]))
    ]


class Varying:
    """Some expressions, which may depend on the model's other variables."""

    def __init__(self, expressions: dict[str, Any], model: pm.Model) -> None:
        self._roles = list(expressions)
        self._constants: list[Any] = []
        self.evaluate: Callable[[Point], list[np.ndarray]] | None = None
        if all(isinstance(value, Constant) for value in expressions.values()):
            self._constants = list(map(value_of, expressions.values()))
        else:
            outputs = model.replace_rvs_by_values(list(expressions.values()))
            self.evaluate = model.compile_fn(outputs, inputs=model.value_vars, on_unused_input="ignore")

    def at(self, point: Point) -> dict[str, np.ndarray]:
        return dict(zip(self._roles, self.evaluate(point) if self.evaluate else self._constants, strict=True))
