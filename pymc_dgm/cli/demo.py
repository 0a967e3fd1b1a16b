"""The ``demo`` command."""

from argparse import Namespace

import numpy as np
import pandas as pd

from pymc_dgm.analysis.recovery import edge_f1
from pymc_dgm.cli.outputs import check_look, write_result
from pymc_dgm.entry_points import fit
from pymc_dgm.messages import command_line
from pymc_dgm.results.files import write_csv
from pymc_dgm.settings import as_seed
from pymc_dgm.simulation import simulate


def _questionnaire(rng: np.random.Generator) -> pd.DataFrame:
    """Three scales of four items, kept as a real study might keep them. One edge differs between the groups."""
    names = [f"{scale}{number}" for scale in ("worry", "mood", "sleep") for number in range(1, 5)]
    parts = []
    theta = np.kron(np.eye(3), 3.0 * np.eye(4, k=1) + 2.0 * np.eye(4, k=3))
    theta[3, 4], theta[7, 8] = 2.5, 2.0
    for group, link in (("control", 0.0), ("patient", 3.5)):
        theta[1, 9] = link
        thresholds = -np.outer((theta + theta.T).sum(axis=1) / 2, np.arange(1, 5) / 4) + np.array([0.7, 1, 0.7, 0])
        rows = simulate(
            pd.DataFrame(theta + theta.T, names, names), 500, levels=5, thresholds=thresholds, random_seed=rng
        )
        parts.append((rows + 1).mask(rng.random(rows.shape) < 0.01, -99).assign(group=group))
    rows = pd.concat(parts).sample(frac=1, random_state=rng)
    return rows.assign(age=rng.integers(18, 75, len(rows)), id=np.arange(len(rows)) + 1)[["id", "group", "age", *names]]


def run_demo(arguments: Namespace) -> int:
    check_look(arguments)
    side, n = 6, 2000
    seed = as_seed(arguments.seed)
    rng = np.random.default_rng(seed)
    cells = np.arange(side**2).reshape(side, side)
    sources, targets = np.r_[cells[:, :-1].flat, cells[:-1].flat], np.r_[cells[:, 1:].flat, cells[1:].flat]
    theta = np.zeros((side**2, side**2))
    theta[sources, targets] = theta[targets, sources] = rng.choice([-1.5, -1.0, 1.0, 1.5], len(sources))
    np.fill_diagonal(theta, -theta.sum(axis=1) / 2)
    print(f"Simulating {n:,} rows of yes/no answers from a {side} × {side} grid with {len(sources)} edges.", flush=True)
    data = simulate(theta, n, random_seed=rng)
    net = fit(data, random_seed=seed, cores=arguments.cores, progressbar=arguments.progressbar)
    print(net)
    edges = net.edges()
    truth = theta[net.weights.index.get_indexer(edges.source), net.weights.index.get_indexer(edges.target)]
    covered = ((edges.lower <= truth) & (truth <= edges.upper))[truth != 0]
    print(
        f"\nRecovered {len(covered)} of {len(sources)} true edges, with {(truth == 0).sum()} false: "
        f"F1 {edge_f1(net, theta):.2f}."
        f"\nThe 95% intervals of {covered.sum()} of those {len(covered)} hold the true weight."
    )
    write_result(net, arguments, "A simulated grid")
    path = write_csv(_questionnaire(rng), arguments.out / "questionnaire.csv")
    print("\nTo try the commands on a simulated questionnaire, start with:")
    print(command_line(["pymc-dgm", "check", str(path)]))
    return 0
