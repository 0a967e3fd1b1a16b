"""Run one stage of a fit, with a progress bar."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from tqdm import tqdm

from pymc_dgm.fitting.executors import Executor

_FORMAT = "{desc}: {percentage:3.0f}%|{bar:25}| {n_fmt}/{total_fmt}, {elapsed} gone, {remaining} left"


@dataclass
class Stages:
    executor: Executor
    progressbar: bool

    @contextmanager
    def progress(self, title: str, total: int, done: int = 0) -> Iterator[Callable[[], Any]]:
        """Yield a function that counts one more task as finished."""
        is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
        options = {"mininterval": 0.2 if is_watched else 5.0, "smoothing": 0, "bar_format": _FORMAT}
        with tqdm(desc=title, total=total, initial=done, disable=not self.progressbar, **options) as bar:
            yield bar.update

    def gather(
        self,
        function: Callable[..., Any],
        shared: Sequence[Any],
        items: Sequence[Any],
        advance: Callable[[], Any],
    ) -> list[Any]:
        """Results in the order of the items, with None where a task failed.

        A node that fails here will fail again, and be named, when it is sampled.
        """
        results: list[Any] = [None] * len(items)

        def done(place: int, result: Any) -> None:
            results[place] = result
            advance()

        self.executor.run(function, shared, items, done)
        if all(isinstance(result, Exception) for result in results):
            raise results[0]
        return [None if isinstance(result, Exception) else result for result in results]
