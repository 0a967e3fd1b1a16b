"""Turn a table with a row for each answer into one with a row for each person."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.cells import Cells, factorize, parse, tidy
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


def _name(value: Any, what: pd.Series) -> str:
    return value if isinstance(value, str) else f"{what.name}{value}"


def _answer_columns(who: pd.Series, what: pd.Series, answer: pd.Series, person: np.ndarray) -> list[pd.Series]:
    (item, items), n_people = _numbered(what), person.max() + 1
    check_size(n_people, len(items))
    is_repeated = pd.Series(person * len(items) + item).duplicated()
    if is_repeated.any():
        row = int(is_repeated.argmax())
        raise InputError(
            f"Row {row + 1} is a second answer of {listing([parse(who.iloc[row])])} to "
            f"{listing([parse(what.iloc[row])])}. Remove the copies. If people answered more than once, join the "
            "person and the occasion into one column."
        )
    names = [_name(name, what) for name in map(parse, items)]
    rows = np.full((len(items), n_people), -1)  # where each answer stands in the long table
    rows[item, person] = np.arange(len(who))
    cells = answer.reset_index(drop=True)
    columns = [cells.reindex(own).reset_index(drop=True).rename(name) for name, own in zip(names, rows, strict=True)]
    return columns


def _code_columns(what: pd.Series, person: np.ndarray) -> list[pd.Series]:
    """A row without a code stands for a person who has none. Codes stay as written, since 250.0 is not 250.00."""
    index, raw = factorize(what)
    texts = [tidy(cell) if isinstance(cell, str) else parse(cell) for cell in raw]
    codes = Cells([], index).recode(None if is_missing(text) else text for text in texts)
    check_size(person.max() + 1, len(codes.values))
    has = np.zeros((len(codes.values) + 1, person.max() + 1), np.int8)
    has[codes.index, person] = 1
    columns = [pd.Series(own, name=_name(code, what)) for code, own in zip(codes.values, has, strict=False)]
    return sorted(columns, key=lambda column: str(column.name))


def to_wide(frame: pd.DataFrame, pivot: Any) -> pd.DataFrame:
    """``pivot`` names the person, the item and the answer; or the person and a code.

    Other columns stay if each person has one value.
    """
    selector = Selector(list(frame))
    attrs = frame.attrs
    places = [place for item in as_list(pivot) for place in selector.positions([item], "pivot")]
    if len(set(places)) != len(places) or len(places) not in (2, 3):
        raise InputError(
            worded(
                "{pivot=} takes three different columns: the person, the item and the answer; or a person and a code."
            )
        )
    frame = frame.copy(deep=False)
    frame.attrs = {}  # pandas would copy them for every column.
    who, what, *answers = (frame.iloc[:, place] for place in places)
    person, people = _numbered(who)
    columns = _answer_columns(who, what, answers[0], person) if answers else _code_columns(what, person)
    names = [column.name for column in columns]
    dropped = []
    firsts = np.unique(person, return_index=True)[1]
    for name, column in (pair for place, pair in enumerate(frame.items()) if place not in places):
        index = factorize(column)[0]
        if (index == index[firsts][person]).all():
            columns.append(column.iloc[firsts].reset_index(drop=True))
        else:
            dropped.append(name)
    wide = pd.concat(columns, axis="columns").set_axis(pd.Index(people))
    note = f"The {len(frame):,} {'answers' if answers else 'codes'} were put into a row for each '{who.name}' "
    note += f"and a column for each '{what.name}'."
    if not answers:
        note += (
            " A code that is not listed counts as absent. If people without any code were left out of the list, that "
            "makes false negative edges, so give each of them a row with a blank code."
        )
    if dropped:
        note += f" Left out, as they vary within a person: {listing(dropped)}."
    answer = answers[0].name if answers else None
    codes, unsure = attrs.get("value_codes", {}), attrs.get("unsure", [])
    wide.attrs = attrs | {
        "notes": [*attrs.get("notes", []), note],
        "answers": names,
        "value_codes": codes | (dict.fromkeys(names, codes[answer]) if answer in codes else {}),
        "unsure": unsure + (names if answer in unsure else []),
    }
    return wide
