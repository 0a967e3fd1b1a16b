"""Clusters, people and pairs of rows: how many there are, and whether that is enough."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import pandas as pd

from pymc_dgm.dependence.clustered import Clustered
from pymc_dgm.dependence.units import FEW_UNITS
from pymc_dgm.dependence.within import Within
from pymc_dgm.errors import count, listing
from pymc_dgm.messages import worded
from pymc_dgm.tables.findings import Finding, Fix
from pymc_dgm.tables.lags import LONGEST_GAP
from pymc_dgm.tables.record import Coding

_ROWS_A_NODE = 10  # With fewer within people, the reference fit has too many coefficients to trust.
_ADJUST = worded(" To adjust for a few sites, use {covariates=} and {categorical=}.")


def clusters(coding: Coding) -> Iterator[Finding]:
    table, dependence = coding.table, coding.table.dependence
    if not isinstance(dependence, Clustered | Within) or dependence.clusters is None:
        return
    name, fewest = dependence.clusters.name, dependence.clusters.fewest(table.segments)
    text = f"The rows lie in {count(dependence.clusters.count, 'cluster')} of '{name}'."
    if not dependence.is_within and dependence.clusters.are_paired(table.segments):
        text += " Most of them are in several groups, so the comparison is paired."
    yield Finding("note", text)
    if fewest < 2:
        where = "A group's" if table.grouping else "All"
        yield Finding(
            "flaw",
            f"{where} rows are in one cluster of '{name}', so its effect is unknown. "
            + worded("Leave out {cluster=}."),
        )
    elif fewest < FEW_UNITS:
        yield Finding(
            "caution",
            f"{'One group has' if table.grouping else 'There are'} only {fewest} clusters of '{name}'. With fewer than "
            f"{FEW_UNITS}, the intervals are rough and may be far too wide or too narrow. "
            + worded("If the clusters are numbered within strata, give both columns to {cluster=}.")
            + ("" if dependence.is_within else _ADJUST),
        )


def people_in_clusters(coding: Coding) -> Iterator[Finding]:
    """A person's rows share a level, so two clusters with the same person would not be independent."""
    dependence = coding.table.dependence
    if not isinstance(dependence, Within) or dependence.people is None or dependence.clusters is None:
        return
    people, clusters = dependence.people, dependence.clusters
    homes = pd.Series(clusters.labels).groupby(people.labels).transform("first").to_numpy()
    elsewhere = np.flatnonzero(homes != clusters.labels)
    if len(elsewhere):
        n_people = len(np.unique(people.labels[elsewhere]))
        yield Finding(
            "flaw",
            f"Each person must lie in one cluster, but {n_people:,} of the {people.count:,} in '{people.name}' "
            f"{'has' if n_people == 1 else 'have'} rows in several of '{clusters.name}' (first in the row labelled "
            f"{listing([coding.table.row_labels[elsewhere[0]]])}). "
            + worded(
                "If the people are numbered afresh in each cluster, give both columns to {subject=}. If some moved, "
                "give all their rows their first cluster. Otherwise leave out {cluster=}."
            ),
        )


def people(coding: Coding) -> Iterator[Finding]:
    table, dependence = coding.table, coding.table.dependence
    if not isinstance(dependence, Within) or dependence.people is None or coding.pairs:
        return
    name, n_people = dependence.people.name, dependence.people.count
    spare = len(table.codes) - n_people
    if not spare:
        yield Finding(
            "flaw",
            f"No two rows have the same '{name}', so nothing varies within people. " + worded("Leave out {subject=}."),
        )
        return
    yield Finding(
        "note",
        f"The rows are of {count(n_people, 'person', 'people')} ('{name}'). An edge joins two columns that "
        "rise and fall together within a person.",
    )
    if spare < _ROWS_A_NODE * len(table.columns):
        yield Finding(
            "caution",
            f"Only {count(spare, 'row repeats', 'rows repeat')} a person, which is few for {len(table.columns)} nodes. "
            "Little can be found within people, and the weights are rough. "
            + worded("Choose fewer nodes with {columns=}."),
        )


