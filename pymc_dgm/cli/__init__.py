"""The ``pymc-dgm`` command."""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from pymc_dgm.cli.arguments import parse_arguments
from pymc_dgm.errors import ConvergenceWarning, FitError, InputError
from pymc_dgm.messages import for_shell, message_of

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_MODULES = {"check": "check", "report": "outputs", "demo": "demo", "stability": "studies", "sample-size": "studies"}


def _command(name: str) -> Callable[[Any], int]:
    """Imported only now, since a fit's libraries take seconds to load."""
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)  # Users cannot act on it.
    module = import_module(f"{__name__}.{_MODULES.get(name, 'commands')}")
    return getattr(module, f"run_{name.replace('-', '_')}")


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {for_shell(message_of(message))}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the verdict is printed with the result
        warnings.showwarning = _show_warning
        try:
            return _command(arguments.command)(arguments)
        except BrokenPipeError:  # such as `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except (InputError, OSError, FitError) as error:
            print(f"pymc-dgm: error: {for_shell(message_of(error))}", file=sys.stderr)
            return FAILED if isinstance(error, FitError) else BAD_INPUT
        except MemoryError:
            print("pymc-dgm: error: The memory ran out. Use fewer rows, --columns or --cores.", file=sys.stderr)
            return FAILED
        except KeyboardInterrupt:
            print("\nStopped. Finished nodes are kept: run the same command to resume.", file=sys.stderr)
            return INTERRUPTED


def run() -> None:
    """The console script."""
    os.environ["MPLBACKEND"] = "agg"  # figures only go to files, so no window system is needed
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # A KeyboardInterrupt inside an extension's import can turn into any other error.
    usual = signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
    gc.disable()  # What is imported lasts to the end, and searching it for garbage takes a second.
    _command(parse_arguments(sys.argv[1:]).command)
    gc.freeze()
    gc.enable()
    signal.signal(signal.SIGINT, usual)
    status = main()
    if status == INTERRUPTED:
        # A normal exit would wait for any thread that is still compiling.
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
