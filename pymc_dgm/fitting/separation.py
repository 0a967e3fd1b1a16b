"""Notice a node that its neighbours predict without error, where only the prior bounds the weights."""

import numpy as np

from pymc_dgm.errors import listing
from pymc_dgm.model.joint import as_dense, node_terms
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.results.draws import NodeDraws
from pymc_dgm.tables.grouping import about_group

_MIN_ROWS = 10  # Fewer rows agree by chance too often.
_COLLINEAR = 200  # a precision at which its prior begins to tell


def separation_notes(parameters: Parameters, draws: NodeDraws) -> list[str]:
    node, grouping, starts = draws.node, parameters.table.grouping, parameters.starts(draws.node)
    likely = draws.block[draws.summary[:, 0] >= 0.5] % len(parameters.widths)
    present = [j for j in np.unique(likely).tolist() if j != node and j < parameters.n_nodes]
    theta, notes = as_dense(draws.mean(), starts[-1]), []
    for place, (part, own) in enumerate(zip(parameters.parts, parameters.split(node, theta), strict=True)):
        bounds, cells = part.starts(node), part.table.observed(node)[0]
        own *= np.repeat(np.isin(np.arange(len(bounds) - 1), [node, *present]), np.diff(bounds))
        found = _notes(part, node, own, present) if cells.min() < cells.max() else []
        if grouping:
            found = [about_group(grouping.labels[place], note) for note in found]
        notes += found
    return notes


def _notes(parameters: Parameters, node: int, theta: np.ndarray, present: list[int]) -> list[str]:
    table = parameters.table
    column = table.columns[node]
    if column.kind == "continuous":
        precision = 1 + theta[parameters.starts(node)[node] + 1]
        note = (
            f"Almost a linear function of {listing(table.names[j] for j in present)}, so the prior bounds the weights."
        )
        return [note] if precision > _COLLINEAR else []
    complete = ~table.is_missing[:, [node, *present]].any(axis=1)
    own = table.levels[complete, node]
    if not present or len(own) < _MIN_ROWS or own.min() == own.max():
        return []

    field, tables, _ = node_terms(parameters, node, theta)
    logits = field[:, None] + sum(
        parameters.families[j].channels(effect.T, table.codes[complete, j]).T for j, effect in tables.items()
    )
    if (logits.argmax(axis=0) == own).all():
        counts = ", ".join(
            f"{listing([level])} in {count}" for level, count in zip(column.levels, np.bincount(own), strict=False)
        )
        names = listing(table.names[j] for j in present)
        return [f"Perfectly predicted by {names} (level {counts} rows), so the prior sets the size of the weights."]

    notes = []
    for j in (j for j in present if table.columns[j].levels):
        other = table.columns[j]
        cells = table.levels[complete, j].astype(int) * len(column.levels) + own
        crossed = np.bincount(cells, minlength=len(other.levels) * len(column.levels)).reshape(len(other.levels), -1)
        for level, row in zip(other.levels, crossed, strict=True):
            if row.max() == row.sum() >= _MIN_ROWS and len(other.levels) == 2 == len(column.levels):
                notes.append(
                    f"Perfectly predicted to be {listing([column.levels[row.argmax()]])} in the {row.sum()} rows where "
                    f"'{other.name}' is {listing([level])}, so the prior sets the size of that weight."
                )
    return notes
