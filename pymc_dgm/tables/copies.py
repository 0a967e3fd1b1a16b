"""Rows that are in a table several times."""

import numpy as np
import pandas as pd

from pymc_dgm.tables.table import Table

_MANY_COLUMNS, _MANY_COPIES, _BEYOND_CHANCE = 10, 0.05, 6


def count_copies(table: Table) -> int:
    """How many rows repeat another, if that is far more than chance would give; otherwise 0.

    Common patterns do recur, but no one number of times stands out. Copies come in twos, or in threes, and so on.
    """
    if table.weighting == "frequency" or table.dependence.cases or len(table.columns) < _MANY_COLUMNS:
        return 0
    times = pd.util.hash_pandas_object(pd.DataFrame(table.codes), index=False).value_counts()
    patterns = np.bincount(times, minlength=times.max() + 2)
    fewer, own, more = patterns[1:-2], patterns[2:-1], patterns[3:]
    # Whatever the patterns' probabilities, chance gives 2·own² ≤ 3·fewer·more.
    stands_out = (own**2 > _BEYOND_CHANCE * (fewer + 1) * (more + 1)) & (own >= 10)
    copies = int((own * np.arange(1, len(own) + 1))[stands_out].sum())
    return copies if copies >= _MANY_COPIES * len(table.codes) else 0
