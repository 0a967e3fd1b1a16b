"""Spot numbers that stand for a missing answer, by judging each against its column and against like columns."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pymc_dgm.frames.cells import Name
from pymc_dgm.tables.options import MAX_LEVELS

_USUAL_CODE = re.compile(r"-[1-9]|-?(9+[5-9]|99+\.9+|77+|88+|66+)|[789]")
# A gap in a scale is measured by the rows that it would hold if the scale ran on. From the first of these numbers it
# is unlikely to be an accident, and from the second it is surely none.
_SUSPICIOUS, _PLAIN = 8, 25
_THIN, _RARE, _COMMON = 0.03, 0.05, 0.2  # shares of a column's rows
_CLIFF = 6  # how much faster than the level before it a level must fall off, to look foreign
_USUAL_SCALES = {(0, 2), (0, 3), (0, 4), (0, 6), (0, 10), (1, 3), (1, 4), (1, 5), (1, 7), (1, 10)}

Counts = dict[float, int]  # a column's rows at each value


class Suspects(NamedTuple):
    codes: list[float]  # taken for missing codes
    strays: list[float]  # far from the scale, but no usual code
    doubts: list[float]  # may be either


def _is_usual(value: float) -> bool:
    return bool(_USUAL_CODE.fullmatch(f"{value:g}"))


def _is_digit(value: float) -> bool:
    return value in (7, 8, 9)


def _is_unbroken(values: Sequence[float]) -> bool:
    return len(values) > 1 and max(values) - min(values) == len(values) - 1


def main_scale(counts: Counts) -> tuple[list[float], float]:
    """The values that make up a column's scale, and its step."""
    if len(counts) == 2 and set(counts) in ({0, 1}, {1, 2}):  # Wide tables have thousands of these.
        return sorted(map(float, counts)), 1.0
    ordered = np.array(sorted(counts), float)
    gaps = np.diff(ordered)
    rows = np.array([counts[value] for value in ordered])
    step = gaps.min() if (gaps.min() < 1 or not any(map(_is_usual, ordered))) else 1.0
    if len(ordered) > 2 and len(set(gaps)) == 1:
        return ordered.tolist(), gaps[0]
    # A scale that starts at 1 and has a lone negative value is split there too.
    lone_negative = (ordered[:-1] < 0) & (ordered[1:] > 0) & (ordered[0] != -ordered[-1])
    cluster = np.r_[0, np.cumsum((gaps > 2 * step) | lone_negative)]
    sizes, held = np.bincount(cluster), np.bincount(cluster, rows)
    has_answers = np.bincount(cluster, [not _is_usual(value) for value in ordered]) > 0
    has_answers |= (sizes > 1) & (held > rows.sum() / 2) & (np.bincount(cluster, np.abs(ordered) > 9) == 0)
    main = ordered[cluster == np.lexsort((held, sizes, has_answers))[-1]].tolist()
    for count in range(2, len(main)):  # such as 7 and 9 above 1 to 5
        is_lone = count == len(main) - 1 and counts[main[-1]] <= _RARE * rows.sum()
        if (
            _is_unbroken(main[:count])
            and main[count] - main[count - 1] > 1
            and (is_lone or all(map(_is_digit, main[count:])))
        ):
            return main[:count], step
    return main, step


class _Peers:
    """What all the numeric columns hold."""

    def __init__(self, columns: Mapping[Name, Counts], scales: Mapping[Name, tuple[list[float], float]]) -> None:
        self.reach = Counter[float]()  # columns that run on to a value
        self.ranges = defaultdict[tuple[float, float], list[Name]](list)  # columns by their main scale's ends
        self.pooled = defaultdict[tuple[float, float], Counter[float]](Counter)
        tails = defaultdict[float, dict[Name, float]](dict)  # by lowest value: where each thin tail ends
        for name, counts in columns.items():
            if not all(float(value).is_integer() for value in counts):
                continue
            main = scales[name][0] if name in scales else sorted(counts)
            if counts[main[-1]] <= max(3, _THIN * sum(counts.values())):
                tails[main[0]][name] = main[-1]
            if name in scales:
                self.reach.update(main if len(main) > 2 else ())
        for name, (main, _) in scales.items():
            self.ranges[main[0], main[-1]].append(name)
            self.pooled[main[0], main[-1]].update(columns[name])
        # Rating scales end together. Counts peter out, each at a place of its own, and gaps are the rule there.
        self.tailed = {name for own in tails.values() if len(set(own.values())) > 2 for name in own}
        self.extent = max((v for name in self.tailed for v in columns[name] if not _is_usual(v)), default=-math.inf)
        self.has_counts = len({*tails[0].values()}) > 2 and 2 * len(tails[0]) > len(columns)

    def gap(self, main: list[float], value: float, counts: Counts) -> float:
        """The rows that the empty values below ``value`` would hold, in all columns on this scale."""
        pooled = self.pooled[main[0], main[-1]]
        empty = sum(
            between not in counts
            for between in range(int(main[-1]) + 1, int(max(filter(_is_digit, counts), default=value)))
        )
        return empty * math.sqrt(pooled[main[-1]] * pooled[value])


