"""What was released stays. Later releases may only add to it."""

import json

import pytest

from tests import interface

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(interface.FIXTURES.glob("interface-*.json"))}
# Defaults that were improved on, and what they are now.
CORRECTED = {"fit imputations": "None", "fit --imputations": "None"}
CORRECTED |= {f"{name} missing": "'integrate'" for name in ("fit", "node_model")}
CORRECTED |= {f"{name} --missing": "integrate" for name in ("fit", "compare", "check")}

pytestmark = pytest.mark.filterwarnings("ignore::pymc_dgm.ConvergenceWarning")  # the fixtures' chains are short


def pinned(part):
    return pytest.mark.parametrize(
        ("name", "released"),
        [
            pytest.param(name, entry, id=f"{release}-{name}")
            for release, parts in RELEASES.items()
            for name, entry in parts[part].items()
        ],
    )


@pytest.fixture(scope="module")
def current():
    return {"signatures": interface.signatures(), "flags": interface.flags()} | interface.results()


@pinned("signatures")
def test_a_released_call_still_works(name, released, current):
    now = current["signatures"][name]
    if released is None:
        assert now is None
        return
    released = [[key, kind, CORRECTED.get(f"{name} {key}", default)] for key, kind, default in released]
    positional = [item for item in released if item[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional
    assert all(item in now for item in released)
    assert all(item in released or item[2] is not None for item in now), "a new argument needs a default"


@pytest.mark.parametrize("release", RELEASES)
def test_released_flags_still_work(release, current):
    for flag, released in RELEASES[release]["flags"].items():
        now = current["flags"][flag]
        assert now["nargs"] == released["nargs"], flag
        assert now["default"] == CORRECTED.get(flag, released["default"]), flag
        assert set(now["choices"]) >= set(released["choices"]), flag


@pinned("tables")
def test_released_columns_keep_their_places(name, released, current):
    assert current["tables"][name][: len(released)] == released


@pinned("datasets")
def test_released_variables_keep_their_dimensions(name, released, current):
    assert {key: current["datasets"][name].get(key) for key in released} == released
