"""Unordered nodes: free thresholds, and a block of contrasts for each edge."""

from typing import Any

from pymc_dgm.families.contrasts import contrasts
from pymc_dgm.families.discrete import DiscreteNode


class CategoricalNode(DiscreteNode):
    def __init__(self, levels: list[Any]) -> None:
        super().__init__(levels, *contrasts(len(levels)))
