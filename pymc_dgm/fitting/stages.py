"""Run one stage of a fit, with a progress bar and further tries for tasks that fail."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from tqdm import tqdm

from pymc_dgm.errors import FitError, listing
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
    names: Sequence[Any]  # of the nodes

    @contextmanager
    def progress(self, title: str, total: int, done: int = 0) -> Iterator[Callable[[], Any]]:
        """Yield a function that counts one more task as finished."""
        options = {"mininterval": refresh_seconds(), "smoothing": 0, "bar_format": _FORMAT}
        with tqdm(desc=title, total=total, initial=done, disable=not self.progressbar, **options) as bar:
            yield bar.update

    def run(
        self, function: Callable[..., Any], shared: Sequence[Any], items: Mapping[int, Any], done: Done
    ) -> dict[int, Exception]:
        """Run each node's task and pass the results to ``done``. Returns the errors of those that always failed.

        A task must not change its item, so that a further try gives the same result.
        """
        nodes, errors = list(items), dict[int, Exception]()

        def sort(place: int, result: Any) -> None:
            if isinstance(result, Exception):
                _log.debug("Node %r failed", self.names[nodes[place]], exc_info=result)
                errors[nodes[place]] = result
            else:
                done(nodes[place], result)

        for _ in range(TRIES):
            errors.clear()
            if nodes:
                self.executor.run(function, shared, [items[node] for node in nodes], sort)
            nodes = sorted(errors)
        return {node: errors[node] for node in nodes}

    def repeat(self, title: str, function: Callable[..., Any], shared: Any, items: Sequence[Any]) -> list[Any]:
        """The results of tasks that are each a whole study and not one node."""
        results, stages = {}, replace(self, names=range(len(items)))
        with self.executor.session(), self.progress(title, len(items)) as advance:

            def done(place: int, result: Any) -> None:
                results[place] = result
                advance()

            if errors := stages.run(function, [self.executor.share(shared)], dict(enumerate(items)), done):
                raise FitError(f"{title} failed ({describe_error(first := next(iter(errors.values())))}).") from first
        return [results[place] for place in range(len(items))]

    def gather(
        self,
        purpose: str,
        function: Callable[..., Any],
        shared: Sequence[Any],
        items: Mapping[int, Any],
        advance: Callable[[], Any] = lambda: None,
    ) -> list[Any]:
        """All results, in the order of the items, for a stage on which every node's result depends."""
        results = {}

        def done(node: int, result: Any) -> None:
            results[node] = result
            advance()

        if errors := self.run(function, shared, items, done):
            first = next(iter(errors.values()))
            raise FitError(
                f"{purpose} failed {TRIES} times at {listing(self.names[node] for node in errors)} "
                f"({describe_error(first)}). Every node's result depends on it, so the fit has stopped. If memory "
                "ran out, use fewer cores; otherwise leave the column out with exclude=."
            ) from first
        return [results[node] for node in items]
