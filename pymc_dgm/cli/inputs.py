"""From the flags to a table, the keywords that code it, and what is known of its nodes."""

import csv
from argparse import Namespace
from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import pandas as pd

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.cells import JOINT
from pymc_dgm.frames.reading import read_cells, reshaped
from pymc_dgm.frames.selection import Selector
from pymc_dgm.priors import BetaBernoulli
from pymc_dgm.tables.options import TableOptions
from pymc_dgm.tables.table import Table


def _split(text: str) -> list[str]:
    return next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), [])


def items_in(given: list[str] | None) -> list[str]:
    """A list flag's items, which may be parted by spaces or by commas."""
    return [part.strip() for item in given or () for part in _split(item)]


def names_in(items: list[str] | None, frame: pd.DataFrame) -> list[str] | None:
    """An item is split at its commas unless it names columns as it stands."""
    if not items:
        return items
    selector = Selector(list(frame))
    return [name for item in items for name in ([item] if selector.find(item) else _split(item))]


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


def _as_option(by_column: dict[str | None, Any]) -> Any:
    """The value that was given for all columns, or else the mapping. None if nothing was given."""
    if None in by_column:
        return by_column[None]
    return by_column or None


def read_file(arguments: Namespace) -> pd.DataFrame:
    options = {name: getattr(arguments, name) for name in ("sep", "encoding", "header", "sheet", "transpose")}
    frame = read_cells(arguments.file, skip_rows=items_in(arguments.skip_rows), **options)
    frame = reshaped(frame, arguments.pivot, arguments.waves)
    frame.attrs["decimal"] = arguments.decimal
    return frame


def table_options(arguments: Namespace, frame: pd.DataFrame) -> TableOptions:
    lists = (
        "columns",
        "ticked",
        "categorical",
        "covariates",
        "exclude",
        "continuous",
        "ranked",
        "cluster",
        "subject",
        "day",
    )
    selector = Selector(list(frame))
    coding: dict[str, Any] = {name: names_in(getattr(arguments, name, None), frame) for name in lists}
    na_values: dict[str, list[str]] = {}
    for column, codes in (_scoped(item, selector) for item in arguments.na_values or ()):
        for name in [column] if column else map(str, frame):
            na_values.setdefault(name, []).extend(codes)
    scales = [_scoped(item, selector) for item in arguments.levels or ()]
    if len(scales) > 1 and any(column is None for column, _ in scales):
        raise InputError("With several --levels, give each its columns, as in --levels mood=low,mid,high.")
    cuts = {column: _bins(spec) for column, spec in (_scoped(item, selector) for item in arguments.bins or ())}
    if len(cuts) > 1 and None in cuts:
        raise InputError("With several --bins, give each its columns, as in --bins age=4.")
    coding |= {
        name: getattr(arguments, name, None)
        for name in (
            "row_weights",
            "frequencies",
            "missing",
            "family",
            "by",
            "scores",
            "response_style",
            "time",
            "conditional",
            "time_format",
        )
    }
    return TableOptions(bins=_as_option(cuts), na_values=na_values, levels=_as_option(dict(scales)), **coding)


def _by_node(path: Path, flag: str, table: Table) -> dict[Any, str]:
    """From a file with a row for each node: its name, then a text. A header row names no node, and does no harm."""
    cells = read_cells(path, header=False)
    names = {str(name): name for name in table.names}
    if cells.shape[1] != 2:
        raise InputError(
            f"{flag} needs a file of two columns, the first with the nodes; '{path}' has {cells.shape[1]}."
        )
    rows = [(str(name).strip(), str(text).strip()) for name, text in cells.dropna().to_numpy()]
    if twice := [name for name, times in Counter(name for name, _ in rows if name in names).items() if times > 1]:
        raise InputError(f"{flag}: '{path}' names {listing(twice)} more than once. Keep one row for each node.")
    found = {names[name]: text for name, text in rows if name in names and text}
    if not found:
        raise InputError(f"The first column of '{path}' names none of the nodes ({listing(names, 4)}).")
    return found


def labels_in(path: Path, table: Table) -> dict[Any, str | None]:
    return {column.name: column.label or None for column in table.columns} | _by_node(path, "--labels", table)


def domains_in(items: list[str], table: Table) -> dict[Any, Any]:
    """A file, or items of the form ``GROUP=COLUMN,...``."""
    if len(items) == 1 and ("=" not in items[0] or Path(items[0]).is_file()):
        if not Path(items[0]).exists():
            raise InputError(
                f"--groups takes GROUP=COLUMNS, 'communities' or a file, and there is no file '{items[0]}'."
            )
        return _by_node(Path(items[0]), "--groups", table)
    groups: dict[str, list[str]] = {}
    frame = pd.DataFrame(columns=table.names)
    for label, sign, members in (item.partition("=") for item in items):
        if not sign:
            raise InputError(f"--groups '{label}' names no group. Join a group's columns by commas: Mood=Q1,Q4:Q6.")
        groups.setdefault(label, []).extend(names_in([members], frame) or ())
    return groups


def inclusion_in(text: str) -> float | BetaBernoulli | pd.DataFrame:
    """A probability, the two shapes of a Beta prior on it, or a CSV file with one for each pair."""
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) in (1, 2):
        return numbers[0] if len(numbers) == 1 else BetaBernoulli(*numbers)
    try:
        return pd.read_csv(text, index_col=0, converters={0: str})
    except (OSError, ValueError):
        raise InputError(
            f"--inclusion takes a probability, Beta shapes such as 1,4, or a CSV file with the nodes' names on both "
            f"sides; got '{text}'."
        ) from None


def connect(address: str | None) -> Any:
    """A context that gives a Dask client, or None without an address."""
    if not address:
        return nullcontext()
    from distributed import Client

    try:
        return Client(address, timeout=15)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{address}' ({error}). Check the address, or leave out --scheduler."
        ) from None
