"""Assemble the report from its template, style and script."""

import os
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment
from markupsafe import Markup

from pymc_dgm.analysis.centrality import centrality
from pymc_dgm.analysis.selection import evidence
from pymc_dgm.plots.layout import place_nodes
from pymc_dgm.report.methods import methods_paragraph
from pymc_dgm.results import description
from pymc_dgm.results.estimates import Estimates, edges_with_bounds
from pymc_dgm.results.files import write_atomically
from pymc_dgm.results.result import convergence_of, draws_of
from pymc_dgm.results.scales import usual_scale

MIN_INCLUSION = 0.05
MAX_NODES, MAX_EDGES, MAX_COLUMNS = 300, 6000, 2000


def _asset(name: str) -> str:
    return (files("pymc_dgm.report") / name).read_text(encoding="utf-8")


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows for JSON, which has neither NaN nor infinity."""
    numbers = frame.select_dtypes("float").map(lambda value: float(f"{value:.4g}"))
    rounded = frame.assign(**dict(numbers.replace([np.inf, -np.inf], np.nan).items()))
    return rounded.astype(object).where(rounded.notna(), None).to_dict("records")


def _strongest_part(names: list[Any], edges: pd.DataFrame) -> tuple[list[Any], pd.DataFrame]:
    edges = edges.iloc[np.argsort((edges.inclusion < 0.5).to_numpy(), kind="stable")]
    if len(names) > MAX_NODES:
        reached = set(
            pd.unique(np.r_[edges[["source", "target"]].to_numpy(object).ravel(), np.array(names, object)])[:MAX_NODES]
        )
        names = [name for name in names if name in reached]
    return names, edges[edges.source.isin(names) & edges.target.isin(names)].head(MAX_EDGES)


def write_report(net: Estimates, path: str | os.PathLike[str], title: str, scale: str | None) -> Path:
    scale = usual_scale(draws_of(net), scale)
    posterior, all_edges, columns = draws_of(net), edges_with_bounds(net, MIN_INCLUSION, scale), net.columns
    names, edges = _strongest_part(posterior.table.names, all_edges)
    place = {name: k for k, name in enumerate(names)}
    edges = edges.assign(source=edges.source.map(place), target=edges.target.map(place), evidence=evidence(edges))
    likely = edges[edges.inclusion >= 0.5]
    points = place_nodes(len(names), likely.source.to_numpy(int), likely.target.to_numpy(int), likely.weight.to_numpy())
    nodes = (
        columns[["kind", "levels", "label"]]
        .join([centrality(net, scale=scale), net.diagnostics[["r_hat", "ess"]]])
        .loc[names]
    )
    nodes = nodes.assign(name=[str(name) for name in names], x=points[:, 0], y=-points[:, 1])

    page = (
        Environment(autoescape=True)
        .from_string(_asset("page.html"))
        .render(
            title=title,
            scale=scale,
            headline=description.headline(posterior, int((all_edges.inclusion >= 0.5).sum())),
            verdict=convergence_of(net).verdict(),
            converged=net.converged,
            part=(len(names), len(posterior.table.names), len(edges), len(all_edges)),
            notes=net.notes,
            columns=list(columns.head(MAX_COLUMNS).itertuples()),
            n_columns=len(columns),
            has_labels=(columns.label != "").any(),
            has_unsigned=posterior.table.unordered.any(),
            methods=methods_paragraph(convergence_of(net), scale),
            min_inclusion=MIN_INCLUSION,
            data={"nodes": _records(nodes), "edges": _records(edges)},
            style=Markup(_asset("page.css")),
            script=Markup(_asset("page.js")),
        )
    )
    return write_atomically(path, page.encode())
