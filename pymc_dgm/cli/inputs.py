"""From the flags to a table and the keywords that code it."""

import csv
from argparse import Namespace
from typing import Any

import pandas as pd

from pymc_dgm.errors import InputError
from pymc_dgm.tables.reading import read_cells
from pymc_dgm.tables.selection import Selector
from pymc_dgm.tables.tick_boxes import JOINT


def _split(text: str) -> list[str]:
    return next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), [])


def names_in(items: list[str] | None, frame: pd.DataFrame) -> list[str] | None:
    """An item is split at its commas unless it names columns as it stands."""
    selector = Selector(list(frame))
    return items and [name for item in items for name in ([item] if selector.find(item) else _split(item))]


def _scoped(item: str, selector: Selector) -> tuple[str | None, list[str]]:
    """Split ``[COLUMN=]A,B,...``."""
    heads = [item[:place] for place, mark in enumerate(item) if mark == "=" and place]
    column = next(
        (head for head in reversed(heads) if selector.find(head) or selector.find(head.split(JOINT)[0])), None
    )
    if column is None and "=" in item.split(",")[0][1:] and not item.startswith('"'):
        raise InputError(f"There is no column '{item.partition('=')[0]}', which '{item}' names.")
    return column, _split(item if column is None else item[len(column) + 1 :])


def _bins(parts: list[str]) -> int | list[str]:
    """One whole number from 2 up counts bins. Anything else is cut points."""
    is_count = len(parts) == 1 and parts[0].strip().isdigit() and int(parts[0]) > 1
    return int(parts[0]) if is_count else [part.strip("[] ") for part in parts]


def read_file(arguments: Namespace) -> pd.DataFrame:
    options = {name: getattr(arguments, name) for name in ("sep", "encoding", "header", "sheet", "transpose")}
    skip_rows = [number for item in arguments.skip_rows or () for number in _split(item)]
    frame = read_cells(arguments.file, skip_rows=skip_rows, **options)
    frame.attrs["decimal"] = arguments.decimal
    return frame


def coding_options(arguments: Namespace, frame: pd.DataFrame) -> dict[str, Any]:
    lists, selector = ("columns", "ticked", "categorical", "covariates", "exclude", "continuous"), Selector(list(frame))
    coding = {name: names_in(getattr(arguments, name), frame) for name in lists}
    na_values: dict[str, list[str]] = {}
    for column, codes in (_scoped(item, selector) for item in arguments.na_values or ()):
        for name in [column] if column else map(str, frame):
            na_values.setdefault(name, []).extend(codes)
    scales = [_scoped(item, selector) for item in arguments.levels or ()]
    if len(scales) > 1 and any(column is None for column, _ in scales):
        raise InputError("With several --levels, give each its columns, as in --levels mood=low,mid,high.")
    levels = dict(scales).get(None, dict(scales) or None)
    cuts = {column: _bins(spec) for column, spec in (_scoped(item, selector) for item in arguments.bins or ())}
    if len(cuts) > 1 and None in cuts:
        raise InputError("With several --bins, give each its columns, as in --bins age=4.")
    coding |= {name: getattr(arguments, name) for name in ("row_weights", "frequencies")}
    return coding | {
        "bins": cuts.get(None, cuts or None),
        "na_values": na_values,
        "levels": levels,
        "missing": arguments.missing,
        "family": arguments.family,
    }
