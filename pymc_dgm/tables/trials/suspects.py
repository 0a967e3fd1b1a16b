"""Try each column that a fit does not use: as labels, as a measure, as a date, and as a part of each person."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from pymc_dgm.dependence.units import sum_by
from pymc_dgm.errors import InputError
from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.frames.dates import DAY
from pymc_dgm.tables.guesses.keys import is_label, is_stamp
from pymc_dgm.tables.options import MAX_LEVELS
from pymc_dgm.tables.record import Coding
from pymc_dgm.tables.times import read_time
from pymc_dgm.tables.trials.sample import Sample
from pymc_dgm.tables.trials.sketch import HARMLESS, MANY_LABELS, Harm, Sketch, numbered

_MOST_CULPRITS, _FEW_PERIODS, _MANY_MEASURES = 3, 6, 5
_FEW_BANDS, _MOST_CROSSED, _STRETCH = 5, 5, 16
_OFTEN_SKIPPED = 0.1
_OUTCOME = 0.5  # a share of a measure's variance

Kind = Literal["labels", "measure", "date", "period", "identifier", "nested"]


class Suspect(NamedTuple):
    """Each of its ``labels`` has means of its own, or each of its ``terms`` a slope."""

    name: Name
    kind: Kind
    labels: np.ndarray | None = None
    terms: np.ndarray | None = None
    part: str = ""  # of a date or an identifier; "curve" of a measure; or the column that nested labels lie within
    may_result: bool = False  # of labels: whether they look like bands of a score
    line: np.ndarray | None = None  # of a measure: the one term that it would be as a covariate

    @property
    def n_labels(self) -> int:
        return 0 if self.labels is None else int(self.labels.max()) + 1


def _curve(values: np.ndarray, degree: int) -> np.ndarray:
    """Rows × terms, of the values' ranks."""
    is_known = ~np.isnan(values)
    distinct, place, counts = np.unique(values[is_known], return_inverse=True, return_counts=True)
    ranks = np.zeros(len(values))
    ranks[is_known] = ((2 * np.cumsum(counts) - counts) / max(is_known.sum(), 1) - 1)[place]
    return legvander(ranks, np.clip(len(distinct) - 1, 0, degree))[:, 1:]


