"""The command line's flags."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pymc_dgm
from pymc_dgm.option_values import (
    AUTO,
    DEFAULT_GOAL,
    DEFAULT_POWER,
    DEFAULT_SUBSAMPLES,
    DEFAULT_TABLES,
    DEFAULTS,
    FAMILY_NAMES,
    INITS,
    MAX_IMPUTATIONS,
    MISSING_METHODS,
    RECOVERY,
    SAMPLERS,
    SCALES,
    SCORES,
    missing_method,
)

_LIST: dict[str, Any] = {"nargs": "+", "action": "extend"}
_NO_ANSWER = "\0"  # No command line can hold it.


class Unsaid(float):
    """A default, which yields to what an earlier command was told."""


class _Version(argparse.Action):
    """Looks the version up only when asked, which is slow."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(f"pymc-dgm {pymc_dgm.__version__}")
        parser.exit()


def _add_table_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, help="a CSV, TSV, xlsx, Parquet, SPSS, Stata, SAS or R table; it may be packed"
    )
    add = parser.add_argument_group(
        'columns (lists take spaces or commas; "Q3_*" is a pattern, Q1:Q9 a range)'
    ).add_argument
    add("--columns", **_LIST, metavar="COLUMN", help="the nodes to keep (default: all)")
    add("--ticked", **_LIST, metavar="COLUMN", help="columns in which a blank means no")
    add("--na-values", **_LIST, metavar="CODE", help="codes for missing; COLUMN=CODE limits one to a column")
    add("--levels", action="append", metavar="[COLUMN=]LOW,...,HIGH", help="an order of levels; may be repeated")
    add("--continuous", **_LIST, metavar="COLUMN", help="real-valued nodes")
    add("--ranked", **_LIST, metavar="COLUMN", help="skewed measures, which enter through their ranks")
    add(
        "--bins", action="append", metavar="[COLUMN=]SPEC", help="a number of bins, or cut points as in 0 or 2,5 or [5]"
    )
    add("--row-weights", metavar="COLUMN", help="survey weights")
    add("--cluster", **_LIST, metavar="COLUMN", help="each row's school, site or sampling unit; or stratum and unit")
    add("--subject", **_LIST, metavar="COLUMN", help="whose each row is, for the network within people")
    add("--frequencies", metavar="COLUMN", help="how often each row occurred")
    add("--categorical", **_LIST, metavar="COLUMN", help="columns without an order")
    add("--covariates", **_LIST, metavar="COLUMN", help="columns to adjust for")
    add("--exclude", **_LIST, metavar="COLUMN", help="columns to ignore")
    add(
        "--missing",
        choices=list(MISSING_METHODS),
        default="integrate",
        help="what to do with missing cells (default: integrate)",
    )
    add("--family", choices=FAMILY_NAMES, help="one model for all columns (default: decided column by column)")
    add("--scores", choices=SCORES, default=SCORES[0], help="the spacing of ordinal levels (default: learned)")
    add("--response-style", action="store_true", help="allow for people who favour extreme or middle answers")
    add = parser.add_argument_group("the file (each is worked out unless given)").add_argument
    add("--sep", help="the separator, or 'tab'")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark")
    add("--encoding", help="of the text, such as utf-8 or cp1252")
    add("--header", action=argparse.BooleanOptionalAction, help="whether there is a row of names")
    add("--sheet", help="the sheet of a workbook, file of an archive or object of an R workspace")
    add("--skip-rows", **_LIST, metavar="LINE", help="rows to ignore, by their line in the file, from 1")
    add("--transpose", action="store_true", help="the file has a row for each variable")
    add(
        "--pivot",
        nargs=3,
        metavar=("PERSON", "ITEM", "ANSWER"),
        help="the file has a row for each answer; without ANSWER, for each code that a person has",
    )
    add(
        "--waves",
        nargs="?",
        const=True,
        metavar="PATTERN",
        help="the file has a column for each item and wave, named as in {item}_t{wave}",
    )


def _count_or_auto(text: str) -> int | str:
    if text != AUTO and not re.fullmatch(r"\s*[+-]?\d[\d_]*\s*", text):
        raise argparse.ArgumentTypeError(f"give a whole number, or auto; got '{text}'")
    return text if text == AUTO else int(text)


