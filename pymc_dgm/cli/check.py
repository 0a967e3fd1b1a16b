"""The ``check`` command: show every column, what is wrong, and a ``fit`` command that mends it."""

import csv
import io
import re
import shlex
import sys
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterable
from os.path import commonprefix
from typing import Any

import pandas as pd

from pymc_dgm.cli.arguments import parse_arguments, with_flags
from pymc_dgm.cli.inputs import read_file, table_options
from pymc_dgm.errors import InputError
from pymc_dgm.frames.cells import Name
from pymc_dgm.tables.coding import Coding
from pymc_dgm.tables.findings import ColumnError, Fix

_COUNT_BINS = 4
_MAX_ROUNDS = 6  # mending one fault can bring the next to light
_MAX_WIDTH = 60  # a longer cell pushes its own row along, and not every other


def _joined(values: Iterable[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(values)
    return line.getvalue()


def _flag(flag: str, items: list[str]) -> list[str]:
    """argparse would take an item that begins with a dash for a flag."""
    dashed = [item for item in items if item.startswith("-") and not re.fullmatch(r"-\d[\d.,-]*", item)]
    plain = [item for item in items if item not in dashed]
    return [flag, *plain] * bool(plain) + [f"{flag}={item}" for item in dashed]


def _shortest(names: list[str], coding: Coding) -> list[str]:
    """One pattern in place of many names, if it finds just those."""
    pattern, selector = f"{commonprefix(names)}*", coding.roles.selector  # noqa: RUF071 (names, not paths)
    return [pattern] if len(names) > 3 and selector.find(pattern) == selector.positions(names, "") else names


def _missing_codes(fixes: list[Fix], coding: Coding) -> list[str]:
    """A code is given for all columns if it is an answer in none."""
    holders = defaultdict[Any, list[Name | None]](list)
    for fix in fixes:
        for value in fix.values:
            holders[value].append(fix.column)
    going = {fix.column for fix in coding.findings.fixes if fix.option == "exclude"}
    everywhere, scoped = [], defaultdict[Name | None, list[Any]](list)
    for value, names in holders.items():
        others = set(coding.cells).difference(names, going)
        if any(value in (*coding.cells[name].values, *coding.declarations[name].codes.values()) for name in others):
            for name in names:
                scoped[name].append(value)
        else:
            everywhere.append(value)
    shared = [_joined(sorted(everywhere, key=lambda value: (isinstance(value, str), value)))] * bool(everywhere)
    return shared + [f"{name}={_joined(values)}" for name, values in scoped.items()]


def _as_flags(coding: Coding) -> list[str]:
    by_option = defaultdict[str, list[Fix]](list)
    for fix in dict.fromkeys(coding.findings.fixes):
        by_option[fix.option].append(fix)
    flags = ["--transpose"] * ("transpose" in by_option)
    for option in ("exclude", "ticked", "categorical", "continuous", "ranked"):
        flags += _flag(f"--{option}", _shortest([str(fix.column) for fix in by_option[option]], coding))
    counts = _shortest([str(fix.column) for fix in by_option["bins"]], coding)
    flags += [f"--bins={name}={_COUNT_BINS}" for name in counts]
    return flags + _flag("--na-values", _missing_codes(by_option["na_values"], coding))


def _suggest(arguments: Namespace, frame: pd.DataFrame, coding: Coding) -> list[str] | None:
    """The user's arguments and those that mend the table, tried out; None if no flags can."""
    given = arguments.given
    for _ in range(_MAX_ROUNDS):
        if not (flags := _as_flags(coding)):
            break
        given = [*given, *flags]
        trial = parse_arguments(["check", *given])
        try:
            frame = read_file(trial) if "--transpose" in flags else frame
            coding = Coding(frame, table_options(trial, frame))
        except InputError:
            return None
    return None if coding.findings.message() else given


def _print_columns(coding: Coding) -> None:
    columns = coding.table.describe().astype(object)
    for name, fault in coding.findings.faults.items():
        detail = fault.detail if isinstance(fault, ColumnError) else "see below"
        columns.loc[name] = [
            "FAULT",
            "",
            "",
            "",
            f"{detail[0].upper()}{detail[1:]}.",
            coding.roles.labels.get(name, ""),
        ]
    columns = columns.loc[[name for name in dict.fromkeys(coding.roles.selector.names) if name in columns.index]]
    if ((columns.label == "") | (columns.label == columns.index)).all():
        columns = columns.drop(columns="label")
    rows = [
        ["column", *columns.columns],
        *([" ".join(str(cell).split()) for cell in row] for row in columns.itertuples()),
    ]
    widths = [min(_MAX_WIDTH, max(map(len, cells))) for cells in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def run_check(arguments: Namespace) -> int:
    frame = read_file(arguments)
    coding = Coding(frame, table_options(arguments, frame))
    _print_columns(coding)
    print(f"\n{len(frame):,} rows.", *map(with_flags, coding.table.general_notes()), sep="\n", flush=True)
    if message := coding.findings.message():
        print(f"pymc-dgm: error: {with_flags(message)}", file=sys.stderr, flush=True)
    if command := _suggest(arguments, frame, coding):
        lead = "To fit it:" if command == arguments.given else "To fit it as suggested, if you agree with the flags:"
        name = "compare" if arguments.by else "temporal" if arguments.time else "fit"
        print(f"\n{lead}\n{shlex.join(['pymc-dgm', name, *command])}")
    return 2 if message else 0
