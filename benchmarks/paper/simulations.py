"""Section 4. ``error`` is the paper's relative error, of raw θ; ``weight_error`` is the same of θ·δ."""

import time
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pymc as pm
from scipy.special import softmax

import pymc_dgm as dgm
from benchmarks import tables
from benchmarks.measure import Clock
from benchmarks.paper.records import Record, checkpoint

REPEATS = 5
_STEPS = {"MALA": (dgm.SparseMALA, False), "PG": (dgm.SparsePG, False), "our defaults": (dgm.SparseMALA, True)}
_MOST_COMMON = 0.985  # share of ones that a node may have


def _regression(X, y, truth, method, seed):
    (n, p), (step, jumps), times = X.shape, _STEPS[method], []
    inclusion = {} if jumps else {"inclusion": p**-3.0}
    with pm.Model():
        dgm.spike_slab_regression("y", X, y, intercept=False, spike_variance=1 / max(n, p), **inclusion)
        options = {"chains": 1, "compute_convergence_checks": False, "quiet": True, "random_seed": seed}
        options["callback"] = lambda **_: times.append(time.process_time())  # leaves out the model's compilation
        draws = pm.sample(4000, tune=1000, step=step(jumps=jumps), **options).posterior
    errors = {
        name: np.linalg.norm(draws[f"y_{variable}"].values[0] - truth, axis=1).mean() / np.linalg.norm(truth)
        for name, variable in (("error", "theta"), ("weight_error", "weight"))
    }
    missed = (draws["y_delta"].values[0].mean(axis=0) < 0.5) & (truth != 0)
    return errors | {"missed": missed.sum(), "cpu_seconds": times[-1] - times[0]}


def logistic():
    """Figure 1."""
    record = Record("logistic")
    for p, n, repeat, method in product((100, 500), (500, 1500, 4000), range(REPEATS), _STEPS):
        if not record.has(**(key := {"p": p, "n": n, "repeat": repeat, "method": method})):
            rng = np.random.default_rng([p, n, repeat])
            X = rng.normal(size=(n, p))
            X /= np.sqrt((X**2).mean(axis=0))
            truth = np.r_[rng.choice([-4, 4], 10) * np.sqrt(10 * np.log(p) / n), np.zeros(p - 10)]
            y = rng.logistic(X @ truth) > 0
            record.add([_regression(X, y, truth, method, repeat)], **key)


def _with_edges(graph):
    return 4 * nx.to_numpy_array(graph) - 2 * np.eye(len(graph))


def _commonest(graph):
    """The largest share of ones among a small graph's nodes, by enumeration."""
    states = np.array(list(product([0, 1], repeat=len(graph))))
    return (softmax(((states @ np.triu(_with_edges(graph))) * states).sum(axis=1)) @ states).max()


def network(number):
    """Network 1 draws pairs at random, and passes over one that would make a node nearly constant."""
    graph, rng = nx.empty_graph(100), np.random.default_rng(1)
    while graph.number_of_edges() < 50:
        pair = (
            rng.choice(100, 2, replace=False) if number == 1 else 2 * graph.number_of_edges() + np.arange(2)
        ).tolist()
        graph.add_edge(*pair)
        if _commonest(graph.subgraph(nx.node_connected_component(graph, pair[0]))) > _MOST_COMMON:
            graph.remove_edge(*pair)
    return _with_edges(graph)


def their_fit(data, seed, **options):
    """Their Pólya-Gamma sampler from a lasso start, with γ = 0.1/p."""
    prior = dgm.SpikeSlab.paper(c0=0.1 * max(data.shape) / data.shape[1])
    options |= {"sampler": "pg", "jumps": False, "chains": 1, "reruns": 0}
    return dgm.fit(data, prior=prior, random_seed=seed, progressbar=False, **options)


def scores(net, theta):
    return {
        "error": dgm.relative_error(net, theta, sparsified=False),
        "weight_error": dgm.relative_error(net, theta),
        "f1": dgm.draw_f1(net, theta),
        "edge_f1": dgm.edge_f1(net, theta),
    }


def _sample(number, n, repeat):
    """A table without a constant column, and how many were passed over."""
    theta, rng, redrawn = network(number), np.random.default_rng([number, n, repeat]), 0
    while (data := dgm.simulate(theta, n, random_seed=rng)).nunique().min() < 2:
        redrawn += 1
    return data, redrawn


def table_1():
    record = Record("table_1")
    for repeat, number, n, method in product(range(REPEATS), (1, 2), (200, 500, 1000), ("PG", "our defaults")):
        if not record.has(**(key := {"network": number, "n": n, "repeat": repeat, "method": method})):
            theta, (data, redrawn) = network(number), _sample(number, n, repeat)
            if method == "PG":
                net = their_fit(data, repeat, tune=4000, draws=1000)
            else:
                net = dgm.fit(data, random_seed=repeat, progressbar=False)
            record.add([scores(net, theta) | {"redrawn": redrawn}], **key)


def pieces():
    """Where network 1's error lies: its first table of 1,000 rows, by the size of a node's connected piece."""
    record, theta = Record("pieces"), network(1)
    data, parts = _sample(1, 1000, 0)[0], list(nx.connected_components(nx.from_numpy_array(theta)))
    for size in sorted({len(part) for part in parts}):
        if not record.has(size=size):
            nodes = sorted(node for part in parts if len(part) == size for node in part)
            net, ones = their_fit(data, 0, tune=4000, draws=1000, nodes=nodes), data.iloc[:, nodes].mean(axis=None)
            record.add([{"nodes": len(nodes), "share_of_ones": ones} | scores(net, theta)], size=size)


def _intervals(net, theta):
    """Of raw θ for every pair, and of each field."""
    edges, names = net.edges(0, sparsified=False), net.weights.index
    edges["truth"] = theta[names.get_indexer(edges.source), names.get_indexer(edges.target)]
    fields = {name: np.diag(net.directed[own]) for name, own in (("weight", "mean"), ("lower",) * 2, ("upper",) * 2)}
    return pd.concat([edges, pd.DataFrame(fields).assign(truth=np.diag(theta))])[["truth", *fields]]


def large():
    """300 nodes on the paper's whole schedule: Table 2, and Figures 4 and 5."""
    record, theta = Record("large"), tables.paired(300)
    data = dgm.simulate(theta, 2000, random_seed=0)
    for method in (method for method in ("our defaults", "PG") if not record.has(method=method)):
        with checkpoint(f"large {method}") as (folder, resumes), Clock() as clock:
            if method == "PG":
                net = their_fit(data, 0, tune=10_000, draws=500, thin=40, checkpoint=folder)
            else:
                net = dgm.fit(data, random_seed=0, progressbar=False, checkpoint=folder)
        intervals = _intervals(net, theta)
        active, absent = intervals.query("truth != 0"), intervals.query("truth == 0").sort_values("weight")
        sample = absent.iloc[np.linspace(0, len(absent) - 1, 200).astype(int)]
        Record("large_intervals").add(pd.concat([active.query("truth == 4"), sample]).round(4), method=method)
        Record("table_2").add(intervals.groupby("truth")[["lower", "upper"]].mean().reset_index(), method=method)
        figures = scores(net, theta) | {
            "squared_error": dgm.relative_error(net, theta, squared=True, sparsified=False),
            "coverage": active.eval("lower <= truth <= upper").mean(),
            "cpu_seconds": np.nan if resumes else clock.figures["cpu_s"],
        }
        record.add([figures], method=method)