def _add_fit_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("sampling").add_argument
    add(
        "--draws",
        type=_count_or_auto,
        default=DEFAULTS["draws"],
        metavar="N",
        help="stored draws per chain, or auto to stop as soon as the result is precise (default: %(default)s)",
    )
    for name, meaning in (
        ("tune", "tuning sweeps per chain"),
        ("chains", "chains per node"),
        ("thin", "sweeps per stored draw"),
        ("reruns", "how often a slowly mixing node's chains may be made four times as long"),
    ):
        add(f"--{name}", type=int, default=DEFAULTS[name], metavar="N", help=f"{meaning} (default: %(default)s)")
    add(
        "--imputations",
        type=int,
        metavar="N",
        help=f"impute the missing cells so many times (--missing impute alone takes up to {MAX_IMPUTATIONS})",
    )
    add("--sampler", choices=SAMPLERS, default=SAMPLERS[0], help="the update of the weights (default: mala)")
    add(
        "--no-jumps",
        dest="jumps",
        action="store_false",
        help="move between graphs by the paper's flips, which mix far worse",
    )
    add("--init", choices=INITS, default=INITS[0], help="where chains start (default: auto)")
    add("--nodes", **_LIST, metavar="COLUMN", help="fit only these nodes")
    add(
        "--prior",
        choices=["default", "learned", "sparse", "paper"],
        default="default",
        help="the prior of the edges; by default it is learned if the table has many weak ones, and otherwise sparse",
    )
    add(
        "--inclusion",
        metavar="PRIOR",
        help="the prior probability of an edge: a number, Beta shapes as in 1,4, or a CSV file with one for each pair",
    )
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    add("--memory-limit", metavar="SIZE", help="what the fit may take, such as 16GB or inf (default: what is free)")


def _add_look_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("tables, figure and report").add_argument
    add("--scale", choices=SCALES, help="the unit of the weights")
    add(
        "--min-inclusion",
        type=float,
        default=Unsaid(0.5),
        metavar="P",
        help="the least probability of an edge that is written (default: 0.5)",
    )
    add(
        "--groups",
        **_LIST,
        metavar="GROUP=COLUMNS",
        help="groups of nodes, as in Mood=Q1:Q9 \"Sleep=S*\"; or a file of nodes and groups; or 'communities'",
    )
    add("--labels", type=Path, metavar="FILE", help="a file of nodes and their texts (default: the table's own)")
    add("--min-weight", type=float, default=Unsaid(0), metavar="W", help="the least weight in the figure")
    add("--max-weight", type=float, metavar="W", help="the weight of full width in the figure (default: the largest)")
    add("--width", type=float, metavar="INCHES", help="the figure's width, such as 3.4 for a journal's column")
    add("--names", nargs="+", metavar="TEXT", help="what to call the groups of a comparison, in their order")
    add(
        "--checks",
        action=argparse.BooleanOptionalAction,
        help="say in the report whether the model fits and what depends on the prior (default: where that is quick)",
    )


def _add_studies(commands: Any) -> None:
    stability = commands.add_parser("stability", help="drop cases, and give the CS coefficient of each centrality")
    stability.add_argument("file", type=Path, help="a network.nc or temporal.nc")
    stability.add_argument("--measures", **_LIST, metavar="NAME", help="such as strength or expected_influence")
    stability.add_argument(
        "--subsamples", type=int, default=DEFAULT_SUBSAMPLES, metavar="N", help="at each step (default: %(default)s)"
    )
    stability.add_argument("--scale", choices=SCALES, help="the unit of the weights")
    size = commands.add_parser("sample-size", help="find how many rows it takes to recover a network")
    size.add_argument("file", type=Path, help="a network.nc, or a CSV file with an assumed matrix of weights")
    size.add_argument("--rows", **_LIST, metavar="N", help="the numbers of rows to try")
    size.add_argument("--measure", choices=RECOVERY, default=RECOVERY[0], help="what is to reach the goal")
    size.add_argument(
        "--goal", type=float, default=DEFAULT_GOAL, metavar="X", help="the value to reach (default: %(default)s)"
    )
    size.add_argument(
        "--power",
        type=float,
        default=DEFAULT_POWER,
        metavar="P",
        help="in this share of studies (default: %(default)s)",
    )
    size.add_argument(
        "--tables", type=int, default=DEFAULT_TABLES, metavar="N", help="simulated of each size (default: %(default)s)"
    )
    size.add_argument("--levels", type=int, metavar="N", help="of each node of an assumed network (default: 2)")
    for command in (stability, size):
        command.add_argument("--out", type=Path, metavar="DIR", help="where to write (default: beside the file)")
        command.add_argument("--width", type=float, metavar="INCHES", help="the figure's width")
        command.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
        _add_run_flags(command, None)


