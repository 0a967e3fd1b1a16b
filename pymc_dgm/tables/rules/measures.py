"""What is odd about a column that is continuous or binned."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pymc_dgm.errors import count, listing, series
from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.messages import option, worded
from pymc_dgm.tables.findings import Finding, Fix
from pymc_dgm.tables.missing_codes import codes_past_the_end, on_a_measure, piled_outside
from pymc_dgm.tables.record import Coding

_MANY_VALUES, _DECISIVE = 20, 0.8  # of a covariate; and the share of its variance in one row
_SKEWED = 2.0  # a skewness
_WILD = 8.0  # robust standard deviations from the median
_MOST_MISSING = 0.1  # of the rows, for one code
_FEW_VALUES, _MOST_TIED = 5, 0.5


def _misfits(name: Name, cells: Cells, is_ranked: bool) -> Iterator[Finding]:
    """Where a normal conditional will fit badly."""
    values = cells.numbers()
    rows = np.flatnonzero(~np.isnan(values))
    values = values[rows]
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    # The middle 90% of a normal distribution span 3.29 standard deviations.
    wild = np.abs(values - middle) > _WILD * (high - low) / 3.29
    tame = values[~wild] if high > low else values
    skewness = np.mean(((tame - tame.mean()) / tame.std()) ** 3)
    tied = cells.counts().max() / len(values)
    if len(cells.values) < _FEW_VALUES:
        way = worded("Leave it out of {} to fit it as a scale.", option("ranked" if is_ranked else "continuous"))
        yield Finding("caution", f"'{name}' has only {len(cells.values)} different values. " + way)
        return
    if is_ranked:
        if tied > _MOST_TIED:
            found = f"'{name}' is {cells.values[cells.counts().argmax()]:g} in {tied:.0%} of the rows"
            yield Finding(
                "caution", f"{found}, and no ranking can make that normal. " + worded("Cut it with {bins=} instead.")
            )
        return
    if abs(skewness) > _SKEWED:
        way, fixes = worded("Cut it with {bins=}, as most of its values are tied."), []
        if tied <= _MOST_TIED:
            way, fixes = worded("Name it in {ranked=}, which fits its ranks instead."), [Fix("ranked", name)]
        yield Finding("caution", f"'{name}' is badly skewed (skewness {skewness:.1f}). " + way, fixes)
    if high > low and wild.any():
        worst = np.abs(values - middle).argmax()
        yield Finding(
            "caution",
            f"'{name}' has {count(wild.sum(), 'wild outlier')}, such as {values[worst]:g} in row {rows[worst] + 1}, "
            "which can make or hide edges. "
            + worded("Correct them, give them in {na_values=}, or name the column in {ranked=}."),
        )


def _several_codes(name: Name, cells: Cells, codes: list[float]) -> Iterator[Finding]:
    """A code that very many rows have is likelier to mean none, above all where nobody has a 0."""
    rows = {code: cells.counts()[cells.values.index(code)] for code in codes}
    found = series(f"{code:g} in {count(rows[code], 'row')}" for code in codes)
    text = f"'{name}' is {found}, far above its other values. Taken as numbers, such codes make false edges. "
    text += worded("Give those that mean missing in {na_values=}.")
    common = [code for code in codes if rows[code] > _MOST_MISSING * cells.counts().sum() and 0 not in cells.values]
    if common:
        text += f" Nobody has a 0, so {listing(common)} may mean none. In that case change it to 0 in the table."
    fixes = [Fix("none_or_missing" if code in common else "na_values", name, (code,), is_sure=False) for code in codes]
    yield Finding("caution", text, fixes)


def odd_values(coding: Coding) -> Iterator[Finding]:
    """A code for missing would explain a bad shape, so it is named alone."""
    faults = coding.findings.faults
    for name, cells in coding.cells.items():
        values: list[Any] = cells.values
        if not coding.declarations[name].is_measure or len(values) < 2 or name in faults:
            continue
        suspects = {*on_a_measure(values), *(coding.suspects[name].codes if name in coding.suspects else ())}
        if len(past := codes_past_the_end(values, cells.counts())) > 1:
            yield from _several_codes(name, cells, past)
        elif codes := tuple(value for value in values if value in suspects):
            text = f"{listing(codes)} in '{name}' may be a code for missing. "
            text += worded("If so, give it in {na_values=}.")
            is_sure = set(codes) <= set(on_a_measure(values))
            yield Finding("caution", text, [Fix("na_values", name, codes, is_sure)])
        elif past:
            yield from _several_codes(name, cells, past)
        elif piled := tuple(
            own for own in piled_outside(values, cells.counts()) if own < 0 or not coding.declarations[name].bins
        ):
            rows = count(sum(cells.counts()[values.index(value)] for value in piled), "row")
            text = f"'{name}' is {listing(piled)} in {rows}, which lies outside all its other values. "
            text += worded("If that means missing, it makes false edges, so give it in {na_values=}.")
            yield Finding("caution", text, [Fix("na_values", name, piled, is_sure=False)])
        elif coding.declarations[name].is_continuous:
            yield from _misfits(name, cells, coding.declarations[name].is_ranked)


def lone_covariate_values(coding: Coding) -> Iterator[Finding]:
    for item in coding.table.covariates:
        cells = coding.cells[item.name]
        if item.levels or len(cells.values) < _MANY_VALUES:
            continue
        squares = np.nan_to_num(item.encode(cells)[:, 0]) ** 2
        if squares.max() > _DECISIVE * squares.sum():
            yield Finding(
                "caution",
                f"Covariate '{item.name}' has a wild outlier, {cells.numbers()[squares.argmax()]:g} in row "
                f"{coding.positions[squares.argmax()] + 1}. That row decides its effect, so the others are hardly "
                "adjusted for it, and the fit is slow. Correct the value, or take the column's logarithm.",
            )


def cut_into_bins(coding: Coding) -> Iterator[Finding]:
    if cut := [column.name for column in coding.table.columns if column.cuts]:
        yield Finding("note", f"Cut into bins, as the table of columns shows: {listing(cut, 6)}.")
