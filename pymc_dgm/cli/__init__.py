"""The ``pymc-dgm`` command."""

import os
import sys
import warnings
from collections.abc import Sequence

from pymc_dgm.cli.arguments import build_parser
from pymc_dgm.cli.commands import COMMANDS
from pymc_dgm.errors import ConvergenceWarning, InputError

BAD_INPUT, INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    arguments = build_parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the verdict is printed with the result
        warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
        try:
            return COMMANDS[arguments.command](arguments)
        except (InputError, OSError) as error:
            print(f"pymc-dgm: error: {error}", file=sys.stderr)
            return BAD_INPUT
        except KeyboardInterrupt:
            print("\nStopped. Finished nodes are kept: run the same command to resume.", file=sys.stderr)
            return INTERRUPTED


def run() -> None:
    """The console script."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    status = main()
    if status == INTERRUPTED:
        # A normal exit would wait for any thread that is still compiling.
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
