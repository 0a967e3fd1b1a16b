"""A `SpikeSlab` made definite for one table."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logit

from pymc_dgm.errors import InputError, listing
from pymc_dgm.families.gaussian import GaussianNode
from pymc_dgm.kernels.layout import Prior
from pymc_dgm.messages import Message, worded
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.priors import PRIORS, BetaBernoulli, SpikeSlab, require_positive
from pymc_dgm.settings import require_probability
from pymc_dgm.tables.table import Table, partners

When = Literal["never", "if warranted", "always"]
FIELD_VARIANCE = 100.0**2
COVARIATE_VARIANCE = 5.0**2  # per standard deviation of the covariate; also of response style's γ
SLABS = ("slab_variance", "block_variance", "mixed_variance", "continuous_variance")
SLAB_UNITS = np.array([1, 1, GaussianNode.slab_unit, GaussianNode.slab_unit**2])


def wide_slab(n: float, p: int) -> float:
    """The paper's slab variance."""
    return float(np.sqrt(n / np.log(max(p, 2))))


def edge_kinds(parameters: Parameters, source: np.ndarray | int, target: np.ndarray) -> np.ndarray:
    """Which of `SLABS` each edge has; −1 between a node and itself."""
    is_real, widths = parameters.table.is_continuous, parameters.widths
    is_block = widths[source] * widths[target] > 1
    cases = [source == target, is_block, is_real[source] & is_real[target], is_real[source] | is_real[target]]
    return np.select(cases, [-1, 1, 3, 2], default=0)


class PairPriors(NamedTuple):
    """The learned prior, as symmetric tables over all columns."""

    inclusion: np.ndarray
    mean: np.ndarray  # of the slab
    variance: np.ndarray  # of the slab, or of a block's norm; NaN for a pair that keeps the slab of its kind


