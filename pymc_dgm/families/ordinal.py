"""Binary and ordered nodes: free thresholds, and scores from 0 to 1."""

from typing import Any

import numpy as np

from pymc_dgm.families.discrete import DiscreteNode


class OrdinalNode(DiscreteNode):
    def __init__(self, levels: list[Any], ticks: list[int], span: int) -> None:
        super().__init__(levels, np.array(ticks)[:, None], np.array([1 / span]))
        self._grid, self.steps = np.array(ticks, np.int64), span
