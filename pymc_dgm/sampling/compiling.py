"""Compile kernels before any work waits for them: on two cores, and with a progress line of their own."""

import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any

from dask.system import CPU_COUNT
from numba.core import event
from tqdm import tqdm

from pymc_dgm.kernels.compilation import UNCACHED, CompileListener

Exercise = tuple[Callable[..., Any], *tuple[Any, ...]]  # a function that calls some kernels, and its arguments

_HELPER = (
    "import pickle, sys; sys.path[:], work = pickle.load(sys.stdin.buffer); [f(*a) for f, *a in pickle.loads(work)]"
)
_done: set[Exercise] = set()
_lock = threading.Lock()


def refresh_seconds() -> float:
    """A log file should not fill up with progress."""
    return 0.2 if sys.stderr.isatty() or "ipykernel" in sys.modules else 5.0


def _start_helper(exercises: Sequence[Exercise], stack: ExitStack) -> None:
    """A process that leaves its kernels in the cache. Nothing waits for it, so it may fail."""
    with suppress(OSError):
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        helper = stack.enter_context(subprocess.Popen([sys.executable, "-P", "-c", _HELPER], bufsize=0, **pipes))
        stack.callback(helper.kill)
        pickle.dump((sys.path, pickle.dumps(exercises)), helper.stdin)  # type: ignore[arg-type]


def _start_progress(is_shown: bool, stack: ExitStack) -> tqdm:
    """Its clock runs on through the long optimisations, in which nothing is counted."""
    line, seconds, stopped = "Compiling: {n_fmt} functions, {elapsed} gone", refresh_seconds(), threading.Event()
    bar = stack.enter_context(tqdm(bar_format=line, mininterval=float("inf"), disable=not is_shown))

    def tick() -> None:
        while not stopped.wait(seconds):
            bar.refresh()

    clock = threading.Thread(target=tick, daemon=True)
    clock.start()
    stack.callback(clock.join)
    stack.callback(stopped.set)
    return bar


def compile_ahead(exercises: Sequence[Exercise], progressbar: bool = True, cores: int | None = None) -> None:
    """Run each exercise once a process. If a kernel is not in the cache, a helper works from the last one back."""
    with _lock, ExitStack() as stack:
        waiting, bars = [exercise for exercise in dict.fromkeys(exercises) if exercise not in _done], list[tqdm]()

        def heard() -> None:
            if not bars:
                bars.append(_start_progress(progressbar, stack))
                if waiting and not UNCACHED and min(cores or CPU_COUNT, CPU_COUNT) > 1:
                    _start_helper(waiting[::-1], stack)
            bars[0].update()

        with event.install_listener("numba:compile", CompileListener(heard)):
            while waiting:
                function, *arguments = exercise = waiting.pop(0)
                function(*arguments)
                _done.add(exercise)
