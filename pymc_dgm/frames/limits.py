"""The largest tables and files that are accepted."""

from pymc_dgm.errors import InputError

MAX_COLUMNS = 50_000
MAX_ROWS = 10_000_000
MAX_CELLS = 1_000_000_000
MAX_FILE_BYTES = 4 * 2**30


def check_size(n_rows: int, n_columns: int) -> None:
    for size, limit, unit in (
        (n_columns, MAX_COLUMNS, "columns"),
        (n_rows, MAX_ROWS, "rows"),
        (n_rows * n_columns, MAX_CELLS, "cells"),
    ):
        if size > limit:
            raise InputError(
                f"The table has {size:,} {unit} and the limit is {limit:,}. Fit a part of it, and "
                "check that rows are observations and columns are variables."
            )


def check_bytes(size: int, subject: str = "It") -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{subject} is larger than the limit of {MAX_FILE_BYTES / 2**30:g} GB. Fit a part of it.")