@dataclass(frozen=True, eq=False)
class NetworkPrior:
    """Where it has ``pairs``, they take the place of ``inclusion`` and of the edges' slabs.

    The slabs still serve a comparison's differences, and with ``inclusion`` they are the table's sparse prior.
    """

    inclusion: float | np.ndarray | BetaBernoulli
    slab_variance: float
    block_variance: float | None  # of the norm of an edge with several entries; None gives each `slab_variance`
    spike_variance: float
    field_variance: float | None
    select_fields: bool
    is_learned: bool  # the slab
    learns_inclusion: bool = False  # one probability for all pairs
    # Of a single weight with one continuous end, and with two; None gives it `slab_variance`.
    mixed_variance: float | None = None
    continuous_variance: float | None = None
    # Of a comparison: the probability that an edge differs, whether that is learned, and the variance of the
    # difference between two groups as a multiple of the edge's slab.
    difference_inclusion: float | None = None
    difference_exceptions: list[list[Any]] | None = None  # two nodes and a probability of their own
    learns_differences: bool | None = None
    difference_slab: float | None = None
    learns_pairs: When = "never"
    pairs: PairPriors | None = None
    is_too_wide: bool = False  # whether something was to be learned, and the table's width prevented it
    is_close_call: bool = False  # whether the sparse prior stayed although there were hints of weak edges

    @property
    def may_learn_inclusion(self) -> bool:
        return self.learns_pairs != "never" or self.learns_inclusion

    @property
    def has_learned_inclusion(self) -> bool:
        return self.pairs is not None or (self.learns_inclusion and not self.is_too_wide)

    @property
    def pooled(self) -> BetaBernoulli | None:
        """The prior of the probability that a node's edges share, if they share one."""
        return self.inclusion if isinstance(self.inclusion, BetaBernoulli) and self.pairs is None else None

    def edge_variances(self, kinds: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """The variance of the norm of edges of these `edge_kinds` and numbers of coefficients, apart from ``pairs``."""
        variances = self.slab_variance * sizes
        for kind, name in enumerate(SLABS):
            if (own := getattr(self, name)) is not None:
                variances[kinds == kind] = own
        return variances

    def with_slabs(self, variances: Iterable[float]) -> "NetworkPrior":
        """With other variances, one for each of `SLABS`."""
        slab, block, mixed, continuous = map(float, variances)
        return replace(
            self, slab_variance=slab, block_variance=block, mixed_variance=mixed, continuous_variance=continuous
        )

    def probabilities(self, nodes: np.ndarray | int, neighbors: np.ndarray) -> np.ndarray:
        """The marginal prior probability of each edge."""
        inclusion = self.inclusion if self.pairs is None else self.pairs.inclusion
        if isinstance(inclusion, np.ndarray):
            return inclusion[nodes, neighbors]
        share = inclusion.a / (inclusion.a + inclusion.b) if isinstance(inclusion, BetaBernoulli) else inclusion
        return np.full(len(neighbors), share)

    def difference_probabilities(self, node: int, p: int) -> np.ndarray:
        """The prior probability that each of a node's edges differs between the groups."""
        probabilities = np.full(p, self.difference_inclusion, float)
        for first, second, own in self.difference_exceptions or ():
            if node in (first, second):
                probabilities[first + second - node] = own
        return probabilities

    def for_node(self, parameters: Parameters, node: int) -> Prior:
        p, sizes = parameters.n_nodes, np.diff(parameters.parts[0].starts(node))
        variance, log_odds = np.full(len(sizes), self.slab_variance), np.full(len(sizes), np.inf)
        kinds = edge_kinds(parameters, node, np.arange(p))
        for kind, name in enumerate(SLABS):
            if (own := getattr(self, name)) is not None:
                variance[:p][kinds == kind] = own / sizes[:p][kinds == kind]
        variance[node], variance[p:] = self.field_variance or self.slab_variance, COVARIATE_VARIANCE
        pooled = self.pooled
        log_odds[:p] = 0.0 if pooled else logit(self.probabilities(node, np.arange(p)))
        log_odds[parameters.table.unidentified_with(node)] = -np.inf
        if not self.select_fields:
            log_odds[node] = np.inf
        shapes = (float(pooled.a), float(pooled.b)) if pooled else (0.0, 0.0)
        if parameters.n_contrasts:
            assert self.difference_slab is not None
            own_variance, own_odds = variance.copy(), np.full(len(sizes), np.inf)
            own_variance[:p] *= self.difference_slab
            own_odds[:p] = np.where(log_odds[:p] > -np.inf, logit(self.difference_probabilities(node, p)), -np.inf)
            own_odds[partners(parameters.incomparable, node)] = -np.inf
            own_variance[node], own_odds[node] = self.field_variance or FIELD_VARIANCE, np.inf
            variance, log_odds = np.r_[variance, own_variance], np.r_[log_odds, own_odds]
        starts, mean = parameters.starts(node), np.empty(0)
        if self.pairs is not None:
            learned = np.flatnonzero(~np.isnan(self.pairs.variance[node]))
            variance[learned] = self.pairs.variance[node, learned] / sizes[learned]
            mean = np.zeros(starts[-1])
            mean[starts[learned]] = self.pairs.mean[node, learned]
        precision = np.repeat(1 / variance, np.diff(starts))
        if parameters.style.applies[node]:
            precision[starts[node + 1] - 1] = 1 / COVARIATE_VARIANCE
            if parameters.n_contrasts:
                source = parameters.copied(node)[0]
                precision[-len(source) :][source == starts[node + 1] - 1] = 1 / COVARIATE_VARIANCE
        return Prior(precision, self.spike_variance, log_odds, *shapes, len(sizes), mean)


def _inclusion_table(given: Any, table: Table, select_fields: bool) -> np.ndarray:
    names = [str(name) for name in table.names]
    if isinstance(given, pd.DataFrame):
        given = given.rename(index=str, columns=str)
        others = {str(name) for name, _ in table.account.left_out} | {str(item.name) for item in table.covariates}
        for axis, labels in (("row", given.index), ("column", given.columns)):
            for fault, culprits in (
                (f"has no {axis} for", [name for name in names if name not in labels]),
                (f"has a {axis} that is not in the data:", labels.difference([*names, *others])),
                (f"repeats the {axis}", labels[labels.duplicated()]),
            ):
                if len(culprits):
                    raise InputError(
                        f"The inclusion table {fault} {listing(culprits)}. Label its rows and columns "
                        "with the data's column names."
                    )
        given = given.loc[names, names]
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError("The inclusion table must hold numbers between 0 and 1.") from None
    if values.shape != (len(names),) * 2:
        raise InputError(
            f"The inclusion table has shape {values.shape}, but the network has {len(names)} nodes. "
            "Give a p × p table; a DataFrame is matched by name."
        )
    if not select_fields:
        np.fill_diagonal(values, 1.0)
    for fault, wrong in (
        ("must hold probabilities between 0 and 1", ~((values >= 0) & (values <= 1))),
        ("must be symmetric", ~np.isclose(values, values.T, rtol=1e-9, atol=0)),
    ):
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            raise InputError(
                f"The inclusion table {fault}, but '{names[i]}'–'{names[j]}' is {values[i, j]:g} and "
                f"'{names[j]}'–'{names[i]}' is {values[j, i]:g}."
            )
    return values


def _learns_one_probability(prior: SpikeSlab) -> bool:
    """Pairs get priors of their own only where the slab is learned too, and only edges have indicators."""
    return bool(prior.learn_inclusion and (prior.slab_variance is not None or prior.select_fields))


def _temporal_inclusion(prior: SpikeSlab, p: int) -> np.ndarray:
    """An edge has the mean probability of the usual prior, but a node's own lag has even odds."""
    if _learns_one_probability(prior) or prior.select_fields or not isinstance(prior.inclusion, Real | None):
        raise InputError(
            worded(
                "A temporal network takes one prior probability for its edges, as in {example}, or learns its "
                "whole prior. It takes no table, Beta prior or paper's prior.",
                example=Message(python="SpikeSlab(inclusion=0.2)", shell="--inclusion 0.2"),
            )
        )
    inclusion = np.full((2 * p, 2 * p), 2 / (p + 2) if prior.inclusion is None else float(prior.inclusion))
    inclusion[np.tile(np.eye(p, dtype=bool), (2, 2))] = 0.5
    return inclusion


def resolve_prior(prior: SpikeSlab | str | None, table: Table) -> NetworkPrior:
    """Fill in the defaults. A slab that is to be learned starts as the paper's."""
    is_default = prior is None or (isinstance(prior, str) and prior == "default")
    if is_default:
        prior = "sparse"
    if isinstance(prior, str):
        prior = PRIORS.get(prior, prior)
    if not isinstance(prior, SpikeSlab):
        raise InputError(
            "prior must be 'default', 'learned', 'sparse', 'paper' or a SpikeSlab, such as SpikeSlab(inclusion=0.1); "
            f"got {prior!r}."
        )
    if prior.select_fields and table.is_continuous.any():
        raise InputError(
            worded(
                "A continuous node always needs its variance, so select_fields and the paper's prior do not apply. Use "
                "another prior, or cut the columns with {bins=}."
            )
        )
    if prior.select_fields and table.response_style:
        raise InputError(
            "Response style is part of a node's field and is always included, so select_fields and the paper's prior "
            "do not apply. Use another prior."
        )
    n, p = table.n_effective, len(table.columns)
    u, c0, c1 = prior.paper_constants or (None, 0.1, 1.0)
    inclusion: float | np.ndarray | BetaBernoulli
    if table.dependence.n_lags:
        inclusion = _temporal_inclusion(prior, table.n_responses)
    elif prior.inclusion is None:
        inclusion = BetaBernoulli(2, p) if u is None else float(p) ** -(u + 1)
    elif isinstance(prior.inclusion, BetaBernoulli):
        inclusion = prior.inclusion
    elif np.ndim(prior.inclusion):
        inclusion = _inclusion_table(prior.inclusion, table, prior.select_fields)
    else:
        inclusion = float(prior.inclusion)
    is_learned = prior.slab_variance is None and u is None
    slab = float(prior.slab_variance or c1 * wide_slab(n, p))
    field_variance = prior.field_variance or (None if prior.select_fields else FIELD_VARIANCE)
    learns_pairs: When = "if warranted" if is_default else "never"
    if prior.learn_inclusion and not _learns_one_probability(prior):
        learns_pairs = "always"
    return NetworkPrior(
        inclusion,
        slab,
        slab if is_learned else None,
        float(prior.spike_variance or c0 / max(n, p)),
        field_variance and float(field_variance),
        bool(prior.select_fields),
        is_learned,
        learns_inclusion=_learns_one_probability(prior),
        learns_pairs=learns_pairs,
    )


def with_differences(prior: NetworkPrior, table: Table, inclusion: float | None, slab: float) -> NetworkPrior:
    """The prior of a comparison. A probability that is to be learned starts at one difference a node."""
    require_positive(difference_slab=slab)
    if inclusion is not None:
        require_positive(difference_inclusion=inclusion)
        require_probability("difference_inclusion", inclusion, ends=False)
    return replace(
        prior,
        difference_inclusion=float(inclusion or 1 / len(table.columns)),
        learns_differences=inclusion is None,
        difference_slab=float(slab),
    )