def _judge_digit(value: float, counts: Counts, main: list[float], peers: _Peers) -> str | None:
    """7, 8 and 9 are the commonest codes, and also answers on longer scales."""
    if value < main[-1] or not _is_unbroken(main) or not all(_is_usual(other) for other in counts if other > value):
        return None
    gap = peers.gap(main, value, counts)
    reach = peers.reach[value]
    sharing = len(peers.ranges[main[0], main[-1]]) - 1  # other columns on the same scale
    if reach:
        if gap < _SUSPICIOUS or reach >= max(3, 2 * sharing):
            return None
        return "codes" if sharing and (gap >= _PLAIN or (reach == 1 and counts[value] > 2)) else "doubts"
    if counts[main[-1]] <= 2 and counts[value] <= 2 and gap < _PLAIN:  # the tail of a small sample
        return None if main[0] == 0 and main[-1] > 4 else "doubts"
    is_far = min(other for other in counts if other > main[-1]) > main[-1] + 2
    if gap >= (_SUSPICIOUS if is_far else _PLAIN):
        is_usual_share = counts[value] <= _COMMON * sum(counts.values()) and (counts[value] > 1 or gap >= _PLAIN)
        is_lone = gap < _PLAIN and peers.pooled[main[0], main[-1]][value] == 1
        return "codes" if (is_usual_share or value > 7) and not is_lone else "doubts"
    return "doubts" if is_far or gap >= _SUSPICIOUS else None


def _judge(value: float, counts: Counts, main: list[float], step: float, peers: _Peers, is_tailed: bool) -> str | None:
    """The field of `Suspects` in which a value outside the main scale belongs, if any."""
    # Rare symptoms on a short scale peter out too, but nowhere near a code.
    is_out_of_reach = _is_usual(value) and len(peers.tailed) > 0 and value > 2 * peers.extent
    if main[0] >= 0 and main[-1] < value < (999 if peers.has_counts else 50) and not is_out_of_reach:
        tail = [other for other in counts if other > main[-1] and not _is_usual(other)]
        is_tally = main[0] == 0 and (
            len(tail) > 1 or (peers.has_counts and counts[value] <= 3 and counts[main[-1]] < 30)
        )
        if is_tally or (is_tailed and counts[value] <= max(3, 2 * counts[main[-1]])):
            return None
    if _is_digit(value):
        return _judge_digit(value, counts, main, peers)
    if peers.reach[value] and not (value < 0 and len(peers.ranges[main[0], main[-1]]) > 1):
        return None
    if len(counts) == 2:
        is_code = (
            (abs(value) > 50 or value <= -7) and abs(value - main[0]) > 6 and abs(main[0]) < 8 and value != -main[0]
        )
        return "codes" if is_code and _is_usual(value) else None
    if _is_usual(value):
        return "codes"
    if min(abs(value - end) for end in main) > max(10 * step, 2 * (main[-1] - main[0])):
        return "strays"
    is_lone = len(counts) == len(main) + 1 and counts[value] <= _RARE * sum(counts.values()) and _is_unbroken(main)
    return "doubts" if is_lone and value > main[-1] and peers.gap(main, value, counts) >= _PLAIN else None


