"""A network's picture as numbers: its nodes, and any set of edges between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull, Delaunay, KDTree

from pymc_dgm.analysis.domains import Domains, domain_codes
from pymc_dgm.drawing import looks
from pymc_dgm.drawing.arrows import as_arrows, loop_directions
from pymc_dgm.drawing.layout import Positions, find_points
from pymc_dgm.drawing.names import (
    ALWAYS_INSIDE,
    Labels,
    anchors,
    are_touching,
    choose_names,
    choose_sides,
    numbered,
    read_labels,
    text_sizes,
)
from pymc_dgm.drawing.routes import control_points, polyline
from pymc_dgm.priors import require_positive
from pymc_dgm.tables.table import Table

RING = 0.17  # its width, as a share of the node's radius
_LEAST_LEFT = 0.7  # of the drawing's width, or else names give way to numbers
_LEGIBLE_NODE, _LARGEST_NODE = 13.0, 30.0  # diameters in points
_ROUND = looks.domain_shape(0)


@dataclass(frozen=True)
class NodeOptions:
    """The keywords of `plot_network` with these names, its ``groups`` being domains."""

    domains: Domains | None = None
    positions: Positions | None = None
    labels: Labels | None = None
    font_size: float | None = None
    node_size: float | None = None

    def __post_init__(self) -> None:
        require_positive(**{name: size for name, size in vars(self).items() if "size" in name and size is not None})


class Strokes(NamedTuple):
    """Edges, in the order of their table."""

    curves: np.ndarray  # as from `control_points`
    signs: list[str]
    widths: np.ndarray  # as shares of full width
    opacities: np.ndarray
    heads: np.ndarray = np.empty((0, 3, 2))  # the corners of each one's, if they are arrows


class Sample(NamedTuple):
    label: str
    sign: str
    width: float
    opacity: float


def _sample(label: str, sign: str, size: float = 0.5, inclusion: float = 1.0) -> Sample:
    return Sample(label, sign, float(looks.widths(size)), float(looks.opacities(inclusion)))


def _sized(quantity: str, weight: float, max_weight: float, is_cut: bool) -> Sample:
    at_least = "≥ " if is_cut and weight == max_weight else ""
    label = f"{quantity} {at_least}{float(f'{weight:.2g}'):g}"
    return _sample(label, "plain", weight / max_weight)


def edge_samples(signs: Sequence[str], max_weight: float, is_cut: bool = False) -> list[Sample]:
    """For a legend: lines that look exactly as such edges do."""
    samples = [_sample(sign, sign) for sign in looks.SIGN_COLOURS if sign in signs]
    if not samples:
        return []
    sized = [_sized("weight", weight, max_weight, is_cut) for weight in looks.sample_weights(max_weight)]
    return [*samples, *sized, _sample("50% sure", "plain", inclusion=0.5)]


def difference_samples(signs: Sequence[str], max_weight: float, groups: Sequence[str]) -> list[Sample]:
    """Differences have widths of their own, as they are often far smaller than the edges."""
    if not signs:
        return []
    samples = []
    if len(groups) == 2:
        samples += [_sample(f"higher in {name}", side) for side, name in zip(looks.SIDE_COLOURS, groups, strict=True)]
    if "no sign" in signs:
        samples.append(_sample("difference without a sign", "no sign"))
    return [*samples, _sized("difference", max_weight, max_weight, False)]


def unit_caption(unit: str) -> str:
    return f"Weights: {unit}"


def usual_side(names: list[Any]) -> float:
    """Points across a drawing that may take what it needs. Names beside the nodes need more."""
    has_long = any(len(str(name)) > ALWAYS_INSIDE for name in names)
    return 72 * float(np.clip(3.2 + (0.7 if has_long else 0.47) * np.sqrt(len(names)), 4.2, 12))


def largest_weight(*tables: pd.DataFrame) -> float:
    return max((float(edges.weight.abs().max()) for edges in tables if len(edges)), default=0.0) or 1.0


def width_scales(tables: Sequence[pd.DataFrame], n_groups: int, max_weight: float | None = None) -> tuple[float, float]:
    """The weight of full width in the networks, which share it, and in a comparison's differences.

    A comparison has a table for each of its ``n_groups``, and then that of the differences.
    """
    n_networks = n_groups or len(tables)
    return max_weight or largest_weight(*tables[:n_networks]), max_weight or largest_weight(*tables[n_networks:])


def _spacing(points: np.ndarray) -> float:
    """Between neighbours. A few nodes that the user put close together do not make all nodes specks."""
    distances = KDTree(points).query(points, 2)[0][:, 1]
    return float(max(distances.min(), 0.6 * np.median(distances)) or distances.max() or 1)


def _usual_diameter(spacing: float, side: float) -> float:
    """In points. Nodes leave room for the edges between them, but take more of it before names get too small."""
    return min(float(np.clip(_LEGIBLE_NODE, 0.58 * spacing, 0.7 * spacing)), 0.1 * side, _LARGEST_NODE)


class Scene:
    """Nodes laid out for some tables of edges, in a drawing ``side`` points across.

    Lengths are in the unit of the positions, except for fonts and ``full_width``, which are in points.
    """

    def __init__(
        self,
        table: Table,
        nodes: list[Any],
        edges: Sequence[pd.DataFrame],
        options: NodeOptions,
        side: float,
        rings: bool = False,
    ) -> None:
        self.index = pd.Index(nodes, dtype=object)
        self.options = options
        p = len(nodes)
        places = pd.Index(table.names).get_indexer(self.index)
        self.codes = np.zeros(p, int)
        self.domains: list[Any] = []
        if options.domains is not None:
            codes, labels = domain_codes(options.domains, table)
            used, self.codes = np.unique(codes[places], return_inverse=True)
            self.domains = [labels[code] for code in used]
        edges = [own[own.source != own.target] for own in edges]
        self.points = find_points(options.positions, nodes, edges, self.codes if self.domains else None)
        self.spacing = _spacing(self.points)
        self.zoom = side / (np.ptp(self.points, axis=0).max() + self.spacing)  # points to a unit
        self.full_width = float(np.clip(0.16 * side / (np.sqrt(p) + 3), 1.5, 6.5))
        # A node's own shape, as a share of its radius.
        self.core = 1.0
        if rings:
            self.core = (1 - RING) / (looks.GREATEST_REACH if self.domains else 1)
        diameter = options.node_size or _usual_diameter(self.spacing * self.zoom, side) / np.sqrt(self.core)
        self.radius = diameter / 2 / self.zoom
        texts = read_labels(options.labels, table)
        self._name_nodes([texts[place] for place in places] if texts else [], edges, side)

    def _name_nodes(self, texts: list[str], edges: Sequence[pd.DataFrame], side: float) -> None:
        radius, zoom, font = self.radius, self.zoom, self.options.font_size
        diameter = 2 * self.core * radius * zoom
        self.sides = np.zeros((len(self.index), 2), int)
        self.names = choose_names([str(name) for name in self.index], texts, diameter, side, font)
        if not self.names.is_inside:
            if not self.options.node_size:  # A node with no name in it can be smaller, but less so if it has a ring.
                self.radius *= 0.58 if self.core == 1 else 0.75
            self._set_names_beside(edges, side)
            if self.zoom < _LEAST_LEFT * zoom and not font:
                self.radius, self.zoom = radius, zoom
                self.names = numbered(texts, diameter, None)
                self.sides = np.zeros_like(self.sides)

    def _set_names_beside(self, tables: Sequence[pd.DataFrame], side: float) -> None:
        """Names at the rim take room from the drawing, which makes all names larger against it."""
        if not self.names.texts:
            return
        strong = [edges[edges.weight.abs() >= looks.NOTABLE * largest_weight(edges)] for edges in tables]
        ends = self.points[np.vstack([self.ends(edges) for edges in strong])]
        shares = np.linspace(0, 1, 12)
        inked = (np.column_stack([shares, 1 - shares]) @ ends).reshape(-1, 2)
        for _ in range(2):
            self.sides = choose_sides(self.points, self._name_sizes(), self.radius, inked)
            self.zoom = min(self.zoom, side / np.ptp(self.bounds(), axis=0).max())
        if self.options.font_size:
            return
        for _ in range(3):
            if are_touching(self.points, self.sides, self._name_sizes(), self.radius):
                self.names = self.names._replace(font=0.93 * self.names.font)

    def _name_sizes(self) -> np.ndarray:
        return text_sizes(self.names.texts) * self.names.font / self.zoom

    def ends(self, edges: pd.DataFrame) -> np.ndarray:
        return np.column_stack([self.index.get_indexer(edges[end]) for end in ("source", "target")])

    def inks(
        self, edges: pd.DataFrame, max_weight: float, n_compared: int = 0
    ) -> tuple[list[str], np.ndarray, np.ndarray]:
        """The signs, widths and opacities of `Strokes`.

        With ``n_compared``, the edges are differences between so many groups. Only two groups give those a sign.
        """
        sizes = edges.weight.abs().to_numpy() / max_weight
        has_sign = edges.signed if n_compared <= 2 else np.zeros(len(edges), bool)
        signs = looks.sign_names(edges.weight, has_sign, is_difference=n_compared > 0)
        return signs, looks.widths(sizes), looks.opacities(edges.inclusion.to_numpy())

    def strokes(self, edges: pd.DataFrame, max_weight: float, n_compared: int = 0) -> Strokes:
        signs, widths, opacities = self.inks(edges, max_weight, n_compared)
        ends = self.ends(edges)
        clearances = (1.15 * self.radius + (0.8 + widths * self.full_width / 2) / self.zoom) / self.spacing
        must = widths >= looks.widths(looks.NOTABLE)
        curves = self.spacing * control_points(self.points / self.spacing, ends, clearances, must)
        curves[:, [0, 3]] = self.points[ends]
        return Strokes(curves, signs, widths, opacities)

    def arrows(self, edges: pd.DataFrame, max_weight: float) -> Strokes:
        """`strokes` from source to target."""
        strokes, ends = self.strokes(edges, max_weight), self.ends(edges)
        radius = self.radius * (looks.GREATEST_REACH if self.domains else 1.05)
        loops = loop_directions(self.points @ [1, 1j], ends[edges.inclusion >= 0.5], self.sides @ [1, 1j], radius)
        lengths = (0.75 + 1.25 * strokes.widths) * self.full_width / self.zoom
        curves, heads = as_arrows(strokes.curves, ends, loops, radius, lengths)
        return strokes._replace(curves=curves, heads=heads)

    def regions(self) -> list[np.ndarray]:
        """A rounded outline for each domain; none if any would take in a node of another."""
        if not 1 < len(self.domains) < len(self.points):
            return []
        outlines = []
        margin = max(1.5 * self.radius, min(0.5 * self.spacing, 2.2 * self.radius))
        for code in range(len(self.domains)):
            corners = (self.points[self.codes == code, None] + margin * _ROUND).reshape(-1, 2)
            outlines.append(corners[ConvexHull(corners).vertices])
            if (Delaunay(outlines[-1]).find_simplex(self.points[self.codes != code]) >= 0).any():
                return []
        return outlines

    def bounds(self, *strokes: Strokes) -> np.ndarray:
        """The lower left and upper right corners of all that is drawn."""
        parts = [self.points - 1.3 * self.radius, self.points + 1.3 * self.radius, *self.regions()]
        bent = [polyline(curve) for own in strokes for curve in own.curves[~np.isnan(own.curves[:, 1, 0])]]
        parts += [line + side * self.full_width / 2 / self.zoom for line in bent for side in (-1, 1)]
        if self.names.texts:
            halves = 0.53 * self._name_sizes()
            middles = self.points + anchors(self.sides, self.radius) + self.sides * halves
            parts += [middles - halves, middles + halves]
        corners = np.vstack(parts)
        return np.array([corners.min(axis=0), corners.max(axis=0)])
