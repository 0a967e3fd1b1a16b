"""What each column seems to be for, going by its values. A guess changes no fit.

A name may put a column forward for a role, but its values must then bear that out.
"""

from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, field

from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.frames.words import is_named
from pymc_dgm.tables.guesses import keys
from pymc_dgm.tables.guesses.items import find_items, shared_scales
from pymc_dgm.tables.guesses.people import People, are_days, find_clock, find_people
from pymc_dgm.tables.guesses.totals import find_totals
from pymc_dgm.tables.options import MAX_LEVELS
from pymc_dgm.tables.tick_boxes import looks_ticked

_MOST_ANSWERS = 3  # columns of a long table that are about one answer, such as its score and its time
_FEWEST_CODES, _FEWEST_LISTED = 5, 20  # of a list of codes, and of the people in it
_MOST_NESTED = 12  # columns that are tried as strata and their units


@dataclass
class Guess:
    """A role is one of item, identifier, person, time, weight, stratum, cluster, total, background and free text.

    In a table of long form, one column names the question.
    """

    roles: dict[Name, str] = field(default_factory=dict)
    totals: dict[Name, list[Name]] = field(default_factory=dict)  # and their parts
    people: People | None = None
    occasions: list[Name] = field(default_factory=list)  # any days, and then the time
    long_form: tuple[Name, ...] = ()  # the person, the item and the answer; or the person and a code
    questions: set[Name] = field(default_factory=set)  # the columns that seem to be answers, on whatever scale

    def named(self, role: str) -> list[Name]:
        return [name for name, own in self.roles.items() if own == role]


def _varying(columns: keys.Columns, *keyed: Name) -> dict[Name, Cells]:
    """The columns that none of these determines, apart from those that only number or date the rows."""
    return {
        name: cells
        for name, cells in columns.items()
        if not (name in keyed or keys.is_identifier(cells) or keys.is_stamp(cells))
        and not any(keys.is_fixed_by(cells, columns[key]) for key in keyed)
    }


def _long_form(people: People, columns: keys.Columns) -> tuple[Name, ...]:
    """In a panel several items vary within people and occasions. Here only the answer does."""
    if len(people.person) + len(people.occasions) != 2:
        return ()
    who, what = sorted(
        [*people.person, *people.occasions], key=lambda name: (not is_named(name, "person"), -len(columns[name].values))
    )
    if len(columns[what].values) < 3 or keys.is_stamp(columns[what]):
        return ()
    varying = _varying(columns, who, what)
    is_worded = not columns[what].is_numeric or is_named(what, "item")
    if not varying or shared_scales(varying) or len(varying) > (_MOST_ANSWERS if is_worded else 1):
        return ()
    # The answer is the column with the longest scale. One with too many values for a scale is the last choice.
    n_levels = {name: len(own.values) if len(own.values) <= MAX_LEVELS else 0 for name, own in varying.items()}
    return (who, what, max(n_levels, key=n_levels.__getitem__)) if len(varying) == 1 or max(n_levels.values()) else ()


def _list_of_codes(columns: keys.Columns) -> tuple[Name, ...]:
    """People have several rows, and all that varies between them is one column of codes."""
    labels = [name for name, cells in columns.items() if keys.is_label(cells) and not keys.is_identifier(cells)]
    for who in sorted(labels, key=lambda name: (not is_named(name, "person"), -len(columns[name].values)))[:1]:
        varying = _varying(columns, who) if len(columns[who].values) >= _FEWEST_LISTED else {}
        for what, cells in varying.items() if len(varying) == 1 else ():
            # Two columns of whole numbers are likelier to be measures, unless a name puts one forward.
            has_codes = len(cells.values) > MAX_LEVELS and is_named(who, "person") if cells.is_numeric else True
            if has_codes and len(cells.values) >= _FEWEST_CODES and keys.is_label(cells):
                return who, what
    return ()


