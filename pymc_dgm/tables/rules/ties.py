"""What ties all nodes together and is no edge: a column that the fit does not use, or something about the rows."""

from collections.abc import Iterator

import numpy as np

from pymc_dgm.dependence.units import FEW_UNITS
from pymc_dgm.errors import count, listing
from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.messages import Message, option, worded
from pymc_dgm.tables.findings import Finding, Fix
from pymc_dgm.tables.guesses.keys import follow_on
from pymc_dgm.tables.options import MAX_COVARIATE_LEVELS, MAX_LEVELS
from pymc_dgm.tables.record import Coding
from pymc_dgm.tables.rules.roles import takes_people
from pymc_dgm.tables.trials import habits, sums
from pymc_dgm.tables.trials.sample import Sample
from pymc_dgm.tables.trials.sketch import Harm, Sketch, numbered
from pymc_dgm.tables.trials.suspects import Suspect, find_culprits

_BLOCKS = (2, 4, 16)  # of successive rows
_MOST_COUNTED, _UNLIKELY = 40, 10  # columns of a table of frequencies; pairs of rows that chance would have made alike
_SORTED = 0.8  # the share of the rows' order that the answers explain, where the table was sorted by them
_FIT_TEMPORAL = Message(python="fit_temporal", shell="the command 'temporal'")


def _at_stake(harm: Harm, sample: Sample) -> str:
    among = "" if sample.is_whole else f" among the {len(sample.columns)} nodes that were tried"
    return f"About {count(max(harm.at_stake, 1), 'edge is', 'edges are')} at stake{among}."


def _way_for_labels(coding: Coding, culprit: Suspect, harm: Harm) -> tuple[str, list[Fix]]:
    name, roles = culprit.name, coding.roles
    as_cluster, as_subject = option("cluster", str(name)), option("subject", str(name))
    is_many = culprit.n_labels >= FEW_UNITS
    if is_many and roles.people is None and roles.clusters is None and harm.moves and takes_people(coding):
        text = worded(
            "{} removes those differences, and {} only widens the intervals for them.", as_subject, as_cluster
        )
        return text, [Fix("subject", name)]
    if not harm.moves or (is_many and roles.people is None) or culprit.n_labels > MAX_COVARIATE_LEVELS:
        return worded("{} allows for that.", as_cluster), [Fix("cluster", name, is_sure=roles.clusters is None)]
    text = worded("To hold it fixed, name it in {covariates=} and {categorical=}.")
    # Groups may as well be made by the answers, as a diagnosis is, and must then not be held fixed.
    is_sure = culprit.n_labels > 2 and not (culprit.may_result or harm.overshoots)
    return text, [Fix("covariates", name, is_sure=is_sure), Fix("categorical", name, is_sure=is_sure)]


def _on_culprit(coding: Coding, culprit: Suspect, harm: Harm, sample: Sample) -> Finding:
    name, stake = culprit.name, _at_stake(harm, sample)
    effect = "changes the network" if harm.moves else "makes the intervals too narrow"
    if culprit.kind == "period":
        assert coding.roles.people is not None
        given = [str(own) for own, role in coding.roles.key_columns.items() if role == "the people"]
        text = (
            f"People's levels differ between the values of '{name}', as they do between periods, or where "
            f"'{coding.roles.people.name}' starts again. To ignore that {effect}. {stake} "
        )
        way = worded("Give each person a level in each, with {}.", option("subject", [str(name), *given]))
        return Finding("caution", text + way, [Fix("subject", name, is_sure=coding.pairs is None)])
    if culprit.kind == "nested":
        text = f"The answers differ between the {culprit.n_labels:,} combinations of '{culprit.part}' and '{name}', "
        text += f"as between classes within schools, and to ignore that {effect}. {stake} "
        both = [culprit.part, str(name)]
        if culprit.n_labels < FEW_UNITS or not takes_people(coding):
            return Finding("caution", text + worded("Join them in one column, and name that in {cluster=}."))
        fixes = [Fix("subject", own) for own in coding.all_cells if str(own) in both]
        return Finding("caution", text + worded("{} removes those differences.", option("subject", both)), fixes)
    if culprit.kind == "identifier":
        text = f"The answers differ by the {culprit.part} of '{name}', and to ignore that {effect}. {stake} "
        if culprit.part == "order":
            way = worded("If that is the order in time, use {}. If the rows came in batches, ", _FIT_TEMPORAL)
            return Finding("caution", text + way + worded("add a column that says so, and name it in {subject=}."))
        if culprit.n_labels < FEW_UNITS:
            return Finding("caution", text + worded("Put that part in a column, and name it in {covariates=}."))
        return Finding("caution", text + worded("Put that part in a column, and name it in {subject=} or {cluster=}."))
    if culprit.kind == "date":
        text = f"The answers differ by the {culprit.part} of '{name}', and to ignore that {effect}. {stake} "
        if coding.pairs:
            return Finding("caution", text + worded("Give that column to {time=}, or its date to {day=}."))
        text += f"Put the {culprit.part} in a column, "
        if harm.moves and culprit.n_labels <= MAX_COVARIATE_LEVELS:
            text += worded("and name that in {covariates=} and {categorical=}.")
        else:
            text += worded("and name that in {cluster=}.")
        return Finding(
            "caution", text + (worded(" A diary's {} adjusts for it.", _FIT_TEMPORAL) if coding.roles.people else "")
        )
    if culprit.kind == "measure":
        text = f"The answers change with '{name}', and to ignore that {effect}. {stake} "
        way, fixes = (
            worded("To hold it fixed, give {}.", option("covariates", str(name))),
            [Fix("covariates", name, is_sure=False)],
        )
        if culprit.part == "curve":
            way += " They follow a curve in it, so add a column with its square as a covariate too."
    else:
        text = f"The answers differ between the {culprit.n_labels:,} values of '{name}', "
        text += f"and to ignore that {effect}. {stake} "
        way, fixes = _way_for_labels(coding, culprit, harm)
    if coding.guess.roles.get(name) == "time":  # No answer can change the time.
        fixes = [fix._replace(is_sure=fix.is_sure or fix.option != "cluster") for fix in fixes]
    elif fixes[0].option == "covariates":
        way += " Do not if it results from the answers, as a diagnosis or a score does."
    return Finding("caution", text + way, fixes)


