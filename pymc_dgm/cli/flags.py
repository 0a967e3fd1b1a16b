"""Write the fixes of a table as flags."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Container, Iterable
from typing import Any

from pymc_dgm.cli.short_names import short_names
from pymc_dgm.frames.cells import Name
from pymc_dgm.messages import flag_of
from pymc_dgm.tables.findings import Fix
from pymc_dgm.tables.record import Coding

KEYS = ("subject", "cluster", "row_weights", "time", "day", "covariates")
_COUNT_BINS = 4
_CLEARLY = 5  # characters, by which a list of the nodes must be shorter than one of the rest
_MANY = 8  # columns, from which a way of coding that a third of them need is given to all


def joined_values(values: Iterable[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(values)
    return line.getvalue()


def flag(option: str, items: list[str]) -> list[str]:
    """argparse would take an item that begins with a dash for a flag."""
    name = flag_of(option)
    dashed = [item for item in items if item.startswith("-") and not re.fullmatch(r"-\d[\d.,-]*", item)]
    plain = [item for item in items if item not in dashed]
    words = [name, *plain] if plain else []
    return words + [f"{name}={item}" for item in dashed]


def scoped(option: str, fixes: list[Fix], coding: Coding, idle: Container[Name] = ()) -> list[str]:
    """COLUMNS=VALUES for each list of values."""
    holders = defaultdict[tuple[Any, ...], list[Name | None]](list)
    for fix in fixes:
        holders[fix.values].append(fix.column)
    items = [
        f"{name}={joined_values(values)}"
        for values, names in holders.items()
        for name in short_names(names, coding.roles.selector, idle)
    ]
    return flag(option, items) if option == "na_values" else [part for item in items for part in flag(option, [item])]


def _missing_codes(fixes: list[Fix], coding: Coding, used: set[Name]) -> list[str]:
    """A code is given for all columns if it is an answer in none that is ``used``."""
    holders = defaultdict[Any, set[Name | None]](set)
    for fix in fixes:
        for value in fix.values:
            holders[value].add(fix.column)
    everywhere = [
        value
        for value, names in holders.items()
        if not any(
            value in (*coding.cells[name].values, *coding.declarations[name].codes.values()) for name in used - names
        )
    ]
    own = [fix._replace(values=tuple(value for value in fix.values if value not in everywhere)) for fix in fixes]
    everywhere.sort(key=lambda value: (isinstance(value, str), value))
    shared = [joined_values(everywhere)] if everywhere else []
    return flag("na_values", shared) + scoped("na_values", [fix for fix in own if fix.values], coding)


def _choice_of_nodes(nodes: list[Name], going: list[Name], coding: Coding, may_choose: bool) -> list[str]:
    """The shorter of the two ways to say it."""
    if not going:
        return []
    selector = coding.roles.selector
    ways = [flag("exclude", short_names(going, selector))]
    if may_choose and nodes:
        ways.append(flag("columns", short_names(nodes, selector)))
    return ways[-1] if len(" ".join(ways[-1])) + _CLEARLY < len(" ".join(ways[0])) else ways[0]


def as_flags(fixes: Iterable[Fix], coding: Coding, may_choose: bool) -> list[str]:
    """``coding`` is that of the latest round. Unless it ``may_choose``, the user has given the flag --columns."""
    by_option = defaultdict[str, list[Fix]](list)
    for fix in fixes:
        by_option[fix.option].append(fix)
    names = {
        option: list(dict.fromkeys(fix.column for fix in own if fix.column is not None))
        for option, own in by_option.items()
    }
    keyed = {name for option in KEYS for name in names.get(option, [])}
    selector = coding.roles.selector
    going = [name for name in names.get("exclude", []) if name not in keyed]
    nodes = [name for name in coding.cells if name not in {*going, *keyed, *coding.roles.adjusting}]
    idle = set(going)

    flags = [part for option in KEYS for part in flag(option, list(map(str, names.get(option, []))))]
    flags += _choice_of_nodes(nodes, going, coding, may_choose)
    kept = {option: [name for name in own if name not in idle] for option, own in names.items()}
    measures = [*kept.get("continuous", []), *kept.get("bins", [])]
    if len(kept.get("bins", [])) >= max(_MANY, len(measures) / 3):
        kept |= {"bins": [], "continuous": [], "ranked": []}
        flags.append(f"--bins={_COUNT_BINS}")
    if len(kept.get("ranked", [])) >= max(_MANY, len(measures) / 3):
        kept["ranked"] = [*kept["ranked"], *kept.get("continuous", [])]
        kept["continuous"] = []
    flags += flag("ticked", short_names(kept.get("ticked", []), coding.roles.given_selector))
    for option in ("categorical", "continuous", "ranked"):
        flags += flag(option, short_names(kept.get(option, []), selector))
    flags += [f"--bins={name}={_COUNT_BINS}" for name in short_names(kept.get("bins", []), selector)]
    left = {option: [fix for fix in own if fix.column not in idle] for option, own in by_option.items()}
    flags += _missing_codes(left.get("na_values", []), coding, set(coding.cells) - idle)
    flags += scoped("levels", left.get("levels", []), coding, idle)
    flags += [part for fix in by_option["missing"] for part in ("--missing", str(fix.values[0]))]
    return flags + (["--response-style"] if by_option["response_style"] else [])
