"""What each column of a frame is for: a node, a covariate, something about the rows, or nothing."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError, count, listing
from pymc_dgm.frames.cells import JOINT, Cells, Name, clean, parse_all
from pymc_dgm.frames.reading import as_frame, require_distinct
from pymc_dgm.frames.selection import Selector, as_list
from pymc_dgm.messages import worded
from pymc_dgm.tables import grouping
from pymc_dgm.tables.findings import Finding, Findings
from pymc_dgm.tables.keys import Key, read_units
from pymc_dgm.tables.options import TableOptions, refuse_pairings
from pymc_dgm.tables.row_weights import read_weights, require_aligned
from pymc_dgm.tables.tick_boxes import TickBoxes
from pymc_dgm.tables.times import Time, read_by_time_format, read_time


class Roles:
    """``frame`` has the nodes and the covariates, still unparsed. A wrong option raises at once."""

    def __init__(self, data: Any, options: TableOptions, findings: Findings) -> None:
        self.options, self.findings = options, findings
        frame = as_frame(data, distinct=False)
        self.attrs, frame.attrs = frame.attrs, {}  # pandas would copy them for every column
        self.is_file = "notes" in self.attrs
        self.labels = dict(self.attrs.get("labels", {}))
        findings.note(*self.attrs.get("notes", []))
        findings += [Finding("caution", text) for text in self.attrs.get("cautions", [])]
        frame = self._expand_ticks(frame, options.ticked, options.na_values)
        self.whole = frame
        self.selector = Selector(list(frame), {boxes.source: boxes.names for boxes in self.ticked})
        self.weights, self.weight_column = self._read_weights(frame)
        self.groups: Cells | None = None
        self.group_column: Name | None = None
        if options.by is not None:
            self.groups, self.group_column = self._read_groups(frame)
        self.key_columns: dict[Name, str] = {}  # and what each is for
        self._read_keys(frame)
        self.frame = self._choose(frame, options.columns, options.exclude, options.covariates)
        self.unordered = self.selector.select(options.categorical, "categorical")

    def _expand_ticks(self, frame: pd.DataFrame, ticked: Any, na_values: Any) -> pd.DataFrame:
        self.ticked: list[TickBoxes] = []
        self.given_selector = selector = Selector(list(frame))  # of the columns before any is split
        places = selector.positions(ticked, "ticked")
        if not places:
            return frame
        require_distinct([selector.names[place] for place in places])
        if isinstance(na_values, Mapping):  # keys may name the parts, which do not exist yet
            na_values = {key: values for key, values in na_values.items() if selector.find(key)}
        marks = selector.spread(na_values, "na_values", adds=True)
        parts = [frame.iloc[:, : places[0]]]
        for place, end in zip(places, [*places[1:], None], strict=True):
            series = frame.iloc[:, place]
            boxes = TickBoxes.of(series, parse_all(marks[series.name]))
            self.ticked.append(boxes)
            parts += [pd.DataFrame(boxes.expand(series), frame.index), frame.iloc[:, place + 1 : end]]
            if boxes.options:
                self.findings.note(f"'{series.name}' was split into {len(boxes.options)} options.")
                question = self.labels.get(series.name, series.name)
                self.labels |= {
                    name: f"{question}{JOINT}{', '.join(option)}"
                    for name, option in zip(boxes.names, boxes.options, strict=True)
                }
        return pd.concat(parts, axis="columns")

    def _one_column(self, given: Any, argument: str, frame: pd.DataFrame) -> tuple[Any, Name | None]:
        """The cells and name of the column that an option names; or the values that it gives for the rows."""
        if np.ndim(given):
            return given, None
        places = self.selector.positions([given], argument)
        if len(places) != 1:
            raise InputError(f"{argument} must name one column; '{given}' stands for {len(places)}.")
        return frame.iloc[:, places[0]], self.selector.names[places[0]]

    def _read_weights(self, frame: pd.DataFrame) -> tuple[np.ndarray | None, Name | None]:
        given = [name for name in ("row_weights", "frequencies") if getattr(self.options, name) is not None]
        if len(given) > 1:
            raise InputError(worded("Give {row_weights=} or {frequencies=}, not both."))
        for argument in given:
            values, name = self._one_column(getattr(self.options, argument), argument, frame)
            return read_weights(values, argument, frame.index, self.attrs.get("decimal")), name
        return None, None

    def _read_groups(self, frame: pd.DataFrame) -> tuple[Cells, Name | None]:
        given, column = self._one_column(self.options.by, "by", frame)
        series = grouping.as_labels(given, frame.index)
        frequencies = None if self.options.frequencies is None else self.weights
        groups, notes = grouping.read_labels(series, column, self.options, self.selector, self.attrs, frequencies)
        self.group_name = str(series.name)
        self.findings.note(*notes)
        rows = np.flatnonzero((groups.index < 0) & (self.weights is None or self.weights > 0))
        if len(rows) and self.options.missing != "drop":
            raise InputError(
                f"'{self.group_name}' gives no group to {count(len(rows), 'row')}: {listing((rows + 1).tolist(), 5)}. "
                + worded(
                    "Fill in the labels, or remove those rows; {missing=drop} leaves out every row with a missing cell."
                )
            )
        return groups, column

    def _key_series(self, argument: str, role: str, frame: pd.DataFrame) -> list[pd.Series]:
        """The columns that an option names; or the labels that it gives for the rows."""
        given = getattr(self.options, argument)
        if np.ndim(given) == 1 and len(given) == len(frame) and not self._are_names(given):
            require_aligned(given, argument, frame.index)
            return [pd.Series(given, name=getattr(given, "name", None) or argument)]
        items = as_list(given)
        if np.ndim(given) > 1 or len(items) > frame.shape[1]:
            raise InputError(f"{argument} must name columns, or have a label for each of the {len(frame):,} rows.")
        places = dict.fromkeys(place for item in items for place in self.selector.positions([item], argument))
        if argument == "time" and len(places) > 1:
            raise InputError(
                f"time must name one column, and names {len(places)}. " + worded("Give the others to {day=}.")
            )
        self.key_columns |= {self.selector.names[place]: role for place in places}
        return [frame.iloc[:, place] for place in places]

    def _are_names(self, given: Any) -> bool:
        return len(set(given)) == len(given) and all(str(item) in self.selector.places for item in given)

    def _read_keys(self, frame: pd.DataFrame) -> None:
        refuse_pairings(self.options)
        clusters = self._key_series("cluster", "the clusters", frame)
        people = self._key_series("subject", "the people", frame)
        self.clusters: Key | None = read_units(clusters) if clusters else None
        self.people: Key | None = read_units(people) if people else None
        days, time = self._key_series("day", "the days", frame), self._key_series("time", "the times", frame)
        self.ordered_times: list[Name] = []  # the columns among them that were given levels
        times = self._read_times([*time, *days])
        self.time: Time | None = times[0] if times else None
        self.days = times[1:]
        self.findings.note(*(own.note for own in times if own.note))

    def _order_of(self, series: pd.Series) -> list[Any]:
        """Levels that are meant for many columns order a time only if it is text, and they name some of its values."""
        levels = self.options.levels
        if isinstance(levels, Mapping) and series.name in levels:
            return as_list(levels[series.name])
        order = self.selector.spread(levels, "levels", adds=False).get(series.name, [])
        cells = clean(series, keep=order) if order else None
        return order if cells and not cells.is_numeric and set(cells.values) & set(parse_all(order)) else []

    def _read_times(self, columns: list[pd.Series]) -> list[Time]:
        """The first column is the time, and any others are days."""
        time_format = self.options.time_format
        formatted = {} if time_format is None else read_by_time_format(columns, time_format)
        times = []
        for place, series in enumerate(columns):
            if order := self._order_of(series):
                self.ordered_times.append(series.name)
            times.append(
                formatted.get(place) or read_time(series, self.attrs.get("decimal"), order, place > 0, self.people)
            )
        return times

    def _choose(self, frame: pd.DataFrame, columns: Any, exclude: Any, covariates: Any) -> pd.DataFrame:
        excluded = self.selector.select(exclude, "exclude")
        self.adjusting = self.selector.select(covariates, "covariates")
        if both := excluded & self.adjusting:
            raise InputError(worded("{} cannot be in both {exclude=} and {covariates=}.", listing(both)))
        if self.group_column in self.adjusting:
            raise InputError(worded("'{}' gives the groups, so leave it out of {covariates=}.", self.group_column))
        if columns is not None:
            chosen = self.selector.positions(columns, "columns") + self.selector.positions(covariates, "covariates")
            chosen += self.selector.positions(self.group_column, "by")
            if unchosen := frame.shape[1] - len(set(chosen)):
                self.findings.note(f"{unchosen:,} of the {frame.shape[1]:,} columns were not chosen.")
            frame = frame.iloc[:, sorted(set(chosen))]
        self.left_out = [(name, "excluded") for name in dict.fromkeys(frame) if name in excluded]
        roles = {self.weight_column: "the rows' weights", self.group_column: "the groups"}
        # A cluster or a time may be a covariate as well.
        roles = {name: role for name, role in self.key_columns.items() if name not in self.adjusting} | roles
        self.left_out += [(name, role) for name, role in roles.items() if name is not None and name not in excluded]
        frame = frame.loc[:, [name not in excluded and name not in roles for name in frame]]
        require_distinct(list(frame))
        return frame
