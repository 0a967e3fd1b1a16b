"""Where nodes are drawn: the public `layout`, and the forms that ``positions`` may take."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from pymc_dgm.analysis.domains import Domains, domain_codes
from pymc_dgm.comparisons.differences import Differences
from pymc_dgm.drawing.placement import place_nodes
from pymc_dgm.drawing.spots import even_spots
from pymc_dgm.errors import InputError, listing
from pymc_dgm.messages import worded
from pymc_dgm.results.estimates import Estimates
from pymc_dgm.results.result import draws_of, networks_of
from pymc_dgm.results.scales import usual_scale
from pymc_dgm.results.temporal import Arrows

Positions: TypeAlias = Mapping[Any, Any] | pd.DataFrame | str
_FORMS = "Give 'circle', 'groups', {node: (x, y)} as from layout(), or a DataFrame with a row for each node."


def arrange(names: list[Any], tables: Sequence[pd.DataFrame], codes: np.ndarray | None) -> np.ndarray:
    """Points for the nodes, to suit all of these tables of edges."""
    index = pd.Index(names)
    sizes = csr_array((len(names), len(names)))
    for edges in tables:
        ends = index.get_indexer(edges.source), index.get_indexer(edges.target)
        weights = edges.weight.abs()
        sizes = sizes.maximum(csr_array((weights / max(weights.max(), 1e-30), ends), shape=sizes.shape))
    return place_nodes(csr_array(sizes.maximum(sizes.T)), codes)


def placing_edges(net: Estimates | Arrows) -> pd.DataFrame:
    """Those by which the nodes are placed, whatever is drawn and in whatever unit."""
    return net.edges(scale=usual_scale(draws_of(net), None))


def layout(*nets: Estimates | Differences, groups: Domains | None = None) -> dict[Any, tuple[float, float]]:
    """One set of positions for several networks, so that their drawings can be compared.

    Strongly tied nodes stand together, and out of the way of strong edges. The same networks always give
    the same positions.

    Parameters
    ----------
    *nets : Network or Comparison
        A comparison stands for all its groups. The networks need not have the same nodes.
    groups : optional
        Groups of nodes, as in `group_matrix`. Each gets a region of its own.

    Returns
    -------
    dict
        From each node to its (x, y), for ``plot_network(positions=)``.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> other = dgm.fit(data[:200], random_seed=0)
    >>> positions = dgm.layout(net, other)
    >>> axes = [dgm.plot_network(own, positions=positions, max_weight=2.5) for own in (net, other)]
    """
    if not nets or not all(isinstance(net, Estimates | Differences) for net in nets):
        raise InputError("layout takes one or more networks, as in layout(first, second).")
    each = [own for net in nets for own in networks_of(net)]
    tables = [draws_of(net).table for net in each]
    names = list(dict.fromkeys(name for table in tables for name in table.names))
    edges = list(map(placing_edges, each))
    points = arrange(names, edges, None if groups is None else domain_codes(groups, *tables)[0])
    return {name: (x, y) for name, (x, y) in zip(names, points.tolist(), strict=True)}


def _ring(count: int) -> np.ndarray:
    """Clockwise from the top, 1 apart."""
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.sin(angles), np.cos(angles)]) * (0.5 / np.sin(np.pi / count) if count > 1 else 0)


def _circle(codes: np.ndarray) -> np.ndarray:
    """In the table's order within each domain, with a place left empty after it."""
    places = np.argsort(np.argsort(codes, kind="stable")) + codes
    n_places = places.max() + 1
    if codes.any():
        n_places += 1  # The last domain needs its gap too.
    return _ring(n_places)[places]


def _circles(codes: np.ndarray) -> np.ndarray:
    counts = np.bincount(codes)
    points = np.zeros((len(codes), 2))
    middles = _ring(len(counts)) if len(counts) <= 7 else even_spots(len(counts))
    for code, count in enumerate(counts):
        points[codes == code] = _ring(int(count)) + middles[code] * (2 * _ring(int(counts.max()))[0, 1] + 1.7)
    return points


def _given(positions: Any, names: list[Any]) -> np.ndarray:
    if isinstance(positions, pd.DataFrame):
        frame = positions[["x", "y"]] if {"x", "y"} <= set(positions) else positions
        repeated = frame.index[frame.index.duplicated()]
        if len(repeated):
            raise InputError(f"positions has more than one row for {listing(repeated)}. Keep one.")
        positions = dict(zip(frame.index, frame.to_numpy(), strict=True))
    if not isinstance(positions, Mapping | pd.Series):
        raise InputError(f"positions cannot be {positions!r:.40}. {_FORMS}")
    if absent := [name for name in names if name not in positions]:
        raise InputError(f"positions has no place for {listing(absent)}. {_FORMS}")
    points = np.full((len(names), 2), np.nan)
    for point, name in zip(points, names, strict=True):
        pair = pd.to_numeric(np.ravel(np.array(positions[name], object)), errors="coerce")
        if len(pair) != 2 or not np.isfinite(pair).all():
            raise InputError(f"The position of '{name}' must be two finite numbers, x and y; got {positions[name]!r}.")
        point[:] = pair
    return points


def find_points(
    positions: Positions | None, names: list[Any], tables: Sequence[pd.DataFrame], codes: np.ndarray | None
) -> np.ndarray:
    if positions is None or (isinstance(positions, Mapping) and not positions):
        return arrange(names, tables, codes)
    if isinstance(positions, str) and positions == "circle":
        return _circle(np.zeros(len(names), int) if codes is None else codes)
    if isinstance(positions, str) and positions == "groups":
        if codes is None:
            raise InputError(worded("positions='groups' needs {groups=}, such as communities(net).membership."))
        return _circles(codes)
    return _given(positions, names)
