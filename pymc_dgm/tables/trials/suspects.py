"""Try each column that a fit does not use: as labels, as a measure, as a date, and as a part of each person."""

from collections.abc import Iterator
from contextlib import suppress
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
_OUTCOME = 0.5  # a share of a measure's variance

Kind = Literal["labels", "measure", "date", "period"]


class Suspect(NamedTuple):
    """Each of its ``labels`` has means of its own, or each of its ``terms`` a slope."""

    name: Name
    kind: Kind
    labels: np.ndarray | None = None
    terms: np.ndarray | None = None
    part: str = ""  # of a date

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


def _is_smooth(sketch: Sketch, labels: np.ndarray, terms: np.ndarray) -> bool:
    """Whether the nodes mostly follow a curve in a column, as they do a measure or an answer. Sites have no order."""
    along = np.linalg.qr(terms - terms.mean(axis=0))[0].T @ sketch.left
    between = (sum_by(labels) @ sketch.left) ** 2 / np.bincount(labels)[:, None]
    chance = sketch.left.shape[1] * (labels.max() - terms.shape[1]) / len(labels)
    return bool(np.sum(along**2) > 0.5 * (np.sum(between) - chance))


def _is_a_score(sketch: Sketch, ranks: np.ndarray) -> bool:
    """Whether the nodes tell so much of a measure that it is one of the same thing, and no background."""
    ranks = ranks - ranks.mean()
    products = ranks @ sketch.left
    gram = sketch.left.T @ sketch.left + 1e-3 * np.eye(len(products))
    return bool(products @ np.linalg.solve(gram, products) > _OUTCOME * (ranks @ ranks))


def _of_column(
    name: Name, cells: Cells, coding: Coding, sample: Sample, sketch: Sketch, is_item: bool
) -> Iterator[Suspect]:
    labels, is_long = numbered(cells.index[sample.rows].astype(np.int64)), len(cells.values) > MAX_LEVELS
    if not labels.any() or (is_item and (is_long or not cells.is_numeric)):
        return
    if cells.is_numeric and (is_item or len(cells.values) > 2):
        terms = _curve(cells.numbers()[sample.rows], 3 if is_long else 1)
        if terms.size and (not is_label(cells) or _is_smooth(sketch, labels, terms)):
            is_time = coding.guess.roles.get(name) == "time"
            if not is_item and (is_time or not _is_a_score(sketch, terms[:, 0])):
                yield Suspect(name, "measure", terms=terms)
            if is_item or is_long:
                return
    if is_label(cells) and 3 * (labels.max() + 1) <= 2 * len(labels):
        yield Suspect(name, "labels", labels)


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
    idle = ("identifier", "free text", "total", "weight")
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
    is_across = coding.roles.clusters is not None and coding.roles.people is None
    while suspects and len(culprits) < _MOST_CULPRITS:
        found = [(own, harm) for own in suspects if (harm := _try(sketch, own, is_across)).matters]
        if not found:
            break
        # Of those that do about as much, the simplest is the cause: the weekday, and not each date.
        sizes = [harm.shift if harm.moves else 1e-3 * harm.inflation for _, harm in found]
        worst = [pair for pair, size in zip(found, sizes, strict=True) if size >= 0.7 * max(sizes)]
        culprit, harm = min(worst, key=lambda pair: pair[0].n_labels)
        culprits.append((culprit, harm))
        sketch = sketch.allowing_for(culprit.labels, culprit.terms)
        if culprit.n_labels >= MANY_LABELS:
            sketch.clusters, is_across = culprit.labels, False
        suspects = [own for own, _ in found if own.name != culprit.name or own.part not in ("", culprit.part)]
    return culprits
