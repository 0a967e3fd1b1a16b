"""The files that the commands write, the flags that say how they look, and the ``report`` command."""

import json
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pymc_dgm.analysis.domains import domain_codes
from pymc_dgm.cli.arguments import Unsaid
from pymc_dgm.cli.inputs import domains_in, labels_in
from pymc_dgm.errors import InputError
from pymc_dgm.network.fitted import Fitted, file_name_of, tables_of
from pymc_dgm.network.loading import load
from pymc_dgm.plots.graph import check_sizes
from pymc_dgm.plots.style import save_pdf
from pymc_dgm.results.files import write_atomically, write_csv
from pymc_dgm.results.result import draws_of, networks_of
from pymc_dgm.settings import require_probability
from pymc_dgm.tables.lags import without_lags
from pymc_dgm.tables.table import Table

_FOUND = ["communities"]  # the value of --groups that asks for them to be found
_LOOK = "look.json"
_REMEMBERED = ("scale", "min_inclusion", "min_weight", "max_weight", "width", "names")


def check_look(arguments: Namespace) -> None:
    require_probability("--min-inclusion", arguments.min_inclusion, ends=True)
    check_sizes(arguments.min_weight, arguments.max_weight, arguments.width)
    if arguments.groups == _FOUND and (getattr(arguments, "by", None) or getattr(arguments, "nodes", None)):
        raise InputError("--groups communities needs one whole network. Name the groups, as in --groups Mood=Q1:Q9.")


def about_nodes(arguments: Namespace, table: Table) -> dict[str, Any]:
    """The groups and labels that the flags give, checked against the table."""
    groups = None if arguments.groups in (None, _FOUND) else domains_in(arguments.groups, table)
    labels = labels_in(arguments.labels, table) if arguments.labels else True
    if groups is not None:
        domain_codes(groups, table)
    return {"groups": groups, "labels": labels}


def _remember(arguments: Namespace, about: dict[str, Any], title: str, names: list[Any], out: Path) -> None:
    look = {name: getattr(arguments, name) for name in _REMEMBERED} | {"title": title}
    pairs = {name: list(own.items()) if isinstance(own, dict) else own for name, own in about.items()}
    saved = {"format_version": 1, "columns": list(map(str, names)), "look": look, "nodes": pairs}
    write_atomically(out / _LOOK, json.dumps(saved, indent=1, default=str).encode())


def _recall(folder: Path, names: list[Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The look of the last figure and report there, and their groups and labels, if they were of these nodes."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        saved = json.loads((folder / _LOOK).read_bytes())
        if saved["columns"] == list(map(str, names)):
            about = {name: dict(own) if isinstance(own, list) else own for name, own in saved["nodes"].items()}
            return dict(saved["look"]), about
    return {}, {}


def write_outputs(result: Fitted, arguments: Namespace, out: Path, title: str, about: dict[str, Any]) -> None:
    """All but the saved result itself. ``about`` has the nodes' groups and labels."""
    out.mkdir(parents=True, exist_ok=True)
    tables = tables_of(result, arguments.min_inclusion, arguments.scale or "extremes")
    if "overall" in tables:
        print(f"\n{tables['overall'].iloc[:, :6].fillna('').to_string(index=False, float_format='{:.2f}'.format)}")
        print(f"Differing edges: {tables['overall'].note[0]}")
    written = [write_csv(table, out / f"{name}.csv").name for name, table in tables.items()]
    print(f"\nWrote {', '.join(written)} in {out}.")
    if arguments.groups == _FOUND:
        net, *others = networks_of(result)
        if others:
            raise InputError("--groups communities needs one whole network. Name the groups of a comparison's nodes.")
        from pymc_dgm.analysis.communities import communities  # networkx is slow to import

        membership = communities(net, draws=1, scale=arguments.scale).membership
        about["groups"] = membership.map("Community {}".format).to_dict()
    _remember(arguments, about, title, draws_of(result).table.names, out)
    about = about | {"scale": arguments.scale}
    if draws_of(result).table.grouping:
        about["names"] = arguments.names
    look = {name: getattr(arguments, name) for name in ("min_inclusion", "min_weight", "max_weight", "width")}
    axes = result.plot(**about, **look)
    first_ax = axes[0] if isinstance(axes, np.ndarray) else axes
    figure = save_pdf(first_ax, out / f"{file_name_of(result)}.pdf")
    print(f"Drew {figure}.", flush=True)
    print(f"Open the report: {result.report(out / 'report.html', title=title, checks=arguments.checks, **about)}")


def write_result(result: Fitted, arguments: Namespace, title: str) -> None:
    arguments.out.mkdir(parents=True, exist_ok=True)
    print(f"\nSaved {result.save(arguments.out / f'{file_name_of(result)}.nc')}.", end="")
    write_outputs(result, arguments, arguments.out, title, about_nodes(arguments, without_lags(draws_of(result).table)))


def run_report(arguments: Namespace) -> int:
    """A flag that is not given keeps the value that it last had in the file's folder."""
    result = load(arguments.file)
    look, earlier = _recall(arguments.file.parent, draws_of(result).table.names)
    if arguments.scale not in (None, look.get("scale")):  # The remembered weights were in another unit.
        look = {name: value for name, value in look.items() if name not in ("min_weight", "max_weight")}
    for name in _REMEMBERED:
        if name in look and isinstance(getattr(arguments, name), Unsaid | None):
            setattr(arguments, name, look[name])
    check_look(arguments)
    about = about_nodes(arguments, without_lags(draws_of(result).table))
    about |= {name: own for name, own in earlier.items() if getattr(arguments, name) is None}
    title = look.get("title", f"{type(result).__name__} report")
    write_outputs(result, arguments, arguments.out or arguments.file.parent, title, about)
    return 0
