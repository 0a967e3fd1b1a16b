"""The tables of a temporal network. Each lag is a node of its posterior, so an arrow is an edge with one direction."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import count
from pymc_dgm.model.network_prior import PairPriors
from pymc_dgm.option_types import ArviZData
from pymc_dgm.results import description
from pymc_dgm.results.draws import CI_PROB
from pymc_dgm.results.estimates import Estimates
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.result import PairKind, Result
from pymc_dgm.results.scales import unit_of
from pymc_dgm.tables.lags import lags_as_covariates


class Arrows(Result):
    """A `TemporalNetwork` without what is built on the analyses."""

    _network_type: type[Estimates] = Estimates
    _pair_kind = PairKind("an edge", "→", (0.1, 0.5))

    def __init__(self, posterior: Posterior) -> None:
        super().__init__(posterior)
        self._both, self._p = Estimates(posterior), posterior.table.n_responses

    def _judged(self) -> pd.DataFrame:
        return self._both._judged()

    @cached_property
    def _contemporaneous(self) -> Any:
        """The same draws, with the lags as covariates."""
        posterior = self._posterior
        sparse, pairs = replace(posterior.prior, pairs=None), posterior.prior.pairs
        if pairs is not None:
            pairs = PairPriors(*(table[: self._p, : self._p] for table in pairs))
        prior = replace(sparse, inclusion=float(sparse.probabilities(0, np.ones(1, int))[0]), pairs=pairs)
        return self._network_type(replace(posterior, table=lags_as_covariates(posterior.table), prior=prior))

    def _matrix(self, both: pd.DataFrame) -> pd.DataFrame:
        names = self._names(slice(self._p))
        return pd.DataFrame(both.to_numpy()[self._p :, : self._p], names.rename("source"), names.rename("target"))

    @property
    def inclusion(self) -> pd.DataFrame:
        """The posterior probability of each arrow, from the row's node to the column's."""
        return self._matrix(self._both.inclusion)

    @property
    def weights(self) -> pd.DataFrame:
        """The posterior mean weights, from the row's node at one time to the column's at the next."""
        return self._matrix(self._both.weights)

    def edges(self, min_inclusion: float = 0.5, ci_prob: float = CI_PROB, *, scale: str = "extremes") -> pd.DataFrame:
        """The arrows from ``source`` at one time to ``target`` at the next, strongest first, self-loops included.

        Parameters
        ----------
        min_inclusion, ci_prob, scale
            As in `Network.edges`. A lag has the unit of its column.

        Returns
        -------
        pandas.DataFrame
            With the columns of `Network.edges`.

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> diary = dgm.simulate([[0, 0], [0, 0]], 300, random_seed=0).assign(beep=range(300))
        >>> diary["x1"] = diary.x1.where(diary.beep % 2 == 0, diary.x0.shift())  # x1 often copies the last x0
        >>> dgm.fit_temporal(diary, time="beep", random_seed=0).edges()[["source", "target"]]
          source target
        0     x0     x1
        """
        edges = self._both.edges(min_inclusion, ci_prob, scale=scale)
        lag = self._names().get_indexer(edges.target) - self._p
        edges = edges[lag >= 0].reset_index(drop=True)
        return edges.assign(source=self._names(lag[lag >= 0]), target=edges.source)

    @property
    def idata(self) -> ArviZData:
        """ArviZ data as in `Network.idata`, for both networks. The edge "A ~ B (lag)" is the arrow from B to A."""
        return self._both.idata

    def _networks(self) -> list[Estimates]:
        return [self._contemporaneous]

    def _way_to_a_network(self, other_way: str) -> str:
        return "Give it the .contemporaneous network, or use the temporal one's own methods and plot_temporal."

    def _as_one_network(self) -> Estimates:
        return self._both

    def _listed(self, min_inclusion: float, scale: str) -> pd.DataFrame:
        return self.edges(min_inclusion, scale=scale)

    def _factors(self, scale: str) -> np.ndarray:
        return self._both._factors(scale)

    def _describe(self) -> description.Description:
        posterior, edges = self._posterior, self._shown()
        loops = int((edges.source == edges.target).sum())
        rows = posterior.table.dependence.count_rows(posterior.table.n_observations)
        headline = (
            f"Temporal network of {description.count_nodes(posterior)} from "
            f"{rows}: {count(len(edges), 'arrow')} with inclusion ≥ 0.5, of which "
            f"{count(loops, 'is a self-loop', 'are self-loops')}.{description.strong_evidence(edges)} The "
            f"contemporaneous network has {count(len(self._both.edges()) - len(edges), 'edge')}."
        )
        table = description.first_rows(edges, ["source", "target"], "weight")
        return description.Description(
            headline, "Strongest arrows, from one time to the next:", table, unit_of(posterior, "extremes")
        )


def with_lags_as_nodes(result: Arrows) -> Estimates:
    """The edges of both networks, the lags being nodes."""
    return result._both


def contemporaneous_of(result: Arrows) -> Estimates:
    return result._contemporaneous
