"""Whether a pair is present, absent or undecided."""

import numpy as np
import pandas as pd

_UNLIKELY, _CONVINCING = 0.05, 0.75  # a prior probability, and the posterior one that such a pair must then reach
_LIKELY, _REFUTED = 0.5, 0.1  # likewise, and the one that such a pair must fall under


def evidence(edges: pd.DataFrame, bayes_factor: float = 10) -> pd.Categorical:
    """Among thousands of pairs some reach any Bayes factor by chance, so the probability must agree with it.

    Where edges are rare, the pairs that only just pass 0.5 are many beside the clear ones, and half of them are false.
    Where an edge of one sign was expected, a small Bayes factor may only mean that it has the other.
    """
    # An edge that the prior forces or forbids has no Bayes factor.
    factor = edges.bayes_factor.fillna(edges.inclusion.map({1.0: np.inf, 0.0: 0.0}))
    prior = edges.get("prior_inclusion", 0.5)
    needed, most = np.where(prior < _UNLIKELY, _CONVINCING, 0.5), np.where(prior > _LIKELY, _REFUTED, 0.5)
    is_present = (factor >= bayes_factor) & (edges.inclusion >= needed)
    is_absent = (factor <= 1 / bayes_factor) & (edges.inclusion < most)
    codes = np.select([is_absent, is_present], [0, 2], default=1)
    return pd.Categorical.from_codes(codes, ["absent", "undecided", "present"], ordered=True)


def n_strong_but_doubtful(edges: pd.DataFrame) -> int:
    """How many pairs have a Bayes factor of 10 or more, and yet too low a probability to count as present."""
    return int(((edges.bayes_factor >= 10) & (evidence(edges) != "present")).sum())
