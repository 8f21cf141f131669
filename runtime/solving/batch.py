"""Solve a stream of instances on several workers: results in order, memory bounded."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, wait
from itertools import chain, islice
from typing import Any, Generic, NamedTuple, TypeVar

from runtime.model.instance import Instance
from runtime.model.result import Failure, Result
from runtime.policy.backends.base import GPU_PAIR_BUDGET, Backend
from runtime.policy.construct import rollout_memory
from runtime.solving.control import Control
from runtime.solving.cores import thread_pool
from runtime.solving.options import SolveOptions
from runtime.solving.pipeline import Pipeline

T = TypeVar("T")
Pending = Callable[[], list[Result]]  # Waits for results. An interrupt may leave the list short.

LONGEST_WINDOW = 256


class BatchItem(NamedTuple, Generic[T]):
    work: Instance | Result | Failure  # What is no instance passes through in its place.
    tag: T


class Workers(ABC):
    count: int
    window_budget: int  # As `Backend.pair_budget`; 0 hands instances out one by one.

    @abstractmethod
    def submit(self, instances: list[Instance], alone: bool) -> Pending:
        """Start on some instances. `alone` says that the batch is this one instance."""

    @abstractmethod
    def close(self) -> None:
        """Drop what has not started, and release everything."""


class ThreadWorkers(Workers):
    """Threads are enough: ONNX Runtime and the search kernels run without the GIL."""

    def __init__(
        self, pipeline: Pipeline, options: SolveOptions, control: Control, count: int
    ) -> None:
        self._pipeline, self._options, self._control, self.count = pipeline, options, control, count
        self._on_gpu = pipeline.cache.gpu is not None and options.runs_policy
        if self._on_gpu:
            self.window_budget = 0 if options.time_limit else GPU_PAIR_BUDGET
        else:
            self.window_budget = window_budget(options)
        self._pool = thread_pool(count)
        self._running: list[Future[Any]] = []
        self._loaded: set[str] = set()

    def submit(self, instances: list[Instance], alone: bool) -> Pending:
        pipeline, options, control = self._pipeline, self._options, self._control
        cores = self.count if alone else 1
        self._running = [future for future in self._running if not future.done()]
        for instance in instances:
            if instance.network not in self._loaded:
                wait(self._running)  # Loading holds the GIL, which must not slow a timed search.
                pipeline.load(instance, options)
                self._loaded.add(instance.network)

        def solve() -> list[Result]:
            stopped = control.stop.is_set() and not alone
            return [] if stopped else pipeline.solve(instances, options, control, cores)

        if not self._on_gpu:
            self._running.append(self._pool.submit(solve))
            return self._running[-1].result
        # This thread alone drives the device; the pool does the search.
        futures = [
            self._pool.submit(pipeline.finish, each, options, control, cores)
            for each in pipeline.run_policy(instances, options, control)
        ]
        self._running += futures
        return lambda: [future.result() for future in futures]

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def window_budget(options: SolveOptions) -> int:
    """Batching pays where the policy is all of the work; a search is best shared out singly."""
    batched = not options.search and options.time_limit is None
    return Backend.pair_budget // options.samples if batched else 0


def solve_all(
    items: Iterable[BatchItem[T]], workers: Workers, control: Control
) -> Generator[tuple[BatchItem[T], Result | Failure], None, None]:
    """Each item with its result. After a stop, those that were not started are left out."""
    queue: deque[tuple[list[BatchItem[T]], Pending]] = deque()
    try:
        items = iter(items)
        head = list(islice(items, 2))
        alone = len(head) == 1
        for window in _windows(chain(head, items), workers.window_budget):
            instances = [item.work for item in window if isinstance(item.work, Instance)]
            queue.append((window, workers.submit(instances, alone) if instances else list))
            if len(queue) > 2 * workers.count:
                yield from _collect(*queue.popleft())
            if control.stop.is_set():
                break
        while queue:
            yield from _collect(*queue.popleft())
    except BaseException:
        control.stop.set()
        raise
    finally:
        workers.close()


def _windows(items: Iterable[BatchItem[T]], budget: int) -> Iterator[list[BatchItem[T]]]:
    """Runs of items that fit the budget. They never depend on the number of workers."""
    window: list[BatchItem[T]] = []
    used = 0
    for item in items:
        size = rollout_memory(item.work.shape) if isinstance(item.work, Instance) else 0
        if window and used + size > budget:
            yield window
            window, used = [], 0
        window.append(item)
        used += size
        if used >= budget or len(window) == LONGEST_WINDOW:
            yield window
            window, used = [], 0
    if window:
        yield window


def _collect(
    window: list[BatchItem[T]], pending: Pending
) -> Iterator[tuple[BatchItem[T], Result | Failure]]:
    results = iter(pending())
    for item in window:
        result = next(results, None) if isinstance(item.work, Instance) else item.work
        if result is not None:
            yield item, result
