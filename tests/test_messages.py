"""A message names keywords in Python and flags in the shell."""

import ast
import pickle
import re
import shlex
from pathlib import Path
from string import Formatter
from types import SimpleNamespace

import numpy as np
import pytest

import pymc_dgm as dgm
from pymc_dgm.cli import main
from pymc_dgm.errors import InputError
from pymc_dgm.messages import command_line, flag_of, for_shell, joined, message_of, option, worded
from tests.interface import flags
from tests.networks import sample

PACKAGE = Path(dgm.__file__).parent
KEYWORD = re.compile(r"\b([a-z_]+)=(?!=)|^(=)")  # the latter follows a field of an f-string
# Examples of Python code, messages that the command line cannot give, and texts that are no messages.
NOT_OPTIONS = {
    "analysis/prediction.py": {"data"},
    "caches.py": {"base_compiledir"},
    "drawing/layout.py": {"positions"},
    "frames/text_files.py": {"sep"},
    "model/network_prior.py": {"inclusion"},
    "plots/canvas.py": {"pad"},
    "pymc_model/outcome.py": {"continuous"},
    "pymc_model/target.py": {"step"},
    "results/description.py": {"class"},
    "results/files.py": {"="},
    "studies/review.py": {"checks"},
    "tables/rules/shapes.py": {"index", "columns", "values"},
}


def calls(tree, name):
    return [node for node in ast.walk(tree) if isinstance(node, ast.Call) and ast.unparse(node.func) == name]


@pytest.fixture(scope="module")
def sources():
    """All but the command line, which speaks of its flags itself."""
    paths = {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.rglob("*.py")}
    return {
        name: ast.parse(path.read_text("utf-8"))
        for name, path in paths.items()
        if not name.startswith(("cli/", "messages.py"))
    }


def test_no_text_names_a_keyword_by_itself(sources):
    raw = []
    for name, tree in sources.items():
        exempt = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}  # docstrings
        exempt |= {keyword.value for call in calls(tree, "Message") for keyword in call.keywords}
        templates = {call.args[0] for call in calls(tree, "worded")}
        for node in ast.walk(tree):
            if not isinstance(node, ast.Constant) or not isinstance(node.value, str) or node in exempt:
                continue
            text = node.value
            if node in templates:
                text = " ".join(literal for literal, *_ in Formatter().parse(text))
            found = {match[1] or match[2] for match in KEYWORD.finditer(text)}
            raw += [f"{name}:{node.lineno} {keyword}" for keyword in found - NOT_OPTIONS.get(name, set())]
    assert not raw


def test_every_template_is_a_literal_whose_options_are_flags_and_whose_fields_are_given(sources):
    known = {key.split()[1] for key in flags()}
    for name, tree in sources.items():
        for call in calls(tree, "worded"):
            where, template = f"{name}:{call.lineno}", call.args[0]
            assert isinstance(template, ast.Constant), where
            fields = [field for _, field, _, _ in Formatter().parse(template.value) if field is not None]
            assert {flag_of(field.partition("=")[0]) for field in fields if "=" in field} <= known, where
            assert {field for field in fields if field.isidentifier()} == {item.arg for item in call.keywords}, where
            assert fields.count("") == len(call.args) - 1, where


@pytest.mark.parametrize(
    ("message", "python", "shell"),
    [
        (
            worded("Use {exclude=}, or {missing=drop}."),
            "Use exclude=, or missing='drop'.",
            "Use --exclude, or --missing drop.",
        ),
        (option("bins", {"age": 3}), "bins={'age': 3}", "--bins age=3"),
        (option("levels", {"Q*": [1, 2]}), "levels={'Q*': [1, 2]}", '--levels "Q*=1,2"'),
        (option("header", False), "header=False", "--no-header"),
        (option("response_style", True), "response_style=True", "--response-style"),
        (option("cluster", ["a b", "c"]), "cluster=['a b', 'c']", '--cluster "a b" c'),
        (
            worded("{:,} of {name}: {}", 1200, option("by"), name="{time=}"),
            "1,200 of {time=}: by=",
            "1,200 of {time=}: --by",
        ),
        (joined("; ", ["a", "(" + option("day") + ")"]), "a; (day=)", "a; (--day)"),
    ],
)
def test_both_wordings_survive_an_error_that_is_pickled(message, python, shell):
    error = pickle.loads(pickle.dumps(InputError(message)))
    assert str(error) == python and for_shell(message_of(error)) == shell


@pytest.mark.filterwarnings("always::pymc_dgm.DataWarning")
def test_the_shell_gets_flags_while_names_saved_notes_and_the_report_stay(tmp_path, capsys):
    data = sample(3).set_axis(["a", "b", "my time= now"], axis="columns")
    data.assign(twin=data["my time= now"], box=np.where(data.a, "x", "")).to_csv(tmp_path / "t.csv", index=False)
    fit = ["fit", "--out", str(tmp_path), "--draws", "50", "--reruns", "0", "--no-checks"]
    for command in (["check"], fit):
        main([*command, str(tmp_path / "t.csv")])
        said = "".join(capsys.readouterr())
        assert "Consider --exclude." in said and "name them in --ticked." in said
        assert "Identical to 'my time= now'" in said and "exclude=" not in said and "ticked=" not in said
    for kept in (" ".join(dgm.load(tmp_path / "network.nc").notes), (tmp_path / "report.html").read_text("utf-8")):
        assert "Consider exclude=." in kept and "name them in ticked=." in kept


def test_words_are_quoted_for_the_shell_at_hand(monkeypatch):
    words = ["plain", "Q*", "it's", 'a "b"', "$5", "C:\\data\\my file.csv"]
    assert shlex.split(command_line(words)) == words
    with monkeypatch.context() as windows:
        windows.setattr("pymc_dgm.messages.os", SimpleNamespace(name="nt"))
        assert command_line(words) == 'plain "Q*" "it\'s" "a ""b""" "$5" "C:\\data\\my file.csv"'
