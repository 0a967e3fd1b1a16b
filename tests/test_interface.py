"""What was released stays. Later releases may only add to it."""

import json

import pytest

from tests import interface

RELEASED = json.loads((interface.FIXTURES / "interface-0.1.json").read_text())
# Defaults that gave wrong results, and what they are now.
CORRECTED = {"fit imputations": "None", "fit --imputations": "None"}


@pytest.fixture(scope="module")
def results():
    return interface.results()


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_released_call_still_works(name):
    released, current = RELEASED["signatures"][name], interface.signatures()[name]
    if released is None:
        assert current is None
        return
    released = [[key, kind, CORRECTED.get(f"{name} {key}", default)] for key, kind, default in released]
    positional = [item for item in released if item[1] == "POSITIONAL_OR_KEYWORD"]
    assert current[: len(positional)] == positional
    assert all(item in current for item in released)
    assert all(item in released or item[2] is not None for item in current), "a new argument needs a default"


def test_released_flags_still_work():
    current = interface.flags()
    for flag, released in RELEASED["flags"].items():
        assert current[flag]["nargs"] == released["nargs"], flag
        assert current[flag]["default"] == CORRECTED.get(flag, released["default"]), flag
        assert set(current[flag]["choices"]) >= set(released["choices"]), flag


@pytest.mark.parametrize("name", RELEASED["tables"])
def test_released_columns_keep_their_places(name, results):
    released = RELEASED["tables"][name]
    assert results["tables"][name][: len(released)] == released


@pytest.mark.parametrize("name", RELEASED["datasets"])
def test_released_variables_keep_their_dimensions(name, results):
    released = RELEASED["datasets"][name]
    assert {key: results["datasets"][name].get(key) for key in released} == released
