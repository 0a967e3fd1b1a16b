"""The result of `fit_temporal`."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from pymc_dgm.analysis.arrow_centrality import arrow_centrality
from pymc_dgm.analysis.domains import Domains
from pymc_dgm.drawing.names import Labels
from pymc_dgm.drawing.scene import NodeOptions
from pymc_dgm.network.fitted import Fitted, weight_matrices
from pymc_dgm.network.plot_keywords import PlotKeywords
from pymc_dgm.network.single import Network
from pymc_dgm.results.description import for_a_paper
from pymc_dgm.results.result import listed_with_units
from pymc_dgm.results.temporal import Arrows


class TemporalNetwork(Arrows, Fitted):
    """The posterior of what one occasion predicts of the next, made by `fit_temporal` or `load`.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> diary = dgm.simulate([[0, 0], [0, 0]], 300, random_seed=0).assign(beep=range(300))
    >>> diary["x1"] = diary.x1.where(diary.beep % 2 == 0, diary.x0.shift())  # x1 often copies the last x0
    >>> result = dgm.fit_temporal(diary, time="beep", random_seed=0)
    >>> len(result.edges()), len(result.contemporaneous.edges())
    (1, 0)
    """

    _network_type = Network
    _file_name = "temporal"

    @property
    def contemporaneous(self) -> Network:
        """The network of the same occasion, once the occasion before it and each person's level are allowed for."""
        return self._contemporaneous

    def centrality(self, ci_prob: float = 0.95, *, scale: str | None = None) -> pd.DataFrame:
        """Each node's ``in_strength`` and ``out_strength``, and its expected influences, with their bounds.

        Strength sums the absolute weights of the arrows into or out of a node, and expected influence sums them with
        their signs. Self-loops are left out.

        Parameters
        ----------
        ci_prob, scale
            As in the function `centrality`.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> diary = dgm.simulate([[0, 0], [0, 0]], 300, random_seed=0).assign(beep=range(300))
        >>> diary["x1"] = diary.x1.where(diary.beep % 2 == 0, diary.x0.shift())  # x1 often copies the last x0
        >>> result = dgm.fit_temporal(diary, time="beep", random_seed=0)
        >>> result.centrality().out_strength.idxmax()
        'x0'
        """
        return arrow_centrality(self, ci_prob, scale)

    def _tables(self, min_inclusion: float, scale: str) -> dict[str, pd.DataFrame]:
        arrows, nodes = self._with_units(min_inclusion, scale), list(self.labels)
        edges = listed_with_units(self.contemporaneous, min_inclusion, scale)
        tables = {"table": for_a_paper(arrows), "temporal": arrows, "contemporaneous": edges}
        tables["covariates"] = self.contemporaneous.covariate_effects()
        tables |= weight_matrices(arrows, nodes, "weights", is_directed=True)
        tables |= weight_matrices(edges, nodes, "weights-contemporaneous", is_directed=False)
        if self._posterior.is_whole:
            tables["centrality"] = self.centrality(scale=scale).reset_index()
        return tables

    def plot(self, **options: Unpack[PlotKeywords]) -> np.ndarray:
        """Draw it. This is `plot_temporal`, and takes the same options.

        Parameters
        ----------
        **options
            Those of `plot_temporal`.

        Returns
        -------
        numpy.ndarray of matplotlib.axes.Axes

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> diary = dgm.simulate([[0, 0], [0, 0]], 300, random_seed=0).assign(beep=range(300))
        >>> len(dgm.fit_temporal(diary, time="beep", random_seed=0).plot())
        2
        """
        from pymc_dgm.plots.panels import plot_temporal  # Matplotlib is slow to import.

        return plot_temporal(self, **options)

    def report(
        self,
        path: str | os.PathLike[str] = "report.html",
        *,
        title: str = "Temporal network report",
        scale: str | None = None,
        groups: Domains | None = None,
        labels: Labels | None = None,
        checks: bool | None = None,
    ) -> Path:
        """Write a report with the temporal and the contemporaneous network.

        Parameters
        ----------
        path, title, scale, groups, labels, checks
            As in `Network.report`.

        Returns
        -------
        pathlib.Path

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> diary = dgm.simulate([[0, 0], [0, 0]], 300, random_seed=0).assign(beep=range(300))
        >>> diary["x1"] = diary.x1.where(diary.beep % 2 == 0, diary.x0.shift())  # x1 often copies the last x0
        >>> result = dgm.fit_temporal(diary, time="beep", random_seed=0)
        >>> result.report("diary.html").name
        'diary.html'
        """
        from pymc_dgm.report.page import write_temporal

        return write_temporal(
            self, path, title, scale, NodeOptions(groups, labels=labels), partial(self._review, checks)
        )
