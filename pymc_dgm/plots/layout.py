"""Where nodes are drawn, in plots and in the report."""

import networkx as nx
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

_AREA_PER_NODE = 3.0  # in squares of the least distance between nodes
_PULLING_EDGES = 4


def _spread(points: np.ndarray) -> np.ndarray:
    """Push nodes apart until none is nearer to another than about 1."""
    for _ in range(200):
        first, second = KDTree(points).query_pairs(0.98, output_type="ndarray").T
        if not len(first):
            break
        gap = points[first] - points[second] + 1e-9
        distance = np.linalg.norm(gap, axis=1, keepdims=True)
        push = 0.5 * (1 - distance) * gap / distance
        np.add.at(points, first, push)
        np.add.at(points, second, -push)
    return points


def _component(graph: nx.Graph) -> np.ndarray:
    if len(graph) <= 2:
        return np.array([[0.0, 0.0], [1.5, 0.0]])[: len(graph)]
    start = nx.kamada_kawai_layout(graph, weight=None) if len(graph) <= 300 else None
    points = np.array(list(nx.spring_layout(graph, pos=start, iterations=200 if start else 50, seed=0).values()))
    points -= points.mean(axis=0)
    # Loosely tied nodes fly far out and would leave the rest a crowded speck.
    points /= (np.linalg.norm(points, axis=1, keepdims=True) + 1e-9) ** 0.3
    points *= np.sqrt(_AREA_PER_NODE * len(graph) / (2 * np.pi) / (points**2).sum(axis=1).mean())
    points = _spread(points)
    return points - points.min(axis=0)


def place_nodes(n_nodes: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Nodes × 2 positions, about 1 apart at least. Components are laid out alone and packed in rows."""
    graph: nx.Graph = nx.empty_graph(n_nodes)
    # Only each node's strongest edges pull, or a dense network would be one ball.
    ends, sizes = np.r_[sources, targets], np.tile(np.abs(weights), 2)
    ranks = pd.Series(-sizes).groupby(ends).rank(method="first").to_numpy().reshape(2, -1).min(axis=0)
    pulls = np.sqrt(np.abs(weights) / (sizes.mean() if len(sizes) else 1)) * np.where(ranks <= _PULLING_EDGES, 1, 0.02)
    graph.add_weighted_edges_from(zip(sources.tolist(), targets.tolist(), pulls, strict=True))
    components = [graph.subgraph(nodes) for nodes in sorted(nx.connected_components(graph), key=len, reverse=True)]
    shapes = [_component(component) for component in components]
    boxes = np.array([shape.max(axis=0) + 1.4 for shape in shapes])
    width = max(boxes[:, 0].max(), 1.1 * np.sqrt(boxes.prod(axis=1).sum()))
    positions, x, y, row_height = np.zeros((n_nodes, 2)), 0.0, 0.0, 0.0
    for component, shape, (box_width, box_height) in zip(components, shapes, boxes, strict=True):
        if x + box_width > width:
            x, y, row_height = 0.0, y + row_height, 0.0
        positions[list(component)] = (shape + np.array([x, y])) * [1, -1]
        x, row_height = x + box_width, max(row_height, box_height)
    return positions
