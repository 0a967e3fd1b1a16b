"""How connected each node is."""

import numpy as np
import pandas as pd

from pymc_dgm.analysis.intervals import mean_and_interval, with_bounds
from pymc_dgm.results.estimates import Estimates, factors_of
from pymc_dgm.results.result import draws_of, labels_of
from pymc_dgm.results.scales import usual_scale

MEASURES = ("degree", "strength", "expected_influence")


def centrality(net: Estimates, ci_prob: float = 0.95, *, scale: str | None = None) -> pd.DataFrame:
    """Each fitted node's degree, strength and expected influence, with ``_lower`` and ``_upper`` bounds.

    Degree counts edges, strength sums their absolute weights, and expected influence sums the weights
    that have a sign; it is NaN for an unordered node. Draws of the node's own regression are pooled
    with draws of its weights in the other regressions. Averaging the two would halve the variance,
    although both come from the same rows.

    ``scale`` is as in `Network.edges`: by default "standardized" if there are continuous nodes, and otherwise
    "extremes". The result's ``attrs["scale"]`` says which.
    """
    posterior = draws_of(net)
    factors = factors_of(net, scale := usual_scale(posterior, scale))
    ordered, nodes = ~posterior.table.unordered, list(posterior.nodes)
    is_whole = posterior.is_fitted.all()
    totals = np.zeros((len(MEASURES), len(nodes), 1 + is_whole, posterior.size), np.float32)
    for row, node in enumerate(nodes):
        weights = posterior.weights(node).tocoo()
        weights.data = weights.data * factors[node] * factors[weights.col]
        signed = weights.data * (ordered[node] & ordered[weights.col])
        for total, values in zip(totals, (np.ones_like(signed), np.abs(weights.data), signed), strict=True):
            total[row, 0] = np.bincount(weights.row, values, posterior.size)
            if is_whole:
                total[weights.col, 1, weights.row] += values
    columns: dict[str, np.ndarray] = {}
    for name, total in zip(MEASURES, totals, strict=True):
        columns |= with_bounds(name, mean_and_interval(total.reshape(len(nodes), -1).T, ci_prob))
    frame = pd.DataFrame(columns, labels_of(net, nodes).rename("node"))
    frame.iloc[np.flatnonzero(~ordered[nodes]), -3:] = np.nan
    frame.attrs["scale"] = scale
    return frame
