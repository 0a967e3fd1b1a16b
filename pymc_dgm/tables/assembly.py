"""Make a `Table` of the columns that can be coded, and gather the faults of the others."""

import numpy as np

from pymc_dgm.errors import InputError, listing
from pymc_dgm.families.choices import Family, Ising, Potts
from pymc_dgm.frames.cells import Name, parse_all
from pymc_dgm.messages import worded
from pymc_dgm.tables.columns import interpret, interpret_covariate, interpret_measure, require_numbers
from pymc_dgm.tables.common_scale import share_levels
from pymc_dgm.tables.declarations import Declaration
from pymc_dgm.tables.findings import ColumnError
from pymc_dgm.tables.kept_rows import KeptRows, is_trait
from pymc_dgm.tables.measures import binned
from pymc_dgm.tables.missing_codes import Suspects
from pymc_dgm.tables.roles import Roles
from pymc_dgm.tables.scoring import assign_scores
from pymc_dgm.tables.table import Account, Table, stack_codes
from pymc_dgm.tables.variables import Column


def _why_left_out(roles: Roles, rows: KeptRows, name: Name, declaration: Declaration) -> str:
    """Empty for a column that varies enough to be used."""
    cells = rows.cells[name]
    seen = cells.values
    if len(seen) > 1 and isinstance(declaration.bins, list):
        seen = binned(cells, declaration.bins).values
    if not seen:
        return "empty"
    if len(seen) == 1:
        return f"constant, always {listing(seen)}"
    return "constant within each person" if is_trait(roles, rows, name) else ""


def _node(
    name: Name, rows: KeptRows, declaration: Declaration, suspects: Suspects | None, family: Family | None
) -> Column:
    if declaration.is_measure:
        column = interpret_measure(name, rows.cells[name], declaration, rows.weights)
    else:
        column = interpret(name, rows.cells[name], declaration, suspects)
    if isinstance(family, Ising) and column.kind != "binary":
        advice = worded("The Ising family needs two levels. Leave {family=} out, or use 'ordinal'.")
        raise ColumnError(advice, name, f"{len(column.levels)} levels")
    column.notes = declaration.notes + column.notes
    column.na_values = parse_all(declaration.na_values)
    return column


def assemble_table(
    roles: Roles,
    rows: KeptRows,
    declarations: dict[Name, Declaration],
    suspects: dict[Name, Suspects],
    family: Family | None,
) -> tuple[Table, dict[Name, InputError]]:
    """Every column is tried, so that one message can name all that are at fault."""
    columns, covariates, covariate_cells = [], [], []
    left_out = list(roles.left_out)
    faults: dict[Name, InputError] = {}
    for name, cells in rows.cells.items():
        declaration = declarations[name]
        try:
            if declaration.is_measure:
                require_numbers(name, cells)
            if reason := _why_left_out(roles, rows, name, declaration):
                left_out.append((name, reason))
            elif name in roles.adjusting:
                covariate = interpret_covariate(name, cells, declaration)
                covariate.na_values = parse_all(declaration.na_values)
                covariate_cells.append(covariate.encode(cells))
                covariates.append(covariate)
            else:
                column = _node(name, rows, declaration, suspects.get(name), family)
                column.label = str(roles.labels.get(name, ""))
                columns.append(column)
        except InputError as fault:
            faults[name] = fault

    # Shared levels and given scores need every column. One that could not even be parsed has no cells.
    potts = None
    if not faults and len(rows.cells) == len(declarations):
        if isinstance(family, Potts) and len(columns) > 1:
            share_levels(columns, {name: declaration.levels for name, declaration in declarations.items()})
            potts = family.tabulate(len(columns[0].levels))
        assign_scores(roles.options.scores, columns, roles.selector)

    n_rows = len(rows.index)
    used = {item.name for item in columns} | {item.name for item in covariates}
    table = Table(
        columns=columns,
        codes=stack_codes(columns, [column.encode(rows.cells[column.name]) for column in columns], n_rows),
        covariates=covariates,
        covariate_cells=np.hstack([np.empty((n_rows, 0)), *covariate_cells]).astype(np.float32),
        potts=potts,
        response_style=bool(roles.options.response_style),
        index=rows.index,
        account=Account(left_out=left_out, ticked=[boxes for boxes in roles.ticked if used.intersection(boxes.names)]),
    )
    return table, faults
