"""Values for a table's missing cells."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pymc_dgm.model.design import Design
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.model.regression import Regression

_BUILDING = threading.Lock()


@dataclass(eq=False)
class Completions:
    """One or more ways to fill a table. They travel apart from it, and each process builds its own design."""

    values: np.ndarray  # (imputations, missing cells), row by row
    are_responses: bool = False  # whether a node also learns from the rows where it was filled in
    _design: Design | None = field(default=None, init=False)

    def design(self, parameters: Parameters) -> Design:
        """That of the first imputation, shared by all threads."""
        with _BUILDING:
            if self._design is None:
                is_missing, codes = parameters.table.is_missing, parameters.table.codes.copy(order="F")
                codes[is_missing] = self.values[0]
                self._design = Design(parameters, codes, None if self.are_responses else ~is_missing)
        return self._design

    def later_regressions(self, parameters: Parameters, node: int) -> Iterator[Regression]:
        """A node's regression under each imputation after the first. Each overwrites the one before."""
        if len(self.values) > 1:
            design = self.design(parameters).copy()
            first = design.regression(node)
            for values in self.values[1:]:
                design.refill(values)
                yield first.rebuilt()

    def __reduce__(self) -> tuple[Any, ...]:
        return Completions, (self.values, self.are_responses)
