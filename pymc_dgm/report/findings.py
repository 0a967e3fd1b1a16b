"""What a fit found, and what its checks found, in sentences for a paper."""

from typing import Any, NamedTuple

import pandas as pd

from pymc_dgm.errors import count, series
from pymc_dgm.results.description import LIKELIEST, factor_text, probability_text
from pymc_dgm.results.scales import unit_sentence
from pymc_dgm.results.verdicts import evidence, n_strong_but_doubtful

_STRONGEST = 3


class Verdict(NamedTuple):
    """That of a check. ``is_good`` is None if it was not run."""

    is_good: bool | None
    lead: str
    text: str
    for_a_paper: str = ""


class Review(NamedTuple):
    fit: Verdict
    prior: Verdict


def _number(value: int) -> str:
    return f"{value:,}" if value else "none"


def _named(edge: Any, link: str) -> str:
    size = f"{edge.weight:.2f}, 95% credible interval {edge.lower:.2f} to {edge.upper:.2f}"
    if not edge.signed:
        size += "; no sign"
    return f"{edge.source} {link} {edge.target} ({size})"


def _strongest(edges: pd.DataFrame, lead: str, link: str, unit: str) -> list[str]:
    if edges.empty:
        return []
    top = edges.sort_values("weight", key=abs, ascending=False).head(_STRONGEST)
    named = series(_named(edge, link) for edge in top.itertuples())
    return [f"{lead} {'was' if len(top) == 1 else 'were'} {named}. {unit_sentence(unit)}"]


def _tally(edges: pd.DataFrame, n_pairs: int, things: str, present: str) -> str:
    verdicts = evidence(edges).value_counts()
    text = (
        f"Of the {n_pairs:,} {things}, {_number(verdicts['present'])} showed strong evidence of {present} (a Bayes "
        "factor of at least 10)."
    )
    if doubtful := n_strong_but_doubtful(edges):
        at_least = "at least " if len(edges) < n_pairs else ""  # The least likely pairs are then not at hand.
        text = (
            f"Of the {n_pairs:,} {things}, {at_least}{verdicts['present'] + doubtful:,} had a Bayes factor of 10 or "
            f"more for {present}. Among so many, some reach that by chance, and {_number(verdicts['present'])} also "
            "had a posterior probability high enough to count as well supported."
        )
    if len(edges) < n_pairs:
        return text
    against, undecided = _number(verdicts["absent"]), _number(verdicts["undecided"])
    return f"{text} The data left {undecided} undecided, and {against} showed strong evidence against one."


def on_network(edges: pd.DataFrame, n_pairs: int, unit: str, kind: str = "direct association") -> list[str]:
    present = edges[evidence(edges) == "present"]
    signs = present.weight[present.signed]
    tally = _tally(edges, n_pairs, "pairs of variables", f"a {kind}")
    positive, negative = (signs > 0).sum(), (signs < 0).sum()
    by_sign = f"Of the well supported associations, {positive:,} had a positive sign and {negative:,} a negative one."
    if present.signed.all() and not (positive and negative):
        by_sign = f"Every well supported association was {'positive' if positive else 'negative'}."
    sentences = [tally, by_sign] if len(signs) else [tally]
    return sentences + _strongest(present, "The strongest", "with", unit)


def on_arrows(arrows: pd.DataFrame, p: int, unit: str) -> list[str]:
    is_loop, is_present = arrows.source == arrows.target, evidence(arrows) == "present"
    tally = _tally(arrows[~is_loop], p * (p - 1), "possible cross-lagged effects", "an effect")
    loops = (
        f"There was strong evidence of an autoregression for {_number((is_loop & is_present).sum())} of the "
        f"{count(p, 'variable')}."
    )
    return [
        loops,
        tally,
        *_strongest(arrows[is_present & ~is_loop], "The strongest cross-lagged", "on the later", unit),
    ]


def _likeliest_doubtful(gaps: pd.DataFrame) -> list[str]:
    """Those among the likeliest few that are not well supported, with their evidence."""
    top = gaps.nlargest(LIKELIEST, "inclusion")
    doubtful = top[(evidence(top) != "present") & (top.inclusion > 0)]
    if doubtful.empty:
        return []
    named = series(
        f"{pair.source} with {pair.target} (probability {probability_text(pair.inclusion)}, Bayes factor "
        f"{factor_text(pair.bayes_factor, pair.is_bound)})"
        for pair in doubtful.itertuples()
    )
    return [
        f"Of the differences that stayed in doubt, the likeliest {'was' if len(doubtful) == 1 else 'were'} {named}."
    ]


def on_differences(gaps: pd.DataFrame, n_pairs: int, titles: list[str], overall: pd.DataFrame, unit: str) -> list[str]:
    tally = _tally(gaps, n_pairs, "pairs of variables", f"a difference between {series(titles, 12)}")
    lead = (
        f"The largest, as {titles[0]} less {titles[1]}," if len(titles) == 2 else "The largest between any two groups"
    )
    p_none = overall.p_none.dropna().iloc[0]
    total = overall.iloc[-1]
    sentences = [tally, *_strongest(gaps[evidence(gaps) == "present"], lead, "with", unit)]
    sentences += _likeliest_doubtful(gaps)
    sentences.append(f"The probability that no edge differed was {probability_text(p_none)}.")
    if len(titles) == 2:
        sentences.append(
            f"Global strength in {titles[0]} less that in {titles[1]} was {total['mean']:.2f} (95% credible interval "
            f"{total.lower:.2f} to {total.upper:.2f})."
        )
    return [
        *sentences,
        "The groups' networks were estimated together, and borrow from each other wherever an edge seemed the same. "
        "They therefore look more alike than separate estimates would.",
    ]
