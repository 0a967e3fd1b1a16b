"""Which columns are the items of a questionnaire."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping

import numpy as np

from pymc_dgm.frames.cells import JOINT, Cells, Name
from pymc_dgm.frames.words import fold, is_named, non_answers_among
from pymc_dgm.tables.missing_codes import main_scale
from pymc_dgm.tables.options import MAX_LEVELS

_SEVERAL, _MANY = 3, 5  # columns on one scale: the fewest, and as many as need no other sign of being items
_MOSTLY = 0.55
OTHER_NAMES = ("background", "nominal", "time", "day", "site", "stratum", "unit", "person", "weight")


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
    values, rows = np.array(cells.values), cells.counts()
    middle, tail = np.quantile(values, [0.5, 0.98], weights=rows, method="inverted_cdf")
    return bool(
        0 <= values.min() <= 1
        and len(values) > 5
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


def find_items(columns: Mapping[Name, Cells]) -> list[Name]:
    """Empty, unless most columns are on shared scales. Any other table is one of different things."""
    is_other = {name: is_named(name, *OTHER_NAMES) for name in columns}
    stems = Counter(map(stem, columns))
    places = {name: place for place, name in enumerate(columns)}
    is_other |= {name: False for name in columns if stem(name) and stems[stem(name)] >= _SEVERAL}
    anchors: list[Name] = []  # the columns that are surely items
    scales = []
    for rank, names in enumerate(shared_scales({name: columns[name] for name in columns if not is_other[name]})):
        if not rank or len(names) >= _MANY or Counter(map(stem, names)).most_common(1)[0][0]:
            anchors += names
            scales.append(scale_of(names[0], columns[names[0]]))
    if not anchors:
        return []
    first, last = min(places[name] for name in anchors), max(places[name] for name in anchors)
    known = set(map(stem, anchors)) - {""}
    anchored = set(anchors)
    items = []
    for name, cells in columns.items():
        if name in anchored or stem(name) in known:
            items.append(name)
            continue
        scale = scale_of(name, cells)
        is_between = first < places[name] < last
        is_short = isinstance(scale, frozenset)
        if "counts" in scales and not is_other[name] and all(isinstance(value, int) for value in cells.values):
            items.append(name)
            continue
        # Nobody need have chosen every answer of an item.
        answers = scale if isinstance(scale, frozenset) else frozenset()
        is_part = any(isinstance(own, frozenset) and len(own & answers) >= min(len(own), 3) for own in scales)
        if is_other[name]:
            is_item = is_between and scale in scales
        else:
            is_item = (is_between and is_short) or (is_part and not known)
        if is_item:
            items.append(name)
    return items if len(items) >= _MOSTLY * sum(not is_other[name] or name in items for name in columns) else []
