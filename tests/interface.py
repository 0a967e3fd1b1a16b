"""Describe all that a program can depend on. ``python -m tests.interface`` prints it, to pin a release."""

import argparse
import inspect
import io
import json
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm

import pymc_dgm as dgm
from pymc_dgm.cli import main
from pymc_dgm.cli.arguments import _build_parser

FIXTURES = Path(__file__).parent / "fixtures"


def _arguments(function):
    return [
        [item.name, item.kind.name, None if item.default is item.empty else repr(item.default)]
        for item in inspect.signature(function).parameters.values()
    ]


def signatures():
    """The arguments of each public function, class and method; None for other attributes."""
    found = {}
    for name in dgm.__all__:
        item = getattr(dgm, name)
        is_class = inspect.isclass(item)
        if is_class and issubclass(item, Exception):
            found |= {f"{name} is a {base.__name__}": None for base in item.__mro__[1:-3]}
            continue
        found[name] = _arguments(item.__init__ if hasattr(item, "competence") else item)
        for member in (
            {key: 0 for base in item.__mro__ if "pymc_dgm" in base.__module__ for key in vars(base)} if is_class else ()
        ):
            if not member.startswith("_"):
                value = getattr(item, member)
                found[f"{name}.{member}"] = _arguments(value) if inspect.isroutine(value) and callable(value) else None
    return found


def flags():
    (commands,) = (action for action in _build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    return {
        f"{command} {flag}": {
            "nargs": action.nargs,
            "default": str(action.default),
            "choices": [*(action.choices or ())],
        }
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def _variables(dataset):
    return {name: list(variable.dims) for name, variable in dataset.data_vars.items()}


def _model_variables(model):
    return {name: list(model.named_vars_to_dims.get(name, ())) for name in model.named_vars}


def _written(command, *flags, is_panel=False):
    """The files that a command writes, and the columns of those that are tables."""
    rows = dgm.simulate([[-1, 2], [2, -1]], 300, random_seed=0).assign(wave=[1, 2, 3] * 100)
    if is_panel:
        rows["person"], rows["wave"] = np.divmod(np.arange(300), 5)
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        rows.to_csv(f"{folder}/rows.csv", index=False)
        main([command, f"{folder}/rows.csv", "--out", f"{folder}/out", "--seed", "0", *flags])
        return {
            f"{command} writes {path.name}": list(pd.read_csv(path)) if path.suffix == ".csv" else []
            for path in sorted(Path(folder, "out").iterdir())
        }


def results():
    """The columns of each table, in order, and the variables of each dataset and model with their dimensions."""
    net, rows = dgm.load(FIXTURES / "network-1.nc"), pd.read_csv(FIXTURES / "table.csv")
    first, second = net.weights.index[:2]
    check = dgm.predictive_check(net, random_seed=0)
    comparison, mixed = dgm.load(FIXTURES / "comparison-2.nc"), dgm.load(FIXTURES / "network-2-mixed.nc")
    temporal = dgm.load(FIXTURES / "format-4/temporal.nc")
    found = dgm.communities(net, draws=1)
    with tempfile.TemporaryDirectory() as directory:
        written = pd.read_csv(net.to_csv(f"{directory}/edges.csv"))
    frames = {
        "edges": net.edges(0),
        "edges.csv": written,
        "fields": net.fields,
        "interactions": net.interactions(first, second),
        "diagnostics": net.diagnostics,
        "columns": net.columns,
        "check": dgm.check(rows[[first, second]]),
        "select_edges": dgm.select_edges(net, fdr=0.1),
        "classify_edges": dgm.classify_edges(net),
        "centrality": dgm.centrality(net),
        "difference": dgm.difference(net, net),
        "predict": dgm.predict(net, first),
        "predictability": dgm.predictability(net),
        "pseudo_log_likelihood": dgm.pseudo_log_likelihood(net, rows),
        "predictive_check.margins": check.margins,
        "predictive_check.associations": check.associations,
        "predict, continuous": dgm.predict(mixed, "age"),
        "centrality, all": dgm.centrality(net, measures="all", groups=str),
        "ranking": dgm.ranking(net).ranks,
        "ranking, edges": dgm.ranking(net, "weight").ranks.reset_index(),
        "communities": pd.concat([found.membership, found.stability], axis="columns"),
        "prior_sensitivity": dgm.prior_sensitivity(net, [1]),
        "prior_sensitivity, comparison": dgm.prior_sensitivity(comparison, [1]),
        "Comparison.differences": comparison.differences(0),
        "Comparison.pairwise": comparison.pairwise(0),
        "Comparison.overall": comparison.overall(),
        "Comparison.centrality": comparison.centrality(),
        "Comparison.diagnostics": comparison.diagnostics,
        "summary": net.summary(0),
        "scores": net.scores,
        "covariate_effects": net.covariate_effects(),
        "stability": dgm.stability(net, subsamples=1, random_seed=0, progressbar=False).correlations,
        "sample_size": dgm.sample_size([[-1, 2], [2, -1]], [50], tables=2, random_seed=0, progressbar=False),
        "TemporalNetwork.edges": temporal.edges(0),
        "TemporalNetwork.weights": temporal.weights,
        "TemporalNetwork.centrality": temporal.centrality(),
        "prior_sensitivity, temporal": dgm.prior_sensitivity(temporal, [1]),
    }
    tables = {name: [str(frame.index.name), *map(str, frame.columns)] for name, frame in frames.items()}
    tables["to_networkx"] = list(next(iter(dgm.to_networkx(net, min_inclusion=0).edges.values())))
    tables |= _written("fit") | _written("compare", "--by", "wave")
    tables |= _written("temporal", "--time", "wave", "--subject", "person", is_panel=True)
    with pm.Model() as regression:
        dgm.spike_slab_regression("y", np.eye(4), [0, 1, 0, 1])
    with dgm.node_model(rows[[first, second]].dropna(), first) as node:
        sampled = pm.sample(4, tune=0, chains=1, progressbar=False, compute_convergence_checks=False, random_seed=0)
    datasets = {
        "directed": _variables(net.directed),
        "group_matrix": _variables(dgm.group_matrix(net, str)),
        "node_model": _model_variables(node),
        "spike_slab_regression": _model_variables(regression),
    }
    differing = dgm.load(FIXTURES / "c8f2b33/comparison.nc").idata
    for name, idata in (
        ("idata", net.idata),
        ("node", net.node(first)),
        ("pm.sample", sampled),
        ("Comparison.idata", differing),
        ("TemporalNetwork.idata", temporal.idata),
    ):
        datasets |= {f"{name}.{group}": _variables(idata[group]) for group in ("posterior", "sample_stats")}
    datasets["node.log_likelihood"] = _variables(net.node(first)["log_likelihood"])
    return {"tables": tables, "datasets": datasets}


if __name__ == "__main__":
    parts = {"signatures": signatures(), "flags": flags()} | results()
    blocks = (
        f'"{part}": {{\n' + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        for part, entries in parts.items()
    )
    print("{" + "\n},\n".join(blocks) + "\n}}")
