"""Name many columns, or long names, in few words."""

import re
from collections.abc import Container, Iterable
from itertools import groupby
from os.path import commonprefix

from pymc_dgm.frames.cells import Name
from pymc_dgm.frames.selection import Selector

_LONG, _FEWEST_LETTERS = 32, 10
_AWKWARD = re.compile(r'["$`!\\%^]')  # in one shell or another, even within quotes


def _openings(text: str) -> list[str]:
    """Its first word, its first two, and so on."""
    return [text[: found.end()] for found in re.finditer(r"\w+", text) if found.end() >= _FEWEST_LETTERS]


def _one(place: int, selector: Selector) -> str:
    """A long name is cut down to a pattern that finds it alone."""
    name = str(selector.names[place])
    plain, ways = _AWKWARD.sub("?", name), []
    if len(name) > _LONG and not re.search(r"[*:,]", plain[:_FEWEST_LETTERS]):
        opening = re.split(r"[*:,]", plain)[0]
        closings = [text[::-1] for text in _openings(re.split(r"[*:,]", plain)[-1][::-1])]
        ways = [f"{text}*" for text in _openings(opening)[:6]]
        ways += [f"{first}*{last}" for first in _openings(opening)[:1] for last in closings[:6]]
    return next((way for way in [*sorted(ways, key=len), plain] if selector.find(way) == [place]), name)


def _pattern(places: list[int], selector: Selector) -> str | None:
    shared = commonprefix([str(selector.names[place]) for place in places])  # noqa: RUF071 (names, not paths)
    ways = [*(_openings(shared) if len(shared) > _LONG else ()), shared]
    return next((f"{way}*" for way in ways if selector.find(f"{way}*") == places), None) if len(places) > 3 else None


def short_names(names: Iterable[Name | None], selector: Selector, idle: Container[Name] = ()) -> list[str]:
    """A pattern or ranges in place of many names. A range may pass over columns that are ``idle``."""
    places = selector.positions(list(dict.fromkeys(map(str, names))), "")
    if whole := _pattern(places, selector):
        return [whole]
    chosen, found = set(places), []
    for is_run, run in groupby(
        range(len(selector.names)), lambda place: place in chosen or selector.names[place] in idle
    ):
        own = [place for place in run if place in chosen] if is_run else []
        if len(own) > 3:
            span = f"{_one(own[0], selector)}:{_one(own[-1], selector)}"
            ways = [span] if selector.find(span) == list(range(own[0], own[-1] + 1)) else []
            if ways := [*filter(None, [_pattern(own, selector)]), *ways]:
                found.append(min(ways, key=len))
                continue
        found += [_one(place, selector) for place in own]
    return list(dict.fromkeys(found))