def _add_run_flags(command: argparse.ArgumentParser, seed: int | None) -> None:
    command.add_argument("--seed", type=int, default=seed, metavar="N", help="makes the result repeatable")
    command.add_argument("--cores", type=int, metavar="N", help="threads to use (default: one a core)")
    command.add_argument("--no-progress", dest="progressbar", action="store_false", help="hide the progress bar")


def _add_comparison_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("groups (if they are the same people, name those with --cluster)").add_argument
    add("--by", required=True, metavar="COLUMN", help="the column that holds each row's group")
    add(
        "--difference-inclusion",
        type=float,
        metavar="P",
        help="prior probability that an edge differs (default: learned)",
    )
    add(
        "--difference-slab",
        type=float,
        default=1.0,
        metavar="X",
        help="prior variance of a difference, as a multiple of an edge's (default: 1)",
    )


def _add_time_flags(parser: argparse.ArgumentParser, is_required: bool) -> None:
    add = parser.add_argument_group("time (name the people with --subject)").add_argument
    add("--time", required=is_required, metavar="COLUMN", help="each row's beep, wave or timestamp")
    add("--day", **_LIST, metavar="COLUMN", help="nothing carries over when one of these columns changes")
    add("--time-format", metavar="FORMAT", help="for dates that can be read in two ways, such as %%m/%%d/%%Y")
    add("--conditional", action="store_true", help="arrows say what the past adds to the same occasion's other answers")


def _build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("pymc-dgm", description="Learn which columns of a table depend directly on which.")
    parser.add_argument(
        "--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="show the version and exit"
    )
    commands = parser.add_subparsers(dest="command", required=True)
    fit = commands.add_parser("fit", help="fit a table; write its edges, a figure and a report")
    compare = commands.add_parser(
        "compare", help="compare groups of rows; write the differences, a figure and a report"
    )
    temporal = commands.add_parser("temporal", help="fit a diary or a panel; write its arrows, a figure and a report")
    demo = commands.add_parser("demo", help="simulate a network, fit it and show how well it is recovered")
    for command, out, seed in (
        (fit, "results", None),
        (compare, "comparison", None),
        (temporal, "temporal", None),
        (demo, "demo-results", 0),
    ):
        command.add_argument(
            "--out", type=Path, default=Path(out), metavar="DIR", help=f"where to write (default: {out})"
        )
        _add_run_flags(command, seed)
    _add_comparison_flags(compare)
    _add_time_flags(temporal, is_required=True)
    for command in (fit, compare, temporal):
        _add_table_flags(command)
        _add_fit_flags(command)
    report = commands.add_parser("report", help="make the tables, the figure and the report again from a saved result")
    report.add_argument("file", type=Path, help="a network.nc, comparison.nc or temporal.nc")
    report.add_argument("--out", type=Path, metavar="DIR", help="where to write (default: beside the file)")
    for command in (fit, compare, temporal, demo, report):
        _add_look_flags(command)
    _add_studies(commands)
    check = commands.add_parser("check", help="show how each column is understood, without fitting")
    check.add_argument("--by", metavar="COLUMN", help="the column of groups, to check a comparison")
    _add_time_flags(check, is_required=False)
    _add_table_flags(check)
    return parser


def _with_whole_pivot(argv: Sequence[str]) -> list[str]:
    """The flag takes three words, so that the file may follow it. A list of codes has no third."""
    words = list(argv)
    if "--pivot" in words:
        third = words.index("--pivot") + 3
        if third == len(words) or (third < len(words) and words[third].startswith("--")):
            words.insert(third, _NO_ANSWER)
    return words


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    # argparse takes a list such as -99,-9 for a flag unless it holds a space.
    words = [f" {item}" if re.match(r"-\d[\d.]*,", item) else item for item in _with_whole_pivot(argv)]
    arguments = _build_parser().parse_args(words)
    if getattr(arguments, "pivot", None):
        arguments.pivot = [name for name in arguments.pivot if name != _NO_ANSWER]
    if "imputations" in arguments:
        arguments.missing = missing_method(arguments.missing, arguments.imputations)
    arguments.given = list(argv[1:])
    return arguments
