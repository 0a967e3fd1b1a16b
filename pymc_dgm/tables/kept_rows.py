"""Which of the user's rows a fit can use."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError, count, listing
from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.messages import worded
from pymc_dgm.option_values import MISSING_METHODS
from pymc_dgm.tables.findings import Finding, Findings
from pymc_dgm.tables.roles import Roles

_FEW_UNPLACED = 0.05  # of the rows


@dataclass(frozen=True)
class KeptRows:
    positions: np.ndarray  # among the user's rows
    index: pd.Index
    cells: dict[Name, Cells]
    weights: np.ndarray | None
    groups: Cells | None

    def keep(self, is_kept: np.ndarray) -> "KeptRows":
        return KeptRows(
            positions=self.positions[is_kept],
            index=self.index[is_kept],
            cells={name: cells.take(is_kept) for name, cells in self.cells.items()},
            weights=None if self.weights is None else self.weights[is_kept],
            groups=None if self.groups is None else self.groups.take(is_kept),
        )


def is_trait(roles: Roles, rows: KeptRows, name: Name) -> bool:
    """Whether a would-be node never changes within a person, although people have several rows.

    That includes a question which each was asked only once.
    """
    if roles.people is None or name in roles.adjusting:
        return False
    answers = rows.cells[name].index
    is_known = answers >= 0
    by_person = pd.Series(answers[is_known]).groupby(roles.people.values[rows.positions][is_known])
    has_repeats = pd.Series(roles.people.values[rows.positions]).dropna().duplicated().any()
    return bool(has_repeats and by_person.nunique().max() == 1)


def _varying(roles: Roles, rows: KeptRows) -> dict[Name, Cells]:
    """The columns whose missing cells matter, since the others will be left out."""
    return {
        name: cells for name, cells in rows.cells.items() if len(cells.values) > 1 and not is_trait(roles, rows, name)
    }


def _drop_weightless(roles: Roles, rows: KeptRows, findings: Findings) -> KeptRows:
    if rows.weights is None or rows.weights.all():
        return rows
    found = count((rows.weights == 0).sum(), "row of weight 0 is", "rows of weight 0 are")
    if roles.time:
        findings.note(f"{found} not predicted, and can only predict the next row.")
        return rows
    findings.note(f"{found} left out.")
    return rows.keep(rows.weights > 0)


def _drop_ungrouped(rows: KeptRows, findings: Findings) -> KeptRows:
    if rows.groups is None or (rows.groups.index >= 0).all():
        return rows
    has_group = rows.groups.index >= 0
    findings.note(f"{count((~has_group).sum(), 'row without a group is', 'rows without a group are')} left out.")
    return rows.keep(has_group)


def _drop_unanswered(roles: Roles, rows: KeptRows, findings: Findings) -> KeptRows:
    """A diary has an empty row for each missed beep."""
    is_answered = [cells.index >= 0 for name, cells in _varying(roles, rows).items() if name not in roles.adjusting]
    if not is_answered:
        return rows
    is_empty = ~np.any(is_answered, axis=0)
    if not is_empty.any():
        return rows
    findings.note(f"{count(is_empty.sum(), 'row has', 'rows have')} no answers, and cannot be used.")
    return rows.keep(~is_empty)


def _drop_unplaced(roles: Roles, rows: KeptRows, findings: Findings) -> KeptRows:
    """A row without a time cannot be paired. Where many lack a person, it may stand only in each one's first row."""
    for key in filter(None, [roles.people, roles.clusters, *roles.days, roles.time]):
        is_unknown = np.isnan(key.values[rows.positions])
        if not is_unknown.any():
            continue
        numbers = listing((rows.positions[is_unknown] + 1).tolist(), 5)
        found = f"'{key.name}' is missing in {count(is_unknown.sum(), 'row')} ({numbers})"
        is_unit = key is roles.people or key is roles.clusters
        if is_unknown.all() or (is_unit and is_unknown.mean() > _FEW_UNPLACED and roles.options.missing != "drop"):
            raise InputError(f"{found}. Fill it in, or remove those rows.")
        findings.append(
            Finding(
                "note" if is_unit and is_unknown.mean() <= _FEW_UNPLACED else "caution",
                f"{found}. Such rows are left out.",
            )
        )
        rows = rows.keep(~is_unknown)
    return rows


def _handle_missing(roles: Roles, rows: KeptRows, findings: Findings) -> KeptRows:
    """Say what becomes of the missing cells, and drop their rows if that was asked."""
    missing, used = roles.options.missing, _varying(roles, rows)
    per_row = np.zeros(len(rows.index), int)
    for cells in used.values():
        per_row += cells.index < 0
    if not per_row.any():
        return rows
    way = MISSING_METHODS[missing]
    if missing == "integrate" and roles.options.dependence.is_within:
        way = "Where one is needed as a predictor, it is estimated from the person's other answers."
    n_empty = np.count_nonzero(per_row == len(used))
    if n_empty and missing != "drop":
        way += f" {n_empty:,} of those rows {'has' if n_empty == 1 else 'have'} no answer at all."
    findings.note(
        f"{per_row.sum():,} cells ({per_row.mean() / len(used):.1%}) are missing, in "
        f"{np.count_nonzero(per_row):,} of {len(per_row):,} rows. {way}"
    )
    if missing != "drop":
        return rows
    is_complete = per_row == 0
    if is_complete.sum() < 2:
        raise InputError(
            worded("Fewer than two rows are complete, so {missing=drop} leaves nothing. Leave {missing=} out.")
        )
    return rows.keep(is_complete)


def choose_rows(roles: Roles, cells: dict[Name, Cells], findings: Findings) -> KeptRows:
    """Add to ``findings`` which rows are left out, and why."""
    index = roles.frame.index
    rows = KeptRows(np.arange(len(index)), index, cells, roles.weights, roles.groups)
    rows = _drop_weightless(roles, rows, findings)
    rows = _drop_ungrouped(rows, findings)
    if roles.options.dependence.is_within:
        rows = _drop_unanswered(roles, rows, findings)
    rows = _drop_unplaced(roles, rows, findings)
    return _handle_missing(roles, rows, findings)
