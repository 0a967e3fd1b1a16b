"""The part of a table on which trials are made, and the sketch of all that its fit was told."""

import numpy as np

from pymc_dgm.frames.cells import Cells
from pymc_dgm.tables.record import Coding
from pymc_dgm.tables.table import gaps
from pymc_dgm.tables.trials.sketch import Sketch, numbered
from pymc_dgm.tables.variables import Column

_MOST_NODES, _ROWS_A_NODE, _FEWEST_ROWS = 30, 8, 40
_STRETCHES, _STRETCH = 50, 400  # of rows, which keep neighbours together and reach every part of a sorted table


def _scores(column: Column, cells: Cells) -> np.ndarray:
    """An unordered node counts as its commonest level or not. A measure is trimmed, so that no row decides."""
    codes = column.encode(cells)
    if column.kind == "continuous":
        return np.clip(codes, -3, 3)
    if column.kind == "categorical":
        return np.where(gaps(codes), np.nan, codes == np.bincount(codes[codes >= 0]).argmax())
    return np.where(gaps(codes), np.nan, codes)


class Sample:
    """``rows`` are among those that were kept. In a temporal fit they are the later ones of the pairs."""

    def __init__(self, coding: Coding) -> None:
        self._coding = coding
        every = coding.pairs.later if coding.pairs else np.arange(len(coding.positions))
        self._places = np.arange(len(every))
        if len(every) > _STRETCHES * _STRETCH:
            firsts = np.linspace(0, len(every) - _STRETCH, _STRETCHES).astype(int)
            self._places = (firsts[:, None] + np.arange(_STRETCH)).ravel()
        self.rows = every[self._places]
        # While some columns cannot be coded, those that are no items are about to be left out too.
        is_early = bool(coding.findings.faults)
        nodes = [own for own in coding.table.columns if not is_early or coding.guess.roles.get(own.name) == "item"]
        count = min(len(nodes), _MOST_NODES, len(self.rows) // _ROWS_A_NODE)
        self.columns = [nodes[place] for place in np.linspace(0, len(nodes) - 1, count).round().astype(int)]
        self.is_whole = count == len(nodes)

    @property
    def is_usable(self) -> bool:
        """Rows with frequencies are patterns, of which nothing else is known."""
        return len(self.columns) > 1 and len(self.rows) >= _FEWEST_ROWS and self._coding.options.frequencies is None

    def answers(self, rows: np.ndarray) -> np.ndarray:
        return np.column_stack([_scores(own, self._coding.cells[own.name])[rows] for own in self.columns])

    def labels(self, values: np.ndarray) -> np.ndarray:
        """Of a key that has a value for each of the user's rows."""
        return numbered(values[self._coding.positions[self.rows]].astype(np.int64))

    def sketch(self) -> Sketch:
        coding, roles = self._coding, self._coding.roles
        people = self.labels(roles.people.values) if roles.people else None
        in_group = np.ones((len(self.rows), 1))
        factors, terms = [], [np.empty((len(self.rows), 0))]
        if people is not None and (coding.pairs is None or coding.pairs.repeat_people):
            factors.append(people)
        if roles.groups:
            groups = self.labels(roles.groups.index)
            in_group = groups[:, None] == np.arange(groups.max() + 1)
            is_split = people is not None and 2 * numbered(people, groups).max() < len(people)
            factors = [numbered(factors[0], groups)] if is_split else [*factors, groups]
        for item in coding.table.covariates:
            values = np.nan_to_num(item.encode(coding.cells[item.name])[self.rows])
            terms += [values * own[:, None] for own in in_group.T]
        if coding.pairs and coding.controls:
            lags = self.answers(coding.pairs.earlier[self._places])
            terms += [np.nan_to_num(lags - np.nanmean(lags, axis=0)), coding.controls.terms[self._places]]
            if coding.controls.periods:
                factors = [numbered(coding.controls.periods.labels[self._places])]
        clusters = self.labels(roles.clusters.values) if roles.clusters else people
        return Sketch(self.answers(self.rows), factors, np.hstack(terms), clusters)
