"""The columns that say whose each row is."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pymc_dgm.dependence.units import Units
from pymc_dgm.frames.cells import factorize, parse, tidy
from pymc_dgm.frames.words import is_missing


@dataclass
class Key:
    """One number for each row, or NaN where it is not known."""

    name: str
    values: np.ndarray

    def take(self, rows: np.ndarray) -> "Key":
        return replace(self, values=self.values[rows])

    def as_units(self) -> Units:
        """Of a key that is known in every row."""
        return Units(self.name, ranks_of(self.values).astype(np.int32))


def ranks_of(*parts: np.ndarray) -> np.ndarray:
    """Number the distinct combinations from 0, in their order. One with a NaN stays NaN."""
    stacked = np.column_stack(parts)
    is_known = ~np.isnan(stacked).any(axis=1)
    found = np.full(len(stacked), np.nan)
    found[is_known] = pd.DataFrame(stacked[is_known]).groupby(list(range(len(parts)))).ngroup()
    return found


def labels_of(series: pd.Series) -> np.ndarray:
    """They are compared as they are written, since a long identifier would be rounded as a number."""
    index, raw = factorize(series)
    texts = [None if is_missing(parse(cell)) else tidy(str(cell)) for cell in raw]
    codes = pd.factorize(np.array([*texts, None], object), sort=True)[0][index]
    return np.where(codes < 0, np.nan, codes)


def read_units(columns: list[pd.Series]) -> Key:
    """People or clusters. With several columns, each combination is one."""
    return Key(" and ".join(str(series.name) for series in columns), ranks_of(*map(labels_of, columns)))
