"""The one loop over a table's nodes. The pilot, learning the prior, imputing and sampling all go through it."""

from collections.abc import Callable, Mapping
from typing import Any

from pymc_dgm.errors import listing
from pymc_dgm.fitting.completions import DesignSource
from pymc_dgm.fitting.executors import Done, Poll
from pymc_dgm.fitting.stages import TRIES, Stages
from pymc_dgm.free_memory import reuse_freed_memory
from pymc_dgm.messages import worded
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.regression.tally import WIDE_COLUMNS

# It takes a design, what all nodes are given (such as the prior), a node and a `Poll`.
NodeTask = Callable[[Any, Any, int, Poll], Any]


def _run_task(parameters: Parameters, source: DesignSource, given: Any, item: tuple[NodeTask, int], poll: Poll) -> Any:
    task, node = item
    if parameters.n_nodes >= WIDE_COLUMNS:
        reuse_freed_memory()
    return task(source.design(parameters), given, node, poll)


class NodeLoop:
    """The table is sent to each worker once. Call `use` to say how its missing cells are filled."""

    def __init__(self, stages: Stages, parameters: Parameters) -> None:
        self.stages, self.parameters = stages, parameters
        self._shared_parameters = stages.executor.share(parameters)

    def use(self, source: DesignSource) -> None:
        self._shared_source = self.stages.executor.share(source)

    def _inputs(self, given: Any, tasks: Mapping[int, NodeTask]) -> tuple[list[Any], dict[int, Any]]:
        shared = [self._shared_parameters, self._shared_source, self.stages.executor.share(given)]
        return shared, {node: (task, node) for node, task in tasks.items()}

    def run(self, tasks: Mapping[int, NodeTask], given: Any, done: Done) -> dict[int, Exception]:
        """Pass each node's result to ``done``, and return the errors of those that failed."""
        return self.stages.run(_run_task, *self._inputs(given, tasks), done)

    def gather(
        self, purpose: str, tasks: Mapping[int, NodeTask], given: Any, advance: Callable[[], Any] = lambda: None
    ) -> dict[int, Any]:
        """Each node's result, for a stage on which every node depends."""

        def failure(nodes: list[int], cause: str) -> str:
            names = listing(self.parameters.table.names[node] for node in nodes)
            return (
                f"{purpose} failed {TRIES} times at {names} ({cause}). Every node's result depends on it, so the fit "
                "has stopped. "
                + worded("If memory ran out, use fewer cores; otherwise leave the column out with {exclude=}.")
            )

        return self.stages.gather(_run_task, *self._inputs(given, tasks), failure, advance)
