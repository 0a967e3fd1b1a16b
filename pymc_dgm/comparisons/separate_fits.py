"""Compare the networks of two independent groups."""

import warnings

import numpy as np
import pandas as pd

from pymc_dgm.analysis.intervals import mean_and_interval
from pymc_dgm.errors import DataWarning, InputError, listing
from pymc_dgm.frames.cells import Name
from pymc_dgm.messages import worded
from pymc_dgm.results.estimates import Estimates, require_network
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.result import draws_of
from pymc_dgm.tables.table import Table
from pymc_dgm.tables.variables import Column, find_level


def _is_text(column: Column) -> bool:
    return any(isinstance(level, str) for level in column.levels)


def _is_unlike(first: Column, second: Column) -> bool:
    """Whether the two columns' weights differ in unit or direction."""
    if first.cuts != second.cuts:
        return True
    if {"categorical", "continuous"} & {first.kind, second.kind}:
        return first.kind != second.kind or set(first.levels) != set(second.levels)
    if len({(column.kind == "potts", column.span, _is_text(column)) for column in (first, second)}) > 1:
        return True
    places = [find_level(level, second.levels) for level in first.levels]
    if any(place is not None and second.ticks[place] != tick for place, tick in zip(places, first.ticks, strict=True)):
        return True
    if not _is_text(first):
        return len({column.levels == sorted(column.levels) for column in (first, second)}) > 1
    # Words that were not declared are in alphabetical order, which says nothing of their meaning.
    return (first.kind == "potts" or first.span == 1) and _is_reworded(first, second)


def _is_reworded(first: Column, second: Column) -> bool:
    """Whether some place on the scale has different words in the two."""
    pairs = zip(first.levels, first.ticks, strict=True)
    return _is_text(first) and any(
        tick in second.ticks and find_level(word, second.levels) is None for word, tick in pairs
    )


def _constant_in(table: Table, other: Table) -> list[Name]:
    """The other's nodes that this table left out because nothing varied."""
    return [name for name in table.account.unvarying if name in other.names]


def _check_comparable(first: Table, second: Table) -> None:
    constant = [*_constant_in(first, second), *_constant_in(second, first)]
    if unshared := sorted((set(first.names) ^ set(second.names)).difference(constant), key=str):
        raise InputError(f"Only one of the networks has {listing(unshared)}. Fit both with the same columns.")
    others = {column.name: column for column in second.columns}
    shared = [column for column in first.columns if column.name in others]
    if unlike := [column.name for column in shared if _is_unlike(column, others[column.name])]:
        raise InputError(
            f"{listing(unlike)} have different levels in the two networks, so their weights may differ in scale or "
            "sign. "
            + worded(
                "Give the answers the same names in both tables, and fit both with the same family, {levels=} and cut "
                "points."
            )
        )
    if first.potts and second.potts and not np.allclose(first.potts[1], second.potts[1]):
        raise InputError(
            "The networks have different Potts couplings, so their weights mean different things. Fit both with "
            "the same family."
        )
    doubts = []
    if constant:
        doubts.append(f"{listing(constant)} never varied in one of the tables, so only the other nodes are compared.")
    if spread := [column.name for column in shared if not 0.9 < column.spread / others[column.name].spread < 1 / 0.9]:
        doubts.append(
            f"{listing(spread)} vary more in one table, and each network's weights are per its own standard deviation."
        )
    if ranked := [column.name for column in shared if bool(column.quantiles) != bool(others[column.name].quantiles)]:
        doubts.append(f"Only one network takes {listing(ranked)} by ranks, which alone can make edges differ.")
    if first.response_style != second.response_style:
        doubts.append("Only one network allows for response style, which alone can make edges differ.")
    if reworded := [column.name for column in shared if _is_reworded(column, others[column.name])]:
        doubts.append(
            f"{listing(reworded)} have other words for their levels, which are matched in their declared order."
        )
    if one_sided := sorted(
        {item.name for item in first.covariates} ^ {item.name for item in second.covariates}, key=str
    ):
        doubts.append(f"Only one network is adjusted for {listing(one_sided)}, which alone can make edges differ.")
    if first.potts and second.potts and not np.allclose(first.potts[0], second.potts[0]):
        doubts.append("The networks have different Potts fields, which alone can make edges differ.")
    if doubts:
        warnings.warn(" ".join(doubts), DataWarning, stacklevel=3)


