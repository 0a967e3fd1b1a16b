"""Turn a table with a row for each answer into one with a row for each person."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.cells import factorize, parse
from pymc_dgm.frames.limits import check_size
from pymc_dgm.frames.selection import Selector, as_list
from pymc_dgm.frames.words import is_missing
from pymc_dgm.messages import worded


def _numbered(series: pd.Series) -> tuple[np.ndarray, list[Any]]:
    index, cells = factorize(series)
    is_blank = np.array([*(is_missing(parse(cell)) for cell in cells), True])[index]
    if is_blank.any():
        raise InputError(f"'{series.name}' is missing in row {is_blank.argmax() + 1}. Fill it in, or remove the row.")
    return index, cells


def to_wide(frame: pd.DataFrame, pivot: Any) -> pd.DataFrame:
    """``pivot`` names the person, the item and the answer. Other columns stay if each person has one value."""
    selector = Selector(list(frame))
    attrs = frame.attrs
    places = [place for item in as_list(pivot) for place in selector.positions([item], "pivot")]
    if len(set(places)) != 3 or len(places) != 3:
        raise InputError(worded("{pivot=} takes three different columns: the person, the item and the answer."))
    frame = frame.copy(deep=False)
    frame.attrs = {}  # pandas would copy them for every column.
    who, what, answer = (frame.iloc[:, place] for place in places)
    person, people = _numbered(who)
    item, items = _numbered(what)
    check_size(len(people), len(items))
    is_repeated = pd.Series(person * len(items) + item).duplicated()
    if is_repeated.any():
        row = int(is_repeated.argmax())
        raise InputError(
            f"Row {row + 1} is a second answer of {listing([parse(who.iloc[row])])} to "
            f"{listing([parse(what.iloc[row])])}. Remove the copies. If people answered more than once, join the "
            "person and the occasion into one column."
        )
    names = [name if isinstance(name, str) else f"{what.name}{name}" for name in map(parse, items)]
    rows = np.full((len(items), len(people)), -1)  # where each answer stands in the long table
    rows[item, person] = np.arange(len(frame))
    cells = answer.reset_index(drop=True)
    columns = [cells.reindex(own).reset_index(drop=True).rename(name) for name, own in zip(names, rows, strict=True)]
    dropped = []
    firsts = np.unique(person, return_index=True)[1]
    for name, column in (pair for place, pair in enumerate(frame.items()) if place not in places):
        index = factorize(column)[0]
        if (index == index[firsts][person]).all():
            columns.append(column.iloc[firsts].reset_index(drop=True))
        else:
            dropped.append(name)
    wide = pd.concat(columns, axis="columns").set_axis(pd.Index(people))
    note = f"The {len(frame):,} answers were put into a row for each '{who.name}' and a column for each '{what.name}'."
    if dropped:
        note += f" Left out, as they vary within a person: {listing(dropped)}."
    codes, unsure = attrs.get("value_codes", {}), attrs.get("unsure", [])
    wide.attrs = attrs | {
        "notes": [*attrs.get("notes", []), note],
        "value_codes": codes | (dict.fromkeys(names, codes[answer.name]) if answer.name in codes else {}),
        "unsure": unsure + (names if answer.name in unsure else []),
    }
    return wide
