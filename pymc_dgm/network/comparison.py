"""The result of `compare`."""

from __future__ import annotations

import os
from functools import cached_property, partial
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from pymc_dgm.analysis.domains import Domains
from pymc_dgm.comparisons.differences import Differences
from pymc_dgm.comparisons.totals import Totals
from pymc_dgm.drawing.names import Labels
from pymc_dgm.drawing.scene import NodeOptions
from pymc_dgm.network.fitted import Fitted, weight_matrices
from pymc_dgm.network.plot_keywords import ComparisonPlotKeywords
from pymc_dgm.network.single import Network
from pymc_dgm.option_types import Cell, GroupNames, Measures
from pymc_dgm.results.description import for_a_paper
from pymc_dgm.results.result import listed_with_units


class Comparison(Differences, Fitted):
    """The posterior of several groups' networks and of their differences, made by `compare` or `load`.

    Examples
    --------
    >>> import pandas as pd
    >>> import pymc_dgm as dgm
    >>> linked = dgm.simulate([[-1, 2], [2, -1]], 500, random_seed=0).assign(group="a")
    >>> apart = dgm.simulate([[0, 0], [0, 0]], 500, random_seed=1).assign(group="b")
    >>> comparison = dgm.compare(pd.concat([linked, apart]), by="group", random_seed=0)
    >>> comparison.groups, len(comparison.differences())
    (['a', 'b'], 1)
    """

    _network_type = Network
    _file_name = "comparison"

    @cached_property
    def _totals(self) -> Totals:
        return Totals(self)

    def network(self, group: Cell) -> Network:
        """One group's network. Where an edge seems the same in all groups, all their rows inform its weight.

        Parameters
        ----------
        group : label
            One of `groups`.

        Returns
        -------
        Network

        Examples
        --------
        >>> import pandas as pd
        >>> import pymc_dgm as dgm
        >>> linked = dgm.simulate([[-1, 2], [2, -1]], 500, random_seed=0).assign(group="a")
        >>> apart = dgm.simulate([[0, 0], [0, 0]], 500, random_seed=1).assign(group="b")
        >>> comparison = dgm.compare(pd.concat([linked, apart]), by="group", random_seed=0)
        >>> len(comparison.network("a").edges())
        1
        """
        return self._group_networks[self._place(group)]

    def overall(self, ci_prob: float = 0.95, *, scale: str | None = None) -> pd.DataFrame:
        """The number of edges that differ, each group's global strength, and its difference for every two groups.

        Global strength is the sum of all absolute weights. For this sum, the edges that seem the same are estimated
        freely in each group, so that differences too small to be found one by one still count. The number of edges is
        an expectation, which adds the doubtful ones to those of `differences`. Its lower bound counts only the latter.

        Parameters
        ----------
        ci_prob : float
            The probability of each interval.
        scale : str, optional
            The unit of the weights, as in `centrality`.

        Returns
        -------
        pandas.DataFrame
            Each ``quantity`` has a ``mean`` and an interval from ``lower`` to ``upper``. A difference is ``first`` less
            ``second``, and has the probabilities of being above 0 and below it. ``p_none`` is the probability that no
            edge differs. It follows from the same prior as each pair's probability: by default one that gives
            "none" even odds, and otherwise ``difference_inclusion`` for each pair by itself.

        Examples
        --------
        >>> import pandas as pd
        >>> import pymc_dgm as dgm
        >>> linked = dgm.simulate([[-1, 2], [2, -1]], 500, random_seed=0).assign(group="a")
        >>> apart = dgm.simulate([[0, 0], [0, 0]], 500, random_seed=1).assign(group="b")
        >>> comparison = dgm.compare(pd.concat([linked, apart]), by="group", random_seed=0)
        >>> comparison.overall().quantity.tolist()
        ['differing edges', 'global strength', 'global strength', 'global strength difference']
        """
        return self._totals.overall(ci_prob, scale)

    def centrality(
        self,
        ci_prob: float = 0.95,
        *,
        scale: str | None = None,
        measures: Measures | None = None,
        groups: Domains | None = None,
    ) -> pd.DataFrame:
        """Each node's centrality in the group ``first`` less that in ``second``, for every two groups.

        As in `overall`, small differences count.

        Parameters
        ----------
        ci_prob, scale, measures, groups
            As in the function `centrality`, so ``groups`` are groups of nodes.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import pandas as pd
        >>> import pymc_dgm as dgm
        >>> linked = dgm.simulate([[-1, 2], [2, -1]], 500, random_seed=0).assign(group="a")
        >>> apart = dgm.simulate([[0, 0], [0, 0]], 500, random_seed=1).assign(group="b")
        >>> comparison = dgm.compare(pd.concat([linked, apart]), by="group", random_seed=0)
        >>> (comparison.centrality().strength_lower > 0).to_dict()
        {'x0': True, 'x1': True}
        """
        return self._totals.centrality(ci_prob, scale, measures, groups)

    def _tables(self, min_inclusion: float, scale: str) -> dict[str, pd.DataFrame]:
        differences, nets = (
            self._with_units(min_inclusion, scale),
            dict(zip(self.groups, self._networks(), strict=True)),
        )
        tables = {
            "table": for_a_paper(differences),
            "differences": differences,
            "overall": self.overall(scale=scale),
            "centrality": self.centrality(scale=scale).reset_index(),
        }
        if len(nets) > 2:
            tables["pairwise"] = self.pairwise(min_inclusion, scale=scale)
        edges = {label: listed_with_units(net, min_inclusion, scale) for label, net in nets.items()}
        for place, own in enumerate(edges.values(), 1):
            tables |= weight_matrices(own, list(self.labels), f"weights-{place}", is_directed=False)
        effects = {label: net.covariate_effects() for label, net in nets.items()}
        tables["edges"] = pd.concat(edges, names=["group"]).reset_index("group")
        tables["covariates"] = pd.concat(effects, names=["group"]).reset_index("group")
        return tables

    def plot(self, **options: Unpack[ComparisonPlotKeywords]) -> np.ndarray:
        """Draw it. This is `plot_comparison`, and takes the same options.

        Parameters
        ----------
        **options
            Those of `plot_comparison`.

        Returns
        -------
        numpy.ndarray of matplotlib.axes.Axes

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> data = dgm.simulate([[-1, 2], [2, -1]], 500, random_seed=0)
        >>> len(dgm.compare(data, by=["a", "b"] * 250, random_seed=0).plot())
        3
        """
        from pymc_dgm.plots.panels import plot_comparison  # Matplotlib is slow to import.

        return plot_comparison(self, **options)

    def report(
        self,
        path: str | os.PathLike[str] = "report.html",
        *,
        title: str = "Comparison report",
        scale: str | None = None,
        groups: Domains | None = None,
        labels: Labels | None = None,
        checks: bool | None = None,
        names: GroupNames | None = None,
    ) -> Path:
        """Write a report with every group's network and the differences.

        Parameters
        ----------
        path, title, scale, groups, labels, checks
            As in `Network.report`.
        names : list or dict, optional
            As in `plot_comparison`.

        Returns
        -------
        pathlib.Path

        Examples
        --------
        >>> import pandas as pd
        >>> import pymc_dgm as dgm
        >>> linked = dgm.simulate([[-1, 2], [2, -1]], 500, random_seed=0).assign(group="a")
        >>> apart = dgm.simulate([[0, 0], [0, 0]], 500, random_seed=1).assign(group="b")
        >>> comparison = dgm.compare(pd.concat([linked, apart]), by="group", random_seed=0)
        >>> comparison.report("groups.html").name
        'groups.html'
        """
        from pymc_dgm.report.page import write_comparison

        return write_comparison(
            self._totals, path, title, scale, NodeOptions(groups, labels=labels), partial(self._review, checks), names
        )
