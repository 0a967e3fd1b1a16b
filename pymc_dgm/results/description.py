"""A network in words, for the terminal, notebooks and the report."""

from collections import Counter
from html import escape

import pandas as pd

from pymc_dgm.errors import listing
from pymc_dgm.results.draws import R_HAT_LIMIT
from pymc_dgm.results.posterior import Posterior

_SHOWN_EDGES, _SHOWN_NOTES = 10, 8


def headline(posterior: Posterior, n_edges: int) -> str:
    n, p = posterior.table.codes.shape
    kinds = ", ".join(f"{count} {kind}" for kind, count in Counter(c.kind for c in posterior.table.columns).items())
    part = "" if posterior.is_fitted.all() else f"; {len(posterior.nodes)} fitted"
    return f"Network of {p:,} nodes ({kinds}{part}) from {n:,} rows: {n_edges:,} edges with inclusion ≥ 0.5."


def verdict(posterior: Posterior) -> str:
    """Whether the chains agree, and what to do if not."""
    names, nodes, settings = posterior.table.names, posterior.nodes.values(), posterior.settings
    worst, fewest = max(draws.r_hat for draws in nodes), min(draws.ess for draws in nodes)
    figures = f"largest R-hat {worst:.3f}, limit {R_HAT_LIMIT}; smallest effective sample size {fewest:,.0f}"
    subject = "The chains" if settings.chains > 1 else "The two halves of the chain"
    if stuck := sorted((draws for draws in nodes if not draws.converged), key=lambda draws: -draws.r_hat):
        remedy = "Raise draws, tune or thin" if settings.jumps else "Use jumps=True, which mixes far better"
        text = (
            f"{subject} disagree at {len(stuck)} node(s): {listing((names[d.node] for d in stuck), 30)} ({figures}; "
            f"up to {max(d.thin for d in stuck)} sweeps per draw). Do not rely on their edges. {remedy}, and look "
            "for very rare levels or near-duplicate columns."
        )
    else:
        text = f"{subject} agree at every {'fitted ' * bool(posterior.failed)}node ({figures})."
    if posterior.failed:
        text += (
            f" Sampling failed at {listing((names[node] for node in posterior.failed), 30)} "
            f"({next(iter(posterior.failed.values()))}). The other nodes are kept."
        )
    return text


def all_notes(posterior: Posterior) -> list[str]:
    names = posterior.table.names
    found = [f"Column '{names[node]}': {note}" for node, draws in posterior.nodes.items() for note in draws.notes]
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


def _paragraphs(posterior: Posterior, edges: pd.DataFrame) -> list[str]:
    notes = all_notes(posterior)
    more = [f"{len(notes) - _SHOWN_NOTES} more notes are in .notes and the report."] * (len(notes) > _SHOWN_NOTES)
    return [headline(posterior, len(edges)), verdict(posterior), *notes[:_SHOWN_NOTES], *more]


def as_text(posterior: Posterior, edges: pd.DataFrame) -> str:
    table = ["", "Strongest edges:", _strongest(edges).to_string(index=False)] if len(edges) else []
    return "\n".join([*_paragraphs(posterior, edges), *table])


def as_html(posterior: Posterior, edges: pd.DataFrame) -> str:
    text = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in _paragraphs(posterior, edges))
    table = "<p>Strongest edges:</p>" + _strongest(edges).to_html(index=False) if len(edges) else ""
    # The classes keep MathJax from typesetting names that contain dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{text}{table}</div>'
