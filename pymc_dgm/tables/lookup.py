"""Find a table's nodes by the names that users give."""

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.selection import Selector, as_list
from pymc_dgm.tables.table import Table


def _selector(table: Table) -> Selector:
    names = table.names[: table.n_responses]
    parts = {boxes.source: [name for name in boxes.names if name in names] for boxes in table.account.ticked}
    return Selector(names, parts)


def _one_node(table: Table, selector: Selector, name: object) -> int:
    for left_out, reason in table.account.left_out:
        if left_out == name:
            raise InputError(f"Column '{name}' is not a node: it was left out ({reason}).")
    found = selector.positions([name], "node")
    if len(found) > 1:
        raise InputError(f"'{name}' stands for {listing(table.names[node] for node in found)}. Name one node.")
    return found[0]


def find_node(table: Table, name: object) -> int:
    """The position of the one node that a name stands for."""
    return _one_node(table, _selector(table), name)


def find_nodes(table: Table, wanted: object) -> list[int]:
    """The nodes that names, ranges and patterns stand for, in the table's order."""
    selector = _selector(table)
    nodes = set()
    for item in as_list(wanted):
        # A name that stands for no node gets the message that says why.
        nodes.update(selector.find(item) or [_one_node(table, selector, item)])
    return sorted(nodes)
