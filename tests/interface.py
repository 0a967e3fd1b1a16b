"""Describe all that a program can depend on. ``python -m tests.interface`` prints it, to pin a release."""

import argparse
import inspect
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm

import pymc_dgm as dgm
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


def results():
    """The columns of each table, in order, and the variables of each dataset and model with their dimensions."""
    net, rows = dgm.load(FIXTURES / "network-1.nc"), pd.read_csv(FIXTURES / "table.csv")
    first, second = net.weights.index[:2]
    check = dgm.predictive_check(net, random_seed=0)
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
    }
    tables = {name: [str(frame.index.name), *map(str, frame.columns)] for name, frame in frames.items()}
    tables["to_networkx"] = list(next(iter(dgm.to_networkx(net, min_inclusion=0).edges.values())))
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
    for name, idata in (("idata", net.idata), ("node", net.node(first)), ("pm.sample", sampled)):
        datasets |= {f"{name}.{group}": _variables(idata[group]) for group in ("posterior", "sample_stats")}
    return {"tables": tables, "datasets": datasets}


if __name__ == "__main__":
    parts = {"signatures": signatures(), "flags": flags()} | results()
    blocks = (
        f'"{part}": {{\n' + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        for part, entries in parts.items()
    )
    print("{" + "\n},\n".join(blocks) + "\n}}")
