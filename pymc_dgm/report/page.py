"""Assemble the report from its template, style and scripts."""

import os
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from jinja2 import Environment
from markupsafe import Markup

from pymc_dgm.analysis.arrow_centrality import arrow_centrality
from pymc_dgm.analysis.centrality import centrality_table
from pymc_dgm.analysis.weak_edges import weak_edges_caution
from pymc_dgm.comparisons.differences import common_factors
from pymc_dgm.comparisons.totals import Totals
from pymc_dgm.comparisons.views import View, comparison_views, rescaled
from pymc_dgm.drawing.names import read_labels
from pymc_dgm.drawing.scene import NodeOptions, Scene, largest_weight, usual_side
from pymc_dgm.report import figure, findings
from pymc_dgm.report.findings import Review
from pymc_dgm.report.methods import methods_paragraph, weight_meaning
from pymc_dgm.results.draws import CI_PROB
from pymc_dgm.results.estimates import Estimates, factors_of
from pymc_dgm.results.files import write_atomically
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.prior_words import prior_sentence
from pymc_dgm.results.result import Result, convergence_of, description_of, draws_of, labels_of
from pymc_dgm.results.scales import can_standardize, needs_standardizing, unit_of, usual_scale
from pymc_dgm.results.temporal import Arrows, contemporaneous_of, with_lags_as_nodes
from pymc_dgm.results.verdicts import evidence
from pymc_dgm.tables.lags import without_lags

MIN_INCLUSION = 0.05
MAX_NODES, MAX_EDGES, MAX_PAIRS, MAX_COLUMNS = 300, 6000, 20_000, 2000
_EDGE_FIELDS = "weight lower upper inclusion bayes_factor is_bound directions_disagree signed r_hat ess inclusion_mcse"
_CLASSES = {False: ("absent", "undecided", "present"), True: ("same", "undecided", "differs")}


class _Subject(NamedTuple):
    """What each kind of result gives the page. ``factors``, ``centrality`` and ``overall`` take a scale."""

    result: Result
    views: list[View]  # with weights between the extreme levels
    factors: Callable[[str], np.ndarray]
    centrality: Callable[[str], pd.DataFrame]
    review: Callable[[], Review]  # It is slow, so it is called once all options have been accepted.
    findings: Callable[[list[pd.DataFrame], int, str, str], list[str]]  # of the views, the pairs, a unit and its scale
    effects: pd.DataFrame  # of the covariates
    weak_edges: str = ""
    has_arrows: bool = False  # in its first view
    overall: Callable[[str], pd.DataFrame] | None = None
    groups: tuple[str, ...] = ()  # the titles of a comparison's, whose last view has their differences


def _asset(name: str) -> str:
    return (files("pymc_dgm.report") / name).read_text(encoding="utf-8")


def _by_column(frame: pd.DataFrame) -> dict[str, list[Any]]:
    """For JSON, which has neither NaN nor infinity."""

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return float(f"{value:.5g}") if np.isfinite(value) else None
        return int(value) if isinstance(value, bool) else value

    return {str(name): [cell(value) for value in column.tolist()] for name, column in frame.items()}


def _least_listed(posterior: Posterior) -> float:
    """Every pair is listed while that leaves the file small."""
    table = posterior.table
    n_tables = len(table.parts) + 1 if table.grouping else 1
    if table.dependence.n_lags:
        n_tables = 4  # The arrows count twice, and their heads once more.
    return 0 if n_tables * table.n_responses * (table.n_responses - 1) / 2 <= MAX_PAIRS else MIN_INCLUSION


def _scales(posterior: Posterior, chosen: str) -> list[str]:
    is_offered = {
        "extremes": True,
        "step": any(family.steps > 1 for family in posterior.parameters.families),
        "standardized": can_standardize(posterior),
    }
    is_small = len(posterior.nodes) <= MAX_NODES  # each scale takes a pass over all nodes' draws
    return [scale for scale, is_on in is_offered.items() if (is_on and is_small) or scale == chosen]


def _likeliest_first(edges: pd.DataFrame) -> pd.DataFrame:
    """Those that are drawn at first, then those that can be, then the rest; each in the order given."""
    return edges.iloc[np.argsort(-np.searchsorted([MIN_INCLUSION, 0.5], edges.inclusion, "right"), kind="stable")]


def _strongest_nodes(names: list[Any], tables: list[pd.DataFrame]) -> list[Any]:
    ends = [edges[["source", "target"]].head(MAX_NODES * MAX_NODES).to_numpy(object).ravel() for edges in tables[::-1]]
    reached = set(pd.unique(np.concatenate([*ends, np.array(names, object)]))[:MAX_NODES])
    return [name for name in names if name in reached]


