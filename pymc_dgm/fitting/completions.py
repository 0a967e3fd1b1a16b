"""Values for a table's missing cells."""

import threading
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pymc_dgm.model.design import Design
from pymc_dgm.model.parameters import Parameters

_BUILDING = threading.Lock()


@dataclass(eq=False)
class Completions:
    """One or more ways to fill a table. They travel apart from it, and each process builds its own designs."""

    values: np.ndarray  # (imputations, missing cells), row by row
    are_responses: bool = False  # whether a node also learns from the rows where it was filled in
    _designs: list[Design] = field(default_factory=list, init=False)

    def designs(self, parameters: Parameters) -> list[Design]:
        with _BUILDING:
            if not self._designs:
                is_missing, designs = parameters.table.codes < 0, []
                for values in self.values:
                    codes = parameters.table.codes.copy(order="F")
                    codes[is_missing] = values
                    designs.append(Design(parameters, codes, None if self.are_responses else ~is_missing))
                self._designs = designs
        return self._designs

    def __reduce__(self) -> tuple[Any, ...]:
        return Completions, (self.values, self.are_responses)
