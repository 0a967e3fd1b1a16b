"""What is left of the order of the nodes when cases are dropped."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pymc_dgm.analysis.centrality import measure_draws
from pymc_dgm.analysis.domains import Domains
from pymc_dgm.analysis.whole_networks import Entries, gather
from pymc_dgm.results.posterior import Posterior

ARROW_MEASURES = ("in_strength", "out_strength", "contemporaneous_strength")
_SHARE = 0.95


@dataclass(frozen=True)
class Stability:
    """The result of `stability`.

    ``correlations`` has a row for each subsample and a column for each measure, and its index is the share of the
    ``unit`` that was dropped. ``cs`` is the largest such share at which 95% of the subsamples, and of all smaller
    shares, still reach the ``correlation``.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> dgm.stability(net, "strength", subsamples=2).correlations.shape
    (20, 1)
    """

    correlations: pd.DataFrame
    correlation: float
    unit: str

    @property
    def cs(self) -> pd.Series:
        """The case-dropping coefficient of each measure. It should be at least 0.25, and better 0.5."""
        holds = ((self.correlations >= self.correlation).groupby(level=0).mean() >= _SHARE).cummin()
        return holds.mul(holds.index, axis="index").max().rename("cs").rename_axis("measure")

    def __repr__(self) -> str:
        lead = (
            f"The CS coefficient is the share of the {self.unit} that can be dropped while, in 95% of the subsamples, "
            f"the nodes' centralities still correlate at least {self.correlation:g} with those of the whole table. "
            "It should be at least 0.25, and preferably 0.5."
        )
        return f"{lead}\n{self.cs.rename_axis(None).to_string(float_format='{:.2f}'.format)}"


def centralities(posterior: Posterior, weights: np.ndarray, measures: list[str], groups: Domains | None) -> np.ndarray:
    """Measures × nodes, of one matrix of weights as from `join_directions`."""
    p = len(weights)
    if posterior.table.dependence.n_lags:
        arrows = np.abs(weights[:, p:]) * (1 - np.eye(p))
        sums = arrows.sum(axis=1), arrows.sum(axis=0), np.abs(weights[:, :p]).sum(axis=1)
        return np.array([sums[ARROW_MEASURES.index(name)] for name in measures])
    source, target = np.nonzero(np.triu(weights))
    edges = [Entries(np.zeros_like(source), source, target, weights[source, target], np.abs(weights[source, target]))]
    found = measure_draws(posterior, measures, groups, edges, 1, lambda _: gather(edges, p, 1), is_directed=False)
    return np.vstack(list(found.values()))


def correlate(first: np.ndarray, second: np.ndarray) -> float:
    """Over the entries that both have. It is 0 if either does not vary, as then no order is kept."""
    first, second = (own[~np.isnan(first + second)] for own in (first, second))
    return float(np.corrcoef(first, second)[0, 1]) if len(first) > 1 and np.ptp(first) and np.ptp(second) else 0.0
