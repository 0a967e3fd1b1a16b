"""Response style: a liking for extreme or for middle answers.

Level s of a node gets γ·log(1 + N), where N counts the row's other answers on the same scale that are in the class
of s: at that level or at its mirror. With one γ for the scale, those are the conditionals of a joint model whose
energy has γ·Σ log N! over the classes.
"""

import numpy as np

from pymc_dgm.tables.table import Table, gaps

LABEL = "response style"


class Style:
    """The classes of all scales are numbered in one series. Without response style there are none."""

    def __init__(self, table: Table) -> None:
        self.scales = [nodes for nodes in table.rating_scales if table.response_style and len(nodes) > 1]
        self.classes = np.full((len(table.columns), table.n_levels.max()), -1)  # of each node's levels
        self._ends = np.cumsum([0, *(table.columns[nodes[0]].span // 2 + 1 for nodes in self.scales)])
        for nodes, first in zip(self.scales, self._ends, strict=False):
            for node in nodes:
                ticks = np.array(table.columns[node].ticks)
                self.classes[node, : len(ticks)] = first + np.minimum(ticks, table.columns[node].span - ticks)
        self.applies = self.classes[:, 0] >= 0
        self.n_classes = int(self._ends[-1])

    def basis(self, node: int, size: int) -> np.ndarray:
        """Levels × classes."""
        return (self.classes[node, :size, None] == np.arange(self.n_classes)).astype(float)

    def _members(self, codes: np.ndarray, node: int) -> np.ndarray:
        cells = codes[:, node]
        classes = np.where(gaps(cells), -1, self.classes[node, np.where(gaps(cells), 0, cells).astype(np.intp)])
        return classes[:, None] == np.arange(self.n_classes)

    def counts(self, codes: np.ndarray) -> np.ndarray:
        """Rows × classes, of the cells that are known."""
        counts = np.zeros((len(codes), self.n_classes), np.float32)
        for node in np.flatnonzero(self.applies).tolist():
            counts += self._members(codes, node)
        return counts

    def terms(self, codes: np.ndarray, counts: np.ndarray, node: int | None) -> np.ndarray:
        """Rows × classes: log(1 + N), leaving out the node's own answer.

        Missing answers are shared among the classes as the row's known ones are, with one more spread evenly.
        """
        others = counts - self._members(codes, node) if node is not None and self.applies[node] else counts.copy()
        for nodes, own in zip(self.scales, np.split(others, self._ends[1:], axis=1), strict=False):
            known = own.sum(axis=1, keepdims=True)
            own += np.maximum(len(nodes) - 1 - known, 0) * (own + 1 / own.shape[1]) / (known + 1)
        return np.log1p(others)
