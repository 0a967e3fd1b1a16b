"""How much each node of a temporal network predicts, and is predicted."""

import numpy as np
import pandas as pd

from pymc_dgm.analysis.centrality import summarise_measures
from pymc_dgm.analysis.whole_networks import own_entries, require_whole
from pymc_dgm.results.estimates import factor_draws
from pymc_dgm.results.result import draws_of, labels_of
from pymc_dgm.results.scales import usual_scale
from pymc_dgm.results.temporal import Arrows, with_lags_as_nodes


def arrow_centrality(result: Arrows, ci_prob: float, scale: str | None) -> pd.DataFrame:
    """Self-loops are left out."""
    require_whole(posterior := draws_of(result), "In- and out-strength")
    p, scale = posterior.table.n_responses, usual_scale(posterior, scale)
    names = [f"{way}_{measure}" for measure in ("strength", "expected_influence") for way in ("in", "out")]
    totals, factors = np.zeros((len(names), posterior.size, p)), factor_draws(with_lags_as_nodes(result), scale)
    for node in posterior.nodes:
        entries = own_entries(posterior, node).scaled(factors)
        entries = entries.take((entries.target >= p) & (entries.target != p + node))
        for place, total in enumerate(totals):
            ends = entries.target - p if place % 2 else entries.source
            np.add.at(total, (entries.draw, ends), entries.weight if place // 2 else entries.size)
    summary = summarise_measures(dict(zip(names, totals, strict=True)), ci_prob)
    frame = pd.DataFrame(summary, labels_of(result, slice(p)).rename("node"))
    frame.attrs["scale"] = scale
    return frame
