"""Binary and ordered nodes: free thresholds, and scores from 0 to 1."""

from typing import Any

import numpy as np

from pymc_dgm.families.discrete import DiscreteNode


class OrdinalNode(DiscreteNode):
    def __init__(self, levels: list[Any], ticks: list[int], span: int, scores: list[float]) -> None:
        """Without ``scores``, the ticks are equally spaced."""
        whole, scale = (np.array(scores), 1.0) if scores else (np.array(ticks), 1 / span)
        super().__init__(levels, whole[:, None], np.array([scale]))
        self._grid, self.steps = np.array(ticks, np.int64), span

    @property
    def answers(self) -> np.ndarray:
        return self._grid[:, None] * (1 / self.steps)
