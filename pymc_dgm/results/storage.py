"""The netCDF file of a network. `docs/file-format.md` describes it."""

import io
import json
import os
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from pymc_dgm.errors import InputError
from pymc_dgm.model.network_prior import NetworkPrior, PairPriors
from pymc_dgm.priors import BetaBernoulli
from pymc_dgm.results.draws import NodeDraws
from pymc_dgm.results.earlier_formats import table_as_loaded
from pymc_dgm.results.files import write_atomically
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.row_labels import describe_index, restore_index
from pymc_dgm.results.stored_dependence import ROW_ARRAYS, StoredDependence, restore_dependence, store_dependence
from pymc_dgm.settings import Settings
from pymc_dgm.tables.table import Account, Grouping, Table
from pymc_dgm.tables.tick_boxes import TickBoxes
from pymc_dgm.tables.variables import Column, Covariate

FORMAT_VERSION = 7
_PARTS_AT_ONCE = 2000
NETWORK, COMPARISON, TEMPORAL = "pymc-dgm network", "pymc-dgm comparison", "pymc-dgm temporal network"
# The table's arrays that only some fits have.
_OPTIONAL_ARRAYS = {
    "weights": ("row",),
    "repeats": ("given_row",),
    "unidentified": ("pair", "end"),
    "incomparable": ("incomparable_pair", "end"),
}
# The first dimension runs through all nodes, one after another.
_DIMENSIONS = {
    "coefficient": ("active_coefficient",),
    "count": ("active_coefficient",),
    "draw": ("entry",),
    "value": ("entry",),
    "group": ("active_group",),
    "summary": ("active_group", "quantity"),
    "statistics": ("node_chain", "step", "statistic"),
}
ARRAYS = {name: "block" if name == "group" else name for name in _DIMENSIONS}  # their names in `NodeDraws`


def arrays_of(draws: NodeDraws) -> dict[str, np.ndarray]:
    return {name: getattr(draws, own) for name, own in ARRAYS.items()}


def restore_node(description: dict[str, Any], arrays: dict[str, Any]) -> NodeDraws:
    return NodeDraws(**description, **{own: arrays[name] for name, own in ARRAYS.items()})


def describe_node(draws: NodeDraws) -> dict[str, Any]:
    """All of a node that is not an array, fit for JSON."""
    return {item.name: getattr(draws, item.name) for item in fields(draws) if item.name not in ARRAYS.values()}


def describe_prior(prior: NetworkPrior) -> dict[str, Any]:
    """A prior fit for JSON. Its tables are too large for that, and appear as None."""
    inclusion = prior.inclusion
    shapes = [float(inclusion.a), float(inclusion.b)] if isinstance(inclusion, BetaBernoulli) else None
    return vars(prior) | {"inclusion": inclusion if isinstance(inclusion, float) else shapes, "pairs": None}


def kind_of(table: Table) -> str:
    """Which kind of result the fit of a table is, by the name that its file has for that."""
    if table.grouping:
        return COMPARISON
    return TEMPORAL if table.dependence.n_lags else NETWORK


def _put(folder: Any, name: str, dims: tuple[str, ...], *parts: np.ndarray) -> None:
    """Several ``parts`` follow one another. They are joined a few at a time, as all may fill much of the memory."""
    shape, dtype = (sum(map(len, parts)), *parts[0].shape[1:]), np.result_type(*{part.dtype for part in parts})
    for dim, size in zip(dims, shape, strict=True):
        if dim not in folder.dimensions:
            folder.dimensions[dim] = size
    # Checksums turn a damaged file into an error and not into wrong numbers.
    variable = folder.create_variable(name, dims, dtype, fletcher32=True, chunks=True if all(shape) else None)
    done = 0
    for first in range(0, len(parts), _PARTS_AT_ONCE):
        values = np.concatenate(parts[first : first + _PARTS_AT_ONCE])
        if values.size:
            variable[done : done + len(values)] = values
        done += len(values)


