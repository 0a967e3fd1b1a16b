"""Every function that takes a result works on each kind, or refuses it by name."""

import inspect

import pytest

import pymc_dgm as dgm
from tests.networks import chain, fit

FUNCTIONS = {name: item for name in dgm.__all__ if inspect.isfunction(item := getattr(dgm, name))}
FIRST = {name: next(iter(inspect.signature(item).parameters)) for name, item in FUNCTIONS.items()}
TAKERS = [name for name in FUNCTIONS if FIRST[name] in ("net", "nets", "result", "comparison", "first")] + ["simulate"]
FOR_COMPARISONS = {"layout", "plot_comparison", "plot_convergence", "plot_scores", "prior_sensitivity"}
NEED_ALL_NODES = {"cluster_groups", "communities", "group_matrix", "plot_dendrogram", "predictive_check", "simulate"}
NEED_ALL_NODES |= {"sample_size", "stability"}
NEED_OWN_FIT = {"plot_comparison", "prior_sensitivity", "stability"}
FOR_TEMPORAL = {"plot_convergence", "plot_scores", "plot_temporal", "prior_sensitivity", "stability"}
NEED_PLAIN_ROWS = {"predict", "predictability", "predictive_check", "pseudo_log_likelihood", "sample_size", "simulate"}
QUICK = {"draws": 5, "replicates": 2, "factors": [1], "progressbar": False, "subsamples": 1, "tables": 2, "rows": [30]}


@pytest.fixture(scope="module")
def results(binary_data, binary_net, comparison, temporal):
    part = fit(binary_data, nodes=["x0", "x1"])
    over_time = {"temporal": temporal, "contemporaneous": temporal.contemporaneous}
    return over_time | {"network": binary_net, "part": part, "group": comparison.network("a"), "comparison": comparison}


@pytest.mark.parametrize("kind", ["network", "part", "group", "comparison", "table", "temporal", "contemporaneous"])
@pytest.mark.parametrize("name", TAKERS)
def test_it_works_or_is_refused_by_name(name, kind, results, binary_data, tmp_path):
    needed = {"groups": str, "node": "x0", "data": binary_data[:20], "theta": chain(6), "path": tmp_path / "file"}
    needed |= {"second": results["network"], "n": 5}
    others = list(inspect.signature(FUNCTIONS[name]).parameters.values())[1:]
    given = {item.name: needed[item.name] for item in others if item.default is item.empty}
    given |= {item.name: QUICK[item.name] for item in others if item.name in QUICK}
    refusal = {
        "network": name if name == "plot_comparison" else None,
        "part": name if name == "plot_comparison" else "nodes=" if name in NEED_ALL_NODES else None,
        "group": name if name in NEED_OWN_FIT else None,
        "comparison": None if name in FOR_COMPARISONS else f"{name} takes a Network, not a Comparison",
        "temporal": None if name in FOR_TEMPORAL else name,
        "contemporaneous": "cannot predict" if name in NEED_PLAIN_ROWS else name if name in NEED_OWN_FIT else None,
        "table": "theta must be" if name == "simulate" else name,
    }[kind]
    refusal = name if name == "plot_temporal" and kind != "temporal" else refusal
    if kind == "contemporaneous":
        given |= {key: value for key, value in {"second": results[kind], "theta": chain(3)}.items() if key in given}
    if refusal:
        with pytest.raises(dgm.InputError, match=refusal):
            FUNCTIONS[name](results.get(kind, binary_data), **given)
    else:
        assert FUNCTIONS[name](results[kind], **given) is not None