def _parts_of_dates(coding: Coding, name: Name, sample: Sample) -> Iterator[Suspect]:
    with suppress(InputError):
        time = read_time(coding.roles.whole[name], coding.roles.attrs.get("decimal"), [], is_day=False)
        if time.local is None:
            return
        seconds = np.nan_to_num(time.local[coding.positions[sample.rows]])
        parts = {"hour": seconds % DAY // 3600}
        if time.has_dates:
            months = seconds.astype("datetime64[s]").astype("datetime64[M]").astype(int)
            parts |= {"weekday": seconds // DAY % 7, "month": months % 12, "year": months // 12, "date": seconds // DAY}
        for part, values in parts.items():
            yield Suspect(name, "date", numbered(values.astype(np.int64)), part=part)


def _parts_of_identifier(name: Name, cells: Cells, sample: Sample) -> Iterator[Suspect]:
    """Text such as F12-1 may begin with a family or a site. A number may give the order in which rows were made."""
    index = cells.index[sample.rows]
    if cells.is_numeric:
        ranks = np.argsort(np.argsort(cells.numbers()[sample.rows]))
        if np.mean(np.abs(np.diff(ranks)) == 1) < 0.5:  # Rows that are in that order are tried as they stand.
            yield Suspect(name, "identifier", ranks // _STRETCH, part="order")
        return
    first_parts = [re.sub(r"[\W_]*(\d+|[^\W\d_]+)$", "", str(cells.values[place])) for place in index.tolist()]
    labels = np.unique(first_parts, return_inverse=True)[1]
    if 3 * (labels.max() + 1) <= 2 * len(labels):
        yield Suspect(name, "identifier", labels, part="first part")


def _nested(suspects: list[Suspect]) -> Iterator[Suspect]:
    """Classes a to d may start again in every school, and then neither column shows them by itself."""
    plain = sorted((own for own in suspects if own.kind == "labels"), key=lambda own: -own.n_labels)
    for outer, inner in combinations(plain[:_MOST_CROSSED], 2):
        assert outer.labels is not None and inner.labels is not None
        labels = numbered(outer.labels, inner.labels)
        if max(MANY_LABELS, 1.5 * outer.n_labels) <= labels.max() + 1 <= len(labels) / 2:
            yield Suspect(inner.name, "nested", labels, part=str(outer.name))


def _is_smooth(sketch: Sketch, labels: np.ndarray, terms: np.ndarray) -> bool:
    """Whether the nodes mostly follow a curve in a column, as they do a measure or an answer. Sites have no order."""
    along = np.linalg.qr(terms - terms.mean(axis=0))[0].T @ sketch.left
    between = (sum_by(labels) @ sketch.left) ** 2 / np.bincount(labels)[:, None]
    chance = sketch.left.shape[1] * (labels.max() - terms.shape[1]) / len(labels)
    return bool(np.sum(along**2) > 0.5 * (np.sum(between) - chance))


def _is_a_score(sketch: Sketch, ranks: np.ndarray) -> bool:
    """Whether the nodes tell so much of a measure that it may be made of them."""
    ranks = ranks - ranks.mean()
    products = ranks @ sketch.left
    gram = sketch.left.T @ sketch.left + 1e-3 * np.eye(len(products))
    return bool(products @ np.linalg.solve(gram, products) > _OUTCOME * (ranks @ ranks))


def _of_column(
    name: Name, cells: Cells, coding: Coding, sample: Sample, sketch: Sketch, is_item: bool
) -> Iterator[Suspect]:
    labels, is_long = numbered(cells.index[sample.rows].astype(np.int64)), len(cells.values) > MAX_LEVELS
    # A question that many skipped may have been asked only after certain answers.
    is_plain_item = is_long or not cells.is_numeric or np.mean(cells.index < 0) > _OFTEN_SKIPPED
    if not labels.any() or (is_item and is_plain_item):
        return
    is_graded = False
    if cells.is_numeric and (is_item or len(cells.values) > 2):
        terms = _curve(cells.numbers()[sample.rows], 3 if is_long else 1)
        if terms.size and (not is_label(cells) or _is_smooth(sketch, labels, terms)):
            is_graded, is_time = True, coding.guess.roles.get(name) == "time"
            # A strong cause is well told by the nodes too, but to hold it fixed makes no new edges.
            is_score = _is_a_score(sketch, terms[:, 0]) and sketch.harm_of_terms(terms).overshoots
            if not is_item and (is_time or not is_score):
                values = np.clip(cells.numbers()[sample.rows], -1e100, 1e100)
                line = np.nan_to_num((values - np.nanmean(values)) / max(np.nanstd(values), 1e-100))
                yield Suspect(name, "measure", terms=terms, line=line[:, None])
            if is_item or is_long:
                return
    if is_label(cells) and 3 * (labels.max() + 1) <= 2 * len(labels):
        may_result = is_graded or (labels.max() < _FEW_BANDS and sketch.is_one_line(labels))
        yield Suspect(name, "labels", labels, may_result=may_result)


def _items(coding: Coding, unused: dict[Name, Cells]) -> set[Name]:
    """Questions that were not chosen would change any network, which is no news."""
    measures = [name for name, cells in unused.items() if cells.is_numeric and len(cells.values) > MAX_LEVELS]
    are_alike = len(measures) >= _MANY_MEASURES
    return coding.guess.questions | {name for name in measures if are_alike and coding.guess.roles[name] != "cluster"}


def _suspects(coding: Coding, sample: Sample, sketch: Sketch) -> Iterator[Suspect]:
    roles, used = coding.roles, {*(own.name for own in sample.columns), *coding.roles.adjusting}
    used |= {*roles.key_columns, roles.weight_column, roles.group_column}
    is_early = bool(coding.findings.faults)
    used |= {name for name in coding.table.names if not is_early or coding.guess.roles.get(name) == "item"}
    idle = ("free text", "total", "weight")
    unused = {
        name: cells
        for name, cells in coding.all_cells.items()
        if name not in used
        and len(cells.values) > 1
        and coding.guess.roles.get(name) not in idle
        and not (name in coding.findings.faults and coding.guess.roles.get(name) == "item")
    }
    items = _items(coding, unused)
    people = sample.labels(roles.people.values) if roles.people else None
    for name, cells in unused.items():
        if is_stamp(cells):
            yield from _parts_of_dates(coding, name, sample)
            continue
        if coding.guess.roles.get(name) == "identifier":
            if people is None and roles.clusters is None and roles.time is None:
                yield from _parts_of_identifier(name, cells, sample)
            continue
        for suspect in _of_column(name, cells, coding, sample, sketch, name in items):
            yield suspect
            if people is not None and suspect.labels is not None and name not in items:
                periods = numbered(people, suspect.labels)
                if 1.2 * people.max() < periods.max() < min(_FEW_PERIODS * (people.max() + 1), len(people) / 2):
                    yield Suspect(name, "period", periods)


def _try(sketch: Sketch, suspect: Suspect, is_across_clusters: bool) -> Harm:
    if suspect.labels is None:
        assert suspect.terms is not None
        return sketch.harm_of_terms(suspect.terms)
    if not 1 < suspect.n_labels < len(suspect.labels):
        return HARMLESS
    # Whoever gives clusters asks for the network across such units, so their differences are part of it.
    may_move = not (is_across_clusters and suspect.n_labels >= MANY_LABELS and suspect.kind == "labels")
    return sketch.harm_of_labels(suspect.labels, may_move)


def find_culprits(coding: Coding, sample: Sample, sketch: Sketch) -> list[tuple[Suspect, Harm]]:
    """The worst first. Each is allowed for before the next is judged, so that one cause is named once."""
    suspects, culprits = list(_suspects(coding, sample, sketch)), list[tuple[Suspect, Harm]]()
    if coding.roles.people is None and coding.roles.time is None:
        suspects += _nested([own for own in suspects if own.name not in coding.guess.questions])
    is_across = coding.roles.clusters is not None and coding.roles.people is None
    while suspects and len(culprits) < _MOST_CULPRITS:
        found = [(own, harm) for own in suspects if (harm := _try(sketch, own, is_across)).matters]
        if not found:
            break
        # Of those that do about as much, the simplest is the cause: the weekday, and not each date.
        sizes = [harm.shift if harm.moves else 1e-3 * harm.inflation for _, harm in found]
        worst = [pair for pair, size in zip(found, sizes, strict=True) if size >= 0.7 * max(sizes)]
        culprit, harm = min(worst, key=lambda pair: pair[0].n_labels)
        if culprit.terms is not None and sketch.allowing_for(terms=culprit.line).harm_of_terms(culprit.terms).matters:
            culprit = culprit._replace(part="curve")
        culprits.append((culprit, harm))
        sketch = sketch.allowing_for(culprit.labels, culprit.terms)
        if culprit.n_labels >= MANY_LABELS:
            sketch.clusters, is_across = culprit.labels, False
        suspects = [own for own, _ in found if own.name != culprit.name or own.part not in ("", culprit.part)]
    return culprits
