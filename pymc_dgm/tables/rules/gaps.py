"""Missing cells that need a word: those of covariates, and so many that summing them out goes wrong."""

from collections.abc import Iterator

import numpy as np

from pymc_dgm.errors import listing
from pymc_dgm.messages import worded
from pymc_dgm.tables.findings import Finding
from pymc_dgm.tables.overlap import FEW_ROWS
from pymc_dgm.tables.record import Coding

# Set on simulated networks, to catch those whose weights are a tenth too small or whose intervals cover under 90%.
_MOSTLY, _OFTEN = 0.5, 0.25  # shares of a column's cells that are missing
_VERY_STRONG = 0.7  # a correlation
_ADVICE = worded(" Check them with {missing=impute}, which is slower and suffers less.")


def too_many_to_sum(coding: Coding) -> Iterator[Finding]:
    """One such column does no harm. The pilot goes astray where related cells are often missing together."""
    table = coding.table
    is_imputed = coding.options.missing == "impute"
    if coding.options.missing not in ("integrate", "impute") or not table.is_missing.any():
        return
    advice = "" if table.dependence.is_within or is_imputed else _ADVICE
    shares = table.is_missing.mean(axis=0)
    mostly = np.flatnonzero(shares > _MOSTLY)
    if len(mostly) > 1:
        yield Finding(
            "caution",
            f"More than half of the cells are missing in {listing((table.names[j] for j in mostly), 6)}. Weights "
            f"between such columns come out too small, their intervals miss too often, and some edges may be "
            f"false." + advice,
        )
        return
    if is_imputed:
        return
    nodes = np.flatnonzero((shares > _OFTEN) & ~table.unordered)
    known = (~table.is_missing[:, nodes]).astype(np.float32)
    values = np.where(known, table.codes[:, nodes], np.float32(0))
    counts, sums, squares = (part.T @ known for part in (known, values, values**2))
    scatter = np.maximum(counts * squares - sums**2, 1e-6)
    correlations = (counts * (values.T @ values) - sums * sums.T) / np.sqrt(scatter * scatter.T)
    is_strong = np.triu((np.abs(correlations) >= _VERY_STRONG) & (counts >= FEW_ROWS), 1)
    if pairs := [f"{table.names[i]}'–'{table.names[j]}" for i, j in nodes[np.argwhere(is_strong)]]:
        yield Finding(
            "caution",
            f"The columns {listing(pairs, 4)} are very closely related, and over a quarter of each column is missing. "
            f"Their weights may come out too small, and their intervals too narrow." + advice,
        )


def missing_covariates(coding: Coding) -> Iterator[Finding]:
    table = coding.table
    for place, (item, is_missing) in enumerate(zip(table.covariates, table.covariate_gaps.T, strict=True)):
        if not is_missing.any():
            continue
        found = f"Covariate '{item.name}' is missing in {is_missing.sum():,} of {len(is_missing):,} rows"
        if coding.options.missing != "integrate":
            way = worded(
                "Leave out {missing=} and {imputations=}, which sums it out; or fill it in, or use {missing=drop}."
            )
            yield Finding("flaw", f"{found}, and covariates are not imputed. " + way)
        elif place in table.summed_covariates or table.dependence.is_within:
            yield Finding("note", f"{found}. It is summed out there, given what else is known of each row.")
        else:
            way = worded("To be safe, fill it in or use {missing=drop}.")
            yield Finding(
                "caution", f"{found}, and is set to its mean there, so those rows are not adjusted for it. " + way
            )
