"""The keywords that `compare`, `fit_temporal`, `node_model` and `check` take over from `fit`.

Editors read them from the typed dictionaries, and `help` from the signature that `shows_keywords` writes.
"""

# Annotations stay as they are written, so that `help` shows the types' names and not all that they stand for.
from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Any, Literal, TypedDict, TypeVar

from pymc_dgm.families.choices import Family
from pymc_dgm.option_types import (
    Bins,
    ColumnNames,
    DaskClient,
    FilePath,
    KeyColumns,
    Levels,
    MissingCodes,
    OneColumn,
    Scores,
    Seed,
)
from pymc_dgm.priors import SpikeSlab

Function = TypeVar("Function", bound=Callable[..., Any])


class TemporalTableKeywords(TypedDict, total=False):
    """Those about the table that every kind of fit takes, and that no function names by itself."""

    columns: ColumnNames | None
    exclude: ColumnNames | None
    na_values: MissingCodes | None
    levels: Levels | None
    categorical: ColumnNames | None
    covariates: ColumnNames | None
    continuous: ColumnNames | None
    ranked: ColumnNames | None
    ticked: ColumnNames | None
    bins: Bins | None
    scores: Scores
    family: Family | str | None
    row_weights: OneColumn | None
    cluster: KeyColumns | None


class TableKeywords(TemporalTableKeywords, total=False):
    subject: KeyColumns | None
    frequencies: OneColumn | None
    response_style: bool


class NodeModelKeywords(TableKeywords, total=False):
    by: OneColumn | None
    time: OneColumn | None
    day: KeyColumns | None
    conditional: bool
    time_format: str | None


class CheckKeywords(NodeModelKeywords, total=False):
    missing: str


class RunKeywords(TypedDict, total=False):
    prior: SpikeSlab | str | None
    random_seed: Seed | None
    missing: str
    sampler: str
    jumps: bool
    draws: int | Literal["auto"]
    tune: int
    chains: int
    thin: int
    init: str
    reruns: int
    nodes: ColumnNames | None
    cores: int | None
    client: DaskClient | None
    checkpoint: FilePath | None
    progressbar: bool
    memory_limit: float | str | None


class CompareKeywords(TableKeywords, RunKeywords, total=False):
    imputations: int | None


class TemporalKeywords(TemporalTableKeywords, RunKeywords, total=False):
    pass


def shows_keywords(keywords: type, *records: type) -> Callable[[Function], Function]:
    """Add the ``keywords`` to a function's signature, before its ``**``. The dataclasses give their defaults."""
    defaults = {item.name: item.default for record in records for item in fields(record)}

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, rest = signature.parameters.values()
        added = [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=defaults[name], annotation=hint.__forward_arg__
            )
            for name, hint in keywords.__annotations__.items()
        ]
        function.__signature__ = signature.replace(parameters=[*named, *added, rest])  # type: ignore[attr-defined]
        return function

    return decorate
