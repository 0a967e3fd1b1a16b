"""Section 5, and experiments on why its tree of traits is hard to get again."""

from itertools import combinations
from unittest.mock import patch

import numpy as np

import pymc_dgm as dgm
from benchmarks import tables
from benchmarks.paper.records import Record, checkpoint
from pymc_dgm.results.result import draws_of
from pymc_dgm.sampling import starts

# The columns' letters A to P stand for these, in order.
TRAITS = [
    *("Warmth", "Reasoning", "Emotional stability", "Dominance", "Liveliness", "Rule-consciousness"),
    *("Social boldness", "Sensitivity", "Vigilance", "Abstractedness", "Privateness", "Apprehension"),
    *("Openness to change", "Self-reliance", "Perfectionism", "Tension"),
]
_THEIRS = {"family": dgm.Potts(), "prior": dgm.SpikeSlab.paper(c0=1), "chains": 1, "reruns": 0}
_FLIPS = _THEIRS | {"jumps": False, "init": "lasso", "tune": 250, "draws": 750}
# From a run's name to its options, and the factor on the lasso's penalty.
_RUNS = {
    "our defaults": ({}, 1),
    "jumps from lasso": (_THEIRS | {"init": "lasso", "draws": 3000}, 1),
    "jumps from empty": (_THEIRS | {"init": "empty", "draws": 3000, "random_seed": 1}, 1),
    **{f"lasso × {k}, not sampled": (_FLIPS | {"tune": 0, "draws": 4}, k) for k in (1, 2, 4)},
    **{f"flips from lasso × {k}": (_FLIPS, k) for k in (1, 2, 4)},
    **{f"jumps, rows resampled {k}": (_THEIRS | {"draws": 500, "random_seed": k}, 1) for k in range(10)},
    "flips, 12,000 sweeps": (_FLIPS | {"tune": 2000, "draws": 1000, "thin": 10, "random_seed": 1}, 1),
}


def trait_of(name):
    return TRAITS[ord(name[0]) - ord("A")]


def _figures(net):
    edges, pairs, means = net.edges(), net.edges(0), net.directed["mean"].to_pandas()
    sure, last = edges.query("lower > 0 or upper < 0"), draws_of(net).size - 1
    ends = [means.index.get_indexer(sure[end]) for end in ("source", "target")]
    slope, intercept = np.polyfit(means.to_numpy()[*ends], means.to_numpy()[*ends[::-1]], 1)
    degrees = [np.diff(draws_of(net).weights(node).indptr)[[0, last]] for node in draws_of(net).nodes]
    return {
        "edges": len(edges),
        "never_drawn": (pairs.inclusion == 0).mean(),
        "lowest": edges.weight.min(),
        "highest": edges.weight.max(),
        "slope": slope,
        "intercept": intercept,
    } | dict(zip(("first_degree", "last_degree"), np.mean(degrees, axis=0), strict=True))


def personality():
    record, data, lasso = Record("16pf"), tables.stored("16pf_imputed")[0], starts.lasso
    for run, (options, penalty) in _RUNS.items():
        if record.has(run=run):
            continue
        options = {"random_seed": 0, "progressbar": False} | options
        rows = data.sample(frac=1, replace=True, random_state=options["random_seed"]) if "resampled" in run else data
        stronger = patch.object(starts, "lasso", lambda *given, k=penalty: lasso(*given[:2], k * given[2]))
        with stronger, checkpoint(run) as (folder, _):
            net = dgm.fit(rows, checkpoint=folder, **options)
        phi = dgm.group_matrix(net, trait_of).phi.to_pandas().round(5)
        Record("16pf_phi").add([{f"{a} – {b}": phi.loc[a, b] for a, b in combinations(TRAITS, 2)}], run=run)
        record.add([_figures(net)], run=run)
