"""What stands in for a table's missing cells."""

import threading
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pymc_dgm.model.corrected import CorrectedDesign
from pymc_dgm.model.design import Design
from pymc_dgm.model.integration import IntegratedDesign, pilot_networks, pilot_table
from pymc_dgm.model.joint import SparseTheta
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.model.within import WithinDesign

_BUILDING = threading.Lock()


class DesignSource(ABC):
    """It travels apart from the table. Each process builds its own design, which its threads share."""

    _design: Any = None

    @abstractmethod
    def _build(self, parameters: Parameters) -> Design | CorrectedDesign: ...

    def design(self, parameters: Parameters) -> Any:
        with _BUILDING:
            if self._design is None:
                self._design = self._build(parameters)
        return self._design

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_design": None}


@dataclass(eq=False)
class Completions(DesignSource):
    """One or more ways to fill a table, of which `design` has the first; or a pilot to sum the cells out under."""

    values: np.ndarray = field(default_factory=lambda: np.empty((1, 0), np.int8))  # (imputations, cells), row by row
    are_responses: bool = False  # whether a node also learns from the rows where it was filled in
    pilot: list[SparseTheta] = field(default_factory=list)

    def _build(self, parameters: Parameters) -> CorrectedDesign:
        return CorrectedDesign(self._plain(parameters), list(self.values[1:]))

    def _plain(self, parameters: Parameters) -> Design:
        table = parameters.table
        if table.dependence.is_within:
            return WithinDesign(parameters)
        if self.pilot:
            pilot = Parameters(pilot_table(table)) if table.summed_covariates else parameters
            return IntegratedDesign(parameters, pilot, pilot_networks(pilot, self.pilot))
        codes = table.codes.copy(order="F")
        codes[table.is_missing] = self.values[0]
        return Design(parameters, codes, None if self.are_responses else ~table.is_missing)


class AtMeans(DesignSource):
    """Each missing cell is at its column's mean. That is rough, but needs no pilot."""

    def _build(self, parameters: Parameters) -> CorrectedDesign:
        return CorrectedDesign(Design(parameters, parameters.table.codes, ~parameters.table.is_missing))
