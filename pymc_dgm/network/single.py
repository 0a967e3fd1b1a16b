"""The result of `fit`."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from pymc_dgm.analysis.domains import Domains
from pymc_dgm.drawing.names import Labels
from pymc_dgm.drawing.scene import NodeOptions
from pymc_dgm.network.fitted import Fitted, weight_matrices
from pymc_dgm.network.plot_keywords import NetworkPlotKeywords
from pymc_dgm.option_types import ArviZData
from pymc_dgm.results.description import for_a_paper
from pymc_dgm.results.estimates import Estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Network(Estimates, Fitted):
    """The posterior of a network, made by `fit` or `load`.

    Summaries are of θ·δ, so an absent edge is exactly 0. A pair's weight and inclusion probability
    are the means of its two directions, and its interval spans both of theirs. After a fit of some
    ``nodes``, a pair with one fitted end has that direction alone, and one with none is NaN.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> net.weights.shape, len(net.edges()), net.converged
    ((3, 3), 2, True)
    >>> net.diagnostics.index.tolist()
    ['x0', 'x1', 'x2']
    """

    _file_name = "network"

    def _tables(self, min_inclusion: float, scale: str) -> dict[str, pd.DataFrame]:
        edges = self._with_units(min_inclusion, scale)
        tables = {"table": for_a_paper(edges), "edges": edges, "covariates": self.covariate_effects()}
        return tables | weight_matrices(edges, list(self.labels), "weights", is_directed=False)

    def to_arviz(self, log_likelihood: bool = False, predictive: bool = False) -> ArviZData:
        """`idata` with the groups that ``az.loo``, ``az.compare`` and ``az.plot_ppc`` need.

        ``observed_data`` has a variable for each column, with levels that count from 0 and measures in their own units.
        A column with missing cells has a dimension of its own, for the rows in which it is known.

        Parameters
        ----------
        log_likelihood : bool
            Whether to add each row's ``pseudolikelihood``: the sum of its cells' log probabilities, each given the
            others. Networks can be compared by it if their rows and nodes are the same, and the
            same ones are continuous.
        predictive : bool
            Whether to add ``posterior_predictive``: about 100 tables from spaced draws, as in `predictive_check`.

        Returns
        -------
        arviz.InferenceData, or xarray.DataTree with ArviZ 1

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
        >>> idata = dgm.fit(data, random_seed=0).to_arviz(log_likelihood=True)
        >>> idata.log_likelihood["pseudolikelihood"].shape
        (4, 1000, 500)
        """
        from pymc_dgm.analysis import row_groups  # ArviZ is slow to import.
        from pymc_dgm.results.inference_data import network_data

        groups = {"observed_data": row_groups.observed_data(self._posterior)}
        if log_likelihood:
            groups["log_likelihood"] = row_groups.log_likelihood(self._posterior)
        if predictive:
            groups["posterior_predictive"] = row_groups.posterior_predictive(self._posterior)
        return network_data(self._posterior, self._notable.edges, **groups)

    def plot(self, **options: Unpack[NetworkPlotKeywords]) -> Axes:
        """Draw it. This is `plot_network`, and takes the same options.

        Parameters
        ----------
        **options
            Those of `plot_network`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
        >>> ax = dgm.fit(data, random_seed=0).plot(min_inclusion=0.9)
        """
        from pymc_dgm.plots.graph import plot_network  # Matplotlib is slow to import.

        return plot_network(self, **options)

    def report(
        self,
        path: str | os.PathLike[str] = "report.html",
        *,
        title: str = "Network report",
        scale: str | None = None,
        groups: Domains | None = None,
        labels: Labels | None = None,
        checks: bool | None = None,
    ) -> Path:
        """Write an interactive report: one HTML file that works offline, and holds none of the rows.

        Parameters
        ----------
        path : path
            The file to write.
        title : str
            The page's heading.
        scale : str, optional
            The unit that the page opens with: by default "standardized", unless all nodes are binary.
        groups, labels : optional
            Groups and texts of the nodes, as in `plot_network`.
        checks : bool, optional
            Whether to run `predictive_check` and `prior_sensitivity`, and say what they find. By default they are run
            for a table of up to 20,000 cells and 30 nodes, where they take a few seconds.

        Returns
        -------
        pathlib.Path

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
        >>> net = dgm.fit(data, random_seed=0)
        >>> net.report("report.html", title="Three symptoms").name
        'report.html'
        """
        from pymc_dgm.report.page import write_report  # slow to import

        return write_report(self, path, title, scale, NodeOptions(groups, labels=labels), partial(self._review, checks))