def save_posterior(posterior: Posterior, path: str | os.PathLike[str]) -> Path:
    table, nodes = posterior.table, list(posterior.nodes.values())
    dependence = store_dependence(table.dependence)
    header = {
        "columns": [asdict(column) for column in table.columns],
        "covariates": [asdict(covariate) for covariate in table.covariates],
        "potts": table.potts and [part.tolist() for part in table.potts],
        "ticked": [asdict(boxes) for boxes in table.account.ticked],
        "weighting": table.weighting,
        "response_style": table.response_style,
        "grouping": asdict(table.grouping) if table.grouping else None,
        **dependence.header,
        "compared": posterior.compared and [asdict(posterior.compared[0]), posterior.compared[1]],
        "left_out": table.account.left_out,
        "notes": table.account.notes,
        "cautions": table.account.cautions,
        "prior": describe_prior(posterior.prior),
        "settings": asdict(posterior.settings),
        "nodes": [describe_node(draws) | {"lengths": [*map(len, arrays_of(draws).values())]} for draws in nodes],
        "failed": list(posterior.failed.items()),
    }
    # Built in memory, because HDF5 does not recover from a full disk.
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        file.attrs.update(format=kind_of(table), format_version=FORMAT_VERSION, package_version=posterior.version)
        file.attrs["header"] = json.dumps(header)
        data, sparse = file.create_group("table"), file.create_group("draws")
        _put(data, "codes", ("row", "node"), table.codes)
        for name, dims in _OPTIONAL_ARRAYS.items():
            if (values := getattr(table, name)) is not None and len(values):
                _put(data, name, dims, values)
        for name, values in dependence.arrays.items():
            _put(data, name, ROW_ARRAYS[name], values)
        if table.index is not None:
            _put(
                data, "row_labels", ("byte",), np.frombuffer(json.dumps(describe_index(table.index)).encode(), np.uint8)
            )
        if table.covariates:
            _put(data, "covariates", ("row", "covariate"), table.covariate_cells)
        if isinstance(posterior.prior.inclusion, np.ndarray):
            _put(data, "prior_inclusion", ("node", "neighbor"), posterior.prior.inclusion)
        if posterior.prior.pairs is not None:
            _put(data, "pair_priors", ("part_of_prior", "node", "neighbor"), np.array(posterior.prior.pairs))
        for name in ARRAYS:
            _put(sparse, name, _DIMENSIONS[name], *(getattr(draws, ARRAYS[name]) for draws in nodes))
    return write_atomically(path, buffer.getbuffer())


def _read_table(header: dict[str, Any], data: Any) -> Table:
    codes = np.asfortranarray(data["codes"][...])
    by_row = {name: data[name][...] for name in ROW_ARRAYS if name in data}
    return Table(
        columns=[Column(**column) for column in header["columns"]],
        codes=codes,
        covariates=[Covariate(**covariate) for covariate in header["covariates"]],
        covariate_cells=data["covariates"][...] if header["covariates"] else np.empty((len(codes), 0), np.float32),
        potts=(np.array(header["potts"][0]), np.array(header["potts"][1])) if header["potts"] else None,
        response_style=header.get("response_style", False),
        index=restore_index(json.loads(data["row_labels"][...].tobytes())) if "row_labels" in data else None,
        weighting=header.get("weighting", ""),
        dependence=restore_dependence(StoredDependence(header, by_row), codes.shape[1]),
        grouping=Grouping(**header["grouping"]) if header.get("grouping") else None,
        account=Account(
            left_out=[(name, reason) for name, reason in header["left_out"]],
            notes=header["notes"],
            cautions=header["cautions"],
            ticked=[TickBoxes(**boxes) for boxes in header.get("ticked", [])],
        ),
        **{name: data[name][...] for name in _OPTIONAL_ARRAYS if name in data},
    )


def _read(file: Any) -> Posterior:
    header, data = json.loads(file.attrs["header"]), file["table"]
    table = table_as_loaded(_read_table(header, data), int(file.attrs["format_version"]))
    prior = header["prior"]
    if prior["inclusion"] is None:
        prior["inclusion"] = data["prior_inclusion"][...]
    elif isinstance(prior["inclusion"], list):
        prior["inclusion"] = BetaBernoulli(*prior["inclusion"])
    if "pair_priors" in data:
        prior["pairs"] = PairPriors(*data["pair_priors"][...])
    ends = np.cumsum([node.pop("lengths") for node in header["nodes"]], axis=0)
    parts = {name: np.split(file["draws"][name][...], ends[:-1, place]) for place, name in enumerate(ARRAYS)}
    nodes = {
        node["node"]: restore_node(node, {name: parts[name][place] for name in ARRAYS})
        for place, node in enumerate(header["nodes"])
    }
    version, failed = str(file.attrs["package_version"]), dict(header["failed"])
    compared = (Grouping(**header["compared"][0]), header["compared"][1]) if header.get("compared") else None
    return Posterior(table, NetworkPrior(**prior), Settings(**header["settings"]), nodes, version, failed, compared)


def load_posterior(path: str | os.PathLike[str]) -> Posterior:
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"There is no file '{path}'. Give the path of a saved network, such as results/network.nc.")
    try:
        with h5netcdf.File(path, "r") as file:
            if file.attrs.get("format") not in (NETWORK, COMPARISON, TEMPORAL):
                raise InputError(f"'{path}' is not a network saved by pymc-dgm.")
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"'{path}' has format version {version}, and this release reads up to {FORMAT_VERSION}. "
                    "Upgrade pymc-dgm."
                )
            return _read(file)
    except (OSError, KeyError, RuntimeError, json.JSONDecodeError) as error:
        raise InputError(f"'{path}' is damaged or is not a network saved by pymc-dgm ({error}).") from error
