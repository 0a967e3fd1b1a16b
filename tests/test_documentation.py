import argparse
import inspect
import re
from pathlib import Path

import pytest

import pymc_dgm as dgm
from pymc_dgm.cli.arguments import _build_parser
from tests.documented import DOCUMENTED

DOCS = Path(__file__).parents[1] / "docs"


@pytest.mark.parametrize("name", [name for name, item in DOCUMENTED.items() if inspect.isroutine(item)])
def test_every_argument_is_listed(name):
    heads = re.findall(r"^([\w*, ]+)(?: :|$)", inspect.getdoc(DOCUMENTED[name]).partition("Parameters\n")[2], re.M)
    # The keywords that a function takes over from `fit` are described there, and are not in its own code.
    own = inspect.getargs(DOCUMENTED[name].__code__)
    assert {*own.args, own.varargs, own.varkw} - {"self", "cls", None} <= set(re.findall(r"\w+", " ".join(heads)))


def test_every_public_name_is_in_the_reference():
    assert set(re.findall(r"^\.\. auto\w+:: (\w+)", (DOCS / "api.rst").read_text(), re.M)) == set(dgm.__all__)


def test_every_flag_says_what_it_is_for_and_is_in_the_manual():
    (commands,) = (action for action in _build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    manual = (DOCS / "command-line.md").read_text("utf-8")
    for action in (action for command in commands.choices.values() for action in command._actions):
        assert action.help and not action.help.startswith("default"), action.dest
        assert all(flag in manual for flag in action.option_strings if flag != "-h"), action.dest
