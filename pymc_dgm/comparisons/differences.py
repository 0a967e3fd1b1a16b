"""The tables and ArviZ data of a comparison."""

from __future__ import annotations

from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.comparisons.difference_share import DifferenceCount
from pymc_dgm.comparisons.group_draws import differing, group_posteriors
from pymc_dgm.comparisons.pairs import Gaps, gaps_between
from pymc_dgm.errors import InputError, count, listing
from pymc_dgm.frames.cells import parse
from pymc_dgm.option_types import ArviZData
from pymc_dgm.results.description import (
    LIKELIEST,
    Description,
    count_nodes,
    factor_text,
    first_rows,
    probability_text,
    strong_evidence,
)
from pymc_dgm.results.draws import CI_PROB
from pymc_dgm.results.edges import Directed, directed_edges, require_room_for_pairs, symmetric_edges
from pymc_dgm.results.estimates import Estimates, factors_of
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.result import PairKind, Result
from pymc_dgm.results.scales import node_factors, unit_of
from pymc_dgm.settings import require_probability
from pymc_dgm.tables.overlap import are_among
from pymc_dgm.tables.variables import find_level


def _describe(posterior: Posterior, likeliest: pd.DataFrame, tally: DifferenceCount) -> Description:
    grouping, differences = posterior.table.grouping, likeliest[likeliest.inclusion >= 0.5]
    assert grouping is not None
    sizes = ", ".join(
        f"{listing([label])} ({part.n_observations:,} rows)"
        for label, part in zip(grouping.labels, posterior.table.parts, strict=True)
    )
    found = count(len(differences), "edge differs", "edges differ") if len(differences) else "No edge differs"
    lead = f"Comparison of {count_nodes(posterior)} by '{grouping.name}': {sizes}. {found} with probability ≥ 0.5."
    chance = probability_text(tally.p_none)
    lead += f"{strong_evidence(differences)} The probability that no edge differs at all is {chance}."
    prior = posterior.prior
    if not prior.learns_differences:
        expected = tally.n_pairs * (prior.difference_inclusion or 0)
        lead += f" That rests on the given prior, which expects {round(expected, 1):,g} of the pairs to differ."
    elif tally.p_none < 0.05 and differences.empty:
        lead += " So the networks do differ, but the data do not show at which edges."
    ends, caption = ["source", "target"], "Likeliest differences, "
    if len(grouping.labels) == 2:
        caption += "{} less {}:".format(*(listing([label]) for label in grouping.labels))
    else:
        ends += ["first", "second"]
        caption += "first less second for the two groups that lie farthest apart:"
    shown = first_rows(likeliest, ends, "difference")
    shown["Bayes factor"] = pd.Series(
        map(factor_text, likeliest.bayes_factor, likeliest.is_bound), likeliest.index, str
    )
    return Description(lead, caption, shown, unit_of(posterior, "extremes"))


