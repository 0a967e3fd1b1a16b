"""Which nodes are more central than which, and which edges stronger."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from pymc_dgm.analysis.centrality import MEASURES, centrality_draws, choose_measures, warn_of_weak_edges
from pymc_dgm.analysis.domains import Domains
from pymc_dgm.analysis.whole_networks import network_draws, odd_step
from pymc_dgm.errors import InputError, listing
from pymc_dgm.option_types import NodeOrEdge
from pymc_dgm.results.estimates import Estimates, factor_draws, require_network
from pymc_dgm.results.result import draws_of, labels_of
from pymc_dgm.results.scales import usual_scale
from pymc_dgm.settings import require_choice, require_probability

_MATRIX_DRAWS = 2000


class Ranking:
    """Nodes or edges in order, made by `ranking`.

    Attributes
    ----------
    ranks : pandas.DataFrame
        From the top down: the measure's mean, the mean ``rank`` (1 is the highest) with its interval from
        ``lower`` to ``upper``, and ``p_highest``, the probability of being above all the others. Those that
        tie in a draw share their ranks' mean, and their intervals take in all of these ranks.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> dgm.ranking(net).ranks.columns.tolist()
    ['strength', 'rank', 'lower', 'upper', 'p_highest']
    """

    def __init__(self, draws: np.ndarray, index: pd.Index, by: str, ci_prob: float) -> None:
        best, worst = (rankdata(-draws, method, axis=1) for method in ("min", "max"))
        figures = {
            by: draws.mean(axis=0, dtype=float),
            "rank": (best + worst).mean(axis=0, dtype=float) / 2,
            "lower": np.quantile(best, (1 - ci_prob) / 2, axis=0, method="lower").astype(int),
            "upper": np.quantile(worst, (1 + ci_prob) / 2, axis=0, method="higher").astype(int),
            "p_highest": (worst == 1).mean(axis=0),
        }
        order = np.argsort(figures["rank"], kind="stable")
        self.ranks = pd.DataFrame(figures, index).iloc[order]
        self._draws = draws.T[order]

    def _of(self, item: Any) -> np.ndarray:
        index = self.ranks.index
        for key in (tuple(item), tuple(item)[::-1]) if isinstance(item, tuple | list) else (item,):
            if np.size(key) == index.nlevels and key in index:
                return self._draws[index.get_loc(key)]
        raise InputError(f"{listing([item])} was not ranked. Choose from {listing(index, 5)}.")

    def probability(self, first: NodeOrEdge, second: NodeOrEdge) -> float:
        """The probability that ``first`` is above ``second``.

        Parameters
        ----------
        first, second
            Two nodes, or two edges. An edge is named by its two nodes, in a tuple.

        Returns
        -------
        float

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
        >>> net = dgm.fit(data, random_seed=0)
        >>> dgm.ranking(net).probability("x1", "x0") > 0.95
        True
        """
        return float(np.mean(self._of(first) > self._of(second)))

    @cached_property
    def probabilities(self) -> pd.DataFrame:
        """`probability` for every row and column, from up to 2,000 draws. A tie counts for neither."""
        step = odd_step(math.ceil(self._draws.shape[1] / _MATRIX_DRAWS))
        draws = np.ascontiguousarray(self._draws[:, ::step])
        counts = np.array([np.count_nonzero(row > draws, axis=1) for row in draws]).reshape(len(draws), len(draws))
        return pd.DataFrame(counts / draws.shape[1], self.ranks.index, self.ranks.index)

    def __repr__(self) -> str:
        return repr(self.ranks)

    def _repr_html_(self) -> str | None:
        return self.ranks._repr_html_()


def ranking(
    net: Estimates,
    by: str = "strength",
    *,
    ci_prob: float = 0.95,
    scale: str | None = None,
    groups: Domains | None = None,
    min_inclusion: float = 0.5,
) -> Ranking:
    """Rank the nodes by how central they are, or the edges by their absolute weight.

    Every posterior draw is ranked, so no bootstrap is needed. A node for which the measure is NaN takes no part.

    Parameters
    ----------
    net : Network
    by : str
        A measure of `centrality`, or "weight" for the edges.
    ci_prob : float
        The probability of each interval.
    scale, groups : optional
        As in `centrality`.
    min_inclusion : float
        The least posterior probability of an edge that is ranked.

    Returns
    -------
    Ranking

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> dgm.ranking(net, "strength").ranks.index[0]
    'x1'
    """
    require_network(net, "ranking")
    require_choice("by", by, (*MEASURES, "weight"))
    require_probability("ci_prob", ci_prob, ends=False)
    posterior = draws_of(net)
    factors = factor_draws(net, usual_scale(posterior, scale))
    if by != "weight":
        draws = centrality_draws(posterior, factors, choose_measures(by, groups), groups)[by]
        warn_of_weak_edges(net)
        has_value = ~np.isnan(draws[0])
        return Ranking(
            draws[:, has_value], labels_of(net, list(posterior.nodes))[has_value].rename("node"), by, ci_prob
        )
    index = pd.MultiIndex.from_frame(net.edges(min_inclusion)[["source", "target"]])
    whole = network_draws(posterior, factors)
    places = pd.MultiIndex.from_arrays([labels_of(net, whole.source), labels_of(net, whole.target)]).get_indexer(index)
    draws = np.zeros((posterior.size, len(index)), np.float32)
    draws[:, places >= 0] = np.abs(whole.weights[:, places[places >= 0]].toarray())
    return Ranking(draws, index, by, ci_prob)