def heavy_people(coding: Coding) -> Iterator[Finding]:
    table, dependence = coding.table, coding.table.dependence
    if not isinstance(dependence, Within) or dependence.people is None or not dependence.is_weighted:
        return
    totals = np.bincount(dependence.people.labels, table.row_weights)
    effective, n_people = totals.sum() ** 2 / (totals @ totals), np.count_nonzero(totals)
    if effective < FEW_UNITS and effective < n_people / 2:
        yield Finding(
            "caution",
            f"The weights are so uneven that the {n_people:,} people count as only {effective:.0f}. With fewer than "
            f"{FEW_UNITS}, the intervals are rough and some edges may be false. Consider trimming the largest weights.",
        )


def without_scores(coding: Coding) -> Iterator[Finding]:
    """A person's level, like a lag, is one number for a node."""
    table = coding.table
    unscored = [item.name for item in table.columns if item.kind in ("categorical", "potts")]
    if unscored and coding.options.dependence.is_within:
        yield Finding(
            "flaw",
            "A network within people or over time needs binary, ordinal or continuous nodes, and "
            f"{listing(unscored, 6)} {'is' if len(unscored) == 1 else 'are'} not. "
            + worded("Give the order with {levels=}, or use {covariates=} or {exclude=}."),
            [Fix("exclude", name) for name in unscored],
        )


def pairs_of_rows(coding: Coding) -> Iterator[Finding]:
    pairs, time = coding.pairs, coding.roles.time
    if not pairs or not time:
        return
    sizes = np.bincount(pairs.person)
    step = timedelta(seconds=round(pairs.step)) if time.is_clock else f"{pairs.step:g}"
    runs = []
    if len(sizes) > 1:
        runs.append("a person's rows")
    if coding.roles.days:
        runs.append("a day")
    begun = " or ".join(runs) or "the series"
    late = f"does not come exactly {step}" if pairs.is_counted else f"comes over {LONGEST_GAP} times the usual {step}"
    text = (
        f"The fit uses {count(len(pairs.later), 'pair')} of successive rows, from "
        f"{count(len(sizes), 'person', 'people')}. Nothing predicts the "
        f"{count(pairs.n_first, 'row that begins', 'rows that begin')} {begun}"
    )
    if pairs.n_late:
        text += f", nor the {count(pairs.n_late, 'row')} whose '{time.name}' {late} after the last"
    yield Finding("note", f"{text}.")
    if pairs.n_late > len(pairs.later) / 2:
        yield Finding(
            "caution",
            f"Many rows are lost because the times in '{time.name}' are unevenly spaced. If they are planned waves, "
            "and you take each step to be alike, number them 1, 2, 3.",
        )
    if len(sizes) > 1 and not pairs.repeat_people:
        yield Finding(
            "caution",
            "With two waves in a row for nearly all people, lasting differences between them cannot be told from "
            "change within them. An arrow may then only mean that the same people are high on both columns at all "
            "times, and so may a contemporaneous edge. To separate the two takes three waves in a row, and better "
            "four or more.",
        )
    elif len(sizes) > 1 and np.median(sizes) < 3:
        yield Finding(
            "caution",
            "With three waves in a row or fewer for most people, little can be found once each person's own level is "
            "allowed for. An edge that is not drawn is then undecided rather than absent.",
        )
    elif 1 < len(sizes) < FEW_UNITS:
        yield Finding(
            "caution",
            f"With only {len(sizes)} people, little can be found unless their series are long. The intervals hold for "
            f"these people: it takes {FEW_UNITS} to allow for weights that differ from person to person.",
        )
    n_levels = len(sizes) if pairs.repeat_people else 0  # Each person's own level uses up one pair.
    if len(pairs.later) - n_levels < _ROWS_A_NODE * len(coding.table.columns):
        yield Finding(
            "caution",
            f"{len(pairs.later):,} pairs of rows are few for {len(coding.table.columns)} nodes. Little can be found, "
            "and the weights are rough. " + worded("Choose fewer nodes with {columns=}."),
        )
