"""How many rows each pair of columns shares.

What is believed of a missing cell follows from the network. Where most of a pair's cells are missing, they repeat
whatever the first rounds found, and the few real rows cannot overrule them.
"""

from dataclasses import dataclass, field

import numpy as np

from pymc_dgm.tables.table import Table, no_pairs

THIN_SHARE, FEW_ROWS = 0.25, 20


def _gappy(table: Table) -> np.ndarray:
    """A pair is covered by under a quarter of the rows only if one of its ends is among these."""
    return np.flatnonzero(_counted(table) @ table.is_missing > (1 - THIN_SHARE) / 2 * table.n_observations)


def _counted(table: Table) -> np.ndarray:
    return table.row_weights if table.weighting == "frequency" else np.ones(len(table.codes))


def _shared(table: Table, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``nodes`` × all nodes: the rows that have both, and whether those are a thin part of the rows that have one."""
    is_known, counted = (~table.is_missing).astype(np.float32), _counted(table).astype(np.float32)
    shared, own = (is_known[:, nodes].T * counted) @ is_known, counted @ is_known
    return shared, shared < THIN_SHARE * np.maximum(own[nodes, None], own)


def as_pairs(nodes: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """``chosen`` is ``nodes`` × all nodes."""
    first, second = np.nonzero(chosen)
    return join_pairs(np.sort(np.column_stack([nodes[first], second]), axis=1))


def join_pairs(*lists: np.ndarray) -> np.ndarray:
    """Each has the lower node first. They come out in order, and once."""
    pairs = np.vstack(lists).astype(np.int64)
    return np.column_stack(np.divmod(np.unique(pairs[pairs[:, 0] < pairs[:, 1]] @ [2**31, 1]), 2**31))


@dataclass(frozen=True)
class ThinPairs:
    """The pairs that rest mostly on missing cells."""

    every: np.ndarray = field(default_factory=no_pairs)
    unidentified: np.ndarray = field(default_factory=no_pairs)  # those that share fewer than `FEW_ROWS` rows


def find_thin_pairs(table: Table) -> ThinPairs:
    if not table.is_missing.any():
        return ThinPairs()
    nodes = _gappy(table)
    if not len(nodes):
        return ThinPairs()
    shared, is_thin = _shared(table, nodes)
    return ThinPairs(as_pairs(nodes, is_thin), as_pairs(nodes, is_thin & (shared < FEW_ROWS)))


def thin_pairs(table: Table) -> np.ndarray:
    return find_thin_pairs(table).every


def unevenly_known_pairs(table: Table) -> np.ndarray:
    """Those that are thin in some group, or that its rows cover far less often than another's."""
    if not len(nodes := np.unique(np.concatenate([_gappy(part) for part in table.parts]))):
        return no_pairs()
    shared, is_thin = zip(*(_shared(part, nodes) for part in table.parts), strict=True)
    cover = np.array([own / part.n_observations for own, part in zip(shared, table.parts, strict=True)])
    return as_pairs(nodes, np.any(is_thin, axis=0) | (cover.min(axis=0) < THIN_SHARE * cover.max(axis=0)))


def are_among(source: np.ndarray, target: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    return np.isin(source * 2**31 + target, pairs @ [2**31, 1])
