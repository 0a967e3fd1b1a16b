"""The results of a fit, a comparison and a temporal fit, as users see them."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pymc_dgm.analysis.arrow_centrality import arrow_centrality
from pymc_dgm.analysis.domains import Domains
from pymc_dgm.comparisons.differences import Differences
from pymc_dgm.comparisons.totals import Totals
from pymc_dgm.drawing.names import Labels
from pymc_dgm.drawing.scene import NodeOptions
from pymc_dgm.results.estimates import Estimates
from pymc_dgm.results.result import Result
from pymc_dgm.results.storage import load_posterior
from pymc_dgm.results.temporal import Arrows


def _review(result: Result, checks: bool | None) -> Any:
    from pymc_dgm.fitting.review import review  # slow to import

    return review(result, checks)


class Network(Estimates):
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

        return write_report(self, path, title, scale, NodeOptions(groups, labels=labels), _review(self, checks))


class Comparison(Differences):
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

    @cached_property
    def _totals(self) -> Totals:
        return Totals(self)

    def network(self, group: Any) -> Network:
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
        return self._networks[self._place(group)]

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
            edge differs, at even prior odds.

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
        self, ci_prob: float = 0.95, *, scale: str | None = None, measures: Any = None, groups: Domains | None = None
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

    def report(
        self,
        path: str | os.PathLike[str] = "report.html",
        *,
        title: str = "Comparison report",
        scale: str | None = None,
        groups: Domains | None = None,
        labels: Labels | None = None,
        checks: bool | None = None,
        names: Any = None,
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
            self._totals, path, title, scale, NodeOptions(groups, labels=labels), _review(self, checks), names
        )


class TemporalNetwork(Arrows):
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

        return write_temporal(self, path, title, scale, NodeOptions(groups, labels=labels), _review(self, checks))


def load(path: str | os.PathLike[str]) -> Any:
    """Open a result that this or any earlier release saved.

    Parameters
    ----------
    path : path
        A file from the ``save`` method of a result, or from the command line.

    Returns
    -------
    Network, Comparison or TemporalNetwork

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> dgm.load(net.save("network.nc")).edges().equals(net.edges())
    True
    """
    posterior = load_posterior(path)
    table = posterior.table
    return (Comparison if table.grouping else TemporalNetwork if table.dependence.n_lags else Network)(posterior)