def _describe_view(title: str, edges: pd.DataFrame, scene: Scene, is_difference: bool) -> dict[str, Any]:
    classes = evidence(edges).rename_categories(_CLASSES[is_difference])
    frame = pd.DataFrame(scene.ends(edges), edges.index, ["source", "target"]).join(edges[_EDGE_FIELDS.split()])
    frame = frame.join(edges.filter(["rests_on_prior"]))
    if "is_size" in edges:
        frame["between"] = [
            f"{first} less {second}" for first, second in zip(edges["first"], edges.second, strict=True)
        ]
    return {
        "title": title,
        "isDifference": is_difference,
        "classes": list(_CLASSES[is_difference]),
        "counts": classes.value_counts().tolist(),
        "found": int((edges.inclusion >= 0.5).sum()),
        "edges": _by_column(frame.assign(evidence=classes.codes)),
    }


def _results_paragraph(subject: _Subject, scale: str, unit: str) -> str:
    posterior, names = draws_of(subject.result), labels_of(subject.result)
    tables = [rescaled(view.edges, names, subject.factors(scale)) for view in subject.views]
    p, fitted = posterior.table.n_responses, len(posterior.nodes)
    sentences = subject.findings(tables, fitted * (2 * p - fitted - 1) // 2, unit, scale)
    if posterior.compared:
        sentences.append("This group's network borrows from the other groups wherever an edge seemed the same.")
    return " ".join([*sentences, *filter(None, (verdict.for_a_paper for verdict in subject.review()))])


def _describe_scale(subject: _Subject, scene: Scene, drawn: list[pd.DataFrame], scale: str) -> dict[str, Any]:
    names, factors, nodes = labels_of(subject.result), subject.factors(scale), subject.centrality(scale)
    nodes = nodes.assign(node=scene.index.get_indexer(nodes.index)).query("node >= 0")
    as_text = {"first": str, "second": str}
    overall, unit = subject.overall(scale) if subject.overall else None, unit_of(draws_of(subject.result), scale)
    return figure.describe_lines(
        scene, [rescaled(edges, names, factors) for edges in drawn], list(subject.groups), unit
    ) | {
        "results": _results_paragraph(subject, scale, unit),
        "meaning": weight_meaning(draws_of(subject.result).table, scale),
        "factors": factors[names.get_indexer(scene.index)].tolist(),
        "centrality": _by_column(nodes.astype(as_text) if subject.overall else nodes),
        "overall": None if overall is None else _by_column(overall.fillna(dict.fromkeys(as_text, ""))),
        "methods": methods_paragraph(convergence_of(subject.result), scale),
    }


def _write(
    subject: _Subject, path: str | os.PathLike[str], title: str, scale: str | None, options: NodeOptions
) -> Path:
    result, is_comparison, is_temporal = subject.result, bool(subject.groups), subject.has_arrows
    posterior, columns = draws_of(result), result.columns
    table, names = without_lags(posterior.table), labels_of(result, slice(posterior.table.n_responses))
    placing = usual_scale(posterior, None)
    is_quick = needs_standardizing(posterior) and len(posterior.nodes) <= MAX_NODES
    scale = "standardized" if scale is None and is_quick else usual_scale(posterior, scale)
    whole = [_likeliest_first(view.edges) for view in subject.views]
    nodes = _strongest_nodes(table.names, whole)
    listed = [edges[edges.source.isin(nodes) & edges.target.isin(nodes)].head(MAX_PAIRS) for edges in whole]
    drawn = [edges[edges.inclusion >= MIN_INCLUSION].head(MAX_EDGES) for edges in listed]
    scaled = [rescaled(edges, names, subject.factors(placing)) for edges in drawn]
    likely = [edges[edges.inclusion >= 0.5] for edges in scaled]
    scene = Scene(table, nodes, likely[:-1] if is_comparison else likely, options, usual_side(nodes))
    pens = [scene.arrows, scene.strokes] if is_temporal else [scene.strokes] * len(scaled)
    strokes = [pen(edges, largest_weight(*likely)) for pen, edges in zip(pens, scaled, strict=True)]
    views = [
        _describe_view(view.title, edges, scene, is_comparison and view is subject.views[-1])
        | {"paths": figure.paths(scene, own), "heads": figure.heads(scene, own)}
        for view, edges, own in zip(subject.views, listed, strokes, strict=True)
    ]
    labels = True if isinstance(options.labels, bool | None) else options.labels  # the file's texts are always listed
    texts = pd.Series(read_labels(labels, table), names).loc[nodes]
    about = columns[["kind", "levels"]].join(result.diagnostics[["r_hat", "ess"]]).loc[nodes]
    scales = {name: _describe_scale(subject, scene, drawn, name) for name in _scales(posterior, scale)}
    environment = Environment(autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}  # and keys stay in their order
    page = environment.from_string(_asset("page.html")).render(
        title=title,
        scale=scale,
        scales=scales,
        views=views,
        is_comparison=is_comparison,
        is_temporal=is_temporal,
        is_within=posterior.table.dependence.is_within,
        headline=description_of(result).headline,
        on_prior=prior_sentence(posterior),
        verdict=convergence_of(result).verdict(),
        converged=result.converged,
        review=subject.review(),
        effects=list(subject.effects.head(MAX_COLUMNS).itertuples()),
        part=(len(nodes), len(names), sum(map(len, drawn)), sum((e.inclusion >= MIN_INCLUSION).sum() for e in whole)),
        has_every_pair=not _least_listed(posterior),
        weak_edges=subject.weak_edges,
        notes=[note for note in result.notes if note != prior_sentence(posterior)],
        columns=list(columns.head(MAX_COLUMNS).itertuples()),
        n_columns=len(columns),
        has_labels=(columns.label != "").any(),
        has_unsigned=posterior.table.unordered.any(),
        min_inclusion=MIN_INCLUSION,
        data={
            "nodes": _by_column(about.assign(name=[str(name) for name in nodes], label=texts.to_numpy())),
            "scene": figure.describe_nodes(scene, strokes),
            "views": views,
            "scales": scales,
        },
        style=Markup(_asset("page.css")),
        script=Markup("\n".join(map(_asset, ("format.js", "figure.js", "tables.js", "page.js")))),
    )
    return write_atomically(path, page.encode())


def write_report(
    net: Estimates,
    path: str | os.PathLike[str],
    title: str,
    scale: str | None,
    options: NodeOptions,
    review: Callable[[], Review],
) -> Path:
    subject = _Subject(
        net,
        views=[View("", net.edges(_least_listed(draws_of(net))))],
        factors=partial(factors_of, net),
        centrality=lambda scale: centrality_table(net, CI_PROB, scale, None, options.domains),
        review=review,
        findings=lambda tables, n_pairs, unit, _: findings.on_network(tables[0], n_pairs, unit),
        effects=net.covariate_effects(),
        weak_edges=weak_edges_caution(net),
    )
    return _write(subject, path, title, scale, options)


def write_comparison(
    totals: Totals,
    path: str | os.PathLike[str],
    title: str,
    scale: str | None,
    options: NodeOptions,
    review: Callable[[], Review],
    names: Any,
) -> Path:
    comparison = totals.comparison
    views = comparison_views(comparison, _least_listed(draws_of(comparison)), "extremes", names)
    titles = [view.title for view in views[:-1]]

    def found(tables: list[pd.DataFrame], n_pairs: int, unit: str, scale: str) -> list[str]:
        return findings.on_differences(tables[-1], n_pairs, titles, totals.overall(CI_PROB, scale), unit)

    subject = _Subject(
        comparison,
        views=views,
        factors=partial(common_factors, comparison),
        centrality=partial(totals.centrality, CI_PROB, measures=None, groups=options.domains),
        review=review,
        findings=found,
        effects=pd.DataFrame(),  # Each group's own network has them.
        overall=partial(totals.overall, CI_PROB),
        groups=tuple(titles),
    )
    return _write(subject, path, title, scale, options)


def write_temporal(
    result: Arrows,
    path: str | os.PathLike[str],
    title: str,
    scale: str | None,
    options: NodeOptions,
    review: Callable[[], Review],
) -> Path:
    posterior, now = draws_of(result), contemporaneous_of(result)

    def strengths(scale: str) -> pd.DataFrame:
        same = centrality_table(now, CI_PROB, scale, "strength", None).add_prefix("contemporaneous_")
        if not posterior.is_whole:
            return same
        return arrow_centrality(result, CI_PROB, scale).filter(like="strength").join(same)

    def found(tables: list[pd.DataFrame], n_pairs: int, unit: str, _: str) -> list[str]:
        on_arrows = findings.on_arrows(tables[0], posterior.table.n_responses, unit)
        return on_arrows + findings.on_network(tables[1], n_pairs, unit, "contemporaneous association")

    least = _least_listed(posterior)
    subject = _Subject(
        result,
        views=[View("Temporal", result.edges(least)), View("Contemporaneous", now.edges(least))],
        factors=partial(factors_of, with_lags_as_nodes(result)),
        centrality=strengths,
        review=review,
        findings=found,
        effects=now.covariate_effects(),
        has_arrows=True,
    )
    return _write(subject, path, title, scale, options)
