"""The tables, matrices and ArviZ data of a fitted network."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from pymc_dgm.errors import InputError
from pymc_dgm.option_types import ArviZData, ColumnName
from pymc_dgm.option_values import SCALES
from pymc_dgm.results import description
from pymc_dgm.results.covariates import covariate_effects
from pymc_dgm.results.dense import require_room
from pymc_dgm.results.directions import join_figure
from pymc_dgm.results.draws import CI_PROB, SUMMARY
from pymc_dgm.results.edges import Directed, directed_edges, require_room_for_pairs, symmetric_edges
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.result import Result
from pymc_dgm.results.scales import node_factors
from pymc_dgm.settings import require_choice, require_probability
from pymc_dgm.tables.lookup import find_node

_WIDE, _NOTABLE = 2000, 0.01
_DIRECTED_BYTES = 200  # of an edge, while their table is made


class Estimates(Result):
    """A `Network` without its report, which is itself built on the analyses."""

    def __init__(self, posterior: Posterior) -> None:
        super().__init__(posterior)
        self._scales: dict[str, np.ndarray] = {}

    def _factors(self, scale: str) -> np.ndarray:
        require_choice("scale", scale, SCALES)
        if scale not in self._scales:
            self._scales[scale] = node_factors(self._posterior, scale)
        return self._scales[scale]

    @cached_property
    def _directed(self) -> Directed:
        if least_at_hand(self):
            count = sum(len(draws.block) for draws in self._posterior.nodes.values())
            require_room(f"A table of all {count:,} edges that any draw had", _DIRECTED_BYTES * float(count))
        return directed_edges(self._posterior)

    @cached_property
    def _notable(self) -> Directed:
        """Enough for the pairs from `least_at_hand` on."""
        least = least_at_hand(self)
        return directed_edges(self._posterior, least) if least else self._directed

    def _judged(self) -> pd.DataFrame:
        return self._notable.edges

    def _require_room(self, cell_bytes: float) -> None:
        p = len(self._posterior.table.columns)
        require_room(f"A matrix of all {p:,} × {p:,} pairs", cell_bytes * p * p)

    def _symmetric(self, quantity: str) -> pd.DataFrame:
        self._require_room(16)  # To add its transpose makes a copy.
        edges, fitted = self._directed.edges, self._posterior.is_fitted
        matrix = np.zeros((len(fitted), len(fitted)))
        matrix[edges.node, edges.neighbor] = edges[quantity] / np.where(fitted[edges.neighbor], 2, 1)
        matrix += matrix.T
        matrix[np.ix_(~fitted, ~fitted)] = np.nan
        np.fill_diagonal(matrix, 0)
        return pd.DataFrame(matrix, self._names(), self._names(), copy=False)

    @property
    def inclusion(self) -> pd.DataFrame:
        """The posterior probability of each edge: symmetric, p × p, with a zero diagonal."""
        return self._symmetric("inclusion")

    @property
    def weights(self) -> pd.DataFrame:
        """The posterior mean weights: symmetric, p × p, with a zero diagonal. See `signed`."""
        return self._symmetric("mean")

    @property
    def signed(self) -> pd.DataFrame:
        """False where a pair has an unordered column, so that its weight is a size without a sign."""
        self._require_room(2)
        ordered = ~self._posterior.table.unordered
        return pd.DataFrame(ordered[:, None] & ordered, self._names(), self._names())

    @property
    def fields(self) -> pd.DataFrame:
        """The posterior mean field parameters. Column k is the threshold of a node's level k, from 0.

        A continuous node has its intercept in column 1 and its precision in column 2.
        """
        posterior = self._posterior
        means = [posterior.coefficients(node, node).mean(axis=0, dtype=float) for node in posterior.nodes]
        families = [posterior.parameters.families[node] for node in posterior.nodes]
        means = [
            mean[: len(family.field_labels)] + family.offsets @ family.field_basis
            for mean, family in zip(means, families, strict=True)
        ]
        frame = pd.DataFrame([dict(enumerate(row, 1)) for row in means], self._names(list(posterior.nodes)))
        return frame.rename_axis(columns="level")

    @property
    def directed(self) -> xr.Dataset:
        """``inclusion``, ``mean``, ``sd``, ``lower`` and ``upper`` of each fitted node's own regression.

        The diagonal is a node's first field parameter.
        """
        nodes, p = self._posterior.nodes, len(self._posterior.table.columns)
        self._require_room(40 * len(nodes) / p)
        values = np.zeros((5, len(nodes), p))
        for row, draws in enumerate(nodes.values()):
            values[:, row, draws.block[draws.block < p]] = draws.summary[draws.block < p, :5].T
        return xr.Dataset(
            {name: (("node", "neighbor"), part) for name, part in zip(SUMMARY, values, strict=False)},
            {"node": list(self._names(list(nodes))), "neighbor": list(self._names())},
        )

    def edges(
        self, min_inclusion: float = 0.5, ci_prob: float = CI_PROB, *, sparsified: bool = True, scale: str = "extremes"
    ) -> pd.DataFrame:
        """The edges, strongest first.

        Parameters
        ----------
        min_inclusion : float
            The least posterior probability; 0 lists every pair.
        ci_prob : float
            The probability of each direction's equal-tailed interval.
        sparsified : bool
            If False, intervals are of the paper's raw θ, which is spike noise for an absent edge.
        scale : {"extremes", "step", "standardized"}
            A weight is between the extreme levels of its two ends, or per average step of each, or per conditional
            standard deviation of each. The last is the partial correlation for two continuous nodes.

        Returns
        -------
        pandas.DataFrame
            ``source``, ``target``, ``weight``, ``lower``, ``upper``, ``inclusion``, ``bayes_factor``,
            ``r_hat``, ``ess``, ``signed`` and ``inclusion_mcse``, the Monte Carlo standard error of
            ``inclusion``. ``is_bound`` marks a Bayes factor that is only the value nearest to 1 that the draws
            allow. ``directions_disagree`` marks a pair whose two probabilities lie 0.5 or more apart.
            ``prior_inclusion`` is the pair's prior probability, which the Bayes factor leaves out. ``rests_on_prior``
            marks an edge that reaches 0.5 only through that probability, which forces it or outweighs a Bayes factor
            under 1.

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
        >>> net = dgm.fit(data, random_seed=0)
        >>> sorted(net.edges().source + " - " + net.edges().target)
        ['x0 - x1', 'x1 - x2']
        >>> len(net.edges(0))
        3
        """
        require_probability("min_inclusion", min_inclusion, ends=True)
        require_probability("ci_prob", ci_prob, ends=False)
        if not min_inclusion:
            require_room_for_pairs(self._posterior)
        directed = self._notable if min_inclusion >= least_at_hand(self) else self._directed
        edges = symmetric_edges(self._posterior, directed, min_inclusion, ci_prob, sparsified)
        factors = self._factors(scale)
        edges[["weight", "lower", "upper"]] *= (factors[edges.source] * factors[edges.target])[:, None]
        edges = edges.sort_values("weight", key=np.abs, ascending=False, kind="stable", ignore_index=True)
        return edges.assign(source=self._names(edges.source.to_numpy()), target=self._names(edges.target.to_numpy()))

    def interactions(self, source: ColumnName, target: ColumnName, ci_prob: float = CI_PROB) -> pd.DataFrame:
        """What an edge adds to the log odds at each pair of levels: ``mean``, ``lower`` and ``upper``.

        ``result["mean"].unstack(sort=False)`` lays the means out level by level.

        Parameters
        ----------
        source, target : names of two nodes
        ci_prob : float
            The probability of each interval.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
        >>> net = dgm.fit(data, random_seed=0)
        >>> net.interactions("x0", "x1")["mean"].unstack(sort=False).shape
        (2, 2)
        """
        require_probability("ci_prob", ci_prob, ends=False)
        posterior = self._posterior
        i, j = find_node(posterior.table, source), find_node(posterior.table, target)
        if i == j or not posterior.is_fitted[[i, j]].any():
            raise InputError("Name two different nodes, at least one of which was fitted.")
        tables = [
            posterior.parameters.interaction(a, b, posterior.coefficients(a, b).astype(float)).transpose(axes)
            for a, b, axes in ((i, j, (0, 1, 2)), (j, i, (0, 2, 1)))
            if a in posterior.nodes
        ]
        levels = [posterior.parameters.families[node].level_labels for node in (i, j)]
        draws = np.reshape(
            [table[:, : len(levels[0]), : len(levels[1])] for table in tables], (len(tables), posterior.size, -1)
        )
        lower, upper = np.quantile(draws, [(1 - ci_prob) / 2, (1 + ci_prob) / 2], axis=1)
        ends = [posterior.table.columns[node] for node in (i, j)]
        index = pd.MultiIndex.from_product(levels, names=[end.name for end in ends])
        figures = {"mean": draws.mean(axis=1), "lower": lower, "upper": upper}
        return pd.DataFrame({name: join_figure(name, both) for name, both in figures.items()}, index)

    @cached_property
    def idata(self) -> ArviZData:
        """ArviZ data: ``field``, and ``theta`` (θ·δ) and ``delta`` along ``edge``, with sampler statistics.

        The edge "A ~ B" is B's weight in A's regression. Those with inclusion under 0.1 are only in `node`.
        A fit with covariates also has ``covariate``, and one with response style ``response_style``.
        """
        from pymc_dgm.results import inference_data  # ArviZ is slow to import

        return inference_data.network_data(self._posterior, self._notable.edges)

    def node(self, name: ColumnName, *, sparsified: bool = False) -> ArviZData:
        """ArviZ data with one node's ``theta``, ``delta`` and ``weight`` (θ·δ), laid out as in `node_model`.

        Inactive θ are drawn afresh from the spike, or are 0 if ``sparsified``. The ``log_likelihood`` group
        has each row in which the node is known, for ``az.loo``; it is computed when first read.

        Parameters
        ----------
        name : name of a fitted node
        sparsified : bool
            Whether ``theta`` is 0 where its edge is absent.

        Returns
        -------
        arviz.InferenceData, or xarray.DataTree with ArviZ 1

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
        >>> net = dgm.fit(data, random_seed=0)
        >>> net.node("x1").posterior["weight"].shape
        (4, 1000, 3)
        """
        from pymc_dgm.results import inference_data

        return inference_data.node_data(self._posterior, self._posterior.fitted(name), sparsified)

    def covariate_effects(self, ci_prob: float = CI_PROB) -> pd.DataFrame:
        """What each covariate does to each node, when the other nodes and covariates are held fixed.

        Parameters
        ----------
        ci_prob : float
            The probability of each interval.

        Returns
        -------
        pandas.DataFrame
            The ``effect``, from ``lower`` to ``upper``, is how much the ``outcome`` of a ``node`` changes with the
            ``contrast`` of a ``covariate``.

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
        >>> effects = dgm.fit(data, covariates="x2", random_seed=0).covariate_effects()
        >>> effects[effects.lower > 0].node.tolist()
        ['x1']
        """
        require_probability("ci_prob", ci_prob, ends=False)
        return covariate_effects(self._posterior, ci_prob)

    def _networks(self) -> list[Estimates]:
        return [self]

    def _listed(self, min_inclusion: float, scale: str) -> pd.DataFrame:
        return self.edges(min_inclusion, scale=scale)

    def _describe(self) -> description.Description:
        return description.of_network(self._posterior, self._shown())


# What the rest of the package may know of a network, beyond what users see.


def require_network(net: object, function: str, other_way: str = "") -> Estimates:
    """``other_way`` is what does the same for a comparison."""
    if isinstance(net, Estimates):
        return net
    way = net._way_to_a_network(other_way) if isinstance(net, Result) else "Give it the result of fit or load."
    raise InputError(f"{function} takes a Network, not a {type(net).__name__}. {way}")


def as_one_network(result: object, function: str) -> Estimates:
    """A network itself, or both networks of a temporal fit with its lags as nodes."""
    return require_network(result._as_one_network() if isinstance(result, Result) else result, function)


def least_at_hand(net: Estimates) -> float:
    """The inclusion probability from which pairs are cheap to list. A wide table has a hundred times as many below."""
    return _NOTABLE if len(net._posterior.table.columns) > _WIDE else 0.0


def factors_of(net: Estimates, scale: str) -> np.ndarray:
    """Each node's part in the factor that puts a weight on a scale."""
    return net._factors(scale)


def factor_draws(net: Estimates, scale: str) -> np.ndarray:
    """`factors_of`, with a row for each draw if learned scores leave them in doubt. Standardising removes that."""
    factors, errors = net._factors(scale), net._posterior.table.unit_errors
    if scale == "standardized" or not errors.any():
        return factors
    noise = np.exp(errors * np.random.default_rng(0).standard_normal((net._posterior.size, len(errors))))
    return factors * noise / noise.mean(axis=0)
