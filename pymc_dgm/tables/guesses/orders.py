"""The likely order of answers that are written in words."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.frames.words import WORDS, Value, non_answers_among, place_on_scale, reads_as_scale
from pymc_dgm.tables.declarations import Declaration
from pymc_dgm.tables.findings import Fix

_DEGREES = {word for words in WORDS["order"]["degrees"].values() for word in words}
_MOST_COLUMNS, _CLEAR = 40, 3.0  # how far the first axis must stand out from the second


def _leading_number(label: Value) -> float | None:
    """Of "18-29", "(19,39]" or "Under $25,000"."""
    text = str(label).casefold()
    found = re.search(r"(?<![\w.])-?\d[\d,]*(?<!,)(\.\d+)?", text)
    if not found:
        return None
    digits = found[0].replace(",", "") if re.fullmatch(r"-?\d{1,3}(,\d{3})+", found[0]) else found[0].split(",")[0]
    # "Under 18" must come before "18-29", and "Over 60" after "60".
    nudge = 0.0
    if re.search(r">|\+|over|more", text):
        nudge += 0.1
    if re.search("<|under|less|below", text):
        nudge -= 0.1
    return float(digits) + nudge


def _belong_together(labels: list[Value]) -> bool:
    """Whether each is a word of a known scale, or has a part of a word in common with another."""
    words = [set(re.findall(r"\w+", str(label).casefold())) - _DEGREES for label in labels]
    stems = [{re.sub("^(un|dis|in)", "", word)[:5] for word in own if len(word) > 3} for own in words]
    uses = Counter(stem for own in stems for stem in own)
    return all(
        not place_on_scale(label) or own & set(WORDS["order"]["places"]) or any(uses[stem] > 1 for stem in parts)
        for label, own, parts in zip(labels, words, stems, strict=True)
    )


def _by_answers(columns: list[Cells], labels: list[Value]) -> np.ndarray | None:
    """Who gives one answer tends to give its neighbours elsewhere. This is the first axis of that table."""
    if len(columns) < 3:
        return None
    each = [
        np.array([[value == label for label in labels] for value in [*own.values, None]], float)[own.index]
        for own in columns[:_MOST_COLUMNS]
    ]
    spread = np.sqrt(np.mean(each, axis=(0, 1)) + 1e-12)
    centred = [(own - own.mean(axis=0)) / spread for own in each]
    total = np.sum(centred, axis=0)
    values, axes = np.linalg.eigh(total.T @ total - sum(own.T @ own for own in centred))
    chance = len(columns) * np.sqrt(2 * len(total) * len(labels))
    return axes[:, -1] / spread if values[-1] > _CLEAR * max(values[-2], chance) else None


def _places(columns: list[Cells], labels: list[Value], codes: Mapping[Value, Value]) -> tuple[list[Any], bool] | None:
    """A number for each label, and whether they can be trusted. None if these seem to be mere categories."""
    if reads_as_scale(labels) and all(isinstance(codes.get(label), int) for label in labels):
        return [codes[label] for label in labels], True
    numbers, words = list(map(_leading_number, labels)), list(map(place_on_scale, labels))
    # Numbers that only tell names apart, as in "Site 1", give no order.
    is_counted = len({re.sub(r"\d+", "", str(label)) for label in labels}) > 1 or not str(labels[0])[0].isalpha()
    if is_counted and None not in numbers and len(set(numbers)) == len(labels):
        return numbers, True
    if len(set(words)) == len(labels):
        return words, _belong_together(labels)
    if len(set(words)) < 2 or not (len(columns) > 1 or reads_as_scale(labels)):
        return None
    axis = _by_answers(columns, labels)
    if axis is None:
        return words, False
    agreement = np.corrcoef(axis, words)[0, 1]
    if agreement == 0:
        return words, False
    return list(np.sign(agreement) * axis), abs(agreement) > 0.5


def guess_orders(columns: Mapping[Name, Cells], declarations: Mapping[Name, Declaration]) -> list[Fix]:
    """Columns whose answers are among those of another share its order."""
    scales: dict[frozenset[Value], list[Name]] = {}
    for name in sorted(columns, key=lambda name: -len(columns[name].values)):
        own = frozenset(columns[name].values).difference(non_answers_among(columns[name].values))
        scales.setdefault(next((labels for labels in scales if own <= labels), own), []).append(name)
    fixes = []
    for shared, names in scales.items():
        labels = sorted(shared, key=str)
        names = [name for name in columns if name in names]
        if len(labels) <= 2:
            continue
        found = _places([columns[name] for name in names], labels, declarations[names[0]].codes)
        if found is None:
            continue
        numbers, is_trusted = found
        for name in names:
            # A label such as "Not sure" goes in the middle, which is doubtful if the scale has a middle already.
            middle = [label for label in non_answers_among(columns[name].values) if not place_on_scale(label)]
            places = dict(zip(labels, numbers, strict=True)) | dict.fromkeys(middle, float(np.median(numbers)) + 1e-9)
            is_sure = is_trusted and not (middle and len(labels) % 2)
            fixes.append(Fix("levels", name, tuple(sorted(places, key=places.__getitem__)), is_sure))
    return fixes
