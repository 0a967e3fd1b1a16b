"""From what `check` finds to a command that fits the table, and to questions about what is only doubtful."""

import csv
import io
import re
import shlex
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby
from os.path import commonprefix
from typing import Any, NamedTuple

import numpy as np

from pymc_dgm.cli.arguments import parse_arguments
from pymc_dgm.cli.inputs import read_file, table_options
from pymc_dgm.errors import InputError, count, listing
from pymc_dgm.frames.cells import Name
from pymc_dgm.frames.waves import WAVE
from pymc_dgm.messages import flag_of
from pymc_dgm.tables.coding import code_frame
from pymc_dgm.tables.findings import Fix
from pymc_dgm.tables.guesses.items import stem
from pymc_dgm.tables.guesses.keys import is_stamp
from pymc_dgm.tables.lags import without_lags
from pymc_dgm.tables.record import Coding

_COUNT_BINS, _MOST_GROUPS = 4, 20
_MAX_ROUNDS = 8  # mending one fault can bring the next to light
_KEYS = ("subject", "cluster", "row_weights", "time", "day", "covariates")
_OVER_TIME = ("time", "day")


class Suggestion(NamedTuple):
    flags: list[str]
    coding: Coding  # of the table under them
    questions: list[str]

    @property
    def works(self) -> bool:
        return not self.coding.findings.message()

    def command(self) -> str:
        if self.coding.options.by:
            name = "compare"
        elif self.coding.options.time:
            name = "temporal"
        else:
            name = "fit"
        return shlex.join(["pymc-dgm", name, *self.flags, *_groups(self.coding)])


