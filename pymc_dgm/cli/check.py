"""The ``check`` command: show every column and what is wrong, and end with a command that fits the table."""

import sys
from argparse import Namespace

from pymc_dgm.cli.inputs import read_file, table_options
from pymc_dgm.cli.suggestion import Suggestion, suggest
from pymc_dgm.errors import count, listing
from pymc_dgm.messages import for_shell
from pymc_dgm.tables.coding import code_frame, describe_coding
from pymc_dgm.tables.lags import without_lags
from pymc_dgm.tables.overview import general_notes
from pymc_dgm.tables.record import Coding

_MAX_WIDTH = 60  # a longer cell pushes its own row along, and not every other


def _print_columns(coding: Coding, best: Suggestion) -> None:
    columns = describe_coding(coding, for_shell).astype(object)
    columns.loc[columns.kind == "FAULT", "missing"] = ""
    if best.works:  # The command mends them, so they are no cause for alarm.
        used = {*best.coding.cells, *best.coding.roles.key_columns, best.coding.roles.weight_column}
        for name in columns.index[columns.kind == "FAULT"]:
            columns.loc[name, "kind"] = "needs a flag" if name in used else "left out"
    shown = ["role", *columns.columns.drop("role")]
    columns = columns.loc[[name for name in dict.fromkeys(coding.roles.selector.names) if name in columns.index], shown]
    if ((columns.label == "") | (columns.label == columns.index)).all():
        columns = columns.drop(columns="label")
    rows = [["column", *columns.columns]]
    rows += [[" ".join(str(cell).split()) for cell in row] for row in columns.itertuples()]
    widths = [min(_MAX_WIDTH, max(map(len, cells))) for cells in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def _print_command(best: Suggestion, others: dict[str, Suggestion], first: Coding, is_as_given: bool) -> None:
    table = best.coding.table
    said = first.findings.texts("caution")
    later = [text for text in table.account.cautions if text not in said]
    if best.works and best.reasons:
        print("", *best.reasons, sep="\n")
    if best.works and later:
        print("\nWith the flags below:", *map(for_shell, later), sep="\n")
    if best.questions:
        print("\nOnly you can answer:", *(f"- {question}" for question in best.questions), sep="\n")
    for purpose, other in others.items():
        print(f"\n{purpose}:\n{other.command()}")
    if not best.works:
        return
    names = without_lags(table).names
    lead = (
        "To fit it:"
        if is_as_given
        else f"To fit {count(len(names), 'node')} ({listing(names, 4)}), if you agree with the flags:"
    )
    print(f"\n{lead}\n{best.command()}")


def run_check(arguments: Namespace) -> int:
    frame = read_file(arguments)
    coding = code_frame(frame, table_options(arguments, frame))
    best, others = suggest(arguments, frame, coding)
    _print_columns(coding, best)
    notes = general_notes(coding.table) + coding.findings.texts("advice")
    print(f"\n{len(frame):,} rows.", *map(for_shell, notes), sep="\n", flush=True)
    if message := coding.findings.message():
        lead = "The command at the end takes care of the following.\n" if best.works else "pymc-dgm: error: "
        print(lead + for_shell(message), file=sys.stderr, flush=True)
    _print_command(best, others, coding, best.flags == arguments.given)
    return 2 if message else 0
