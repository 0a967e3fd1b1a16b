"""Which columns are the items of a questionnaire."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping

import numpy as np

from pymc_dgm.frames.cells import JOINT, Cells, Name
from pymc_dgm.frames.words import fold, non_answers_among
from pymc_dgm.tables.missing_codes import main_scale
from pymc_dgm.tables.options import MAX_LEVELS

_SEVERAL, _MANY = 3, 5  # columns on one scale: the fewest, and as many as need no other sign of being items
_MOSTLY, _RARE = 0.55, 0.75


def stem(name: Name) -> str:
    """What a numbered name, or one of a question's parts, begins with; or nothing."""
    text = str(name)
    if JOINT in text:
        return text.rpartition(JOINT)[0]
    if numbered := re.fullmatch(r"(.*?[^\W\d_])[\W_]*\d+(?:[\W_]*[a-zA-Z]{1,3})?", text):  # such as Q12 or phq_3a
        return numbered[1]
    if prefixed := re.match(r"([^\W_]{2,})[_.]\w", text):  # such as phq_sleep
        return prefixed[1]
    return ""


def _are_counts(cells: Cells) -> bool:
    """Counts have a long, thin tail, while a rating scale has many rows up to its end."""
    if len(cells.values) <= 5:
        return False
    values, rows = np.array(cells.values), cells.counts()
    middle, tail = np.quantile(values, [0.5, 0.98], weights=rows, method="inverted_cdf")
    return bool(
        0 <= values.min() <= 1
        and tail > 6
        and 3 * middle < tail
        and rows[values > tail / 2].sum() < 0.2 * rows.sum()
        and rows[values.argmax()] <= max(2, 0.002 * rows.sum())
    )


def scale_of(name: Name, cells: Cells) -> Hashable:
    """What columns on one scale have in common: their answers, their range, or if they are measures a stem."""
    if not cells.is_numeric:
        answers = frozenset(map(fold, set(cells.values) - set(non_answers_among(cells.values[: 2 * MAX_LEVELS]))))
        return answers if len(answers) <= MAX_LEVELS else None
    is_whole = all(isinstance(value, int) for value in cells.values)
    if is_whole and _are_counts(cells):
        return "counts"
    if is_whole and len(cells.values) <= MAX_LEVELS + 3:
        main = main_scale(dict(zip(cells.values, cells.counts().tolist(), strict=True)))[0]  # type: ignore[arg-type]
        return frozenset(range(int(main[0]), int(main[-1]) + 1)) if 0 < main[-1] - main[0] <= 2 * MAX_LEVELS else None
    return stem(name) or (min(cells.values), max(cells.values))


def shared_scales(columns: Mapping[Name, Cells]) -> list[list[Name]]:
    """The columns of each scale that several have, the commonest first."""
    found: dict[Hashable, list[Name]] = {}
    for name, cells in columns.items():
        if (scale := scale_of(name, cells)) is not None:
            found.setdefault(scale, []).append(name)
    return sorted((names for names in found.values() if len(names) >= _SEVERAL), key=len, reverse=True)


def _is_rare_symptom(cells: Cells, scales: list[Hashable]) -> bool:
    """Most rows have the lowest answer of a scale, and the rest the next."""
    if not cells.is_numeric or len(cells.values) > 2 or cells.counts().max() < _RARE * cells.counts().sum():
        return False
    usual = cells.values[cells.counts().argmax()]
    return any(isinstance(own, frozenset) and own >= set(cells.values) and min(own) == usual for own in scales)


def find_items(columns: Mapping[Name, Cells]) -> list[Name]:
    """Empty, unless most columns are on shared scales. Any other table is one of different things."""
    places = {name: place for place, name in enumerate(columns)}
    anchors: list[Name] = []  # the columns that are surely items
    scales = []
    has_stems = len(set(map(stem, columns))) > 1  # One that all columns share says nothing.
    for rank, names in enumerate(shared_scales(columns)):
        scale, shared = scale_of(names[0], columns[names[0]]), Counter(map(stem, names)).most_common(1)[0][0]
        is_main = not rank and not isinstance(scale, str)
        if is_main or len(names) >= _MANY or (has_stems and shared):
            anchors += names
            scales.append(scale)
    if not anchors:
        return []
    first, last = min(places[name] for name in anchors), max(places[name] for name in anchors)
    # A stem can keep a column among the items that share it.
    known = set(map(stem, anchors)) - {""} if has_stems else set()
    anchored, items = set(anchors), []
    for name, cells in columns.items():
        scale = scale_of(name, cells)
        is_count = "counts" in scales and all(isinstance(value, int) for value in cells.values)
        is_between = first < places[name] < last and (isinstance(scale, frozenset) or scale == "counts")
        # Nobody need have chosen every answer of an item.
        answers = scale if isinstance(scale, frozenset) else frozenset()
        is_part = any(isinstance(own, frozenset) and len(own & answers) >= min(len(own), 3) for own in scales)
        is_part = is_part or _is_rare_symptom(cells, scales)
        if name in anchored or stem(name) in known or is_count or is_between or (is_part and not known):
            items.append(name)
    # Beside a questionnaire there may be any number of other columns, but not scattered among its items.
    is_questionnaire = (
        len(items) >= _MANY and len(items) >= _MOSTLY * (last - first + 1) and 3 * len(items) > len(columns)
    )
    return items if is_questionnaire or len(items) >= _MOSTLY * len(columns) else []