def _strata_and_units(columns: keys.Columns, answers: keys.Columns) -> list[Name]:
    """Units that lie within strata. Where they are numbered afresh in each, only their names can put them forward."""
    labels = [name for name, cells in columns.items() if keys.is_label(cells)][:_MOST_NESTED]
    for stratum in labels:
        for unit in (name for name in labels if name != stratum and len(columns[stratum].values) >= _FEWEST_CODES):
            both = keys.combined(columns[stratum], columns[unit])
            n_units = len(set(both.tolist()))
            if not max(MAX_LEVELS, 1.5 * len(columns[stratum].values)) < n_units < len(both) / 3:
                continue
            if keys.is_fixed_by(columns[stratum], columns[unit]):
                return [stratum, unit]
            rest = [cells for name, cells in answers.items() if name not in (stratum, unit)]
            is_put_forward = is_named(stratum, "stratum") and is_named(unit, "unit") and rest
            if is_put_forward and keys.differ_between(columns[stratum], keys.answers_of(rest), degree=0):
                return [stratum, unit]
    return []


def _numbers_sites(name: Name, columns: keys.Columns, items: list[Name]) -> bool:
    """The answers rise or fall smoothly along a measure, while sites differ in no order."""
    cells = columns[name]
    if not keys.is_label(cells) or not MAX_LEVELS < len(cells.values) < len(cells.index) / 2:
        return False
    rest = [columns[other] for other in items or columns if other != name]
    return bool(rest) and keys.differ_between(cells, keys.answers_of(rest), degree=3)


def guess_roles(columns: dict[Name, Cells], known_items: Container[Name] = ()) -> Guess:
    """Each step gives one role, and takes the columns that have it out of those that are left.

    Where the table was reshaped, its layout has told the ``known_items``.
    """
    guess = Guess()
    left = {name: cells for name, cells in columns.items() if len(cells.values) > 1}

    def assign(role: str, is_found: Callable[[Name, Cells], object], spared: Iterable[Name] = ()) -> None:
        for name in [name for name, cells in besides(spared).items() if is_found(name, cells)]:
            guess.roles[name] = role
            del left[name]

    def besides(items: Iterable[Name]) -> dict[Name, Cells]:
        spared = set(items)
        return {name: cells for name, cells in left.items() if name not in spared}

    assign(
        "free text", lambda _, cells: keys.is_free_text(cells) and not keys.is_stamp(cells) and not looks_ticked(cells)
    )
    guess.totals = find_totals(left)
    assign("total", lambda name, _: name in guess.totals)
    items, everything = find_items(left), dict(left)
    assign("identifier", lambda _, cells: keys.is_identifier(cells), items)
    items = [name for name in items if name in left]
    is_item = set(items).__contains__

    answers = [cells for name, cells in left.items() if is_item(name) or not (items or keys.is_stamp(cells))]
    people = find_people(left, items)
    clock = find_clock({name: cells for name, cells in everything.items() if not is_item(name)})
    if people and are_days(people, left):
        guess.occasions = [*people.person, *people.occasions]
    elif clock and not (people and people.likeness) and len(answers) > 1 and keys.follow_on(keys.answers_of(answers)):
        guess.occasions = clock
    elif people:
        guess.people, guess.occasions, guess.long_form = people, people.occasions, _long_form(people, everything)
    if not items and not guess.long_form:
        guess.long_form = _list_of_codes(everything)
    if guess.long_form:
        guess.people, guess.occasions = None, []
        assign("question", lambda name, _: name == guess.long_form[1])
    person = guess.long_form[:1] or (guess.people.person if guess.people else ())
    assign("person", lambda name, _: name in person)
    guess.roles |= dict.fromkeys(guess.occasions, "time")
    assign("time", lambda name, cells: name in guess.occasions or keys.is_stamp(cells))

    items = [name for name in left if name in known_items] or find_items(left)
    is_item = set(items).__contains__
    assign("weight", lambda _, cells: keys.has_mean_of_one(cells), items)
    named_weights = [
        name for name, cells in besides(items).items() if is_named(name, "weight") and keys.could_be_weights(cells)
    ]
    if guess.named("weight") or named_weights:
        others = {name: cells for name, cells in left.items() if is_item(name) or not (items or name in named_weights)}
        if design := _strata_and_units(besides([*items, *named_weights]), others):
            assign("stratum", lambda name, _: name == design[0])
            assign("cluster", lambda name, _: name == design[1])
            assign("weight", lambda name, _: name in named_weights)
    assign("cluster", lambda name, _: _numbers_sites(name, left, items), items)
    guess.questions = {*items, *(name for names in shared_scales(left) for name in names)}
    guess.roles |= {name: "item" if is_item(name) or not items else "background" for name in left}
    return guess
