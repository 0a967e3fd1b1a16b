"""What each column seems to be for, going by its values first and by its name second. A guess changes no fit."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.frames.words import is_among, is_named
from pymc_dgm.tables.guesses import keys
from pymc_dgm.tables.guesses.items import find_items, shared_scales
from pymc_dgm.tables.guesses.totals import find_totals
from pymc_dgm.tables.options import MAX_LEVELS
from pymc_dgm.tables.tick_boxes import looks_ticked

_MOST_ANSWERS = 3  # columns of a long table that are about one answer, such as its score and its time


@dataclass
class Guess:
    """A role is one of item, identifier, person, time, weight, stratum, cluster, total, background and free text.

    In a table of long form, one column names the question.
    """

    roles: dict[Name, str] = field(default_factory=dict)
    totals: dict[Name, list[Name]] = field(default_factory=dict)  # and their parts, if the values show those
    occasions: list[Name] = field(default_factory=list)  # any days, and then the time
    long_form: tuple[Name, Name, Name] | None = None  # the person, the item and the answer

    def named(self, role: str) -> list[Name]:
        return [name for name, own in self.roles.items() if own == role]


def _long_form(people: keys.People, columns: dict[Name, Cells]) -> tuple[Name, Name, Name] | None:
    """In a panel several items vary within people and occasions. Here only the answer does."""
    who, occasions = people
    if len(occasions) != 1:
        return None
    person, what = columns[who], columns[occasions[0]]
    if len(what.values) < 3 or keys.is_stamp(what):
        return None
    rest = {
        name: own
        for name, own in columns.items()
        if name not in (who, *occasions) and not keys.is_identifier(name, own)
    }
    varying = {
        name: own for name, own in rest.items() if not (keys.is_fixed_by(own, person) or keys.is_fixed_by(own, what))
    }
    if not varying or len(varying) > (1 if is_named(occasions[0], "time", "day") else _MOST_ANSWERS):
        return None
    if shared_scales(varying) or (len(varying) > 1 and what.is_numeric and not is_named(occasions[0], "item")):
        return None
    # The answer is the column with the longest scale. One with too many values for a scale is the last choice.
    n_levels = {name: len(own.values) if len(own.values) <= MAX_LEVELS else 0 for name, own in varying.items()}
    return who, occasions[0], max(n_levels, key=n_levels.__getitem__)


def guess_roles(columns: dict[Name, Cells]) -> Guess:
    """Each step gives one role, and takes the columns that have it out of those that are left."""
    guess = Guess()
    left = {name: cells for name, cells in columns.items() if len(cells.values) > 1}

    def assign(role: str, is_found: Callable[[Name, Cells], object], spared: set[Name] | tuple[()] = ()) -> None:
        for name in [name for name, cells in left.items() if name not in spared and is_found(name, cells)]:
            guess.roles[name] = role
            del left[name]

    assign(
        "free text", lambda _, cells: keys.is_free_text(cells) and not keys.is_stamp(cells) and not looks_ticked(cells)
    )
    guess.totals = find_totals(left)
    assign("total", lambda name, _: name in guess.totals)
    items = set(find_items(left))
    everything = dict(left)
    others = {name: cells for name, cells in left.items() if name not in items or is_named(name, "time", "day")}
    # A day or a beep may be numbered like an item, but its values occur equally often.
    even = {
        name: cells for name, cells in left.items() if others and np.ptp(cells.counts()) <= 0.1 * cells.counts().max()
    }
    assign("identifier", keys.is_identifier, items)
    if people := keys.find_people({name: left[name] for name in others if name in left}, others | even):
        guess.occasions, guess.long_form = people.occasions, _long_form(people, everything)
        assign("person", lambda name, _: name == people.person)
    else:
        rest = [left[name] for name in left if name in items or not items]
        occasions = keys.find_occasions(None, others) if len(rest) > 1 else []
        if occasions and keys.follow_on(keys.answers_of(rest)):
            guess.occasions = occasions
    guess.roles |= dict.fromkeys(guess.occasions, "time")
    assign("time", lambda name, cells: name in guess.occasions or keys.is_stamp(cells))
    if guess.long_form:
        guess.roles[guess.long_form[1]] = "question"
    items = set(find_items(left))
    assign(
        "total",
        lambda name, cells: (
            cells.is_numeric
            and (is_among(name, "totals") or is_named(name, "total"))
            and len(cells.values) > 2
            and (items or is_among(name, "totals"))
        ),
        items,
    )
    assign("stratum", lambda name, cells: keys.is_label(cells) and is_named(name, "stratum"), items)
    assign(
        "cluster",
        lambda name, cells: (
            keys.is_label(cells)
            and (is_named(name, "unit") or (is_named(name, "site") and len(cells.values) > MAX_LEVELS))
        ),
        items,
    )
    has_design = bool(guess.named("stratum") or guess.named("cluster"))
    assign("weight", lambda name, cells: keys.is_survey_weight(name, cells, has_design), items)
    if items and len(items) < len(left):
        answers = keys.answers_of([cells for name, cells in left.items() if name in items])
        assign(
            "cluster",
            lambda name, cells: (
                len(cells.values) > (2 if is_named(name, "site") else MAX_LEVELS)
                and keys.is_label(cells)
                and not is_named(name, "background", "nominal")
                and keys.differ_between(cells, answers, degree=3 if len(cells.values) > MAX_LEVELS else 0)
            ),
            items,
        )
    if guess.named("weight"):
        # In a weighted survey, a grouping that holds whole clusters is a stratum.
        for name in guess.named("cluster"):
            finer = [other for other in guess.named("cluster") if other != name]
            if any(keys.is_fixed_by(columns[name], columns[other]) for other in finer):
                guess.roles[name] = "stratum"
    guess.roles |= {name: "item" if name in items or not items else "background" for name in left}
    return guess
