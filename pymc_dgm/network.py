"""The results of a fit and of a comparison, as users see them."""

import os
from pathlib import Path
from typing import Any

from pymc_dgm.results.differences import Differences
from pymc_dgm.results.estimates import Estimates
from pymc_dgm.results.storage import load_posterior


class Network(Estimates):
    """The posterior of a network, made by `fit` or `load`.

    Summaries are of θ·δ, so an absent edge is exactly 0. A pair's weight and inclusion probability
    are the means of its two directions, and its interval spans both of theirs. After a fit of some
    ``nodes``, a pair with one fitted end has that direction alone, and one with none is NaN.
    """

    def report(
        self, path: str | os.PathLike[str] = "report.html", *, title: str = "Network report", scale: str | None = None
    ) -> Path:
        """Write an interactive report: one HTML file that works offline. ``scale`` is as in `centrality`."""
        from pymc_dgm.report.page import write_report  # slow to import

        return write_report(self, path, title, scale)


class Comparison(Differences):
    """The posterior of several groups' networks and of their differences, made by `compare` or `load`."""

    _network_type = Network

    def network(self, group: Any) -> Network:
        """One group's network. Where an edge seems the same in all groups, all their rows inform its weight."""
        return self._networks[self._place(group)]


def load(path: str | os.PathLike[str]) -> Any:
    """Open a `Network` or a `Comparison` that this or any earlier release saved."""
    posterior = load_posterior(path)
    return Comparison(posterior) if posterior.table.grouping else Network(posterior)
