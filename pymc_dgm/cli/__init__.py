"""The ``pymc-dgm`` command."""

import os
import sys
import warnings
from collections.abc import Sequence

from pymc_dgm.cli.arguments import parse_arguments, with_flags
from pymc_dgm.cli.commands import COMMANDS
from pymc_dgm.errors import ConvergenceWarning, FitError, InputError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the verdict is printed with the result
        warnings.showwarning = lambda message, *_, **__: print(f"Warning: {with_flags(str(message))}", file=sys.stderr)
        try:
            return COMMANDS[arguments.command](arguments)
        except BrokenPipeError:  # such as `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except (InputError, OSError, FitError) as error:
            print(f"pymc-dgm: error: {with_flags(str(error))}", file=sys.stderr)
            return FAILED if isinstance(error, FitError) else BAD_INPUT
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
