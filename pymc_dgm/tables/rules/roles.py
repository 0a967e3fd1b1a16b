"""Columns that seem to be something other than items, and the analysis that they call for."""

from collections import Counter
from collections.abc import Iterator
from itertools import takewhile

import numpy as np
import pandas as pd

from pymc_dgm.errors import count, listing
from pymc_dgm.frames.cells import Name
from pymc_dgm.frames.words import is_among, is_named
from pymc_dgm.messages import Message, option, worded
from pymc_dgm.tables.findings import ColumnError, Finding, Fix
from pymc_dgm.tables.guesses import keys
from pymc_dgm.tables.guesses.items import stem
from pymc_dgm.tables.options import MAX_COVARIATE_LEVELS
from pymc_dgm.tables.record import Coding
from pymc_dgm.tables.rules.readings import was_asked
from pymc_dgm.tables.trials.sketch import numbered

_LEAVE_OUT = worded("Leave such a column out with {exclude=}, or choose the nodes with {columns=}.")
_NO_NODE = {
    "identifier": "This numbers the rows, and is no answer. " + _LEAVE_OUT,
    "free text": "This is free text. " + _LEAVE_OUT,
    "time": "This says when a row was made, and is no answer. " + _LEAVE_OUT,
    "total": "This adds up other columns, which makes false edges among them. " + _LEAVE_OUT,
    "person": worded("This says whose each row is. Name it in {subject=}, or in {cluster=}."),
    "weight": worded(
        "This looks like a survey weight. Name it in {row_weights=}, or in {continuous=} if it is a measure."
    ),
    "stratum": worded("This says how the rows were sampled. Name it in {cluster=}, or leave it out with {exclude=}."),
    "cluster": worded(
        "This says which rows belong together. Name it in {cluster=} or {subject=}, or leave it out with {exclude=}."
    ),
}
_NO_ITEMS = ("background", "nominal", "time", "day", "site", "stratum", "unit", "person", "total")
_HARDLY_VARY = (
    "Their answers hardly vary within them, as in stacked imputations, so a fit within people finds next to nothing."
)
_COPIES, _SELDOM, _SEVERAL, _MOST_ITEMS = 0.8, 0.1, 3, 12
_WITH_FIT_TEMPORAL = Message(python="with fit_temporal", shell="with the command 'temporal'")


def explained(coding: Coding, name: Name, fault: Exception) -> ColumnError | None:
    """The fault of a would-be node in terms of its role, unless it is an item."""
    advice = _NO_NODE.get(coding.guess.roles.get(name, ""))
    if (
        advice
        and isinstance(fault, ColumnError)
        and name not in coding.roles.adjusting
        and not coding.is_declared(name)
    ):
        return ColumnError(advice, name, fault.detail)
    return None


def _nodes(coding: Coding, *roles: str) -> list[Name]:
    """The would-be nodes that have one of these roles."""
    return [
        name for name in coding.cells if coding.guess.roles.get(name) in roles and name not in coding.roles.adjusting
    ]


def _knows_rows(coding: Coding) -> bool:
    return any(getattr(coding.options, name) is not None for name in ("subject", "cluster", "time"))


def takes_people(coding: Coding) -> bool:
    """Whether a network within people would work."""
    options = coding.options
    items = set(coding.guess.named("item"))
    is_weighted = options.row_weights is not None or options.frequencies is not None or coding.guess.named("weight")
    return not is_weighted and not any(
        item.kind == "potts" or item.name in coding.roles.unordered
        for item in coding.table.columns
        if item.name in items
    )


def not_answers(coding: Coding) -> Iterator[Finding]:
    guess, faults = coding.guess, coding.findings.faults
    for role, advice in _NO_NODE.items():
        names = [name for name in _nodes(coding, role) if name not in faults and name not in guess.totals]
        if names := [name for name in names if role not in ("cluster", "person") or not coding.is_declared(name)]:
            text = (
                f"{listing(names, 6)} {'does not look like an item' if len(names) == 1 else 'do not look like items'}. "
                + advice
            )
            yield Finding("caution", text, [Fix("exclude", name) for name in names])
    for name, parts in guess.totals.items():
        if name in coding.cells and name not in faults and len(set(parts).intersection(coding.cells)) > 1:
            text = f"'{name}' adds up {listing(parts, 4)}, which makes false edges among them. Leave it out of the fit."
            yield Finding("caution", text, [] if name in coding.roles.adjusting else [Fix("exclude", name)])


def _one_series(coding: Coding) -> Iterator[Finding]:
    occasions = coding.guess.occasions
    text = (
        f"The rows seem to be one person's, in the order of {listing(occasions)}. A plain fit takes "
        "them for different people, and is then too sure. " + worded("Fit the series {}.", _WITH_FIT_TEMPORAL)
    )
    fixes = [Fix("time", occasions[-1]), *(Fix("day", name) for name in occasions[:-1])]
    yield Finding("caution", text, fixes if coding.options.by is None else [])