def _common_units(own: Posterior, other: Table) -> np.ndarray:
    """Each node's factor from its own scores to the mean of the two networks'. It keeps the scores' variance."""
    factors, others = np.ones(len(own.table.columns)), dict(zip(other.names, other.columns, strict=True))
    for node, column in enumerate(own.table.columns):
        if (twin := others.get(column.name)) and (column.scores or twin.scores):
            known = {0: 0.0, twin.span: 1.0} | dict(zip(twin.ticks, twin.level_scores, strict=True))
            ticks, scores = np.array(sorted(known.items())).T
            common = (column.level_scores + np.interp(column.ticks, ticks, scores)) / 2
            variances = np.cov([column.level_scores, common], aweights=own.parameters.margins[node]).diagonal()
            factors[node] = np.sqrt(variances[0] / variances[1])
    return factors


def difference(
    first: Estimates, second: Estimates, *, ci_prob: float = 0.95, min_inclusion: float = 0.05
) -> pd.DataFrame:
    """Each edge's weight in ``first`` less that in ``second``, the surest differences first.

    The networks must come from independent rows. Pairs below ``min_inclusion`` in both are left out,
    and so is an item that was constant in one of them. `compare` finds differences with fewer false alarms.

    Where the two have different scores, both weights are converted to the mean of those. ``first`` and ``second``
    then differ a little from the networks' own.

    Parameters
    ----------
    first, second : Network
    ci_prob : float
        The probability of each interval.
    min_inclusion : float
        A pair is listed if it reaches this probability in either network.

    Returns
    -------
    pandas.DataFrame
        ``source``, ``target``, ``first``, ``second``, ``difference``, ``lower``, ``upper``, ``p_positive``,
        ``p_negative`` and ``signed``. The two probabilities fall short of 1 by the chance that both
        networks lack the edge. Where ``signed`` is False it is the edges' sizes that are compared.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> linked = dgm.fit(dgm.simulate([[-1, 2], [2, -1]], 500, random_seed=0))
    >>> apart = dgm.fit(dgm.simulate([[0, 0], [0, 0]], 500, random_seed=1))
    >>> (dgm.difference(linked, apart).lower > 0).tolist()
    [True]
    """
    for net in (first, second):
        require_network(net, "difference", "comparison.differences()")
    posteriors = draws_of(first), draws_of(second)
    table = posteriors[0].table
    if (one := posteriors[0].compared) and (other := posteriors[1].compared) and one[0] == other[0]:
        message = "These groups of one comparison are not independent. Use the comparison's own differences()."
        warnings.warn(message, DataWarning, stacklevel=2)
    _check_comparable(table, posteriors[1].table)
    places = [{name: place for place, name in enumerate(posterior.table.names)} for posterior in posteriors]
    neighbors: dict[int, set[int]] = {node: set() for node in range(len(table.names))}
    for edges in (first.edges(min_inclusion), second.edges(min_inclusion)):
        edges = edges[edges[["source", "target"]].isin(list(places[0].keys() & places[1].keys())).all(axis=1)]
        for i, j in zip(edges.source.map(places[0]), edges.target.map(places[0]), strict=True):
            neighbors[i].add(j)
            neighbors[j].add(i)

    # Shuffled, so that two fits with one seed do not share their Monte Carlo noise.
    size, rng = min(posterior.size for posterior in posteriors), np.random.default_rng(0)
    orders = [rng.permutation(posterior.size)[:size] for posterior in posteriors]
    units = [_common_units(own, other.table) for own, other in (posteriors, posteriors[::-1])]
    directions: dict[tuple[int, int], list[np.ndarray]] = {}
    for node, others in ((node, sorted(others)) for node, others in neighbors.items() if others):
        names = [table.names[j] for j in (node, *others)]
        columns = [[place[name] for name in names] for place in places]
        if all(own[0] in posterior.nodes for own, posterior in zip(columns, posteriors, strict=True)):
            draws = [
                p.weights(own[0])[:, own[1:]].toarray()[order] * unit[own[0]] * unit[own[1:]]
                for p, own, order, unit in zip(posteriors, columns, orders, units, strict=True)
            ]
            for j, both in zip(others, np.transpose(draws, (2, 1, 0)), strict=True):
                directions.setdefault((min(node, j), max(node, j)), []).append(both)

    rows = []
    for (i, j), parts in directions.items():
        both = np.concatenate(parts)
        change, signed = both[:, 0] - both[:, 1], not table.unordered[[i, j]].any()
        summary = (
            *both.mean(axis=0, dtype=float),
            *mean_and_interval(change, ci_prob),
            (change > 0).mean(),
            (change < 0).mean(),
        )
        rows.append((table.names[i], table.names[j], *summary, signed))
    numbers = ["first", "second", "difference", "lower", "upper", "p_positive", "p_negative"]
    frame = pd.DataFrame(rows, columns=["source", "target", *numbers, "signed"]).astype(dict.fromkeys(numbers, float))
    order = np.lexsort((-frame.difference.abs(), -np.maximum(frame.p_positive, frame.p_negative)))
    return frame.iloc[order].reset_index(drop=True)
