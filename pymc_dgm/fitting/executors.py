"""Run tasks with Dask, on threads or on a cluster, behind one interface.

A task is ``function(*shared, item, poll)``. It calls ``poll`` now and then, which raises when the
fit has been stopped.
"""

import pickle
import sys
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import cache, partial
from itertools import islice
from typing import Any

import dask.threaded
from dask.system import CPU_COUNT
from threadpoolctl import ThreadpoolController

from pymc_dgm.errors import InputError
from pymc_dgm.settings import require_count

Poll = Callable[[], None]
Done = Callable[[int, Any], None]  # gets an item's position, and its result or exception

_WATCH_SECONDS = 5
# Tasks that a cluster has at once. To send tens of thousands keeps the client so busy that it loses its connection.
_IN_FLIGHT, _IN_FLIGHT_A_THREAD = 500, 4
_controller = cache(ThreadpoolController)
_blas_lock = threading.Lock()
_blas_limits: list[Any] = []


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The limit is process-wide, so the first task in sets it and the last one out lifts it."""
    with _blas_lock:
        limit = _blas_limits[0] if _blas_limits else _controller().limit(limits=1, user_api="blas")
        _blas_limits.append(limit)
    try:
        yield
    finally:
        with _blas_lock:
            limit = _blas_limits.pop()
            if not _blas_limits:
                limit.restore_original_limits()


def _attempt(function: Callable[..., Any], item: Any, poll: Callable[[], None] | None, *shared: Any) -> Any:
    with single_threaded_blas():
        try:
            return function(*shared, item, poll or (lambda: None))
        except Exception as error:  # One node's failure must not cost the others' work.
            return error


class Threads:
    """Threads suffice on one machine, because kernels release the GIL."""

    def __init__(self, cores: int | None) -> None:
        self.cores = CPU_COUNT if cores is None else require_count("cores", cores, 1)

    def session(self) -> AbstractContextManager[None]:
        return nullcontext()

    def share(self, value: Any) -> Any:
        return value

    def run(self, function: Callable[..., Any], shared: Sequence[Any], items: Sequence[Any], done: Done) -> None:
        stopped = threading.Event()

        def poll() -> None:
            if stopped.is_set():
                raise CancelledError

        graph = {("task", k): (partial(_attempt, function, item, poll, *shared),) for k, item in enumerate(items)}
        callbacks = [(None, None, None, lambda key, result, *_: done(key[1], result), None)]
        pool = ThreadPoolExecutor(self.cores, "pymc-dgm")
        try:
            dask.threaded.get(graph, list(graph), pool=pool, callbacks=callbacks, chunksize=1)
        finally:
            stopped.set()
            pool.shutdown(wait=False, cancel_futures=True)


class Cluster:
    cores = None  # of this machine, which are not limited

    def __init__(self, client: Any) -> None:
        self.client = client

    @contextmanager
    def session(self) -> Iterator[None]:
        """Hold this while waiting for tasks."""
        from distributed import get_worker, rejoin, secede

        stopped = threading.Event()
        with ExitStack() as stack:
            # A fit that is itself a task gives up its worker's thread, which its own tasks may need.
            with suppress(ValueError, KeyError, AttributeError):  # This is no task, or has done so already.
                get_worker()
                secede()
                stack.callback(rejoin)
            stack.callback(stopped.set)
            had_workers = self._watch(True)
            threading.Thread(target=self._keep_watching, args=(had_workers, stopped), daemon=True).start()
            yield

    def _watch(self, had_workers: bool) -> bool:
        has_workers = bool(self.client.nthreads())
        if had_workers and not has_workers:
            print("The Dask cluster has no workers. Waiting for one to start.", file=sys.stderr, flush=True)
        return has_workers

    def _keep_watching(self, has_workers: bool, stopped: threading.Event) -> None:
        with suppress(Exception):  # The fit itself reports a lost scheduler.
            while not stopped.wait(_WATCH_SECONDS):
                has_workers = self._watch(has_workers)

    def share(self, value: Any) -> Any:
        """Send a value once. Unlike scattered data, a task's result is remade if its workers die."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(pickle.loads, pickle.dumps(value), key=f"shared-{uuid.uuid4().hex}", retries=2)

    def run(self, function: Callable[..., Any], shared: Sequence[Any], items: Sequence[Any], done: Done) -> None:
        from distributed import as_completed

        name = f"{function.__name__}-{uuid.uuid4().hex}"
        waiting, pending, finished = iter(enumerate(items)), {}, as_completed(loop=self.client.loop)

        def submit(count: int) -> None:
            for place, item in islice(waiting, count):
                future = self.client.submit(partial(_attempt, function, item, None), *shared, key=(name, place))
                pending[future] = place
                finished.add(future)

        try:
            submit(max(_IN_FLIGHT, _IN_FLIGHT_A_THREAD * sum(self.client.nthreads().values())))
            for future in finished:
                try:
                    result = future.result()
                except Exception as error:
                    if future.status != "error":
                        raise ConnectionError(f"The cluster dropped the fit ({error!r}).") from error
                    result = error  # such as a task that killed several workers
                done(pending.pop(future), result)
                future.release()
                submit(1)
        finally:
            if pending and self.client.status == "running":
                self.client.cancel(list(pending))


class InTask:
    """Runs tasks one after another, inside a task of another executor. ``poll`` is that task's."""

    cores = 1

    def __init__(self, poll: Poll) -> None:
        self._poll = poll

    def session(self) -> AbstractContextManager[None]:
        return nullcontext()

    def share(self, value: Any) -> Any:
        return value

    def run(self, function: Callable[..., Any], shared: Sequence[Any], items: Sequence[Any], done: Done) -> None:
        for place, item in enumerate(items):
            done(place, function(*shared, item, self._poll))


Executor = Threads | Cluster | InTask


def choose_executor(client: Any, cores: int | None) -> Executor:
    """The client given; else the current one, unless ``cores`` asks for threads."""
    distributed = sys.modules.get("distributed")
    if client is not None:
        if distributed is None or not isinstance(client, distributed.Client):
            raise InputError(f"client must be a dask.distributed.Client, such as Client(address); got {client!r}.")
        return Cluster(client)
    if cores is None and distributed is not None:
        try:
            return Cluster(distributed.default_client())
        except ValueError:
            pass
    return Threads(cores)
