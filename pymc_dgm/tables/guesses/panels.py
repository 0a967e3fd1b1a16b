"""Whether a table's columns are the same items at several waves."""

from collections.abc import Mapping

import numpy as np

from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.frames.waves import Layout, find_layouts
from pymc_dgm.tables.guesses.keys import answers_of

_MOST_ITEMS, _MOST_WAVES, _MOST_COLUMNS = 30, 8, 3000
_FADING = 0.75  # the share of comparisons that must show it, where chance gives under a third


def _fade_with_time(layout: Layout, columns: Mapping[Name, Cells]) -> bool:
    """The questions of a scale are numbered too, but only waves grow steadily less alike as their numbers part."""
    waves = layout.waves[:_MOST_WAVES]
    items = [own for own in layout.columns.values() if all(wave in own for wave in waves)][:_MOST_ITEMS]
    if len(waves) < 3 or len(items) < 2:
        return False
    steps, fades = np.abs(np.subtract.outer(*[np.arange(len(waves))] * 2)), []
    for own in items:
        answers = answers_of([columns[own[wave]] for wave in waves])
        alike = answers.T @ answers / len(answers)
        # Every pair of waves must be less alike than the two nearer pairs that it encloses.
        first, last = np.nonzero(np.triu(steps > 1))
        nearer = np.minimum(alike[first + 1, last], alike[first, last - 1])
        fades += (alike[first, last] < nearer - 0.5 / np.sqrt(len(answers))).tolist()
    return bool(len(fades) >= 6 and np.mean(fades) >= _FADING)


def find_panel(columns: Mapping[Name, Cells]) -> Layout | None:
    """Either the names say that they are waves, or the values do."""
    if len(columns) > _MOST_COLUMNS:
        return None
    layouts = find_layouts([name for name, cells in columns.items() if len(cells.values) > 1])
    return next((own for own in layouts if own.is_marked or _fade_with_time(own, columns)), None)
