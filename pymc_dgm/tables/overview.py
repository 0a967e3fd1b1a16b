"""How each column was understood, as `check` and a result's ``columns`` show it."""

from collections.abc import Callable

import pandas as pd

from pymc_dgm.tables.table import Table

_HEADINGS = ["kind", "levels", "counts", "missing", "note", "label"]


def general_notes(table: Table) -> list[str]:
    """The notes and cautions that `describe_columns` does not show beside a column."""
    shown = {f"Column '{column.name}': {note}" for column in table.columns for note in column.notes}
    return [text for text in (*table.account.notes, *table.account.cautions) if text not in shown]


def describe_columns(table: Table, wording: Callable[[str], str] = str) -> pd.DataFrame:
    """One row for each column of the user's table. ``wording`` is `for_shell` on the command line."""
    rows = {}
    for place, column in enumerate(table.responses):
        counts = table.counts(place)
        levels = (", " if column.kind == "categorical" else " < ").join(map(str, column.levels))
        shown_counts = counts[:1] if column.kind == "continuous" else counts
        missing = len(table.codes) - int(counts.sum())
        notes = " ".join(map(wording, column.notes))
        rows[column.name] = column.kind, levels, ", ".join(map(str, shown_counts)), missing, notes, column.label
    for place in range(table.dependence.n_lag_covariates, len(table.covariates)):
        item = table.covariates[place]
        missing = int(table.covariate_gaps[:, place].sum())
        note = "" if item.levels else f"Standardised: mean {item.centre:.4g}, sd {item.spread:.4g}."
        rows[item.name] = "covariate", ", ".join(map(str, item.levels)), "", missing, note, ""
    for name, reason in table.account.left_out:
        rows[name] = "left out", "", "", 0, f"{reason[0].upper()}{reason[1:]}.", ""
    return pd.DataFrame(list(rows.values()), list(rows), _HEADINGS).rename_axis("column")
