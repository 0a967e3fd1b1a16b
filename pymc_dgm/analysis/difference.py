"""Compare the networks of two independent groups."""

import numpy as np
import pandas as pd

from pymc_dgm.analysis.intervals import mean_and_interval
from pymc_dgm.errors import InputError, listing
from pymc_dgm.results.network import Network
from pymc_dgm.tables.table import Column, Table


def _scale(column: Column) -> object:
    """What gives a column's weights their size and sign."""
    if column.kind == "categorical":
        return set(column.levels)
    is_text = any(isinstance(level, str) for level in column.levels)
    return column.kind == "potts", column.span, is_text


def _check_comparable(first: Table, second: Table) -> None:
    if unshared := sorted(set(first.names) ^ set(second.names), key=str):
        raise InputError(f"The networks differ in the node(s) {listing(unshared)}. Fit both with the same columns.")
    others, unlike = {column.name: column for column in second.columns}, []
    for column in first.columns:
        other = others[column.name]
        ticks = dict(zip(other.levels, other.ticks, strict=True))
        is_reversed = column.kind != "categorical" and any(
            ticks.get(level, tick) != tick for level, tick in zip(column.levels, column.ticks, strict=True)
        )
        if _scale(column) != _scale(other) or is_reversed:
            unlike.append(column.name)
    if unlike:
        raise InputError(
            f"{listing(unlike)} have different levels in the two networks, so their weights are on different "
            "scales. Fit both with the same family and levels=."
        )


def difference(first: Network, second: Network, *, ci_prob: float = 0.95, min_inclusion: float = 0.05) -> pd.DataFrame:
    """Each edge's weight in ``first`` less that in ``second``, the surest differences first.

    The networks must come from independent rows. Pairs below ``min_inclusion`` in both are left out.

    Returns
    -------
    pandas.DataFrame
        ``source``, ``target``, ``first``, ``second``, ``difference``, ``lower``, ``upper``, ``p_positive``,
        ``p_negative`` and ``signed``. The two probabilities fall short of 1 by the chance that both
        networks lack the edge. Where ``signed`` is False it is the edges' sizes that are compared.
    """
    posteriors = first._posterior, second._posterior
    table = posteriors[0].table
    _check_comparable(table, posteriors[1].table)
    places = [{name: place for place, name in enumerate(posterior.table.names)} for posterior in posteriors]
    neighbors: dict[int, set[int]] = {node: set() for node in range(len(table.names))}
    for edges in (first.edges(min_inclusion), second.edges(min_inclusion)):
        for i, j in zip(edges.source.map(places[0]), edges.target.map(places[0]), strict=True):
            neighbors[i].add(j)
            neighbors[j].add(i)

    # Shuffled, so that two fits with one seed do not share their Monte Carlo noise.
    size, rng = min(posterior.size for posterior in posteriors), np.random.default_rng(0)
    orders = [rng.permutation(posterior.size)[:size] for posterior in posteriors]
    directions: dict[tuple[int, int], list[np.ndarray]] = {}
    for node, others in ((node, sorted(others)) for node, others in neighbors.items() if others):
        names = [table.names[j] for j in (node, *others)]
        columns = [[place[name] for name in names] for place in places]
        if all(own[0] in posterior.nodes for own, posterior in zip(columns, posteriors, strict=True)):
            draws = [
                p.weights(own[0])[:, own[1:]].toarray()[order]
                for p, own, order in zip(posteriors, columns, orders, strict=True)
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