def _is_sorted(coding: Coding, sketch: Sketch) -> bool:
    """By a column, or by any sum of the nodes. Rows are then like their neighbours, and that does no harm."""
    for name, cells in coding.all_cells.items():
        changes = np.count_nonzero(np.diff(cells.index))
        is_used = coding.guess.roles.get(name) in ("item", "total") or name == coding.roles.group_column
        if is_used and changes <= len(cells.values) < len(cells.index) / 2:
            return True
    rows = np.nan_to_num(sketch.answers, nan=-9)
    n_runs = 1 + np.count_nonzero((rows[1:] != rows[:-1]).any(axis=1))
    if n_runs < 0.8 * len(rows) and n_runs <= 1.1 * len(np.unique(rows, axis=0)):  # Equal rows stand together.
        return True
    order = np.linspace(-1, 1, len(sketch.left))
    fitted = sketch.left @ np.linalg.lstsq(sketch.left, order)[0]
    return bool(fitted @ fitted > _SORTED * (order @ order))


def _runs_of_rows(coding: Coding, sample: Sample, sketch: Sketch) -> Iterator[Finding]:
    if not follow_on(sketch.left * np.sqrt(len(sketch.left))) or _is_sorted(coding, sketch):
        return
    harms = [sketch.harm_of_labels(np.arange(len(sample.rows)) // size) for size in _BLOCKS]
    if harms := [harm for harm in harms if harm.matters]:
        yield Finding(
            "caution",
            "Rows resemble the row before them, and no column says why. They may repeat people, come in batches, or "
            f"follow each other in time. {_at_stake(max(harms, key=lambda harm: harm.at_stake), sample)} "
            + worded("Add a column that says so, and name it in {subject=} or {cluster=}, or use {}.", _FIT_TEMPORAL),
        )


def unused_columns(coding: Coding) -> Iterator[Finding]:
    """Where the keys already show people or a design that the fit was not told of, that is said first."""
    sample, guess, roles = Sample(coding), coding.guess, coding.roles
    is_told = bool(roles.people or roles.clusters or roles.time)
    has_keys = guess.long_form or guess.occasions or guess.people or guess.named("stratum")
    if not sample.is_usable or (has_keys and not is_told) or (roles.time and not coding.pairs):
        return
    sketch = sample.sketch()
    culprits = find_culprits(coding, sample, sketch)
    is_said = bool(guess.people and len(guess.people.person) > 1 and guess.people.person[0] not in roles.key_columns)
    for place, (culprit, harm) in enumerate(culprits):
        if not (is_said and guess.people and culprit.name == guess.people.person[0]):
            # What a later one calls for depends on how the first is allowed for.
            finding = _on_culprit(coding, culprit, harm, sample)
            yield finding._replace(fixes=()) if place else finding
    if not culprits and not is_told and not coding.findings.faults:
        yield from _runs_of_rows(coding, sample, sketch)


def _numeric_nodes(coding: Coding) -> dict[Name, Cells]:
    return {
        name: cells
        for name, cells in coding.cells.items()
        if coding.guess.roles.get(name) == "item" and name not in coding.roles.adjusting
    }


def tied_sums(coding: Coding) -> Iterator[Finding]:
    nodes = _numeric_nodes(coding)
    if found := sums.constant_sum(nodes):
        n_pairs = len(found.names) * (len(found.names) - 1) // 2
        total = f"{round((found.low + found.high) / 2, 2) + 0:g}"
        yield Finding(
            "caution",
            f"In every row, {listing(found.names, 3)} add up to about the same sum ({total}), as shares, ranks and "
            "centred logs do. When one rises the others must fall, which makes false negative edges at up to all "
            f"{n_pairs:,} of their pairs. No option undoes that. Fit the amounts from which they were made if you have "
            "them, or use a method for compositions or rankings.",
        )
    elif names := sums.logs_of_shares(nodes):
        yield Finding(
            "caution",
            f"{listing(names, 3)} seem to be the logarithms of shares that add up to the same sum in every row. That "
            f"makes false edges at up to all {len(names) * (len(names) - 1) // 2:,} of their pairs, and no option "
            "undoes it. Fit the amounts from which they were made, or use a method for compositions.",
        )
    elif found := sums.varying_total(nodes):
        yield Finding(
            "caution",
            f"The rows' totals of {listing(found.names, 3)} vary {found.high / found.low:,.0f}-fold, and all columns "
            "rise with them. If that is only the depth of sequencing, the effort or the size of a sample, it makes "
            f"false positive edges at any of their {len(found.names) * (len(found.names) - 1) // 2:,} pairs. The total "
            "as a covariate is no cure, and nor are shares. Divide by a measure of size that does not come from these "
            "columns, or use a method for compositions.",
        )


def counted_patterns(coding: Coding) -> Iterator[Finding]:
    """In a table of frequencies no two rows have the same answers, where chance would have made many alike."""
    columns = {name: cells for name, cells in coding.all_cells.items() if coding.guess.roles.get(name) != "identifier"}
    counts = [name for name, cells in columns.items() if _could_count(cells)]
    if coding.roles.weight_column is not None or not counts or not 3 < len(columns) <= _MOST_COUNTED:
        return
    name = max(counts, key=lambda own: len(columns[own].values))
    rest = [cells for other, cells in columns.items() if other != name]
    n_rows = len(columns[name].index)
    chance = np.prod([np.sum((np.bincount(cells.index + 1) / n_rows) ** 2) for cells in rest])
    if chance * n_rows * (n_rows - 1) / 2 < _UNLIKELY or max(len(cells.values) for cells in rest) > MAX_LEVELS:
        return
    if numbered(*(cells.index.astype(np.int64) for cells in rest)).max() + 1 == n_rows:
        question = worded(
            "Does '{}' say how often each row was seen? If so, drop it from any other flag and add {}",
            name,
            option("frequencies", str(name)),
        )
        text = f"No two rows are alike apart from '{name}', as in a table of frequencies. If it counts them, "
        text += worded("give {}. Without that, each row counts once.", option("frequencies", str(name)))
        yield Finding("caution", text, question=question)


def _could_count(cells: Cells) -> bool:
    return len(cells.values) > 3 and all(isinstance(value, int) and value >= 0 for value in cells.values)


def _about_one_sided_rows(ticks: np.ndarray, span: int) -> str:
    """A style likes both ends of the scale."""
    n_high, n_low = (int((ticks == end).all(axis=1).sum()) for end in (span, 0))
    if max(n_high, n_low) < max(10, 0.01 * len(ticks), 3 * min(n_high, n_low)):
        return ""
    end = "highest" if n_high > n_low else "lowest"
    share = max(n_high, n_low) / len(ticks)
    return f" It does not for the {share:.0%} of the rows with the {end} answer throughout. Remove any careless ones."


def habits_of_answering(coding: Coding) -> Iterator[Finding]:
    """Judged on the scale that most nodes have."""
    table = coding.table
    if coding.findings.faults or not table.rating_scales or table.dependence.is_within or table.weights is not None:
        return
    nodes = max(table.rating_scales, key=len)
    span, names = table.columns[nodes[0]].span, listing((table.names[node] for node in nodes), 3)
    step = len(table.codes) // habits.MOST_ROWS + 1
    ticks = np.column_stack([np.r_[table.columns[node].ticks, -1][table.levels[::step, node]] for node in nodes])
    n_edges, share = habits.edges_from_random_rows(ticks, span)
    if n_edges:
        yield Finding(
            "caution",
            f"About {share:.0%} of the rows look as if {names} were answered at random. That ties items together, and "
            f"about {count(n_edges, 'edge is', 'edges are')} at stake. If attention checks or response times show "
            "such people, remove their rows.",
        )
    elif not table.response_style and (n_edges := habits.edges_from_style(ticks, span)):
        yield Finding(
            "caution",
            f"People differ in their liking for extreme answers to {names}. That ties items together, and "
            f"{count(n_edges, 'edge is', 'or more edges are')} at stake. "
            + worded("{} allows for it.", option("response_style", True))
            + _about_one_sided_rows(ticks, span),
            [Fix("response_style")],
        )
