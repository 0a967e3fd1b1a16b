"""Pairs of successive rows: how many there are, and what was adjusted for."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from pymc_dgm.dependence.units import FEW_UNITS
from pymc_dgm.errors import count, series
from pymc_dgm.frames.dates import DAY
from pymc_dgm.messages import option, worded
from pymc_dgm.tables.findings import Finding
from pymc_dgm.tables.pairs import LONGEST_GAP
from pymc_dgm.tables.record import Coding
from pymc_dgm.tables.rules.nesting import ROWS_A_NODE, with_few_people


def pairs_of_rows(coding: Coding) -> Iterator[Finding]:
    pairs, time = coding.pairs, coding.roles.time
    if not pairs or not time:
        return
    sizes = np.bincount(pairs.person)
    step = timedelta(seconds=round(pairs.step)) if time.is_clock else f"{pairs.step:,.10g}"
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
        found = f"With only {len(sizes)} people, little can be found unless their series are long. "
        yield Finding("caution", found + with_few_people(len(sizes)))
    n_levels = len(sizes) if pairs.repeat_people else 0  # Each person's own level uses up one pair.
    if len(pairs.later) - n_levels < ROWS_A_NODE * len(coding.table.columns):
        yield Finding(
            "caution",
            f"{len(pairs.later):,} pairs of rows are few for {len(coding.table.columns)} nodes. Little can be found, "
            "and the weights are rough. " + worded("Choose fewer nodes with {columns=}."),
        )


def half_day_clock(coding: Coding) -> Iterator[Finding]:
    time = coding.roles.time
    if time is None or time.local is None or "since" in time.note:
        return
    hours = set((time.local[coding.positions] % DAY // 3600).tolist())
    if hours <= set(range(1, 13)) and min(hours) <= 4 and max(hours) >= 8:
        yield Finding(
            "caution",
            f"No hour in '{time.name}' is past 12. If the afternoons lack their PM, they are put before the mornings, "
            "which reverses arrows. Write the hours from 0 to 23 in that case.",
        )


def adjustments(coding: Coding) -> Iterator[Finding]:
    pairs, controls = coding.pairs, coding.controls
    if not pairs or not controls:
        return
    own = []
    if controls.periods:
        own.append(f"each person's own level in each period (parted by {controls.periods.name})")
    elif pairs.repeat_people:
        own.append("each person's own level")
    if controls.own_trend is not None:
        own.append("each person's own trend")
    if adjusted := own + controls.names:
        yield Finding("note", f"The fit adjusts for {series(adjusted, len(adjusted))}.")
    left = controls.unadjusted
    for name in left.occasions:
        yield Finding(
            "caution",
            f"People share ups and downs on {name}, but there are too many of those to adjust for. They make false "
            "arrows and edges. Fit a shorter stretch of the study, or name what causes them in "
            + worded("{covariates=}."),
        )
    for name in left.rhythms:
        has_dates = any(key and key.has_dates for key in [coding.roles.time, *coding.roles.days])
        way = "" if has_dates or name == "daily" else " If they only start on different weekdays, give the dates."
        yield Finding(
            "caution",
            f"People seem to have {name} rhythms of their own, and only what all share is adjusted for. Arrows and "
            f"edges may then only mean that columns follow the same rhythm.{way}",
        )
    if left.trends:
        yield Finding(
            "caution",
            "Some people seem to rise over the study while others fall, and their series are too short to allow for "
            "that fully. Loops and arrows may then only mean that the same people are rising on those columns.",
        )
    if left.uneven_days:
        yield Finding(
            "note",
            f"People's levels also differ by {left.uneven_days}, and the arrows and edges include such good and "
            "bad days. " + worded("For what happens within each, name that column in {} too.", option("subject")),
        )