class Differences(Result):
    """A `Comparison` without what is built on the analyses."""

    _network_type: type[Estimates] = Estimates
    _pair_kind = PairKind("a difference", "–", (0.02, 0.2))

    def __init__(self, posterior: Posterior) -> None:
        super().__init__(posterior)
        assert posterior.table.grouping is not None
        self._grouping = posterior.table.grouping

    @cached_property
    def _differing(self) -> Posterior:
        return differing(self._posterior)

    @cached_property
    def _directed(self) -> Directed:
        return directed_edges(self._differing)

    @cached_property
    def _group_networks(self) -> list[Any]:
        return [self._network_type(posterior) for posterior in group_posteriors(self._posterior)]

    @cached_property
    def _count(self) -> DifferenceCount:
        require_room_for_pairs(self._differing)
        pairs = symmetric_edges(self._differing, self._directed, 0).query("prior_inclusion > 0")
        is_known = ~are_among(pairs.source.to_numpy(), pairs.target.to_numpy(), self._differing.table.unidentified)
        return DifferenceCount(pairs.inclusion.to_numpy()[is_known], bool(self._posterior.prior.learns_differences))

    def _likeliest(self) -> pd.DataFrame:
        """Those that are listed, or where those are few, the likeliest few."""
        if len(shown := self._shown()) >= LIKELIEST:
            return shown
        ranked = self._directed.edges.drop_duplicates("pair").pair_inclusion.nlargest(LIKELIEST)
        return self._shown(min(ranked.min(), 0.5)).nlargest(LIKELIEST, "inclusion") if len(ranked) else shown

    def _judged(self) -> pd.DataFrame:
        return pd.concat([directed_edges(self._posterior).edges, self._directed.edges], ignore_index=True)

    def _describe(self) -> Description:
        return _describe(self._posterior, self._likeliest(), self._count)

    def _place(self, group: Any) -> int:
        value = parse(group)
        if value is None or (place := find_level(value, self._grouping.labels)) is None:
            raise InputError(f"There is no group {listing([group])}. Choose from {listing(self._grouping.labels)}.")
        return place

    def _factors(self, scale: str) -> np.ndarray:
        """One unit for all groups, or equal weights would seem to differ."""
        if scale != "standardized":
            return node_factors(self._posterior, scale)
        sizes = [part.n_effective for part in self._posterior.table.parts]
        return np.sqrt(np.average([factors_of(net, scale) ** 2 for net in self._group_networks], axis=0, weights=sizes))

    def _compare(self, min_inclusion: float, ci_prob: float, scale: str) -> tuple[pd.DataFrame, Gaps]:
        require_probability("min_inclusion", min_inclusion, ends=True)
        require_probability("ci_prob", ci_prob, ends=False)
        if not min_inclusion:
            require_room_for_pairs(self._differing)
        edges, factors = symmetric_edges(self._differing, self._directed, min_inclusion), self._factors(scale)
        source, target = edges.source.to_numpy(), edges.target.to_numpy()
        units = factors[source] * factors[target]
        is_unknown = are_among(source, target, self._differing.table.unidentified)
        gaps = gaps_between(self._posterior, source, target, units, ci_prob)
        for name in ("lower", "upper"):
            getattr(gaps, name)[is_unknown] = (edges[name].to_numpy() * units)[is_unknown, None]
        order = np.lexsort((-np.abs(gaps.difference).max(axis=1), -edges.inclusion.round(2)))
        edges = edges.assign(source=self._names(source), target=self._names(target))
        return edges.iloc[order].reset_index(drop=True), Gaps(*(part[order] for part in gaps))

    def _rows(self, edges: pd.DataFrame, gaps: Gaps, edge: np.ndarray, pair: np.ndarray) -> pd.DataFrame:
        first, second = np.array(list(combinations(range(len(self.groups)), 2)))[pair].T
        labels = pd.Index(self.groups)
        return (
            edges.iloc[edge]
            .reset_index(drop=True)
            .assign(
                **{name: getattr(gaps, name)[edge, pair] for name in Gaps._fields if name != "weights"},
                first=labels[first],
                second=labels[second],
                first_weight=gaps.weights[edge, first],
                second_weight=gaps.weights[edge, second],
            )
        )

    @property
    def groups(self) -> list[Any]:
        """The groups' labels, in the order in which differences are taken."""
        return list(self._grouping.labels)

    @property
    def difference_inclusion(self) -> float:
        """The prior probability that an edge differs. Where it is learned, `differences` has each pair's own."""
        assert self._posterior.prior.difference_inclusion is not None
        return self._posterior.prior.difference_inclusion

    def differences(
        self, min_inclusion: float = 0.5, ci_prob: float = CI_PROB, *, scale: str = "extremes"
    ) -> pd.DataFrame:
        """The edges that differ, surest first.

        Parameters
        ----------
        min_inclusion : float
            The least probability of a difference; 0 lists every pair.
        ci_prob, scale
            As in `Network.edges`. Standardized weights have one unit for all groups.

        Returns
        -------
        pandas.DataFrame
            ``difference``, from ``lower`` to ``upper``, is the edge's weight in the group ``first`` less that in
            ``second``. Of more than two groups, those are the two that lie farthest apart. ``inclusion`` is the
            probability that the edge differs between any groups, and ``bayes_factor`` the evidence for that: a
            value under 1 favours one weight in all. ``first_weight`` and ``second_weight`` are
            the two weights, and the other columns are as in `Network.edges`. Where ``signed`` is False,
            ``difference`` is the size of the change in the edge's whole table.

        Examples
        --------
        >>> import pandas as pd
        >>> import pymc_dgm as dgm
        >>> linked = dgm.simulate([[-1, 2], [2, -1]], 500, random_seed=0).assign(group="a")
        >>> apart = dgm.simulate([[0, 0], [0, 0]], 500, random_seed=1).assign(group="b")
        >>> comparison = dgm.compare(pd.concat([linked, apart]), by="group", random_seed=0)
        >>> row = comparison.differences().iloc[0]
        >>> print(row.lower < 2 < row.upper, row.bayes_factor > 10)
        True True
        """
        edges, gaps = self._compare(min_inclusion, ci_prob, scale)
        rows = self._rows(edges, gaps, np.arange(len(edges)), np.abs(gaps.difference).argmax(axis=1))
        names = "source target difference lower upper inclusion bayes_factor first second first_weight second_weight"
        return rows[
            [
                *names.split(),
                "r_hat",
                "ess",
                "signed",
                "inclusion_mcse",
                "is_bound",
                "directions_disagree",
                "prior_inclusion",
            ]
        ]

    def pairwise(
        self, min_inclusion: float = 0.5, ci_prob: float = CI_PROB, *, scale: str = "extremes"
    ) -> pd.DataFrame:
        """The edges of `differences`, with a row for every two groups.

        ``p_positive`` and ``p_negative`` are the probabilities that the weight is higher in ``first``, and
        lower. They fall short of 1 by the chance that it is the same, and are NaN where it has no sign.

        Parameters
        ----------
        min_inclusion, ci_prob, scale
            As in `differences`.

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
        >>> comparison.pairwise()[["first", "second", "p_positive"]]
          first second  p_positive
        0     a      b         1.0
        """
        edges, gaps = self._compare(min_inclusion, ci_prob, scale)
        rows = self._rows(edges, gaps, *np.indices(gaps.difference.shape).reshape(2, -1))
        names = "source target first second difference lower upper p_positive p_negative first_weight second_weight"
        return rows[[*names.split(), "signed", "directions_disagree"]]

    @cached_property
    def idata(self) -> ArviZData:
        """ArviZ data, with sampler statistics.

        ``field`` and ``theta`` are as in `Network.idata`, along ``group`` too. ``differs`` and each ``pair`` of
        groups' ``difference`` are there for the directed edges that differ with a probability of 0.1 or more.
        """
        from pymc_dgm.comparisons import inference_data  # ArviZ is slow to import

        return inference_data.comparison_data(self._posterior, self._directed.edges)

    def _networks(self) -> list[Estimates]:
        return self._group_networks

    def _way_to_a_network(self, other_way: str) -> str:
        way = "Give it one group's, from comparison.network(group)"
        return f"{way}, or use {other_way}." if other_way else f"{way}."

    def _listed(self, min_inclusion: float, scale: str) -> pd.DataFrame:
        return self.differences(min_inclusion, scale=scale)


# What the rest of the package may know of a comparison, beyond what users see.


def count_of(comparison: Differences) -> DifferenceCount:
    return comparison._count


def common_factors(comparison: Differences, scale: str) -> np.ndarray:
    return comparison._factors(scale)