def _joined(values: Iterable[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(values)
    return line.getvalue()


def _flag(option: str, items: list[str]) -> list[str]:
    """argparse would take an item that begins with a dash for a flag."""
    flag = flag_of(option)
    dashed = [item for item in items if item.startswith("-") and not re.fullmatch(r"-\d[\d.,-]*", item)]
    plain = [item for item in items if item not in dashed]
    words = [flag, *plain] if plain else []
    return words + [f"{flag}={item}" for item in dashed]


def _shortest(names: Iterable[Name | None], coding: Coding) -> list[str]:
    """A pattern or ranges in place of many names, if they find just those."""
    selector = coding.roles.selector
    texts = list(dict.fromkeys(map(str, names)))
    places = selector.positions(texts, "")
    pattern = f"{commonprefix(texts)}*"  # noqa: RUF071 (names, not paths)
    if len(texts) > 3 and selector.find(pattern) == places:
        return [pattern]
    found = []
    # Along a run of neighbouring columns, a column's place and its rank among the chosen rise together.
    for _, run in groupby(enumerate(places), lambda pair: pair[1] - pair[0]):
        own = [place for _, place in run]
        span = f"{selector.names[own[0]]}:{selector.names[own[-1]]}"
        if len(own) > 3 and selector.find(span) == own:
            found.append(span)
        else:
            found += [str(selector.names[place]) for place in own]
    return list(dict.fromkeys(found))


def _scoped(option: str, fixes: list[Fix], coding: Coding) -> list[str]:
    """COLUMNS=VALUES for each list of values."""
    holders = defaultdict[tuple[Any, ...], list[Name | None]](list)
    for fix in fixes:
        holders[fix.values].append(fix.column)
    items = [f"{name}={_joined(values)}" for values, names in holders.items() for name in _shortest(names, coding)]
    return _flag(option, items) if option == "na_values" else [part for item in items for part in _flag(option, [item])]


def _missing_codes(fixes: list[Fix], coding: Coding) -> list[str]:
    """A code is given for all columns if it is an answer in none."""
    holders = defaultdict[Any, set[Name | None]](set)
    for fix in fixes:
        for value in fix.values:
            holders[value].add(fix.column)
    everywhere = [
        value
        for value, names in holders.items()
        if not any(
            value in (*coding.cells[name].values, *coding.declarations[name].codes.values())
            for name in set(coding.cells) - names
        )
    ]
    scoped = []
    for fix in fixes:
        if own := tuple(value for value in fix.values if value not in everywhere):
            scoped.append(fix._replace(values=own))
    everywhere.sort(key=lambda value: (isinstance(value, str), value))
    shared = [_joined(everywhere)] if everywhere else []
    return _flag("na_values", shared) + _scoped("na_values", scoped, coding)


def _as_flags(coding: Coding, refused: set[str]) -> list[str]:
    """First the table's shape, and then the columns' roles. What is wrong with a column may not matter after that."""
    fixes = defaultdict[str, list[Fix]](list)
    for fix in dict.fromkeys(coding.findings.fixes):
        if fix.is_sure and flag_of(fix.option) not in refused:
            fixes[fix.option].append(fix)
    if fixes["pivot"]:
        return ["--pivot", *map(str, fixes["pivot"][0].values)]
    if fixes["transpose"]:
        return ["--transpose"]
    flags = [part for option in _KEYS for part in _flag(option, [str(fix.column) for fix in fixes[option]])]
    if flags:
        return flags + _flag("categorical", [str(fix.column) for fix in fixes["covariates"]])
    if going := {fix.column for fix in fixes["leave_out"]}:
        going |= {fix.column for fix in fixes["exclude"] if coding.guess.roles.get(fix.column or "") != "item"}
        going |= set(coding.table.account.unvarying) - {fix.column for fix in fixes["ticked"]}
        nodes = [name for name in coding.cells if name not in going and name not in coding.roles.adjusting]
        ticks = {part: boxes.source for boxes in coding.roles.ticked for part in boxes.names}
        return _flag("columns", _shortest([ticks.get(name, name) for name in nodes], coding))
    going = {fix.column for fix in fixes["exclude"]}
    kept = {
        option: [fix for fix in own if fix.column not in going or option == "exclude"] for option, own in fixes.items()
    }
    for option in ("exclude", "ticked", "categorical", "continuous", "ranked"):
        flags += _flag(option, _shortest((fix.column for fix in kept.get(option, [])), coding))
    flags += [
        f"--bins={name}={_COUNT_BINS}" for name in _shortest((fix.column for fix in kept.get("bins", [])), coding)
    ]
    return flags + _missing_codes(kept.get("na_values", []), coding) + _scoped("levels", kept.get("levels", []), coding)


def _groups(coding: Coding) -> list[str]:
    """The flag --groups, if the nodes' names share a few stems."""
    names = without_lags(coding.table).names
    sizes = Counter(map(stem, names))
    if "" in sizes or not 1 < len(sizes) <= _MOST_GROUPS or min(sizes.values()) < 2:
        return []
    members = {label: _shortest([name for name in names if stem(name) == label], coding) for label in sizes}
    is_plain = not any(re.search(r"[=\s]|^-", label) for label in sizes) and not coding.roles.ticked
    if not is_plain:
        return []
    return ["--groups", *(f"{label}={_joined(own)}" for label, own in members.items())]


def _questions(coding: Coding) -> Iterator[str]:
    alike = defaultdict[tuple[Any, ...], list[Fix]](list)
    for fix in dict.fromkeys(coding.findings.fixes):
        alike[fix.option, fix.values, fix.is_sure].append(fix)
    for (option, values, is_sure), fixes in alike.items():
        names = [fix.column for fix in fixes]
        flags = shlex.join(_scoped(option, fixes, coding)) if values and option not in ("pivot", "waves") else ""
        if option == "na_values" and not is_sure:
            rows = sum(_rows_with(coding, name, values) for name in names)
            way = "drop it from --exclude and add" if set(names) & set(coding.findings.faults) else "add"
            text = (
                f"Does {listing(values)} mean missing in {listing(names, 4)}? That is {count(rows, 'cell')}. If so, "
                f"{way}"
            )
            yield f"{text} {flags}"
        elif option == "levels":
            way = "If not, change it in --levels." if is_sure else f"Put it right, and add {flags}"
            yield f"Is {' < '.join(map(str, values))} the order of {listing(names, 4)}? {way}"
        elif option == "row_weights" and not is_sure:
            yield (
                f"Should the rows be weighted by {listing(names)}? If so, fill any gaps and add --row-weights with "
                "its name."
            )


def _rows_with(coding: Coding, name: Any, values: tuple[Any, ...]) -> int:
    cells, codes = coding.cells[name], coding.declarations[name].codes
    return int(cells.counts() @ np.array([value in values or codes.get(value) in values for value in cells.values]))


def _shape(arguments: Namespace) -> tuple[Any, ...]:
    return arguments.transpose, bool(arguments.pivot), arguments.waves


def _code(flags: list[str], frames: dict[Any, Any], earlier: Coding) -> Coding:
    arguments = parse_arguments(["check", *flags])
    shape = _shape(arguments)
    if shape not in frames:
        frames[shape] = read_file(arguments)
    return code_frame(frames[shape], table_options(arguments, frames[shape]), earlier)


def _mend(flags: list[str], coding: Coding, frames: dict[Any, Any]) -> Suggestion:
    """Add the flags that the findings ask for, and code the table again, until they ask for no more."""
    questions: dict[str, None] = {}  # in the order in which they came up, each once
    refused: set[str] = set()
    for _ in range(_MAX_ROUNDS):
        more = _as_flags(coding, refused)
        if not {"--pivot", "--transpose", "--columns", *map(flag_of, _KEYS)}.intersection(more):
            questions |= dict.fromkeys(_questions(coding))
        if not more:
            break
        try:
            coding = _code([*flags, *more], frames, coding)
            flags = [*flags, *more]
        except InputError:
            refused.update(part for part in more if part.startswith("--"))
    return Suggestion(flags, coding, list(questions))


def _over_time(given: list[str], coding: Coding, frames: dict[Any, Any]) -> dict[str, list[str]]:
    """The flags for each question about time that the table allows, by that question."""
    fixes = coding.findings.fixes
    offers = [str(fix.column) for fix in fixes if fix.option in _OVER_TIME and not fix.is_sure]
    if patterns := [str(fix.values[0]) for fix in fixes if fix.option == "waves"]:
        given = [*given, "--waves", patterns[0]]
        coding = _code(given, frames, coding)
    if "person" in coding.roles.attrs and coding.options.time is None:
        person, time, days = str(coding.roles.attrs["person"]), WAVE, []
    elif offers:
        person, (time, *days) = str(coding.guess.named("person")[0]), offers
    else:
        return {}
    name, occasions = next((name, cells) for name, cells in coding.all_cells.items() if str(name) == time)
    purpose, order = "For what one occasion predicts of the next", []
    if (
        not occasions.is_numeric
        and not is_stamp(occasions)
        and not getattr(coding.roles.whole[name].dtype, "ordered", False)
    ):
        purpose += f", if {' < '.join(map(str, occasions.values))} is their order"
        order = ["--levels", f"{time}={_joined(occasions.values)}"]
    ways = {purpose: [*given, "--subject", person, "--time", time, *_flag("day", days), *order]}
    if not days and len(occasions.values) <= 3:
        ways[f"For the edges that change with '{time}'"] = [*given, "--by", time, "--cluster", person]
    return ways


def suggest(arguments: Namespace, frame: Any, coding: Coding) -> tuple[Suggestion, dict[str, Suggestion]]:
    """The likeliest analysis; and others that the table allows, by what they answer."""
    frames = {_shape(arguments): frame}
    best = _mend(arguments.given, coding, frames)
    others: dict[str, Suggestion] = {}
    ways = {}
    if not arguments.by:
        with suppress(InputError):
            ways = _over_time(arguments.given, coding, frames)
    for purpose, flags in ways.items():
        with suppress(InputError):
            found = _mend(flags, _code(flags, frames, coding), frames)
            if found.works:
                others[purpose] = found
    return best, others
