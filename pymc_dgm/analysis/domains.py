"""How users say which nodes belong together. Such a set is a domain; its keyword is ``groups``."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.cells import Name
from pymc_dgm.frames.selection import Selector
from pymc_dgm.tables.table import Table

Domains: TypeAlias = Mapping[Any, Any] | pd.Series | Callable[[Any], Any] | list[Any]


def _lists_members(given: Mapping[Any, Any], names: list[Name]) -> bool:
    """Whether a mapping goes from domains to their nodes, and not from nodes to their domains."""
    return not any(name in given for name in names) or not all(isinstance(item, Hashable) for item in given.values())


def _by_node(members: Mapping[Any, Any], names: list[Name]) -> dict[Name, Any]:
    selector = Selector(names)
    labels: dict[Name, Any] = {}
    for label, wanted in members.items():
        for name in (names[place] for place in selector.positions(wanted, f"Group {listing([label])} of groups")):
            if labels.setdefault(name, label) != label:
                raise InputError(f"groups has '{name}' in both {listing([labels[name], label])}. Keep it in one.")
    return labels


def domain_codes(groups: Domains, *tables: Table) -> tuple[np.ndarray, list[Any]]:
    """The domain of each of the tables' nodes as a number, and the domains: as listed, or in order of appearance."""
    names = list(dict.fromkeys(name for table in tables for name in table.names))
    order = None
    if isinstance(groups, Mapping) and _lists_members(groups, names):
        left_out = [name for table in tables for name, _ in table.account.left_out]
        order = list(groups)
        groups = _by_node(groups, list(dict.fromkeys(names + left_out)))
    if callable(groups):
        labels = [groups(name) for name in names]
    elif isinstance(groups, Mapping | pd.Series):
        labels = [groups.get(name) for name in names]
    else:
        labels = [] if isinstance(groups, str) else list(groups)
    if len(labels) != len(names):
        raise InputError(
            f"groups must give each of the {len(names)} nodes a group: as a list, as {{node: group}} or as "
            "{group: [nodes]}."
        )
    codes, distinct = pd.factorize(pd.Series(labels, dtype=object))
    if (codes < 0).any():
        lacking = listing(names[k] for k in np.flatnonzero(codes < 0))
        raise InputError(f"groups gives no group to {lacking}. Every node needs one, so add a group such as 'Other'.")
    order = [label for label in order or distinct if label in list(distinct)]
    return np.array([order.index(label) for label in distinct])[codes], order
