"""Keep finished work on disk, so that a stopped fit resumes."""

import hashlib
import io
import json
import os
import zipfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from pymc_dgm.dependence.independent import Independent
from pymc_dgm.errors import CheckpointError
from pymc_dgm.fitting.completions import Completions
from pymc_dgm.fitting.preparation import Preparation
from pymc_dgm.model.network_prior import SLABS, NetworkPrior, PairPriors
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.option_values import AUTO
from pymc_dgm.results.draws import NodeDraws
from pymc_dgm.results.earlier_formats import (
    IMPLIED_IDENTITY,
    balanced_as_begun,
    dependence_as_begun,
    prior_as_begun,
    settings_as_begun,
    table_as_begun,
)
from pymc_dgm.results.files import write_atomically
from pymc_dgm.results.storage import ARRAYS, arrays_of, describe_node, describe_prior, restore_node
from pymc_dgm.results.stored_dependence import store_dependence
from pymc_dgm.settings import Settings
from pymc_dgm.tables.table import Table

FORMAT_VERSION = 7
_MANIFEST, _PREPARATION = "manifest.npz", "preparation.npz"
_DIGESTS = {
    "names": "the data's column names",
    "coding": "the family or the columns' levels",
    "scores": "the scores, or which columns' are learned",
    "cells": "the data's values",
    "weights": "the rows' weights",
    "groups": "the rows' groups",
    "clusters": "the rows' clusters or people",
    "outer_clusters": "the people's clusters",
    "periods": "the periods in which people have levels",
    "times": "the rows' times, or whether lags are conditional",
    "inclusion_table": "the prior's inclusion table",
    "prior learns_pairs": "whether the prior is the default, the learned or another one",
}


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else json.dumps(part).encode())
    return digest.hexdigest()


def _times(dependence: Independent) -> str | None:
    header, by_row = store_dependence(dependence)
    parts = [by_row[name] for name in ("controls", "own_trend") if name in by_row]
    return _digest(header["timing"]["is_conditional"], *parts) if header["timing"] else None


def _identify(table: Table, prior: NetworkPrior, settings: Settings) -> dict[str, Any]:
    """All that the result depends on. Which nodes are fitted, and where, is no part of it."""
    coding = [(column.kind, column.levels, column.ticks, column.span) for column in table.columns]
    spacing = [(column.spacing, column.scores) for column in table.columns]
    header, by_row = store_dependence(table.dependence)
    nesting = header["nesting"]
    return {
        "rows": len(table.codes),
        "columns": len(table.columns),
        "names": _digest(table.names, [covariate.name for covariate in table.covariates]),
        "coding": _digest(coding, *(table.potts or ())),
        "scores": _digest(spacing) if any(column.spacing != "equal" for column in table.columns) else None,
        "response_style": table.response_style,
        "cells": _digest(table.codes, table.covariate_cells),
        "weights": None if table.weights is None else _digest(table.weights),
        "groups": table.grouping and _digest({key: getattr(table.grouping, key) for key in ("name", "labels", "ends")}),
        "clusters": _digest(nesting["has_levels"], by_row["clusters"]) if nesting else None,
        "outer_clusters": _digest(by_row["outer_clusters"]) if "outer_clusters" in by_row else None,
        "periods": _digest(by_row["periods"]) if "periods" in by_row else None,
        "times": _times(table.dependence),
        "inclusion_table": _digest(prior.inclusion) if isinstance(prior.inclusion, np.ndarray) else None,
        **{f"prior {name}": value for name, value in describe_prior(prior).items()},
        **{name: value for name, value in asdict(settings).items() if name != "is_auto"},
        "draws": AUTO if settings.is_auto else settings.draws,
    }


def _same(first: Any, second: Any) -> bool:
    # Default variances come from a logarithm, whose last digit differs between machines.
    if isinstance(first, float) and isinstance(second, float):
        return bool(np.isclose(first, second, rtol=1e-12, atol=0))
    return bool(first == second)


def _own_files(directory: Path) -> list[Path]:
    return [directory / _MANIFEST, directory / _PREPARATION, *sorted(directory.glob("node-*.npz"))]


def _read(path: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]] | None:
    """A file's header and arrays, or None if it is absent or torn. Zip members carry checksums."""
    try:
        with zipfile.ZipFile(path) as archive:
            arrays = {name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name))) for name in archive.namelist()}
        return json.loads(arrays.pop("header").tobytes()), arrays
    except (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile):
        return None


def _stored_identity(directory: Path) -> dict[str, Any] | None:
    """That of the fit which began the checkpoint, from the first of its files that can be read."""
    for path in _own_files(directory):
        if found := _read(path):
            return dict(found[0]["fit"])
    return None


