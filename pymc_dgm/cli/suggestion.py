"""From what `check` finds to a command that fits the table, and to questions about what is only doubtful."""

import re
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pymc_dgm.cli.arguments import parse_arguments
from pymc_dgm.cli.flags import KEYS, as_flags, flag, joined_values, scoped
from pymc_dgm.cli.inputs import read_file, table_options
from pymc_dgm.cli.short_names import short_names
from pymc_dgm.errors import InputError, count, listing
from pymc_dgm.frames.waves import WAVE
from pymc_dgm.frames.words import events_in_order
from pymc_dgm.messages import command_line, for_shell
from pymc_dgm.tables.coding import code_frame
from pymc_dgm.tables.findings import Fix
from pymc_dgm.tables.guesses.items import stem
from pymc_dgm.tables.guesses.keys import is_stamp
from pymc_dgm.tables.lags import without_lags
from pymc_dgm.tables.record import Coding

_MOST_GROUPS, _LONGEST_GROUPS = 20, 200  # their number, and the characters that they take
_MAX_ROUNDS = 8  # mending one fault can bring the next to light


class Suggestion(NamedTuple):
    flags: list[str]
    coding: Coding  # of the table under them
    questions: list[str]
    reasons: list[str]  # for flags about the rows, which came to light only once other flags were given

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
        return command_line(["pymc-dgm", name, *self.flags, *_groups(self.coding)])


def _groups(coding: Coding) -> list[str]:
    """The flag --groups, if the nodes' names share a few stems."""
    names = without_lags(coding.table).names
    sizes = Counter(map(stem, names))
    if "" in sizes or not 1 < len(sizes) <= _MOST_GROUPS or min(sizes.values()) < 2:
        return []
    members = {
        label: short_names([name for name in names if stem(name) == label], coding.roles.selector) for label in sizes
    }
    is_plain = not any(re.search(r"[=\s]|^-", label) for label in sizes) and not coding.roles.ticked
    if not is_plain:
        return []
    words = ["--groups", *(f"{label}={joined_values(own)}" for label, own in members.items())]
    return words if len(" ".join(words)) <= _LONGEST_GROUPS else []


def _questions(coding: Coding, is_about_roles: bool) -> Iterator[str]:
    """While columns still change their roles, it is too early to ask about their values."""
    yield from (for_shell(finding.question) for finding in coding.findings if finding.question and finding.text)
    alike = defaultdict[tuple[Any, ...], list[Fix]](list)
    for fix in () if is_about_roles else dict.fromkeys(coding.findings.fixes):
        alike[fix.option, fix.values, fix.is_sure].append(fix)
    for (option, values, is_sure), fixes in alike.items():
        names = [fix.column for fix in fixes]
        flags = command_line(scoped(option, fixes, coding)) if option in ("na_values", "levels") else ""
        if option == "na_values" and not is_sure:
            rows = sum(_rows_with(coding, name, values) for name in names)
            way = "drop it from --exclude and add" if set(names) & set(coding.findings.faults) else "add"
            text = (
                f"Does {listing(values)} mean missing in {listing(names, 4)}? That is {count(rows, 'cell')}. If so, "
                f"{way}"
            )
            yield f"{text} {flags}"
        elif option == "none_or_missing":
            yield (
                f"Does {listing(values)} mean none in {listing(names, 4)}? If so, change it to 0 in the file. If it "
                f"means missing, add {command_line(scoped('na_values', fixes, coding))}"
            )
        elif option == "covariates" and not is_sure:
            unordered = [str(fix.column) for fix in alike.get(("categorical", (), False), []) if fix.column in names]
            flags = command_line([*flag(option, list(map(str, names))), *flag("categorical", unordered)])
            yield (
                f"Is {listing(names, 4)} a cause or a setting of the answers, and no result of them? If so, drop it "
                f"from any --exclude and add {flags}"
            )
        elif option == "levels":
            way = "If not, change it in --levels." if is_sure else f"If so, or once you have put it right, add {flags}"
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


