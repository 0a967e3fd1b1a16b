"""How often a table with nothing wrong gets a warning or is refused: ``python -m benchmarks.clean_tables``."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from pymc_dgm.tables.coding import code_frame
from pymc_dgm.tables.options import MAX_LEVELS, TableOptions

_SCALES = [(0, 2), (1, 2), (0, 3), (0, 4), (1, 4), (1, 5), (0, 5), (1, 6), (1, 7), (-3, 7), (0, 11), (1, 9), (1, 10)]


def clean_table(seed):
    """Ratings of any usual length, even or skewed; or counts. Some have missing cells, or two kinds of column."""
    rng = np.random.default_rng(seed)
    n, parts = int(rng.choice([100, 200, 400, 1000, 3000])), []
    common = rng.normal(size=(n, 1)) * rng.uniform(0.3, 1)
    for _ in range(rng.integers(1, 3)):
        latent = common + rng.normal(size=(n, p := rng.integers(4, 21))) + rng.normal(0, 0.4, p)
        if (kind := rng.random()) < 0.25:
            parts.append(np.minimum(rng.poisson(np.exp(0.35 * latent + rng.uniform(-1, 0.7))), MAX_LEVELS - 1))
        else:
            (low, m), skew = _SCALES[rng.integers(len(_SCALES))], (kind > 0.6) * rng.choice([-0.7, 0.7, 1.2])
            parts.append(low + np.digitize(latent, skew + (np.arange(1, m) / m - 0.5) * min(2 + 0.4 * m, 4.5)))
    table = pd.DataFrame(np.hstack(parts))
    table.columns = [f"q{k}" if seed % 2 else "".join(rng.choice(list("bcdfgklmnprz"), 6)) for k in table]
    return table.mask(rng.random(table.shape) < 0.03 * (seed % 3 == 0))


def complaints(seed):
    """The message that would stop a fit, and the warnings."""
    findings = code_frame(clean_table(seed), TableOptions()).findings
    return findings.message(), findings.texts("caution")


if __name__ == "__main__":
    found = [complaints(seed) for seed in range(1000)]
    print(
        f"Refused: {sum(bool(fault) for fault, _ in found)}. Warned: {sum(bool(said) for _, said in found)} of 1,000."
    )
    kinds = Counter(re.sub(r"'\w+',? ?|\d+", "", text)[:100] for fault, said in found for text in {fault, *said} - {""})
    print(*(f"{times} × {text}" for text, times in kinds.most_common()), sep="\n")
