"""A result in words, for the terminal, notebooks and the report."""

from collections import Counter
from collections.abc import Container
from html import escape
from typing import NamedTuple

import numpy as np
import pandas as pd

from pymc_dgm.errors import count, listing
from pymc_dgm.messages import Message, joined, worded
from pymc_dgm.results.convergence import Convergence
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.prior_words import prior_name, prior_sentence
from pymc_dgm.results.scales import unit_of, unit_sentence
from pymc_dgm.results.verdicts import evidence, n_strong_but_doubtful
from pymc_dgm.tables.table import Table

_SHOWN_EDGES, _SHOWN_NOTES = 10, 8
LIKELIEST = 3  # differences, which are shown whether or not they are listed


def count_nodes(posterior: Posterior) -> str:
    columns = posterior.table.responses
    kinds = ", ".join(f"{number} {kind}" for kind, number in Counter(column.kind for column in columns).items())
    part = "" if posterior.is_whole else f"; {len(posterior.nodes)} fitted"
    return f"{len(columns):,} nodes ({kinds}{part})"


def strong_evidence(edges: pd.DataFrame) -> str:
    """A sentence on how many of the listed edges also pass the stricter rule of `classify_edges`."""
    if edges.empty:
        return ""
    sure = (evidence(edges) == "present").sum()
    if sure < len(edges):
        share = f"{sure:,} of them"
    else:
        share = "it" if sure == 1 else "all of them"
    text = f" The evidence is strong (Bayes factor ≥ 10) for {share}."
    if doubtful := n_strong_but_doubtful(edges):
        text = text if sure else ""
        text += (
            f" {doubtful:,} {'more ' if sure else ''}{'has' if doubtful == 1 else 'have'} a Bayes factor of 10 or more "
            "but a probability under 0.75, as among so many pairs some reach that factor by chance."
        )
    if resting := edges.filter(["rests_on_prior"]).to_numpy().sum():
        text += f" {count(resting, 'is', 'are')} listed only because of the prior."
    return text


def _headline(posterior: Posterior, edges: pd.DataFrame) -> str:
    dependence = posterior.table.dependence
    kind, source = dependence.title, dependence.count_rows(posterior.table.n_observations)
    if posterior.compared:
        grouping, place = posterior.compared
        source = f"the {source} where '{grouping.name}' is {listing([grouping.labels[place]])}, helped by the others"
    return f"{kind} of {count_nodes(posterior)} from {source}: {count(len(edges), 'edge')} with inclusion ≥ 0.5."


def _on_scores(table: Table) -> list[str]:
    uneven = [column.name for column in table.responses if column.spacing == "learned" and column.scores]
    note = f"The levels of {listing(uneven, 3)} are not equally spaced. Their learned scores are in "
    note += Message(python=".scores.", shell="scores.csv.")
    return [note] if uneven else []


def style_strength(posterior: Posterior) -> float:
    """The mean γ of the fitted nodes; NaN if none has one."""
    nodes = [node for node in posterior.nodes if posterior.parameters.style.applies[node]]
    return float(np.mean([posterior.coefficients(node, node)[:, -1].mean() for node in nodes] or np.nan))


def _on_style(posterior: Posterior) -> list[str]:
    strength = style_strength(posterior)
    if np.isnan(strength):
        return []
    return [
        f"The coefficient of response style is {strength:.2f} on average. It would be 0 if nobody favoured extreme or "
        "middle answers."
    ]


def all_notes(posterior: Posterior) -> list[str]:
    names = posterior.table.names
    found = [f"Column '{names[node]}': {note}" for node, draws in posterior.nodes.items() for note in draws.notes]
    if prior_name(posterior) == "learned" or posterior.prior.is_too_wide:
        found.insert(0, prior_sentence(posterior))
    return [
        *posterior.table.account.notes,
        *posterior.table.account.cautions,
        *_on_scores(posterior.table),
        *_on_style(posterior),
        *found,
    ]


