"""Merge the rows that agree in every active column."""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.compilation import inner
from pymc_dgm.kernels.intrinsics import count_ones, lowest_one
from pymc_dgm.kernels.layout import FIELD, Data

MAX_PATTERNS = 128  # of a segment; beyond this, counting patterns costs more than visiting the rows
_MAX_TERMS, _LANES = 256, 8
_ROWS_A_PATTERN = 16  # the fewest that pay


class Patterns(NamedTuple):
    sets: np.ndarray  # (MAX_PATTERNS + 1, words) the rows of each pattern of one segment
    counts: np.ndarray  # (patterns,)
    values: np.ndarray  # (terms, patterns)
    segments: np.ndarray  # (segments + 1,) first pattern of each
    found: np.ndarray  # the number of patterns, or 0; then how many coefficients they are of, and which
    variety: np.ndarray  # (blocks,) each predictor's effective number of levels; 0 until it is needed


def allocate_patterns(data: Data) -> Patterns:
    room = MAX_PATTERNS * (len(data.segments) - 1)
    return Patterns(
        np.empty((MAX_PATTERNS + 1, len(data.row_bits)), np.uint64),
        np.empty(room, np.float32),
        np.empty((_MAX_TERMS, room), np.float32),
        np.zeros_like(data.segments),
        np.zeros(2 + 2 * _MAX_TERMS, np.int64),
        np.zeros(len(data.bit_count)),
    )


@inner
def _count(rows: np.ndarray) -> int:
    total = 0
    for w in range(len(rows)):
        total += count_ones(rows[w])
    return total


@inner
def _expected_number(data: Data, variety: np.ndarray, active: np.ndarray) -> float:
    """A rare level multiplies the patterns by far less than a common one does."""
    expected = 1.0
    for a in active:
        block = data.block[a]
        if a == data.start[block] and data.bit_count[block] != FIELD:
            if not data.bit_count[block] or expected > MAX_PATTERNS:
                return np.inf
            if not variety[block]:
                for level in range(data.bit_count[block]):
                    variety[block] += np.sqrt(_count(data.bits[data.bit_start[block] + level]) / len(data.weights))
            expected *= variety[block] ** 2
    return expected


@inner
def _split(sets: np.ndarray, count: int, levels: np.ndarray, low: int, high: int) -> int:
    """Split words ``low`` to ``high`` of each set by a predictor's levels.

    Returns how many sets are not empty, or 0 if there is no room.
    """
    for parent in range(count - 1, -1, -1):
        rest, left = sets[parent, low:high], np.uint64(0)
        for level in range(1, len(levels)):
            child, members, taken, left = sets[count, low:], levels[level, low:], np.uint64(0), np.uint64(0)
            for w in range(len(rest)):
                inside, outside = rest[w] & members[w], rest[w] & ~members[w]
                child[w], rest[w] = inside, outside
                taken, left = taken | inside, left | outside
            count += taken != 0
            if count > MAX_PATTERNS:
                return 0
        if not left and len(levels) > 1:
            count -= 1
            for w in range(len(rest)):
                rest[w] = sets[count, low + w]
    return count


@inner
def _collapse_segment(data: Data, patterns: Patterns, active: np.ndarray, columns: np.ndarray, segment: int) -> bool:
    """Add a segment's patterns to those of the earlier ones. Returns whether there was room."""
    sets, first, last = patterns.sets, data.segments[segment], data.segments[segment + 1]
    low, high, everyone = first // 64, (last + 63) // 64, ~np.uint64(0)
    for w in range(low, high):
        sets[0, w] = data.row_bits[w]
    sets[0, low] &= everyone << np.uint64(first % 64)
    sets[0, high - 1] &= everyone >> np.uint64(64 * high - last)
    count = min(1, _count(sets[0, low:high]))
    for a in active:
        block = data.block[a]
        if a == data.start[block] and data.bit_count[block] != FIELD and count:
            levels = data.bits[data.bit_start[block] : data.bit_start[block] + data.bit_count[block]]
            count = _split(sets, count, levels, low, high)
    done = patterns.segments[segment]
    for pattern in range(count):
        w = low
        while sets[pattern, w] == 0:
            w += 1
        row = 64 * w + lowest_one(sets[pattern, w])
        for t, column in enumerate(columns):
            patterns.values[t, done + pattern] = data.values[column, row]
        patterns.counts[done + pattern] = _count(sets[pattern, low:high])
    # Empty ones fill the last vector, as a remainder would be worked through one by one.
    patterns.segments[segment + 1] = done + -(-count // _LANES) * _LANES
    for pattern in range(done + count, patterns.segments[segment + 1]):
        patterns.counts[pattern] = 0.0
        for t in range(len(columns)):
            patterns.values[t, pattern] = patterns.values[t, done]
    return count > 0


@inner
def collapse(data: Data, patterns: Patterns, active: np.ndarray, columns: np.ndarray) -> int:
    """Gather these design ``columns`` of one row for each pattern. Returns their number, or 0 if that would not pay."""
    found, n_segments = patterns.found, len(data.segments) - 1
    is_plain = len(data.row_bits) > 0 and data.total_weight > 0 and not len(data.row_offsets) + len(data.row_precisions)
    for column in columns:
        is_plain &= column >= 0
    if len(columns) > _MAX_TERMS or len(active) > 2 * _MAX_TERMS or not is_plain:
        found[0] = found[1] = 0
        return 0
    is_known = found[1] == len(active)
    for position, a in enumerate(active):
        is_known &= found[2 + position] == a
        found[2 + position] = a
    if is_known:
        return found[0]
    found[0], found[1] = 0, len(active)
    most = min(MAX_PATTERNS, len(data.weights) / (_ROWS_A_PATTERN * n_segments))
    if _expected_number(data, patterns.variety, active) > most:
        return 0
    for segment in range(n_segments):
        if not _collapse_segment(data, patterns, active, columns, segment):
            return 0
    found[0] = patterns.segments[n_segments]
    return found[0]
