"""The paper's nodes: one field parameter, and one coefficient for an edge with any coupling."""

from typing import Any

import numpy as np

from pymc_dgm.errors import InputError
from pymc_dgm.families.discrete import DiscreteNode
from pymc_dgm.families.node_family import NodeFamily


def _factor_coupling(coupling: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Write a coupling as U Vᵀ with V in whole numbers: one column if possible, else indicators."""
    row = coupling[np.abs(coupling).sum(axis=1).argmax()]
    whole = np.rint(row / np.abs(row[row != 0]).min())
    response = coupling @ whole / (whole @ whole)
    if np.abs(whole).max() < 2**20 and np.allclose(np.outer(response, whole), coupling, rtol=0, atol=1e-13):
        return response[:, None], whole[:, None]
    return coupling, np.eye(len(coupling))


class PottsNode(DiscreteNode):
    def __init__(self, levels: list[Any], field: np.ndarray, coupling: np.ndarray) -> None:
        responses, whole = _factor_coupling(coupling)
        super().__init__(levels, whole, np.ones(whole.shape[1]))
        self.responses, self.coupling, self.steps = responses, coupling, len(levels) - 1
        self.field_basis, self.field_labels = field[:, None], ["field"]

    @property
    def width(self) -> int:
        return 1

    @property
    def covariate_basis(self) -> np.ndarray:
        return np.linspace(0, 1, self.size)[:, None]

    def interaction(self, other: NodeFamily, block: np.ndarray) -> np.ndarray:
        return block * self.coupling

    def score_variance(self, natural: np.ndarray) -> np.ndarray:
        if self.responses.shape[1] > 1:
            raise InputError("This Potts coupling is no product of two scores, so its weights cannot be standardized.")
        # The coupling is U Vᵀ, and the score is their geometric mean.
        return super().score_variance(natural) * np.linalg.norm(self.predictor[0]) / np.linalg.norm(self.responses)
