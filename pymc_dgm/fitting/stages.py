"""Run one stage of a fit, with a progress bar and further tries for tasks that fail."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from tqdm import tqdm

from pymc_dgm.errors import FitError
from pymc_dgm.fitting.executors import Done, Executor
from pymc_dgm.sampling.compiling import refresh_seconds

TRIES = 3
_FORMAT = "{desc}: {percentage:3.0f}%|{bar:25}| {n_fmt}/{total_fmt}, {elapsed} gone, {remaining} left"
_log = logging.getLogger("pymc_dgm")


def describe_error(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


@dataclass
class Stages:
    executor: Executor
    progressbar: bool

    @contextmanager
    def progress(self, title: str, total: int, done: int = 0) -> Iterator[Callable[[], Any]]:
        """Yield a function that counts one more task as finished."""
        options = {"mininterval": refresh_seconds(), "smoothing": 0, "bar_format": _FORMAT}
        with tqdm(desc=title, total=total, initial=done, disable=not self.progressbar, **options) as bar:
            yield bar.update

    def run(
        self, function: Callable[..., Any], shared: Sequence[Any], items: Mapping[int, Any], done: Done
    ) -> dict[int, Exception]:
        """Run a task for each item, and pass its key and result to ``done``. Returns the errors of those that failed.

        A task must not change its item, so that a further try gives the same result.
        """
        waiting, errors = list(items), dict[int, Exception]()

        def sort(place: int, result: Any) -> None:
            if isinstance(result, Exception):
                _log.debug("Task %d failed", waiting[place], exc_info=result)
                errors[waiting[place]] = result
            else:
                done(waiting[place], result)

        for _ in range(TRIES):
            errors.clear()
            if waiting:
                self.executor.run(function, shared, [items[key] for key in waiting], sort)
            waiting = sorted(errors)
        return {key: errors[key] for key in waiting}

    def gather(
        self,
        function: Callable[..., Any],
        shared: Sequence[Any],
        items: Mapping[int, Any],
        failure: Callable[[list[int], str], str],
        advance: Callable[[], Any],
    ) -> dict[int, Any]:
        """All results, in the order of the items. ``failure`` words the error, from the keys and the first cause."""
        results = {}

        def done(key: int, result: Any) -> None:
            results[key] = result
            advance()

        if errors := self.run(function, shared, items, done):
            first = next(iter(errors.values()))
            raise FitError(failure(list(errors), describe_error(first))) from first
        return {key: results[key] for key in items}