def _next_fixes(coding: Coding, known: list[Fix], refused: set[Fix]) -> list[Fix]:
    """First the rows' keys, and then the choice of nodes. What is wrong with a column may not matter after that."""
    sure = [fix for fix in dict.fromkeys(coding.findings.fixes) if fix.is_sure and fix not in {*known, *refused}]
    if keys := [fix for fix in sure if fix.option in KEYS]:
        adjusting = {fix.column for fix in keys if fix.option == "covariates"}
        return keys + [fix for fix in sure if fix.option == "categorical" and fix.column in adjusting]
    going = [fix for fix in sure if fix.option == "exclude" and coding.guess.roles.get(fix.column or "") != "item"]
    if going:
        ticked = {fix.column for fix in sure if fix.option == "ticked"}
        return going + [Fix("exclude", name) for name in coding.table.account.unvarying if name not in ticked]
    return [fix for fix in sure if fix.option != "none"]


def _mend(given: list[str], coding: Coding, frames: dict[Any, Any]) -> Suggestion:
    """Gather the fixes that the findings ask for, and code the table again, until they ask for no more."""
    for fix in coding.findings.fixes:
        if fix.option == "pivot" and "--pivot" not in given:
            with suppress(InputError):
                reshaped = [*given, "--pivot", *map(str, fix.values)]
                return _mend(reshaped, _code(reshaped, frames, coding), frames)
    questions: dict[str, None] = {}  # in the order in which they came up, each once
    reasons, said = list[str](), {finding.text for finding in coding.findings}
    fixes, refused, flags, may_choose = list[Fix](), set[Fix](), given, coding.options.columns is None
    for _ in range(_MAX_ROUNDS):
        more = _next_fixes(coding, fixes, refused)
        is_about_roles = any(
            fix.option in KEYS or coding.guess.roles.get(fix.column or "", "item") != "item" for fix in more
        )
        questions |= dict.fromkeys(_questions(coding, is_about_roles))
        if not more:
            break
        keys = {fix for fix in more if fix.option in KEYS}
        reasons += [for_shell(own.text) for own in coding.findings if keys & set(own.fixes) and own.text not in said]
        trial = [*given, *as_flags([*fixes, *more], coding, may_choose)]
        try:
            coding, fixes, flags = _code(trial, frames, coding), [*fixes, *more], trial
        except InputError:
            refused.update(more)
    # A question that only a name raises is about the nodes that are left in the end.
    questions |= dict.fromkeys(for_shell(own.question) for own in coding.findings if own.question and not own.text)
    return Suggestion(flags, coding, list(questions), list(filter(None, reasons)))


def _over_time(given: list[str], coding: Coding, frames: dict[Any, Any]) -> dict[str, list[str]]:
    """The flags for each question about time that the table allows, by that question."""
    if patterns := [str(fix.values[0]) for fix in coding.findings.fixes if fix.option == "waves"]:
        given = [*given, "--waves", patterns[0]]
        coding = _code(given, frames, coding)
    people = coding.guess.people
    if "person" in coding.roles.attrs:
        person, days, time = [str(coding.roles.attrs["person"])], list[str](), WAVE
    elif people and people.occasions and any(fix.option == "subject" for fix in coding.findings.fixes):
        person, (*days, time) = list(map(str, people.person)), map(str, people.occasions)
    else:
        return {}
    name, occasions = next((name, cells) for name, cells in coding.all_cells.items() if str(name) == time)
    purpose, order = "For what one occasion predicts of the next", []
    if not (occasions.is_numeric or is_stamp(occasions) or getattr(coding.roles.whole[name].dtype, "ordered", False)):
        events = events_in_order(occasions.values)
        purpose += f", if {' < '.join(map(str, events))} is their order"
        order = ["--levels", f"{time}={joined_values(events)}"]
    ways = {purpose: [*given, "--subject", *person, "--time", time, *flag("day", days), *order]}
    if not days and len(occasions.values) <= 3:
        ways[f"For the edges that change with '{time}'"] = [*given, "--by", time, "--cluster", *person]
    return ways


def suggest(arguments: Namespace, frame: Any, coding: Coding) -> tuple[Suggestion, dict[str, Suggestion]]:
    """The likeliest analysis; and others that the table allows, by what they answer."""
    frames = {_shape(arguments): frame}
    best = _mend(arguments.given, coding, frames)
    others: dict[str, Suggestion] = {}
    ways = {}
    if not arguments.by and not arguments.time:
        with suppress(InputError):
            ways = _over_time(arguments.given, coding, frames)
    for purpose, flags in ways.items():
        with suppress(InputError):
            found = _mend(flags, _code(flags, frames, coding), frames)
            if found.works:
                others[purpose] = found
    return best, others
