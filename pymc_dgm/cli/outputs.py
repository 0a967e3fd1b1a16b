"""The files that the commands write, the flags that say how they look, and the ``report`` command."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from pymc_dgm.analysis.domains import domain_codes
from pymc_dgm.cli.inputs import domains_in, labels_in
from pymc_dgm.errors import InputError
from pymc_dgm.network import Comparison, Network, TemporalNetwork, load
from pymc_dgm.plots.graph import check_sizes, plot_network
from pymc_dgm.plots.panels import plot_comparison, plot_temporal
from pymc_dgm.plots.style import save_pdf
from pymc_dgm.results.files import write_csv
from pymc_dgm.results.result import draws_of
from pymc_dgm.settings import require_probability
from pymc_dgm.tables.table import Table

_FOUND = ["communities"]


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


def write_pictures(result: Network | Comparison | TemporalNetwork, arguments: Namespace, out: Path, title: str) -> None:
    about = about_nodes(arguments, draws_of(result).table.present) | {"scale": arguments.scale}
    if arguments.groups == _FOUND:
        if isinstance(result, Comparison):
            raise InputError("--groups communities needs one whole network. Name the groups of a comparison's nodes.")
        from pymc_dgm.analysis.communities import communities  # networkx is slow to import

        net = result.contemporaneous if isinstance(result, TemporalNetwork) else result
        about["groups"] = communities(net, draws=1, scale=arguments.scale).membership.map("Community {}".format)
    look = {name: getattr(arguments, name) for name in ("min_inclusion", "min_weight", "max_weight", "width")}
    out.mkdir(parents=True, exist_ok=True)
    if isinstance(result, Comparison):
        figure = save_pdf(plot_comparison(result, **about, **look)[0], out / "comparison.pdf")
    elif isinstance(result, TemporalNetwork):
        figure = save_pdf(plot_temporal(result, **about, **look)[0], out / "temporal.pdf")
    else:
        figure = save_pdf(plot_network(result, **about, **look), out / "network.pdf")
    print(f"Drew {figure}.\nOpen the report: {result.report(out / 'report.html', title=title, **about)}")


def write_network(net: Network, arguments: Namespace, title: str) -> None:
    out = arguments.out
    out.mkdir(parents=True, exist_ok=True)
    edges = net.to_csv(out / "edges.csv", arguments.min_inclusion, scale=arguments.scale or "extremes")
    print(f"\nWrote {net.save(out / 'network.nc')} and {edges}.")
    write_pictures(net, arguments, out, title)


def write_comparison(comparison: Comparison, arguments: Namespace, title: str) -> None:
    out, scale, least = arguments.out, arguments.scale or "extremes", arguments.min_inclusion
    written, overall = [comparison.save(out / "comparison.nc")], comparison.overall(scale=scale)
    print(f"\n{overall.iloc[:, :6].fillna('').to_string(index=False, float_format='{:.2f}'.format)}")
    print(f"Differing edges: {overall.note[0]}")
    edges = {label: comparison.network(label).edges(least, scale=scale) for label in comparison.groups}
    tables = {
        "differences": comparison.differences(least, scale=scale),
        **({"pairwise": comparison.pairwise(least, scale=scale)} if len(edges) > 2 else {}),
        "overall": overall,
        "centrality": comparison.centrality(scale=scale).reset_index(),
        "edges": pd.concat(edges, names=["group"]).reset_index("group"),
    }
    written += [write_csv(table, out / f"{name}.csv") for name, table in tables.items()]
    print(f"\nWrote {', '.join(path.name for path in written)} in {out}.")
    write_pictures(comparison, arguments, out, title)


def write_temporal(result: TemporalNetwork, arguments: Namespace, title: str) -> None:
    out, scale, least = arguments.out, arguments.scale or "extremes", arguments.min_inclusion
    written = [result.save(out / "temporal.nc"), result.to_csv(out / "temporal.csv", least, scale=scale)]
    written.append(result.contemporaneous.to_csv(out / "contemporaneous.csv", least, scale=scale))
    if draws_of(result).is_whole:
        written.append(write_csv(result.centrality(scale=scale).reset_index(), out / "centrality.csv"))
    print(f"\nWrote {', '.join(path.name for path in written)} in {out}.")
    write_pictures(result, arguments, out, title)


def run_report(arguments: Namespace) -> int:
    check_look(arguments)
    result = load(arguments.file)
    write_pictures(result, arguments, arguments.out or arguments.file.parent, f"{type(result).__name__} report")
    return 0
