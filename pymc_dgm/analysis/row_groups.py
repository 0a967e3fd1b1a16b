"""The groups of ArviZ data that are about a network's rows: as observed, as scored, and as simulated."""

import math
import warnings

import numpy as np
import xarray as xr

from pymc_dgm.analysis.checks import replicate, start_replicates
from pymc_dgm.errors import DataWarning, InputError, listing
from pymc_dgm.free_memory import available_memory
from pymc_dgm.results.inference_data import row_coordinates, row_log_likelihood
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.settings import Stream
from pymc_dgm.tables.table import Table

_TABLES = 100  # that are simulated, over all chains


def _variable_names(table: Table) -> list[str]:
    """ArviZ and netCDF allow no slash in a name, and no variable with that of a dimension."""
    taken, names = {"chain", "draw", "row"}, []
    for name in table.names:
        own = str(name).replace("/", "\N{DIVISION SLASH}")
        while own in taken or f"{own}_row" in taken:
            own += "_"
        taken |= {own, f"{own}_row"}
        names.append(own)
    return names


def _by_node(table: Table, codes: np.ndarray, leading: dict[str, np.ndarray]) -> xr.Dataset:
    """A variable for each column, in the rows where it is known. ``codes`` ends in rows × nodes."""
    variables, coords, rows = {}, dict(leading), row_coordinates(table)
    for node, (name, column) in enumerate(zip(_variable_names(table), table.columns, strict=True)):
        is_known = ~table.is_missing[:, node]
        dim, cells = "row" if is_known.all() else f"{name}_row", codes[..., is_known, node]
        values = cells.astype(np.int16) if column.levels else column.in_own_unit(cells.ravel()).reshape(cells.shape)
        labels = {"levels": [str(level) for level in column.levels]} if column.levels else {}
        variables[name], coords[dim] = xr.Variable((*leading, dim), values, labels), rows[is_known]
    return xr.Dataset(variables, coords)


def _require_room(what: str, n_bytes: float) -> None:
    if n_bytes > (free := available_memory()):
        raise InputError(
            f"{what} would take {n_bytes / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are free. Fit fewer rows or draws."
        )


def observed_data(posterior: Posterior) -> xr.Dataset:
    return _by_node(posterior.table, posterior.table.codes, {})


def log_likelihood(posterior: Posterior) -> xr.Dataset:
    """A row's cells are added up, as they are not independent and a standard error over cells would be too small."""
    table, settings = posterior.table, posterior.settings
    posterior.require_plain_rows()
    _require_room("Each draw's log likelihood of each row", 32.0 * posterior.size * len(table.codes))
    if table.dependence.is_corrected or table.weights is not None:
        warnings.warn(
            "LOO takes the rows to be independent and to count alike, and these have clusters or weights. Its "
            "differences and their errors may mislead. Score whole clusters that were held out with "
            "pseudo_log_likelihood instead.",
            DataWarning,
            stacklevel=3,
        )
    if ranked := [table.names[node] for node in posterior.nodes if table.columns[node].quantiles]:
        warnings.warn(
            f"{listing(ranked)} will be scored on normal scores. Compare only with networks that rank it too.",
            DataWarning,
            stacklevel=3,
        )
    total = np.zeros((posterior.size, len(table.codes)))
    for node in posterior.nodes:
        unit = np.log(table.columns[node].spread) * table.observed(node)[1]  # A measure's density is in its own unit.
        total[:, ~table.is_missing[:, node]] += row_log_likelihood(posterior, node) - unit
    coords = {"chain": np.arange(settings.chains), "draw": np.arange(settings.draws), "row": row_coordinates(table)}
    return xr.Dataset({"pseudolikelihood": (tuple(coords), total.reshape(settings.chains, settings.draws, -1))}, coords)


def posterior_predictive(posterior: Posterior) -> xr.Dataset:
    """Tables as in `predictive_check`, from evenly spaced draws."""
    table, settings = posterior.table, posterior.settings
    posterior.require_plain_rows()
    count = min(settings.draws, math.ceil(_TABLES / settings.chains))
    leading = {"chain": np.arange(settings.chains), "draw": np.arange(count) * (settings.draws // count)}
    _require_room("The simulated tables", 12.0 * settings.chains * count * table.codes.size)
    matcher, margins, tables = start_replicates(posterior, settings.generator(Stream.PREDICTING))[0], [], []
    for draw in (leading["chain"][:, None] * settings.draws + leading["draw"]).ravel().tolist():
        codes = replicate(posterior, matcher, draw)[1]
        tables.append(codes[: len(table.codes)])
        margins.append(matcher.margins(codes, matcher.weights))
    matcher.warn_if_astray(np.mean(margins, axis=0), len(tables) * table.n_effective / 4)
    return _by_node(table, np.reshape(tables, (settings.chains, count, *table.codes.shape)), leading)