def _foreign_ends(peers: _Peers) -> dict[tuple[float, float], list[float]]:
    """For each range of values, the ends that adjoin the scale but do not look like a part of it."""
    found = defaultdict[tuple[float, float], list[float]](list)
    for (low, high), names in peers.ranges.items():
        pooled = peers.pooled[low, high]
        if (
            high - low < 2
            or not (float(low).is_integer() and float(high).is_integer())
            or peers.tailed.issuperset(names)
        ):
            continue
        if -high / 2 <= low < 0 and (-high, high) not in peers.ranges:
            negative = [value for value in pooled if low <= value < 0]
            if sum(pooled[value] for value in negative) <= _COMMON * pooled.total():
                found[low, high] += negative
        for end, inward in ((low, 1), (high, -1)):
            ends, next_in, further = (pooled[end + inward * steps] for steps in range(3))
            most_share = 2 * _RARE if end < 0 else _RARE
            if end in found[low, high] or not next_in or ends > most_share * pooled.total():
                continue
            rest = (low + 1, high) if inward > 0 else (low, high - 1)
            without = peers.ranges.get(rest, [])
            # Were it a level, the columns that stop just short of it would have had it too.
            expected = peers.pooled[rest][end + inward] * ends / next_in if without else 0
            is_steep = ends * _CLIFF < next_in * min(1, next_in / max(further, 1))
            if len(without) >= max(2, len(names)) and expected >= _SUSPICIOUS:
                is_foreign = (
                    is_steep or end == -1 == -high or (end == 0 and rest in _USUAL_SCALES and ends * 3 < next_in)
                )
            else:
                is_odd = (low, high) not in _USUAL_SCALES and rest in _USUAL_SCALES and len(names) > 2
                is_foreign = is_odd and is_steep and next_in >= 30
            if is_foreign:
                found[low, high].append(end)
    return found


def find_suspects(columns: Mapping[Name, Counts], judged: Sequence[Name]) -> dict[Name, Suspects]:
    """Judge some columns of at least two numbers each. All of ``columns`` serve for comparison."""
    finite = {name: counts for name, counts in columns.items() if all(map(math.isfinite, counts))}
    scales = {name: main_scale(counts) for name, counts in finite.items() if len(counts) <= 2 * MAX_LEVELS + 2}
    peers = _Peers(finite, scales)
    found = {name: Suspects([], [], []) for name in judged}
    judged = [name for name in judged if name in scales and len(columns[name]) <= MAX_LEVELS + 3]
    for name in judged:
        for value in sorted(set(columns[name]) - set(scales[name][0])):
            if kind := _judge(value, columns[name], *scales[name], peers, name in peers.tailed):
                getattr(found[name], kind).append(value)

    # A code in one column is one in the others too, wherever it stands apart from the scale.
    codes = {code for suspects in found.values() for code in suspects.codes}
    foreign = _foreign_ends(peers)
    for name in judged:
        main, own = scales[name][0], found[name]
        for value in sorted(codes.intersection(columns[name]).difference(main, own.codes)):
            if not (peers.reach[value] or name in peers.tailed) and all(
                _is_usual(other) for other in columns[name] if other > value > 0
            ):
                own.codes.append(value)
        doubts = {*own.doubts, *foreign.get((main[0], main[-1]), ())}.intersection(columns[name])
        found[name] = Suspects(sorted(own.codes), own.strays, sorted(doubts.difference(own.codes)))
    return found


def on_a_measure(values: Sequence[float]) -> list[float]:
    """The usual codes that lie far outside the rest of a real-valued column."""
    codes = [value for value in (min(values), max(values)) if _is_usual(value) and (value < -6 or value > 100)]
    rest = np.setdiff1d(values, codes)
    if len(rest) < 3:
        return []
    return [code for code in codes if (code < 0 <= rest.min()) or np.abs(rest - code).min() > 3 * np.ptp(rest)]


def codes_past_the_end(values: Sequence[float], counts: np.ndarray) -> list[float]:
    """Usual codes such as 77 and 88 above numbers of days. They hide each other, so they are set aside together."""
    ordered = sorted(values)
    n_codes = next((place for place, value in enumerate(reversed(ordered)) if not (value > 9 and _is_usual(value))), 0)
    for first in range(len(ordered) - n_codes, len(ordered)):
        rest, codes = ordered[:first], ordered[first:]
        is_apart = len(rest) > 5 and codes[0] - rest[-1] > 0.5 * (rest[-1] - rest[0])
        if is_apart and max(counts[list(values).index(code)] for code in codes) > 2:
            return codes
    return []


def piled_outside(values: Sequence[float], counts: np.ndarray) -> list[float]:
    """The lowest or highest value of a measure, if many rows have it and it lies well apart from the rest."""
    if len(values) <= MAX_LEVELS:
        return []
    order = np.argsort(values)
    found = []
    for places in (order, order[::-1]):
        end, near, far = (values[place] for place in (places[0], places[1], places[-len(places) // 20 - 1]))
        is_piled = counts[places[0]] >= max(5, 0.005 * counts.sum(), 4 * counts[places[1:4]].mean())
        spacing = abs(values[places[6]] - near) / 5
        if is_piled and abs(end - near) > (0 if end < 0 < near else max(0.15 * abs(far - near), 5 * spacing)):
            found.append(end)
    return found