def _is_asked_once(coding: Coding, person: np.ndarray) -> bool:
    """Whether most items have only one answer a person, as those of a baseline do."""
    items = _nodes(coding, "item")
    repeats = [pd.Series(person[coding.cells[name].index >= 0]).duplicated().mean() for name in items]
    return bool(items and np.median(repeats) < _SELDOM)


def _person_of(coding: Coding, names: list[Name]) -> np.ndarray:
    return numbered(*(coding.all_cells[name].index.astype(np.int64) for name in names))


def repeated_people(coding: Coding) -> Iterator[Finding]:
    guess, group = coding.guess, coding.roles.group_column
    if _knows_rows(coding) or guess.long_form:
        return
    if not guess.people:
        yield from _one_series(coding) if guess.occasions else ()
        return
    names, person = guess.people.person, _person_of(coding, guess.people.person)
    if _is_asked_once(coding, person):
        is_asked = was_asked(coding)
        is_complete = np.all([coding.cells[name].index >= 0 for name in _nodes(coding, "item")], axis=0)
        text = f"The rows repeat people ({listing(names)}), but most items were asked of each only once. "
        text += worded("Fit the rows that have them: remove the others, or give {missing=drop}.")
        fix = Fix("missing", None, ("drop",), is_sure=bool(is_complete.sum() > (1 - _SELDOM) * is_asked.sum()))
        yield from [Finding("caution", text, [fix])] if not is_asked.all() else []
        return
    found = f"The rows repeat people: {_whose(names)} has {person.max() + 1:,} values in {len(person):,} rows."
    given = [str(name) for name in names] if len(names) > 1 else str(names[0])
    as_subject, as_cluster = option("subject", given), option("cluster", given)
    if group in coding.all_cells and _person_of(coding, [*names, group]).max() > person.max():
        text = f"{found} They are in several groups, so the comparison is paired. "
        yield Finding("caution", text + worded("Say so with {}.", as_cluster), [Fix("cluster", name) for name in names])
        return
    if hardly_vary(coding, person):
        text = f"{found} " + _HARDLY_VARY + worded(" For the network across people, give {}.", as_cluster)
        question = f"Are the rows of each {listing(names[-1:])} copies, such as imputations? "
        question += worded("Then {} is right, although it leaves out the doubt in what was imputed.", as_cluster)
        yield Finding("caution", text, [Fix("cluster", name) for name in names], question=question)
        return
    text = (
        f"{found} To take them for different people makes false edges. "
        + worded("For the network within people, give {}. ", as_subject)
        + worded("For the network across people with honest intervals, give {}.", as_cluster)
    )
    if guess.occasions:
        text += worded(" What one occasion predicts of the next is found {}.", _WITH_FIT_TEMPORAL)
    yield Finding("caution", text, [Fix("subject" if takes_people(coding) else "cluster", name) for name in names])


def _whose(names: list[Name]) -> str:
    return f"'{names[-1]}'" + (f", which starts again in each '{names[0]}'," if len(names) > 1 else "")


def hardly_vary(coding: Coding, person: np.ndarray) -> bool:
    """Whether most people give the same answers throughout, although different people do not."""
    sames = []
    for name in _nodes(coding, "item")[:_MOST_ITEMS]:
        cells = coding.cells[name]
        own = person[cells.index >= 0]
        ties, pairs = (
            sizes @ (sizes - 1.0)
            for sizes in (np.bincount(numbered(own, cells.index[cells.index >= 0].astype(np.int64))), np.bincount(own))
        )
        chance = np.sum((cells.counts() / len(own)) ** 2)
        sames.append((ties / max(pairs, 1) - chance) / max(1 - chance, 1e-9))
    return bool(sames and np.median(sames) > _COPIES)


def declared_people(coding: Coding) -> Iterator[Finding]:
    """What is wrong with the column that was named as the people."""
    people, guessed = coding.roles.people, coding.guess.people
    if people is None:
        return
    person = numbered(people.values[coding.positions].astype(np.int64))
    if guessed and (outer := [own for own in guessed.person[:-1] if own not in coding.roles.key_columns]):
        name = guessed.person[-1]
        if (
            coding.roles.key_columns.get(name) == "the people"
            and _person_of(coding, guessed.person).max() > person.max()
        ):
            yield Finding(
                "caution",
                f"'{name}' seems to start again in each {listing(outer)}: its rows in one are no more like those in "
                "another than strangers' are. To merge different people makes false edges. "
                + worded("Give the columns together, as in {}.", option("subject", list(map(str, guessed.person)))),
                [Fix("subject", own) for own in outer],
            )
    if hardly_vary(coding, person):
        text = f"The rows repeat people ('{people.name}'). " + _HARDLY_VARY
        yield Finding(
            "caution", text + worded(" For the network across people, give {cluster=} in place of {subject=}.")
        )


