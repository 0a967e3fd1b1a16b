"""What a fit is asked to do, as three records."""

import os
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from pymc_dgm.option_values import missing_method
from pymc_dgm.priors import SpikeSlab
from pymc_dgm.settings import Settings
from pymc_dgm.tables.options import TableOptions


@dataclass(frozen=True)
class RunOptions:
    """The keywords of `fit` and `compare` that are neither about the table nor plain `Settings`."""

    prior: SpikeSlab | str | None = None
    nodes: Any = None
    random_seed: int | np.random.Generator | None = None
    cores: int | None = None
    client: Any = None
    checkpoint: str | os.PathLike[str] | None = None
    progressbar: bool = True
    memory_limit: float | str | None = None
    difference_inclusion: float | None = None
    difference_slab: float = 1.0


class Request(NamedTuple):
    table: TableOptions
    settings: Settings  # its seed is not yet set
    run: RunOptions

    @classmethod
    def from_keywords(cls, **keywords: Any) -> "Request":
        """Each record takes those that it has a field for."""
        keywords["missing"] = missing_method(keywords.get("missing", Settings.missing), keywords.get("imputations"))
        table, settings, run = (
            {item.name: keywords[item.name] for item in fields(record) if item.name in keywords}
            for record in (TableOptions, Settings, RunOptions)
        )
        settings.pop("is_auto", None)  # That follows from `draws`, and is no keyword.
        if unknown := set(keywords).difference(table, settings, run):
            raise TypeError(f"got an unexpected keyword argument '{min(unknown)}'")
        settings.pop("random_seed", None)  # The run turns it into a number first.
        return cls(TableOptions(**table), Settings(**settings), RunOptions(**run))
