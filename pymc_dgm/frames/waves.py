"""Turn a panel with a column for each item and wave into one with a row for each person and wave."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError, count, listing
from pymc_dgm.frames.cells import Name, clean, parse
from pymc_dgm.frames.limits import check_size
from pymc_dgm.frames.words import WORDS, Value, events_in_order
from pymc_dgm.messages import option, worded

WAVE, PERSON = "wave", "person"
_MARKS = "._ -"
_MARKER = re.compile(rf"(?<![^\W\d_])(?:{'|'.join(WORDS['wave_markers'])})[{_MARKS}]?$", re.IGNORECASE)
_CAPITAL_MARKER = re.compile(r"(?<=[a-z])(?:T|W|Time|Wave)$")
_EVENT = re.compile("|".join(WORDS["events"]), re.IGNORECASE)


class Layout(NamedTuple):
    """Which column holds which item at which wave."""

    pattern: str
    columns: dict[str, dict[Value, Name]]  # by item, and then by wave

    @property
    def waves(self) -> list[Value]:
        """Numbers ascend, and names are in their likely order."""
        found = list(dict.fromkeys(wave for own in self.columns.values() for wave in own))
        return events_in_order(found) if any(isinstance(wave, str) for wave in found) else sorted(found)

    @property
    def names(self) -> list[Name]:
        return [name for own in self.columns.values() for name in own.values()]

    @property
    def is_marked(self) -> bool:
        """Whether the names say that these are waves, as "t1" and "baseline" do."""
        lead = self.pattern.partition("{wave}")[0].replace("{item}", "1")
        is_event = [isinstance(wave, str) and bool(_EVENT.fullmatch(wave)) for wave in self.waves]
        are_years = all(isinstance(wave, int) and 1900 < wave < 2100 for wave in self.waves)
        return bool(_MARKER.search(lead)) or are_years or 2 * sum(is_event) >= len(is_event)


def _expression(pattern: str, wave: str) -> re.Pattern[str]:
    parts = {"{item}": "(.+)", "{wave}": f"(?P<wave>{wave})"}
    pieces = re.split(r"(\{item\}|\{wave\})", pattern)
    return re.compile("".join(parts.get(piece) or re.escape(piece) for piece in pieces), re.IGNORECASE)


def _matched(names: Sequence[Name], pattern: str, wave: str) -> Layout:
    expression, columns = _expression(pattern, wave), defaultdict[str, dict[Value, Name]](dict)
    for name in names:
        if found := expression.fullmatch(str(name)):
            parts = [text for place, text in enumerate(found.groups(), 1) if place != expression.groupindex["wave"]]
            item, label = "_".join(parts), parse(found["wave"])
            assert label is not None
            if label in columns[item]:
                raise InputError(f"'{columns[item][label]}' and '{name}' are the same item and wave. Rename one.")
            columns[item][label] = name
    # The first wave often has no mark, as in sad and sad_t2.
    labels = {label for own in columns.values() for label in own}
    bare = {str(name): name for name in names if str(name) in columns}
    if bare and len(bare) == len(columns) and all(isinstance(label, int) for label in labels):
        for item, name in bare.items():
            columns[item] = {int(min(labels)) - 1: name} | columns[item]
    # A name such as sleep_time fits "{item}_t{wave}" by accident. No other item has such a wave.
    repeated = [own for own in columns.values() if len(own) > 1]
    shares = Counter(label for own in repeated for label in own)
    kept = {
        item: {label: name for label, name in own.items() if isinstance(label, int) or shares[label] > 1}
        for item, own in columns.items()
    }
    return Layout(pattern, {item: own for item, own in kept.items() if len(own) > 1})


def _by_pattern(names: Sequence[Name], pattern: str) -> Layout:
    numbered = _matched(names, pattern, r"(?<!\d)\d+")
    if "}{" in pattern:  # Nothing would part an item from a wave's name.
        return numbered
    return max(numbered, _matched(names, pattern, r"[^\W_]+"), key=lambda layout: len(layout.names))


def _patterns_of(name: str) -> Iterator[str]:
    """One for each number in the name, and for a first or last word that names an event."""
    for found in re.finditer(r"[^\W_]+", name):
        spans = [number.span() for number in re.compile(r"\d+").finditer(name, *found.span())]
        if _EVENT.fullmatch(found[0]):
            spans.append(found.span())
        for start, end in spans:
            marker = _MARKER.search(name[:start]) or _CAPITAL_MARKER.search(name[:start])
            before, after = name[: marker.start() if marker else start].rstrip(_MARKS), name[end:].lstrip(_MARKS)
            if before or after:
                between = name[len(before) : start] + "{wave}" + name[end : len(name) - len(after)]
                yield f"{'{item}' if before else ''}{between}{'{item}' if after else ''}"


def find_layouts(names: Sequence[Name]) -> list[Layout]:
    """The ways to read the names as two or more items at several waves. The likeliest comes first."""
    patterns = Counter(pattern for name in names for pattern in _patterns_of(str(name)))
    found = []
    for pattern, _ in patterns.most_common(12):
        try:
            layout = _by_pattern(names, pattern)
        except InputError:
            continue
        if len(layout.columns) > 1:
            found.append(layout)
    # A pattern such as "{item}_month{wave}" finds only some of the waves that another finds.
    found = [
        own
        for own in found
        if not any(set(own.names) < set(other.names) and len(other.columns) <= len(own.columns) for other in found)
    ]
    return sorted(found, key=lambda layout: (not layout.is_marked, -len(layout.names)))


def _choose_layout(names: list[Name], waves: Any) -> Layout:
    example = option("waves", "{item}_t{wave}")
    if waves is not True:
        if not isinstance(waves, str) or waves.count("{wave}") != 1 or "{item}" not in waves:
            raise InputError(worded("{waves=} takes a pattern of the columns' names, as in {}.", example))
        if not (layout := _by_pattern(names, waves)).columns:
            raise InputError(f"No item has two waves by the pattern '{waves}'. The columns are {listing(names, 8)}.")
        return layout
    best, *others = find_layouts(names) or [Layout("", {})]
    if not best.columns:
        raise InputError(
            f"No waves were found in the names {listing(names, 8)}. " + worded("Give their pattern, as in {}.", example)
        )
    for other in others:
        if other.is_marked == best.is_marked and set(other.names) == set(best.names) and other.columns != best.columns:
            first, second = (option("waves", layout.pattern) for layout in (best, other))
            raise InputError(worded("The names can be read as waves in two ways. Choose {} or {}.", first, second))
    return best


def _stacked(parts: list[pd.Series], codes: dict[Any, Any]) -> pd.Series:
    """pandas would forget the order of categories unless every wave has them all."""
    stacked = pd.concat([part.astype(object) for part in parts], ignore_index=True)
    kinds = [part.dtype for part in parts if part.notna().any()]
    if not kinds or not all(isinstance(kind, pd.CategoricalDtype) for kind in kinds):
        return stacked.infer_objects()
    levels = list(
        dict.fromkeys(
            level for kind in sorted(kinds, key=lambda kind: -len(kind.categories)) for level in kind.categories
        )
    )
    if all(parse(level) in codes for level in levels):
        levels.sort(key=lambda level: str(codes[parse(level)]).zfill(20))
    is_ordered = all(
        kind.ordered and [level for level in levels if level in kind.categories] == list(kind.categories)
        for kind in kinds
    )
    return stacked.astype(pd.CategoricalDtype(levels, is_ordered))


def _identifier(others: pd.DataFrame) -> Name | None:
    """The first column that tells the rows apart, unless it is a measure."""
    for name, column in others.items():
        if column.is_unique:
            cells = clean(column)
            if len(cells.values) == len(column) and not any(isinstance(value, float) for value in cells.values):
                return name  # type: ignore[no-any-return]
    return None


def _doubts(layout: Layout, others: list[Name]) -> Iterator[str]:
    items = tuple(f"{item}{mark}" for item in layout.columns for mark in _MARKS)
    if left := [name for name in others if str(name).startswith(items)]:
        yield (
            f"{listing(left, 4)} may be waves too, but do not fit the pattern '{layout.pattern}', so they were only "
            "repeated. If they are, rename them or give another pattern."
        )
    waves, own = layout.waves, max(layout.columns.values(), key=len)
    numbers = [wave for wave in waves if isinstance(wave, int)]
    if len(numbers) < len(waves) or numbers[-1] - numbers[0] < 2 * len(numbers):
        return
    names = [str(name) for name in own.values()]
    is_against_columns = list(own) != sorted(own) and names != sorted(names)
    wraps = numbers[0] < 30 and 70 < numbers[-1] < 100 and len(set(map(len, names))) == 1
    if is_against_columns or wraps:
        yield (
            f"The waves are taken in the order {listing(waves)}. If those are years of two digits or dates, that may "
            "be wrong, and would reverse arrows. "
            + worded("Give their order in that case, with {}.", option("levels", {WAVE: list(own)}))
        )


def to_long(frame: pd.DataFrame, waves: Any) -> pd.DataFrame:
    """``waves`` is True or a pattern. The columns that belong to no wave are repeated."""
    attrs, frame = frame.attrs, frame.copy(deep=False)
    frame.attrs = {}  # pandas would copy them for every column.
    layout = _choose_layout(list(frame), waves)
    labels, others = layout.waves, frame.drop(columns=layout.names).reset_index(drop=True)
    check_size(len(frame) * len(labels), others.shape[1] + len(layout.columns))
    person, added = _identifier(others), [WAVE, *layout.columns]
    if person is None:
        added.append(PERSON)
    if taken := [name for name, times in Counter([*map(str, others), *added]).items() if times > 1]:
        raise InputError(f"With a row for each wave, two columns would be named {listing(taken)}. Rename one.")
    if person is None:
        others.insert(0, PERSON, np.arange(1, len(frame) + 1))

    # The waves are stacked one under another, and then sorted by person.
    order = np.arange(len(frame) * len(labels)).reshape(len(labels), -1).T.ravel()
    columns = {WAVE: pd.Series(labels * len(frame))}
    codes, texts, unsure = dict(attrs.get("value_codes", {})), dict(attrs.get("labels", {})), attrs.get("unsure", [])
    for item, own in layout.columns.items():
        codes[item] = {label: code for name in own.values() for label, code in codes.get(name, {}).items()}
        parts = [frame[own[wave]] if wave in own else pd.Series(np.nan, frame.index) for wave in labels]
        columns[item] = _stacked(parts, codes[item]).iloc[order].reset_index(drop=True)
        if text := texts.get(next(iter(own.values()))):
            texts[item] = text
        unsure = [*unsure, item] if set(own.values()).intersection(unsure) else unsure
    long = others.loc[others.index.repeat(len(labels))].reset_index(drop=True).join(pd.DataFrame(columns))

    who = f"'{PERSON}' numbers the file's rows" if person is None else f"'{person}' tells the people apart"
    note = (
        f"The columns named like '{layout.pattern}' became {count(len(layout.columns), 'item')} "
        f"({listing(layout.columns, 4)}) with a row for each person and '{WAVE}' ({listing(labels, 8)}); {who}."
    )
    if gappy := [item for item, own in layout.columns.items() if len(own) < len(labels)]:
        note += f" Not asked at every wave: {listing(gappy, 6)}."
    long.attrs = attrs | {
        "notes": [*attrs.get("notes", []), note],
        "value_codes": codes,
        "person": person or PERSON,
        "answers": list(layout.columns),
        "cautions": [*attrs.get("cautions", []), *_doubts(layout, list(others))],
        "labels": texts,
        "unsure": unsure,
    }
    return long
