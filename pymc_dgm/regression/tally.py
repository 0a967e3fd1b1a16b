"""One pass over all columns of a wide table, made of counts where that is quicker than arithmetic."""

import numpy as np

from pymc_dgm.kernels.layout import Data
from pymc_dgm.kernels.tally import tally_columns

WIDE_COLUMNS = 1000  # With fewer, to sort the rows into kinds takes as long as it saves.
_MOST_COUNTS = 48  # of a column, each of which costs about a fiftieth of multiplying it out


def pack_rows(masks: np.ndarray) -> np.ndarray:
    """Turn boolean rows into bit sets of 64-bit words."""
    packed = np.packbits(masks, axis=-1, bitorder="little")
    words = np.zeros((*packed.shape[:-1], 8 * -(-packed.shape[-1] // 8)), np.uint8)
    words[..., : packed.shape[-1]] = packed
    return words.view("<u8")


class Tally:
    """The design columns whose every cell is a level, as bit sets. All of a table's regressions share it."""

    def __init__(self, values: np.ndarray, levels: dict[int, np.ndarray]) -> None:
        """``levels`` has, for each column that can be counted, the numbers that it holds."""
        self.values = values
        counted = {column: np.unique(own[own != 0]) for column, own in sorted(levels.items())}
        sizes = np.zeros(len(values), int)
        sizes[list(counted)] = [len(own) for own in counted.values()]
        self._start, self._is_counted = np.r_[0, np.cumsum(sizes)], sizes > 0
        self._levels = np.concatenate(list(counted.values()), dtype=float)
        self._bits = np.concatenate([pack_rows(values[column] == own[:, None]) for column, own in counted.items()])
        self._most_kinds = _MOST_COUNTS * len(counted) / len(self._levels)

    def serves(self, data: Data) -> np.ndarray | None:
        """Which coefficients have a block and a counted column to themselves; or None if under half do."""
        if data.values is not self.values:
            return None
        is_lone = (np.diff(data.start) == 1)[data.block] & (data.terms == 1) & (data.channel == 0)
        is_served = is_lone & (data.column >= 0) & self._is_counted[data.column.clip(0)]
        return is_served if 2 * np.count_nonzero(is_served) > len(is_served) else None

    def sums(self, weights: np.ndarray, for_squares: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """Each column's sum under each row of ``weights``, and its sum of squares under ``for_squares``.

        They are 0 for a column that is not counted. There are none if the rows are of too many kinds.
        """
        kinds, is_left, firsts = list[np.ndarray](), np.ones(weights.shape[1], bool), []
        both = np.vstack([weights, for_squares])
        while is_left.any():
            if len(kinds) >= self._most_kinds or not np.isfinite(both[:, is_left.argmax()]).all():
                return None
            firsts.append(is_left.argmax())
            kinds.append((both == both[:, firsts[-1], None]).all(axis=0))
            is_left &= ~kinds[-1]
        sums, squares = np.zeros((2, len(self.values), len(kinds)))
        tally_columns(self._bits, self._start, self._levels, pack_rows(np.array(kinds)), sums, squares)
        return weights[:, firsts].astype(float) @ sums.T, squares @ for_squares[firsts].astype(float)
