"""Whether a pair is present, absent or undecided."""

import numpy as np
import pandas as pd


def evidence(edges: pd.DataFrame, bayes_factor: float = 10) -> pd.Categorical:
    """Among thousands of pairs some reach any Bayes factor by chance, so the probability must agree with it."""
    # An edge that the prior forces or forbids has no Bayes factor.
    factor, is_likely = edges.bayes_factor.fillna(edges.inclusion.map({1.0: np.inf, 0.0: 0.0})), edges.inclusion >= 0.5
    codes = 1 + ((factor >= bayes_factor) & is_likely).astype(int) - ((factor <= 1 / bayes_factor) & ~is_likely)
    return pd.Categorical.from_codes(codes, ["absent", "undecided", "present"], ordered=True)
