"""Public functions say what they take and return."""

import inspect
from functools import cached_property

import pytest

import pymc_dgm as dgm
from pymc_dgm.network.plot_keywords import ComparisonPlotKeywords, NetworkPlotKeywords, PlotKeywords


def public_functions():
    """Those of the package, and the methods and properties that it gives its classes."""
    for name in dgm.__all__:
        item = getattr(dgm, name)
        if not inspect.isclass(item):
            yield name, item
            continue
        for key in dir(item):
            if key.startswith("_") and key != "__init__":
                continue
            member = getattr(item, key)
            if isinstance(member, property):
                member = member.fget
            elif isinstance(member, cached_property):
                member = member.func
            if inspect.isroutine(member) and (getattr(member, "__module__", None) or "").startswith("pymc_dgm"):
                yield f"{name}.{key}", member


def is_vague(annotation):
    return annotation is inspect.Parameter.empty or "Any" in inspect.formatannotation(annotation).strip("'").split(
        " | "
    )


def test_no_public_parameter_or_result_is_any():
    vague, n_parameters = [], 0
    for name, function in public_functions():
        signature = inspect.signature(function)
        parameters = [item for item in signature.parameters.values() if item.name != "self"]
        n_parameters += len(parameters)
        vague += [f"{name}({item.name})" for item in parameters if is_vague(item.annotation)]
        if is_vague(signature.return_annotation):
            vague.append(f"the result of {name}")
    assert n_parameters > 400 and not vague


@pytest.mark.parametrize(
    ("keywords", "function"),
    [
        (NetworkPlotKeywords, "plot_network"),
        (ComparisonPlotKeywords, "plot_comparison"),
        (PlotKeywords, "plot_temporal"),
    ],
)
def test_a_results_plot_offers_the_keywords_of_its_function(keywords, function):
    _, *parameters = inspect.signature(getattr(dgm, function)).parameters.values()
    offered = {name: hint.__forward_arg__ for name, hint in keywords.__annotations__.items()}
    assert offered == {item.name: item.annotation for item in parameters}
