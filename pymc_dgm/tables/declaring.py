"""Hand each column its share of the options, and parse it."""

from collections.abc import Mapping
from typing import Any

from pymc_dgm.errors import InputError, listing
from pymc_dgm.families.choices import Categorical, Family, Ordinal, Potts
from pymc_dgm.frames.cells import Cells, Name, parse_all
from pymc_dgm.messages import option, worded
from pymc_dgm.tables.columns import merge_spellings
from pymc_dgm.tables.declarations import Declaration, read_column
from pymc_dgm.tables.measures import choose_bins
from pymc_dgm.tables.roles import Roles


def _measures(roles: Roles, marks: Mapping[Name, list[Any]], scaled: set[Name], ranked: set[Name]) -> dict[Name, Any]:
    """The bins of each binned node, and None for each continuous one. ``scaled`` have levels of their own."""
    options = roles.options
    declared = roles.unordered | scaled
    real = (roles.selector.select(options.continuous, "continuous") | ranked) - roles.adjusting
    if real and options.family is not None:
        given = option("ranked" if ranked else "continuous")
        raise InputError(
            worded(
                "{given} mixes kinds of nodes, so leave {family=} out. {categorical=} names unordered ones.",
                given=given,
            )
        )
    open_columns = roles.frame.drop(columns=list(real | declared | roles.adjusting), errors="ignore")
    cut = choose_bins(options.bins, roles.selector, open_columns, marks, roles.attrs.get("decimal"))
    cut = {name: spec for name, spec in cut.items() if name not in roles.adjusting}
    if both := (real & set(cut)) | (declared & (real | set(cut))):
        given = option("ranked" if both & ranked else "continuous")
        raise InputError(
            worded(
                "{names} can be in only one of {given}, {bins=}, {levels=} and {categorical=}.",
                names=listing(sorted(both, key=str)),
                given=given,
            )
        )
    return cut | dict.fromkeys(real)


def read_columns(roles: Roles, family: Family | None) -> tuple[dict[Name, Cells], dict[Name, Declaration]]:
    """A column that cannot be parsed gets no cells, and a fault among the findings."""
    levels, attrs = roles.options.levels, roles.attrs
    is_shared = not isinstance(levels, Mapping)  # whether one list of levels is for all columns
    needs_order = isinstance(family, Ordinal) or (isinstance(family, Potts) and family.coupling is None)
    if roles.unordered - roles.adjusting and isinstance(family, Potts):
        raise InputError(worded("{categorical=} does not apply to the Potts family. Leave {family=} out."))
    marks = roles.selector.spread(roles.options.na_values, "na_values", adds=True)
    scales = roles.selector.spread(levels, "levels", adds=False)
    boxes = {name for item in roles.ticked for name in item.names}
    scaled = {name for name in scales if scales[name]}
    ranked = roles.selector.select(roles.options.ranked, "ranked") - roles.adjusting
    measures = _measures(roles, marks, set() if is_shared else scaled, ranked)
    columns, declarations = {}, {}
    for name, series in roles.frame.items():
        is_node, is_box = name not in roles.adjusting, name in boxes
        declarations[name] = declaration = Declaration(
            levels=parse_all(scales[name]) if is_node and not (is_box and is_shared) else [],
            unordered=name in roles.unordered or (is_node and isinstance(family, Categorical)),
            needs_order=is_node and needs_order and name not in roles.unordered,
            codes={} if is_box else attrs.get("value_codes", {}).get(name, {}),
            na_values=[] if is_box else marks[name],
            is_continuous=name in measures and not measures[name],
            is_ranked=name in ranked,
            bins=measures.get(name),
        )
        try:
            cells = read_column(series, declaration, is_shared, attrs.get("decimal"))
        except InputError as fault:
            roles.findings.refuse(name, fault)
            continue
        is_settled = cells.is_numeric or set(cells.values) <= set(declaration.levels)
        columns[name] = cells if is_settled else merge_spellings(cells, declaration.notes)
    is_used = any(item.is_given for item in declarations.values()) or (not is_shared and roles.group_column in scaled)
    if levels is not None and len(levels) and not is_used and not roles.ordered_times:
        raise InputError(f"No column holds any of the levels {listing(levels)}. Check their spelling.")
    return columns, declarations
