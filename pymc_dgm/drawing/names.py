"""What is written at each node, and where. Lengths are in points."""

import textwrap
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias
from unicodedata import east_asian_width

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError, listing
from pymc_dgm.tables.table import Table

Labels: TypeAlias = Mapping[Any, Any] | pd.Series | Callable[[Any], Any] | list[Any] | bool
_MAX_NAMED = 400
ALWAYS_INSIDE, _LINE, _LONGEST_BESIDE = 4, 20, 48  # characters
_LEAST_FONT, _USUAL_FONT = 5.5, 9.0
_INKED_SHARE = 0.11  # of the drawing, which names beside the nodes may cover
_SIDES = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)])


class Names(NamedTuple):
    texts: list[str]
    key: list[str]  # the full texts, if ``texts`` only stand for them
    font: float
    is_inside: bool


def read_labels(labels: Labels | None, table: Table) -> list[str]:
    """Each node's text. A node that a mapping leaves out keeps its name."""
    names = table.names
    if labels is None:
        return [str(name) for name in names]
    if isinstance(labels, bool):
        return [item.label or str(item.name) for item in table.columns] if labels else []
    if callable(labels):
        texts = [labels(name) for name in names]
    elif isinstance(labels, Mapping | pd.Series):
        if len(labels) and not any(name in labels for name in names):
            raise InputError(f"labels names none of the nodes ({listing(names, 4)}). Give it as {{node: text}}.")
        texts = [labels.get(name) for name in names]
    elif np.ndim(labels) == 1 and len(labels) == len(names):
        texts = list(labels)
    else:
        raise InputError(
            f"labels must be {{node: text}}, a list of {len(names)} texts, True for the file's own texts, or False."
        )
    return [str(name if pd.isna(text) else text) for name, text in zip(names, texts, strict=True)]


def _width(letter: str) -> float:
    if east_asian_width(letter) in "WF" or letter in "mwMW":
        return 0.95
    if letter in "fijlrtI ()-.,:;'/":
        return 0.33
    return 0.7 if letter.isupper() else 0.62


def text_sizes(texts: list[str]) -> np.ndarray:
    """Texts × (width, height), roughly, at a font size of 1."""
    blocks = [text.split("\n") for text in texts]
    sizes = [(max(sum(map(_width, line)) for line in lines), 1.1 * len(lines)) for lines in blocks]
    return np.reshape(sizes, (-1, 2))


def _inside(texts: list[str], diameter: float) -> float:
    return min(_USUAL_FONT, 0.88 * diameter / np.hypot(text_sizes(texts)[:, 0].max(), 0.75))


def _at_the_nodes(texts: list[str], diameter: float, side: float, font: float | None) -> Names | None:
    longest = max(map(len, texts))
    if longest <= ALWAYS_INSIDE or _inside(texts, diameter) >= (font or 7):
        return Names(texts, [], font or _inside(texts, diameter), True)
    texts = [text if len(text) <= _LINE else textwrap.fill(text, _LINE - 2) for text in texts]
    fitting = side * np.sqrt(_INKED_SHARE / text_sizes(texts).prod(axis=1).sum())
    if longest <= _LONGEST_BESIDE and (font or fitting >= _LEAST_FONT):
        return Names(texts, [], font or min(fitting, _USUAL_FONT - 1), False)
    return None


def numbered(texts: list[str], diameter: float, font: float | None) -> Names:
    numbers = [str(number + 1) for number in range(len(texts))]
    return Names(numbers, texts, font or _inside(numbers, diameter), True)


def choose_names(names: list[str], texts: list[str], diameter: float, side: float, font: float | None) -> Names:
    """The texts themselves if they fit; else the nodes' names or numbers, with the texts in a key."""
    if not texts or len(texts) > _MAX_NAMED:
        return Names([], [], _USUAL_FONT, False)
    is_long = texts != names and max(map(len, texts)) > _LINE
    if not is_long and (found := _at_the_nodes(texts, diameter, side, font)):
        return found
    if max(map(len, names)) <= _LINE // 2 and texts != names and (found := _at_the_nodes(names, diameter, side, font)):
        return found._replace(key=texts)
    return numbered(texts, diameter, font)


def _overlap(middles: np.ndarray, halves: np.ndarray, others: np.ndarray, their_halves: np.ndarray) -> np.ndarray:
    """The area that each of some boxes of one size shares with the others."""
    spans = np.minimum(halves + their_halves - np.abs(middles[:, None] - others), 2 * np.minimum(halves, their_halves))
    return np.maximum(spans, 0).prod(axis=2).sum(axis=1)


def anchors(sides: np.ndarray, radius: float) -> np.ndarray:
    """From a node to the nearest edge or corner of its name."""
    return 1.15 * radius * sides / np.maximum(np.linalg.norm(sides, axis=-1, keepdims=True), 1)


def are_touching(points: np.ndarray, sides: np.ndarray, sizes: np.ndarray, radius: float) -> bool:
    """Whether any two names of these sizes do, on these sides of their nodes."""
    middles = points + anchors(sides, radius) + sides * sizes / 2
    return bool(np.triu((np.abs(middles[:, None] - middles) < 0.53 * (sizes[:, None] + sizes)).all(axis=2), 1).any())


def choose_sides(points: np.ndarray, sizes: np.ndarray, radius: float, inked: np.ndarray) -> np.ndarray:
    """For each name of these sizes, the side of its node on which it hides least. ``inked`` lie along strong edges."""
    halves = sizes / 2
    chosen = np.zeros(len(points), int)
    options = points[:, None] + anchors(_SIDES, radius) + _SIDES * halves[:, None]
    fixed = np.zeros(options.shape[:2])
    for node, (middles, half) in enumerate(zip(options, halves, strict=True)):
        others = np.delete(points, node, axis=0)
        near = inked[(np.abs(inked - points[node]) < 3 * half + radius).all(1)]
        beyond = np.maximum(
            np.abs(middles - (points.max(0) + points.min(0)) / 2) + half - np.ptp(points, axis=0) / 2, 0
        )
        fixed[node] = 2 * _overlap(middles, half, others, np.full(2, 1.5 * radius)) + 0.03 * radius * beyond.sum(axis=1)
        fixed[node] += 0.3 * _overlap(middles, half, near, np.full(2, 0.3 * radius))
    best = (np.inf, chosen)
    rng = np.random.default_rng(0)
    # The choices are noisy at first and then less so, which gets names out of each other's way.
    for heat in np.r_[np.geomspace(3, 0.1, 24), 0, 0] * radius**2:
        total = 0.0
        for node, half in enumerate(halves):
            taken = options[np.arange(len(points)), chosen]
            taken[node] = np.inf
            costs = fixed[node] + 3 * _overlap(options[node], 1.05 * half, taken, halves)
            chosen[node] = np.argmin(costs - heat * rng.gumbel(size=len(costs)))
            total += costs[chosen[node]]
        best = min(best, (total, chosen.copy()), key=lambda found: found[0])
    return _SIDES[best[1]]
