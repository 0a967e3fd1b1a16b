"""Clusters and people: how many there are, and whether that is enough."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import fdtr

from pymc_dgm.dependence.clustered import Clustered
from pymc_dgm.dependence.units import FEW_UNITS, Units
from pymc_dgm.dependence.within import FEWEST_PEOPLE, Within
from pymc_dgm.errors import count, listing
from pymc_dgm.messages import worded
from pymc_dgm.tables.findings import Finding, Fix
from pymc_dgm.tables.guesses.orders import guess_orders
from pymc_dgm.tables.record import Coding
from pymc_dgm.tables.table import Table

ROWS_A_NODE = 10  # With fewer within people, the reference fit has too many coefficients to trust.
_CENTRED = 0.2  # the variance of people's means, as a share of what chance alone would give
_FEWEST_CENTRED = 5  # values
_ADJUST = worded(" To adjust for a few sites, use {covariates=} and {categorical=}.")


def _few_in_effect(units: Units, table: Table) -> float:
    """Their effective number, if it is small and that is because of their sizes or weights. Otherwise 0."""
    effective = units.fewest_effective(table.segments, table.row_weights)
    return effective if effective < min(FEW_UNITS, units.fewest(table.segments) / 2) else 0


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
    elif effective := _few_in_effect(dependence.clusters, table):
        yield Finding(
            "caution",
            f"The clusters of '{name}' are so unequal that the {fewest:,} count as only {effective:.0f}. With fewer "
            f"than {FEW_UNITS}, the intervals are rough, and they were widened for that."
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


def with_few_people(n_people: int) -> str:
    if n_people < FEWEST_PEOPLE:
        return (
            f"It takes {FEWEST_PEOPLE} to allow for weights that differ between them, or for answers that linger "
            "longer than the model says. The intervals hold for these few at best, and some findings may be false."
        )
    return (
        f"With fewer than {FEW_UNITS}, it is only roughly known how much the weights differ between them. The "
        "intervals are then rough too, and may be too wide or too narrow."
    )


def people(coding: Coding) -> Iterator[Finding]:
    table, dependence = coding.table, coding.table.dependence
    if not isinstance(dependence, Within) or dependence.people is None or coding.pairs:
        return
    name, n_people = dependence.people.name, dependence.people.count
    spare = len(table.codes) - (dependence.periods or dependence.people).count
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
    if dependence.periods:
        yield Finding("note", f"Each person has a level of their own in each group of '{dependence.periods.name}'.")
    fewest = dependence.people.fewest(table.segments)
    if fewest < FEW_UNITS:
        found = f"{'One group' if table.grouping else 'The table'} has only {count(fewest, 'value')} of '{name}'. "
        yield Finding("caution", found + with_few_people(fewest))
    if spare < ROWS_A_NODE * len(table.columns):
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
    n_people = dependence.people.count
    if effective := _few_in_effect(dependence.people, table):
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
        worded_ones = {name: coding.cells[name] for name in unscored if name not in coding.roles.unordered}
        orders = {fix.column: fix for fix in guess_orders(worded_ones, coding.declarations) if fix.is_sure}
        yield Finding(
            "flaw",
            "A network within people or over time needs binary, ordinal or continuous nodes, and "
            f"{listing(unscored, 6)} {'is' if len(unscored) == 1 else 'are'} not. "
            + worded("Give the order with {levels=}, or use {covariates=} or {exclude=}."),
            [orders.get(name, Fix("exclude", name)) for name in unscored],
        )


def centred_already(coding: Coding) -> Iterator[Finding]:
    """Even people who are all alike have means that differ by chance."""
    dependence = coding.table.dependence
    if not isinstance(dependence, Within) or dependence.people is None:
        return
    assert coding.roles.people is not None
    people, names = coding.roles.people.values[coding.positions], []
    for name in coding.table.names:
        if not coding.cells[name].is_numeric or len(coding.cells[name].values) < _FEWEST_CENTRED:
            continue
        by_person = pd.Series(coding.cells[name].numbers()).groupby(people)
        sizes, means = by_person.count(), by_person.mean()
        n_people, spare = np.count_nonzero(sizes), sizes.sum() - np.count_nonzero(sizes)
        between = (sizes * (means - (sizes * means).sum() / sizes.sum()) ** 2).sum() / max(n_people - 1, 1)
        within = ((sizes - 1) * by_person.var()).sum() / max(spare, 1)
        if between < _CENTRED * within and fdtr(n_people - 1, spare, between / within) < 1e-4:
            names.append(name)
    if names:
        harm = "loops come out too low and may change sign" if coding.pairs else "the weights come out too large"
        yield Finding(
            "caution",
            f"{listing(names, 6)} {'seems' if len(names) == 1 else 'seem'} to be centred within people already, as "
            f"all have nearly the same mean. The fit cannot undo that: {harm}, most of all in a short series. Give "
            "it the answers as they were, and it allows for each person's level itself.",
        )
