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
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.priors import BetaBernoulli
from pymc_dgm.results.draws import NodeDraws
from pymc_dgm.results.files import write_atomically
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.row_labels import describe_index, restore_index
from pymc_dgm.settings import Settings
from pymc_dgm.tables.table import Grouping, Nesting, Table, Timing
from pymc_dgm.tables.tick_boxes import TickBoxes
from pymc_dgm.tables.variables import Column, Covariate

FORMAT_VERSION = 4
_NETWORK, _COMPARISON, _TEMPORAL = "pymc-dgm network", "pymc-dgm comparison", "pymc-dgm temporal network"
_ROW_ARRAYS = {"weights": ("row",), "repeats": ("given_row",), "clusters": ("row",), "controls": ("row", "control")}
_PLAIN_FIELDS = ("weighting", "response_style", "is_weighed_by_edge", "n_lags")
_RECORDS = {"grouping": Grouping, "nesting": Nesting, "timing": Timing}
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
    """A prior fit for JSON. An inclusion table is too large for that and appears as None."""
    inclusion = prior.inclusion
    shapes = [float(inclusion.a), float(inclusion.b)] if isinstance(inclusion, BetaBernoulli) else None
    return vars(prior) | {"inclusion": inclusion if isinstance(inclusion, float) else shapes}


def _put(folder: Any, name: str, dims: tuple[str, ...], values: np.ndarray) -> None:
    for dim, size in zip(dims, values.shape, strict=True):
        if dim not in folder.dimensions:
            folder.dimensions[dim] = size
    # Checksums turn a damaged file into an error and not into wrong numbers.
    variable = folder.create_variable(name, dims, values.dtype, fletcher32=True, chunks=True if values.size else None)
    if values.size:
        variable[...] = values


def save_posterior(posterior: Posterior, path: str | os.PathLike[str]) -> Path:
    table, nodes = posterior.table, list(posterior.nodes.values())
    header = {
        "columns": [asdict(column) for column in table.columns],
        "covariates": [asdict(covariate) for covariate in table.covariates],
        "potts": table.potts and [part.tolist() for part in table.potts],
        "ticked": [asdict(boxes) for boxes in table.ticked],
        **{name: getattr(table, name) for name in _PLAIN_FIELDS},
        **{name: getattr(table, name) and asdict(getattr(table, name)) for name in _RECORDS},
        "compared": posterior.compared and [asdict(posterior.compared[0]), posterior.compared[1]],
        "left_out": table.left_out,
        "notes": table.notes,
        "cautions": table.cautions,
        "prior": describe_prior(posterior.prior),
        "settings": asdict(posterior.settings),
        "nodes": [describe_node(draws) | {"lengths": [*map(len, arrays_of(draws).values())]} for draws in nodes],
        "failed": list(posterior.failed.items()),
    }
    # Built in memory, because HDF5 does not recover from a full disk.
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        kind = _COMPARISON if table.grouping else _TEMPORAL if table.n_lags else _NETWORK
        file.attrs.update(format=kind, format_version=FORMAT_VERSION, package_version=posterior.version)
        file.attrs["header"] = json.dumps(header)
        data, sparse = file.create_group("table"), file.create_group("draws")
        _put(data, "codes", ("row", "node"), table.codes)
        for name, dim in (("unidentified", "pair"), ("incomparable", "incomparable_pair")):
            if len(getattr(table, name)):
                _put(data, name, (dim, "end"), getattr(table, name))
        for name, dims in _ROW_ARRAYS.items():
            if getattr(table, name) is not None:
                _put(data, name, dims, getattr(table, name))
        if table.index is not None:
            _put(
                data, "row_labels", ("byte",), np.frombuffer(json.dumps(describe_index(table.index)).encode(), np.uint8)
            )
        if table.covariates:
            _put(data, "covariates", ("row", "covariate"), table.covariate_cells)
        if isinstance(posterior.prior.inclusion, np.ndarray):
            _put(data, "prior_inclusion", ("node", "neighbor"), posterior.prior.inclusion)
        for name in ARRAYS:
            _put(sparse, name, _DIMENSIONS[name], np.concatenate([getattr(draws, ARRAYS[name]) for draws in nodes]))
    return write_atomically(path, buffer.getbuffer())


def _recover_covariate_codes(table: Table) -> None:
    """Format 1 kept ``na_values`` for nodes alone. A code of all nodes that a covariate never held was its too."""
    shared = [code for code in table.columns[0].na_values if all(code in node.na_values for node in table.columns)]
    values = table.covariate_values
    for item in table.covariates:
        held, values = item.decode(values[:, : item.width]), values[:, item.width :]
        if item.levels:
            item.na_values = [code for code in shared if code not in item.levels]
        else:
            near = 1e-4 * item.spread
            item.na_values = [code for code in shared if isinstance(code, str) or np.abs(held - code).min() > near]


def _read(file: Any) -> Posterior:
    header, data = json.loads(file.attrs["header"]), file["table"]
    codes = np.asfortranarray(data["codes"][...])
    table = Table(
        [Column(**column) for column in header["columns"]],
        codes,
        [Covariate(**covariate) for covariate in header["covariates"]],
        data["covariates"][...] if header["covariates"] else np.empty((len(codes), 0), np.float32),
        header["potts"] and (np.array(header["potts"][0]), np.array(header["potts"][1])),
        [(name, reason) for name, reason in header["left_out"]],
        header["notes"],
        header["cautions"],
        restore_index(json.loads(data["row_labels"][...].tobytes())) if "row_labels" in data else None,
        [TickBoxes(**boxes) for boxes in header.get("ticked", [])],
    )
    for name in set(_PLAIN_FIELDS).intersection(header):
        setattr(table, name, header[name])
    for name, record in _RECORDS.items():
        setattr(table, name, record(**header[name]) if header.get(name) else None)
    for name in {"unidentified", "incomparable", *_ROW_ARRAYS}.intersection(data.variables):
        setattr(table, name, data[name][...])
    if file.attrs["format_version"] == 1:
        _recover_covariate_codes(table)
    prior = header["prior"]
    if prior["inclusion"] is None:
        prior["inclusion"] = data["prior_inclusion"][...]
    elif isinstance(prior["inclusion"], list):
        prior["inclusion"] = BetaBernoulli(*prior["inclusion"])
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
            if file.attrs.get("format") not in (_NETWORK, _COMPARISON, _TEMPORAL):
                raise InputError(f"'{path}' is not a network saved by pymc-dgm.")
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"'{path}' has format version {version}, and this release reads up to {FORMAT_VERSION}. "
                    "Upgrade pymc-dgm."
                )
            return _read(file)
    except (OSError, KeyError, RuntimeError, json.JSONDecodeError) as error:
        raise InputError(f"'{path}' is damaged or is not a network saved by pymc-dgm ({error}).") from error
