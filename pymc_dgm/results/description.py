"""A network in words, for the terminal, notebooks and the report."""

from collections import Counter
from html import escape

import pandas as pd

from pymc_dgm.results.convergence import Convergence
from pymc_dgm.results.posterior import Posterior

_SHOWN_EDGES, _SHOWN_NOTES = 10, 8


def headline(posterior: Posterior, n_edges: int) -> str:
    table = posterior.table
    n, p = round(table.n_effective) if table.weighting == "frequency" else len(table.codes), len(table.columns)
    kinds = ", ".join(f"{count} {kind}" for kind, count in Counter(c.kind for c in posterior.table.columns).items())
    part = "" if posterior.is_fitted.all() else f"; {len(posterior.nodes)} fitted"
    return f"Network of {p:,} nodes ({kinds}{part}) from {n:,} rows: {n_edges:,} edges with inclusion ≥ 0.5."


def all_notes(posterior: Posterior) -> list[str]:
    names = posterior.table.names
    found = [f"Column '{names[node]}': {note}" for node, draws in posterior.nodes.items() for note in draws.notes]
    prior = posterior.prior
    if prior.learns_inclusion:
        share = f"a prior probability of {prior.inclusion:.2g} for each edge"
        found.insert(0, f"The table gave {share}; the slab's variance is {prior.slab_variance:.3g}.")
    return [*posterior.table.notes, *posterior.table.cautions, *found]


def _strongest(edges: pd.DataFrame) -> pd.DataFrame:
    top = edges.head(_SHOWN_EDGES)
    weights = [
        f"{w:+.2f}" if signed else f"{w:.2f} (no sign)" for w, signed in zip(top.weight, top.signed, strict=True)
    ]
    intervals = [f"[{low:.2f}, {high:.2f}]" for low, high in zip(top.lower, top.upper, strict=True)]
    return top[["source", "target"]].assign(
        weight=weights, **{"95% interval": intervals}, inclusion=[f"{value:.2f}" for value in top.inclusion]
    )


def _paragraphs(convergence: Convergence, edges: pd.DataFrame) -> list[str]:
    posterior = convergence.posterior
    notes = all_notes(posterior)
    more = [f"{len(notes) - _SHOWN_NOTES} more notes are in .notes and the report."] * (len(notes) > _SHOWN_NOTES)
    return [headline(posterior, len(edges)), convergence.verdict(), *notes[:_SHOWN_NOTES], *more]


def as_text(convergence: Convergence, edges: pd.DataFrame) -> str:
    table = ["", "Strongest edges:", _strongest(edges).to_string(index=False)] if len(edges) else []
    return "\n".join([*_paragraphs(convergence, edges), *table])


def as_html(convergence: Convergence, edges: pd.DataFrame) -> str:
    text = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in _paragraphs(convergence, edges))
    table = "<p>Strongest edges:</p>" + _strongest(edges).to_html(index=False) if len(edges) else ""
    # The classes keep MathJax from typesetting names that contain dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{text}{table}</div>'