class Description(NamedTuple):
    headline: str
    caption: str
    table: pd.DataFrame
    unit: str = ""  # of its weights

    def _paragraphs(self, convergence: Convergence, said: Container[str] = ()) -> list[str]:
        on_prior = prior_sentence(convergence.posterior)
        notes = [note for note in all_notes(convergence.posterior) if note not in said and note != on_prior]
        if len(notes) > _SHOWN_NOTES:
            where = Message(python=".notes and the report", shell="the report")
            more = worded("{} in {}.", count(len(notes) - _SHOWN_NOTES, "more note is", "more notes are"), where)
            cautions = convergence.posterior.table.account.cautions
            kept = sorted(notes, key=lambda note: note not in cautions)[:_SHOWN_NOTES]  # A warning is cut last.
            notes = [*(note for note in notes if note in kept), more]
        return [self.headline, on_prior, convergence.verdict(), *notes]

    @property
    def _footnotes(self) -> list[str]:
        unit = unit_sentence(self.unit)
        if "standardized" in self.table:
            unit += " The standardized value reads like a partial correlation."
        notes = [unit] if len(self.table) else []
        if any("†" in cell for cell in self.table.inclusion):
            notes.append("† The pair's two directions disagree.")
        if any("*" in cell for cell in self.table.inclusion):
            notes.append(
                "* It is listed only because of its prior, which forces it or outweighs a Bayes factor under 1."
            )
        return notes

    def as_text(self, convergence: Convergence, said: Container[str] = ()) -> str:
        """Without the notes that were ``said`` already."""
        table = ["", self.caption, self.table.to_string(index=False)] if len(self.table) else []
        return joined("\n", [*self._paragraphs(convergence, said), *table, *self._footnotes])

    def as_html(self, convergence: Convergence) -> str:
        text = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in self._paragraphs(convergence))
        table = f"<p>{escape(self.caption)}</p>{self.table.to_html(index=False)}" if len(self.table) else ""
        table += "".join(f"<p>{escape(note)}</p>" for note in self._footnotes)
        # The classes keep MathJax from typesetting names that contain dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{text}{table}</div>'


def probability_text(probability: float) -> str:
    return "under 0.01" if probability < 0.01 else f"{probability:.2f}"


def _intervals(edges: pd.DataFrame) -> list[str]:
    return [f"[{low:.2f}, {high:.2f}]" for low, high in zip(edges.lower, edges.upper, strict=True)]


def _marked_inclusion(edges: pd.DataFrame) -> list[str]:
    texts = []
    for edge in edges.itertuples():
        marks = "†" if edge.directions_disagree else ""
        if getattr(edge, "rests_on_prior", False):  # A difference has no such mark.
            marks += "*"
        texts.append(f"{edge.inclusion:.2f}{marks}")
    return texts


def first_rows(edges: pd.DataFrame, names: list[str], quantity: str) -> pd.DataFrame:
    top = edges.head(_SHOWN_EDGES)
    shown = {
        quantity: [
            f"{w:+.2f}" if signed else f"{w:.2f} (no sign)" for w, signed in zip(top[quantity], top.signed, strict=True)
        ],
        "95% interval": _intervals(top),
        **({"standardized": top.standardized.map("{:+.2f}".format)} if "standardized" in top else {}),
        "inclusion": _marked_inclusion(top),
    }
    return top[names].assign(**shown)


def of_network(posterior: Posterior, edges: pd.DataFrame) -> Description:
    table = first_rows(edges, ["source", "target"], "weight")
    return Description(
        _headline(posterior, edges) + strong_evidence(edges), "Strongest edges:", table, unit_of(posterior, "extremes")
    )


def factor_text(factor: float, is_bound: bool) -> str:
    if np.isnan(factor):
        return "set by the prior"
    rounded = float(f"{factor:.2g}")
    text = f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:g}"
    if not is_bound or factor == 1:
        return text
    return f"≥ {text}" if factor > 1 else f"≤ {text}"


def for_a_paper(edges: pd.DataFrame) -> pd.DataFrame:
    """Of a table with units. Its third column is the weight or the difference."""
    quantity, verdicts = edges.columns[2], evidence(edges)
    shown = edges[["source", "target", *(["first", "second"] if "first" in edges else []), quantity]].round(2)
    shown["95% interval"] = _intervals(edges)
    shown = shown.join(edges.filter(["standardized", "inclusion"]).round(2))
    shown["Bayes factor"] = list(map(factor_text, edges.bayes_factor, edges.is_bound))
    verdicts = verdicts.rename_categories(["same", "undecided", "differs"]) if quantity == "difference" else verdicts
    return shown.assign(verdict=verdicts, unit=edges.unit).join(edges.filter(["rests_on_prior"]))
