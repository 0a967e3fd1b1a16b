"""Apply ``continuous=`` and ``bins=`` to a table's columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.cells import Cells, Name, clean
from pymc_dgm.frames.selection import Selector
from pymc_dgm.tables.columns import require_numbers, suspect_codes
from pymc_dgm.tables.declarations import Declaration
from pymc_dgm.tables.findings import Findings, Fix
from pymc_dgm.tables.measures import bin_labels, binned, check_bins, code_caution, quantile_cuts, shape_cautions


def choose_bins(
    bins: Any, selector: Selector, open_columns: pd.DataFrame, marks: Mapping[Name, list[Any]], decimal: str | None
) -> dict[Name, int | list[float]]:
    """Each binned column's bins. Without a mapping, those of ``open_columns`` that have numbers to merge get them."""
    if isinstance(bins, Mapping):
        specs = selector.spread({key: [check_bins(spec)] for key, spec in bins.items()}, "bins", adds=False)
        return {name: own[0] for name, own in specs.items() if own}
    if bins is None:
        return {}
    spec, chosen = check_bins(bins), {}
    for name, series in open_columns.items():
        cells = clean(series, marks[name], decimal=decimal)
        if cells.is_numeric and len(cells.values) > (spec if isinstance(spec, int) else 1):
            chosen[name] = spec
    return chosen


def settle_measures(
    columns: dict[Name, Cells], declarations: Mapping[Name, Declaration], weights: np.ndarray | None, findings: Findings
) -> None:
    """Check the measures among ``columns``, and turn those that are to be binned into declared scales."""
    measures = [name for name in columns if declarations[name].is_continuous or declarations[name].bins]
    suspects = suspect_codes(columns, declarations) if measures else {}
    for name in measures:
        cells, declaration = columns[name], declarations[name]
        try:
            require_numbers(name, cells)
        except InputError as fault:
            findings.refuse(name, fault)
            del columns[name]
            continue
        if len(cells.values) < 2:
            continue
        cautions, codes = code_caution(name, cells, suspects[name].codes if name in suspects else [])
        findings.cautions += cautions or (shape_cautions(name, cells) if declaration.is_continuous else [])
        findings.fixes += [Fix("na_values", name, tuple(codes))] * bool(codes)
        if spec := declaration.bins:
            declaration.cuts = cuts = quantile_cuts(cells, spec, weights) if isinstance(spec, int) else spec
            columns[name], declaration.levels, declaration.codes = binned(cells, cuts), bin_labels(cuts), {}
            declaration.notes.append(f"Cut at {', '.join(f'{cut:g}' for cut in cuts)}.")
            if isinstance(spec, int) and len(cuts) + 1 < spec:
                declaration.notes.append(f"Ties leave {len(cuts) + 1} of the {spec} bins.")
    if cut := [name for name in measures if declarations[name].cuts]:
        findings.notes.append(f"Cut into bins, as the table of columns shows: {listing(cut, 6)}.")