def sampling_design(coding: Coding) -> Iterator[Finding]:
    guess, options = coding.guess, coding.options
    weights = [name for name in guess.named("weight") if not coding.is_declared(name)]
    if weights and options.row_weights is None and options.frequencies is None:
        is_usable = len(weights) == 1 and bool((coding.all_cells[weights[0]].index >= 0).all())
        is_usable &= not options.dependence.is_within  # In a diary it is as likely to be a body weight.
        text = f"{listing(weights, 4)} may be a survey weight. "
        text += worded("With {row_weights=}, the network describes the population.")
        yield Finding("advice", text, [Fix("row_weights", name, is_sure=is_usable) for name in weights[:3]])
    if guess.named("stratum") and not _knows_rows(coding) and not guess.people:
        names = [*guess.named("stratum"), guess.named("cluster")[0]]
        text = f"The rows come in clusters of {listing(names)}. To ignore that makes the intervals too narrow."
        text += worded(" Give {}.", option("cluster", list(map(str, names))))
        yield Finding("caution", text, [Fix("cluster", name) for name in names])


def background(coding: Coding) -> Iterator[Finding]:
    names = [name for name in _nodes(coding, "background") if not coding.is_declared(name)]
    if names and coding.options.columns is None:
        yield Finding(
            "advice",
            f"{listing(names, 8)} {'is' if len(names) == 1 else 'are'} not on the items' scale, and may be background. "
            "Such a column is best left out. "
            + worded("You can also hold it fixed with {covariates=}, or keep it as a node by naming it in {columns=}."),
            [Fix("exclude", name) for name in names],
        )


def telling_names(coding: Coding) -> Iterator[Finding]:
    """A name is reason enough to ask, and never to act."""
    stems = Counter(map(stem, coding.all_cells))
    is_open = {
        name: not (stem(name) and stems[stem(name)] >= _SEVERAL) and not coding.is_declared(name)
        for name in coding.all_cells
    }
    nodes = [name for name in _nodes(coding, "item") if is_open[name]]
    # Such columns stand before the questions or after them.
    every = _nodes(coding, "item")
    is_telling = {name: name in nodes and (is_named(name, *_NO_ITEMS) or is_among(name, "totals")) for name in every}
    if named := list(dict.fromkeys([*takewhile(is_telling.get, every), *takewhile(is_telling.get, every[::-1])])):
        question = f"{'Is' if len(named) == 1 else 'Are'} {listing(named, 6)} meant to be in the network? "
        question += worded("If not, add {}", option("exclude", [str(name) for name in named[:6]]))
        yield Finding("advice", "", question=question)
    for column in coding.table.columns:
        is_numbered = column.kind == "ordinal" and isinstance(column.levels[0], int)
        if column.name in nodes and is_numbered and is_named(column.name, "nominal"):
            question = f"Do the numbers of '{column.name}' stand for categories without an order? "
            yield Finding(
                "advice", "", question=question + worded("If so, add {}", option("categorical", str(column.name)))
            )
    if coding.options.row_weights is None and coding.options.frequencies is None and not coding.guess.named("weight"):
        for name, cells in coding.all_cells.items():
            if is_open[name] and is_named(name, "weight") and len(cells.values) > 2 and keys.could_be_weights(cells):
                yield Finding("advice", "", [Fix("row_weights", name, is_sure=False)])


def crooked_covariates(coding: Coding) -> Iterator[Finding]:
    """Numbered sites or regions would be adjusted for as one straight line."""
    numbered = [
        item.name for item in coding.table.covariates if not item.levels and keys.is_label(coding.cells[item.name])
    ]
    if not numbered or not coding.table.columns or coding.options.subject is not None:
        return
    answers = keys.answers_of([coding.cells[name] for name in coding.table.names])
    lines = [item.encode(coding.cells[item.name]) for item in coding.table.covariates if not item.levels]
    terms = np.column_stack([np.ones(len(answers)), np.nan_to_num(np.hstack(lines)[: len(answers)])])
    answers = answers - terms @ np.linalg.lstsq(terms, answers)[0]  # Another covariate may be this one's square.
    for name in numbered:
        cells = coding.cells[name]
        if keys.differ_between(cells, answers, degree=1):
            is_few = len(cells.values) <= MAX_COVARIATE_LEVELS
            text = (
                f"Covariate '{name}' is taken as one straight line, but the answers differ between its "
                f"{count(len(cells.values), 'value')} in another way. That can make false edges. "
            )
            if not is_few and not keys.differ_between(cells, answers, degree=3):
                yield Finding("caution", text + "They follow a curve, so add its square as a covariate too.")
                continue
            text += (
                worded("Name it in {categorical=} as well.")
                if is_few
                else worded("If it numbers sites or people, name it in {subject=}.")
            )
            yield Finding("caution", text, [Fix("categorical" if is_few else "subject", name)])
