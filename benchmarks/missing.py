"""What missing cells cost, in accuracy and in time: ``python -m benchmarks.missing [NAME ...]``."""

import warnings
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import pymc_dgm as dgm
from benchmarks import tables
from benchmarks.measure import apart, run_chosen, show, timed_fit

QUICK = {"draws": 500, "chains": 2, "random_seed": 0, "cores": 1, "progressbar": False}


def binary(rng, sizes=(1, 2), n=1000):
    return *tables.simulated(tables.scattered(12, rng.uniform(*sizes, 14), rng), n, rng, sweeps=60), {}


def ordinal(rng, sizes=(2, 3), n=1000):
    return *tables.simulated(tables.scattered(12, rng.uniform(*sizes, 14), rng), n, rng, sweeps=60, levels=5), {}


def mixed(rng):
    return *tables.mixed(rng), {"continuous": "x0:x3"}


def at_random(data, theta, share, rng):
    return rng.random(data.shape) < share


def by_a_neighbour(data, theta, share, rng):
    """Half of the columns are complete. The others go missing mostly where the nearest of those is high."""
    strongest = 2 * np.abs(theta[1::2, ::2]).argmax(axis=1)
    chance, causes = np.zeros(data.shape), data.to_numpy()[:, strongest]
    is_high = causes > causes.mean(axis=0)
    chance[:, 1::2] = 2 * share * (1 + 1.2 * (is_high - is_high.mean(axis=0)))
    return rng.random(data.shape) < chance


def in_blocks(data, theta, share, rng):
    """Three columns at a time, as when a page is skipped."""
    return (rng.random((len(data), data.shape[1] // 3)) < share).repeat(3, axis=1)


def _recovery(seed, draw, pattern, share, options):
    rng = np.random.default_rng(seed)
    data, theta, coding = draw(rng)
    holed = data.mask(pattern(data, theta, share, rng))
    with warnings.catch_warnings(record=True, action="always") as caught:
        net = dgm.fit(holed, **QUICK, **coding, **options)
    units = np.where(net.columns.kind == "continuous", holed.std(ddof=0), 1)
    edges, names = net.edges(0), net.weights.index
    truth = (theta * np.outer(units, units))[names.get_indexer(edges.source), names.get_indexer(edges.target)]
    true, real = edges[truth != 0], truth[truth != 0]
    return {
        "slope": true.weight @ real / (real @ real),
        "coverage": ((true.lower <= real) & (real <= true.upper)).mean(),
        "width": (true.upper - true.lower).mean(),
        "false": (edges.inclusion[truth == 0] >= 0.5).sum(),
        "warned": any(item.category is dgm.DataWarning for item in caught),
    }


def _show(name, count, draw, pattern, share, **options):
    found = pd.DataFrame([_recovery(seed, draw, pattern, share, options) for seed in range(count)])
    show(name, found.mean().to_dict())


def accuracy():
    """Twelve nodes, 14 edges and 1,000 rows, with a fifth of the cells missing."""
    for draw, pattern in product((binary, ordinal, mixed), (at_random, by_a_neighbour, in_blocks)):
        _show(f"{draw.__name__}, {pattern.__name__}", 100, draw, pattern, 0.2)


def limits():
    """Ten tables of each kind, summed out and imputed."""
    kinds = {"binary": binary, "very strong": partial(binary, sizes=(5, 6))}
    for (name, draw), share in product(kinds.items(), (0.4, 0.6)):
        for how in ({}, {"imputations": 20}):
            _show(f"{name}, {share:.0%}, {'imputed' if how else 'summed'}", 10, draw, at_random, share, **how)
    _show("binary, 20%, marginal", 10, binary, at_random, 0.2, missing="marginal")


def speed():
    """CPU seconds over those of the complete table."""
    rng, personality = np.random.default_rng(0), tables.stored("16pf_imputed")[0].iloc[:, :40]
    grids = ((name, tables.stored(name)[0], 0.2) for name in ("grid_n500_s0", "grid_n2000_s0"))
    for name, data, share in (*grids, ("40 items of 16PF", personality, 0.1)):
        holed = data.mask(rng.random(data.shape) < share)
        times = np.array([[apart(timed_fit, rows, cores=1)["cpu_s"] for rows in (data, holed)] for _ in range(3)])
        show(name, {"complete_s": np.median(times[:, 0]), "ratio": np.median(times[:, 1] / times[:, 0])})


if __name__ == "__main__":
    run_chosen(accuracy, limits, speed)
