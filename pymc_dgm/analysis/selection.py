"""Which edges to believe."""

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError
from pymc_dgm.results.estimates import Estimates, require_network
from pymc_dgm.results.verdicts import evidence
from pymc_dgm.settings import require_probability


def select_edges(
    net: Estimates, *, min_inclusion: float | None = None, fdr: float | None = None, scale: str = "extremes"
) -> pd.DataFrame:
    """Select edges by inclusion probability (0.5 by default) or at a Bayesian false discovery rate.

    With ``fdr``, the result is the largest set of the likeliest edges whose mean probability of being
    absent is at most ``fdr``. Either way ``attrs["expected_fdr"]`` holds that mean.

    Parameters
    ----------
    net : Network
    min_inclusion : float, optional
        The least posterior probability of an edge.
    fdr : float, optional
        The share of the selected edges that may be expected to be false. Give only one of the two.
    scale : {"extremes", "step", "standardized"}
        The unit of the weights, as in `Network.edges`.

    Returns
    -------
    pandas.DataFrame
        As from `Network.edges`.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> edges = dgm.select_edges(net, fdr=0.05)
    >>> len(edges), edges.attrs["expected_fdr"] <= 0.05
    (2, True)
    """
    require_network(net, "select_edges", "comparison.differences()")
    if fdr is None:
        edges = net.edges(0.5 if min_inclusion is None else min_inclusion, scale=scale)
    elif min_inclusion is not None:
        raise InputError("Give min_inclusion or fdr, not both.")
    else:
        require_probability("fdr", fdr, ends=False)
        edges = net.edges(np.finfo(float).tiny, scale=scale)
        ranked = edges.inclusion.sort_values(ascending=False, kind="stable")
        edges = edges.loc[ranked.index[(1 - ranked).expanding().mean() <= fdr].sort_values()].reset_index(drop=True)
    edges.attrs["expected_fdr"] = float((1 - edges.inclusion).mean()) if len(edges) else 0.0
    return edges


def require_threshold(bayes_factor: float) -> None:
    if not bayes_factor > 1:
        raise InputError(f"bayes_factor must be above 1; got {bayes_factor!r}.")


def classify_edges(net: Estimates, bayes_factor: float = 10, *, scale: str = "extremes") -> pd.DataFrame:
    """Every pair, with ``evidence``: present at this Bayes factor, absent at its inverse, else undecided.

    A present edge must also have an inclusion probability of 0.5, so it is always among those of `Network.edges`.
    If its prior probability is under 0.05, as in a wide table, it must have one of 0.75. Where the prior probability is
    over 0.5, an absent pair must have an inclusion probability under 0.1.

    Parameters
    ----------
    net : Network
    bayes_factor : float
        How much likelier the data must be with the edge than without, or the reverse.
    scale : {"extremes", "step", "standardized"}
        The unit of the weights, as in `Network.edges`.

    Returns
    -------
    pandas.DataFrame
        As from `Network.edges`, with a column ``evidence``.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> print((dgm.classify_edges(net).evidence == "present").sum())
    2
    """
    require_network(net, "classify_edges", "comparison.differences(0)")
    require_threshold(bayes_factor)
    edges = net.edges(0, scale=scale)
    edges.insert(edges.columns.get_loc("signed") + 1, "evidence", evidence(edges, bayes_factor))
    return edges
