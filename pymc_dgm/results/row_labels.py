"""A pandas index as JSON, and back."""

from typing import Any

import pandas as pd

from pymc_dgm.frames.words import Value


def _plain(label: Any) -> Value | None:
    label = label.item() if hasattr(label, "item") else label
    return label if label is None or isinstance(label, str | int | float) else str(label)


def describe_index(index: pd.Index) -> dict[str, Any]:
    """Labels other than numbers, text and times become text."""
    if isinstance(index, pd.MultiIndex):
        return {"levels": [describe_index(index.get_level_values(k)) for k in range(index.nlevels)]}
    if isinstance(index, pd.RangeIndex):
        return {"name": _plain(index.name), "range": [index.start, index.stop, index.step]}
    if isinstance(index, pd.CategoricalIndex):
        return describe_index(pd.Index(index.to_numpy(), name=index.name))
    labels = [None if is_gap else _plain(label) for label, is_gap in zip(index, index.isna(), strict=True)]
    return {"name": _plain(index.name), "dtype": str(index.dtype), "labels": labels}


def restore_index(description: dict[str, Any]) -> pd.Index:
    if "levels" in description:
        return pd.MultiIndex.from_arrays([restore_index(level) for level in description["levels"]])
    if "range" in description:
        return pd.RangeIndex(*description["range"], name=description["name"])
    index, dtype = pd.Index(description["labels"], object, name=description["name"]), description["dtype"]
    try:
        if dtype.startswith("datetime64"):
            index = pd.to_datetime(index, utc="," in dtype, format="ISO8601")
        return index.astype(dtype)
    except (TypeError, ValueError, ImportError):  # a type that this pandas cannot make from text
        return index
