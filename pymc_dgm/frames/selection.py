"""Find the columns that an option names: by name, position, range or pattern."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from fnmatch import translate
from typing import Any

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.cells import Name
from pymc_dgm.settings import is_whole


def as_list(items: Any) -> list[Any]:
    if items is None:
        return []
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


class Selector:
    """``parts`` gives the columns into which a column was split, which its name still stands for."""

    def __init__(self, names: Sequence[Name], parts: Mapping[Name, list[Name]] | None = None) -> None:
        self.names = list(names)
        self.places: dict[str, list[int]] = {}
        for place, name in enumerate(names):
            self.places.setdefault(str(name), []).append(place)
        for whole, own in (parts or {}).items():
            self.places[str(whole)] = [self.places[str(name)][0] for name in own]

    def _named(self, text: str) -> list[int]:
        return self.places.get(text) or self.places.get(text.strip(), [])

    def _range(self, text: str, find_end: Callable[[str], list[int]]) -> list[int]:
        for colon in re.finditer(":", text):
            first, last = find_end(text[: colon.start()]), find_end(text[colon.end() :])
            if first and last:
                return list(range(min(first + last), max(first + last) + 1))
        return []

    def _pattern(self, text: str) -> list[int]:
        """Brackets are common in exported names, so they are first taken as they stand."""
        if not re.search(r"[*?\[]", text):
            return []
        for pattern in (text.replace("[", "[[]"), text):
            with suppress(re.error):
                matches = re.compile(translate(pattern.strip())).match
                if found := {place for name, places in self.places.items() if matches(name) for place in places}:
                    return sorted(found)
        return []

    def find(self, item: Any) -> list[int]:
        """The positions that one item stands for. A name that exists is never read as anything else."""
        if isinstance(item, str):
            found = self._named(item) or self._range(item, self._named) or self._pattern(item)
            return found or self._range(item, lambda end: self._named(end) or self._pattern(end))
        if not (is_whole(item) or isinstance(item, bool)) or self._named(str(item)):
            return self._named(str(item))
        return self._named(str(int(item))) or ([int(item)] if 0 <= item < len(self.names) else [])

    def positions(self, wanted: Any, argument: str) -> list[int]:
        """In the table's order, each once."""
        found = [(item, self.find(item)) for item in as_list(wanted)]
        if unknown := [item for item, places in found if not places]:
            raise InputError(f"{argument}: there is no column {listing(unknown)}. Choose from {listing(self.names)}.")
        return sorted({place for _, places in found for place in places})

    def select(self, wanted: Any, argument: str) -> set[Name]:
        return {self.names[place] for place in self.positions(wanted, argument)}

    def spread(self, option: Any, argument: str, *, adds: bool) -> dict[Name, list[Any]]:
        """Each column's share of an option that is given for all, or as a mapping for some.

        Where several keys reach a column, their lists are added if ``adds``. Otherwise the narrowest key wins.
        """
        if not isinstance(option, Mapping):
            return dict.fromkeys(self.names, as_list(option))
        shares: dict[Name, list[Any]] = {name: [] for name in self.names}
        reached = [(self.select([key], argument), as_list(values)) for key, values in option.items()]
        for names, values in sorted(reached, key=lambda item: -len(item[0])):
            for name in names:
                shares[name] = shares[name] + values if adds else list(values)
        return shares
