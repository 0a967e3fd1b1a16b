"""What every kind of result supplies to those who write it out."""

from __future__ import annotations

import os
from abc import abstractmethod
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from pymc_dgm.analysis.domains import Domains
from pymc_dgm.drawing.names import Labels
from pymc_dgm.frames.cells import Name
from pymc_dgm.network.plot_keywords import PlotKeywords
from pymc_dgm.results.result import Result, draws_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LARGEST_MATRIX = 2000  # nodes; a file with all their pairs would take gigabytes


class Fitted(Result):
    _file_name: str  # of its saved file and its figure, without the ending

    @abstractmethod
    def _tables(self, min_inclusion: float, scale: str) -> dict[str, pd.DataFrame]:
        """The tables that only this kind has, by the names of their files."""

    @abstractmethod
    def plot(self, **options: Unpack[PlotKeywords]) -> Axes | np.ndarray: ...

    @abstractmethod
    def report(
        self,
        path: str | os.PathLike[str] = "report.html",
        *,
        title: str = "",
        scale: str | None = None,
        groups: Domains | None = None,
        labels: Labels | None = None,
        checks: bool | None = None,
    ) -> Path: ...

    @cached_property
    def _reviews(self) -> dict[bool | None, Any]:
        return {}

    def _review(self, checks: bool | None) -> Any:
        """The report's checks take several fits and do not depend on its look, so they are kept."""
        from pymc_dgm.studies.review import review  # It is slow to import.

        if checks not in self._reviews:
            self._reviews[checks] = review(self, checks)
        return self._reviews[checks]


def weight_matrices(
    edges: pd.DataFrame, nodes: list[Name], file_name: str, *, is_directed: bool
) -> dict[str, pd.DataFrame]:
    """The listed edges as qgraph wants them, under the name of their file; nothing if the nodes are too many."""
    if len(nodes) > _LARGEST_MATRIX:
        return {}
    names, values = pd.Index(nodes), np.zeros((len(nodes), len(nodes)))
    values[names.get_indexer(edges.source), names.get_indexer(edges.target)] = edges.weight
    frame = pd.DataFrame(values if is_directed else values + values.T, columns=nodes)
    frame.insert(0, "", nodes, allow_duplicates=True)
    return {file_name: frame}


def file_name_of(result: Fitted) -> str:
    return result._file_name


def tables_of(result: Fitted, min_inclusion: float, scale: str) -> dict[str, pd.DataFrame]:
    """All that the command line writes, by the names of the files."""
    tables = result._tables(min_inclusion, scale)
    if tables["covariates"].empty:
        del tables["covariates"]
    if any(column.scores for column in draws_of(result).table.columns):
        tables["scores"] = result.scores.reset_index()
    return tables
