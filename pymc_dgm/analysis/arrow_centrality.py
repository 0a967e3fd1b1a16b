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
    posterior = draws_of(result)
    require_whole(posterior, "In- and out-strength")
    p = posterior.table.n_responses
    scale = usual_scale(posterior, scale)
    factors = factor_draws(with_lags_as_nodes(result), scale)
    names = ["in_strength", "out_strength", "in_expected_influence", "out_expected_influence"]
    totals = {name: np.zeros((posterior.size, p)) for name in names}
    for node in posterior.nodes:
        entries = own_entries(posterior, node).scaled(factors)
        entries = entries.take((entries.target >= p) & (entries.target != p + node))
        # An arrow points at the node whose regression has it, and comes from the node whose lag it is.
        heads, tails = (entries.draw, entries.source), (entries.draw, entries.target - p)
        np.add.at(totals["in_strength"], heads, entries.size)
        np.add.at(totals["out_strength"], tails, entries.size)
        np.add.at(totals["in_expected_influence"], heads, entries.weight)
        np.add.at(totals["out_expected_influence"], tails, entries.weight)
    summary = summarise_measures(totals, ci_prob)
    frame = pd.DataFrame(summary, labels_of(result, slice(p)).rename("node"))
    frame.attrs["scale"] = scale
    return frame
