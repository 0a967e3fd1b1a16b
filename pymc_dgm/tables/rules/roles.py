"""Columns that seem to be something other than items, and the analysis that they call for."""

from collections.abc import Iterator

from pymc_dgm.dependence.units import FEW_UNITS
from pymc_dgm.errors import count, listing
from pymc_dgm.frames.cells import Name
from pymc_dgm.frames.words import is_named
from pymc_dgm.messages import Message, option, worded
from pymc_dgm.tables.findings import ColumnError, Finding, Fix
from pymc_dgm.tables.guesses import keys
from pymc_dgm.tables.options import MAX_COVARIATE_LEVELS, MAX_UNORDERED_LEVELS
from pymc_dgm.tables.record import Coding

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
# Where no column's values show the sum, only the name speaks for it.
_NAMED_TOTAL = (
    "It is named like a total. A total adds up other columns, which makes false edges among them. " + _LEAVE_OUT
)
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


def _takes_people(coding: Coding) -> bool:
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
    for role, advice in (_NO_NODE | {"total": _NAMED_TOTAL}).items():
        if names := [name for name in _nodes(coding, role) if name not in faults and name not in guess.totals]:
            text = (
                f"{listing(names, 6)} {'does not look like an item' if len(names) == 1 else 'do not look like items'}. "
                + advice
            )
            yield Finding("caution", text, [Fix("exclude", name) for name in names])
    for name, parts in guess.totals.items():
        if name in coding.cells and name not in faults and len(set(parts).intersection(coding.cells)) > 1:
            text = f"'{name}' adds up {listing(parts, 4)}, which makes false edges among them. Leave it out of the fit."
            yield Finding("caution", text, [] if name in coding.roles.adjusting else [Fix("exclude", name)])


def repeated_people(coding: Coding) -> Iterator[Finding]:
    guess, group = coding.guess, coding.roles.group_column
    if _knows_rows(coding) or guess.long_form:
        return
    over_time = [Fix("time", name) for name in guess.occasions[-1:]] + [
        Fix("day", name) for name in guess.occasions[:-1]
    ]
    people = guess.named("person")
    if not people:
        if over_time:
            text = (
                f"The rows seem to be one person's, in the order of {listing(guess.occasions)}. A plain fit takes "
                "them for different people, and is then too sure. " + worded("Fit the series {}.", _WITH_FIT_TEMPORAL)
            )
            yield Finding("caution", text, over_time if coding.options.by is None else [])
        return
    name = people[0]
    cells = coding.all_cells[name]
    found = f"The rows repeat people: '{name}' has {len(cells.values):,} values in {cells.counts().sum():,} rows."
    as_subject, as_cluster = option("subject", str(name)), option("cluster", str(name))
    if group in coding.all_cells and not keys.is_fixed_by(coding.all_cells[group], cells):
        text = f"{found} They are in several groups, so the comparison is paired. "
        text += worded("Say so with {}.", as_cluster)
        yield Finding("caution", text, [Fix("cluster", name)])
        return
    text = (
        f"{found} To take them for different people makes false edges. "
        + worded("For the network within people, give {}. ", as_subject)
        + worded("For the network across people with honest intervals, give {}.", as_cluster)
    )
    if over_time:
        text += worded(" What one occasion predicts of the next is found {}.", _WITH_FIT_TEMPORAL)
    offers = [fix._replace(is_sure=False) for fix in over_time]
    yield Finding("caution", text, [Fix("subject" if _takes_people(coding) else "cluster", name), *offers])


def sampling_design(coding: Coding) -> Iterator[Finding]:
    guess, options = coding.guess, coding.options
    weights = [name for name in guess.named("weight") if not coding.is_declared(name)]
    if weights and options.row_weights is None and options.frequencies is None:
        is_usable = len(weights) == 1 and bool((coding.all_cells[weights[0]].index >= 0).all())
        is_usable &= not options.dependence.is_within  # In a diary it is as likely to be a body weight.
        text = f"{listing(weights, 4)} may be a survey weight. "
        text += worded("With {row_weights=}, the network describes the population.")
        yield Finding("advice", text, [Fix("row_weights", name, is_sure=is_usable) for name in weights[:3]])
    units = [
        name
        for name in guess.named("cluster")
        if name not in coding.roles.adjusting and name != coding.roles.group_column
    ]
    if not units or _knows_rows(coding) or guess.named("person"):
        return
    name = max(units, key=lambda name: len(coding.all_cells[name].values))
    strata = guess.named("stratum")[:1]
    size = len(coding.all_cells[name].values)
    found = f"The rows come in clusters of {listing([*strata, name])}. To ignore that makes the intervals too narrow."
    if strata or is_named(name, "unit") or (size >= FEW_UNITS and not _takes_people(coding)):
        yield Finding(
            "caution",
            found + worded(" Give {}.", option("cluster", [*map(str, strata), str(name)])),
            [Fix("cluster", own) for own in [*strata, name]],
        )
    elif size >= FEW_UNITS:
        text = found
        text += worded(
            " {subject} removes the differences between them, and {cluster} only allows for those.",
            subject=option("subject", str(name)),
            cluster=option("cluster", str(name)),
        )
        yield Finding("caution", text, [Fix("subject", name)])
    else:
        text = f"The answers differ between the {size} values of '{name}', which can make edges. "
        text += worded("To hold it fixed, name it in {covariates=} and {categorical=}.")
        yield Finding("advice", text, [Fix("covariates", name), Fix("categorical", name)])


def background(coding: Coding) -> Iterator[Finding]:
    names = [name for name in _nodes(coding, "background") if not coding.is_declared(name)]
    if names and coding.options.columns is None:
        yield Finding(
            "advice",
            f"{listing(names, 8)} {'is' if len(names) == 1 else 'are'} not on the items' scale, and may be background. "
            "Such a column is best left out. "
            + worded("You can also hold it fixed with {covariates=}, or keep it as a node by naming it in {columns=}."),
            [Fix("leave_out", name) for name in names],
        )
    for column in coding.table.columns:
        is_open = (
            column.kind == "ordinal"
            and not coding.is_declared(column.name)
            and len(column.levels) <= MAX_UNORDERED_LEVELS
        )
        if (
            is_open
            and is_named(column.name, "nominal")
            and isinstance(column.levels[0], int)
            and coding.guess.roles.get(column.name) != "background"
            and not coding.guess.named("background")
        ):
            text = f"'{column.name}' is taken as ordered. "
            text += worded("If its numbers stand for categories, name it in {categorical=}.")
            yield Finding("advice", text, [Fix("categorical", column.name)])


def crooked_covariates(coding: Coding) -> Iterator[Finding]:
    """Numbered sites or regions would be adjusted for as one straight line."""
    numbered = [
        item.name for item in coding.table.covariates if not item.levels and keys.is_label(coding.cells[item.name])
    ]
    if not numbered or not coding.table.columns or coding.options.subject is not None:
        return
    answers = keys.answers_of([coding.cells[name] for name in coding.table.names])
    for name in numbered:
        cells = coding.cells[name]
        if keys.differ_between(cells, answers, degree=1):
            is_few = len(cells.values) <= MAX_COVARIATE_LEVELS
            text = (
                f"Covariate '{name}' is taken as one straight line, but the answers differ between its "
                f"{count(len(cells.values), 'value')} in another way. That can make false edges. "
            )
            text += (
                worded("Name it in {categorical=} as well.")
                if is_few
                else worded("If it numbers sites or people, name it in {subject=}.")
            )
            yield Finding("caution", text, [Fix("categorical" if is_few else "subject", name)])