class Checkpoint:
    """A directory of files that each name their fit, so that any one of them can be lost.

    Its ``table``, ``prior`` and ``settings`` are those to go on with. The table is `balanced`.
    """

    def __init__(
        self, directory: str | os.PathLike[str], table: Table, prior: NetworkPrior, settings: Settings, has_seed: bool
    ) -> None:
        self.directory = Path(directory).expanduser()
        stored = _stored_identity(self.directory)
        version = stored["format_version"] if stored else FORMAT_VERSION
        if version > FORMAT_VERSION:
            raise CheckpointError(
                f"The checkpoint '{self.directory}' was written by a later release. Upgrade pymc-dgm."
            )
        if stored:
            settings, prior = settings_as_begun(settings, stored), prior_as_begun(prior, stored)
            if not has_seed:
                settings = replace(settings, random_seed=stored["random_seed"])
        table = table_as_begun(table, version)
        if stored:
            table = dependence_as_begun(table, version, lambda own: _times(own) == stored.get("times"))
        current = _identify(table, prior, settings)
        self.table, self.prior, self.settings = balanced_as_begun(table, version), prior, settings
        # An older directory keeps its version, as its files' layout is the same.
        self._identity = stored or {"format_version": FORMAT_VERSION} | current
        earlier = dict.fromkeys(current) | IMPLIED_IDENTITY | self._identity
        if differences := [
            _DIGESTS.get(key) or f"{key} (was {earlier[key]}, now {value})"
            for key, value in current.items()
            if not _same(earlier[key], value)
        ]:
            raise CheckpointError(
                f"The checkpoint '{self.directory}' is of another fit and was left untouched. It differs in: "
                f"{'; '.join(differences)}. Repeat the earlier call to resume, or use another directory, or delete it."
            )
        self._write(_MANIFEST, {}, {})

    def _write(self, name: str, header: dict[str, Any], arrays: dict[str, Any]) -> None:
        buffer = io.BytesIO()
        np.savez(
            buffer, header=np.frombuffer(json.dumps(header | {"fit": self._identity}).encode(), np.uint8), **arrays
        )
        try:
            self.directory.mkdir(parents=True, exist_ok=True)
            write_atomically(self.directory / name, buffer.getbuffer())
        except OSError as error:
            raise CheckpointError(
                f"The checkpoint '{self.directory}' cannot be written: {error.strerror}. Free some disk space or "
                "choose another directory. Finished nodes are kept, and the same call resumes from them."
            ) from error

    def _load(self, name: str) -> tuple[dict[str, Any], dict[str, np.ndarray]] | None:
        found = _read(self.directory / name)
        return found if found and found[0].pop("fit") == self._identity else None

    def save_node(self, draws: NodeDraws) -> None:
        self._write(f"node-{draws.node}.npz", describe_node(draws), arrays_of(draws))

    def load_node(self, node: int) -> NodeDraws | None:
        if not (found := self._load(f"node-{node}.npz")):
            return None
        header, arrays = found
        if header.get("node") != node or set(arrays) != set(ARRAYS):
            return None
        # A node that has an edge which the rows say nothing about was sampled under format 1, and is done again.
        if np.isin(arrays["group"], self.table.unidentified_with(node)).any():
            return None
        return restore_node(header, arrays)

    def save_preparation(self, preparation: Preparation) -> None:
        parameters, completions, prior, _ = preparation
        learned = [*SLABS, "difference_inclusion", "difference_exceptions", "is_too_wide", "is_close_call"]
        if prior.learns_inclusion and isinstance(prior.inclusion, float):
            learned.append("inclusion")
        header = {name: getattr(prior, name) for name in learned} | {"are_responses": completions.are_responses}
        header["spacing"] = [
            {"scores": item.scores, "unit_error": item.unit_error} for item in parameters.table.columns
        ]
        header["pilot"] = [[part.tolist() for part in theta] for theta in completions.pilot]
        arrays = {"values": completions.values}
        if prior.pairs is not None:
            arrays["pairs"] = np.array(prior.pairs)
        self._write(_PREPARATION, header, arrays)

    def load_preparation(self, parameters: Parameters, prior: NetworkPrior) -> Preparation | None:
        if not (found := self._load(_PREPARATION)) or "values" not in found[1]:
            return None
        header, arrays = found
        table = parameters.table.with_columns(dict(enumerate(header.pop("spacing", ()))))
        pilot = [(np.array(places, int), np.array(values)) for places, values in header.pop("pilot", ())]
        completions = Completions(arrays["values"], header.pop("are_responses"), pilot)
        pairs = PairPriors(*arrays["pairs"]) if "pairs" in arrays else None
        return Preparation(Parameters(table), completions, replace(prior, pairs=pairs, **header))


def remove_checkpoint(directory: Path) -> None:
    """Delete a checkpoint's own files, and the directory if nothing else is in it."""
    for path in (*_own_files(directory), *directory.glob(".*.partial")):
        path.unlink(missing_ok=True)
    if not any(directory.iterdir()):
        directory.rmdir()
