"""Solve a stream of instances on several workers, with the results in order and memory bounded.

The stream is cut into chunks, each of which is one task for a worker. Only a few chunks are read
ahead of the results.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, wait
from itertools import chain, islice
from typing import Generic, NamedTuple, TypeVar

from runtime.model.instance import Instance
from runtime.model.result import Failure, Result
from runtime.policy.backends.base import GPU_PAIR_BUDGET, Backend
from runtime.policy.construct import rollout_memory
from runtime.problems import network_name
from runtime.solving.control import Control
from runtime.solving.cores import thread_pool
from runtime.solving.options import SolveOptions
from runtime.solving.pipeline import Pipeline
from runtime.solving.policy_stage import PolicyOutput

T = TypeVar("T")
Pending = Callable[[], list[Result]]  # Waits for results. An interrupt may leave the list short.

MAX_CHUNK_ITEMS = 256


class BatchItem(NamedTuple, Generic[T]):
    """One input of a batch, with whatever the caller wants back beside its result."""

    work: Instance | Result | Failure  # What is no instance passes through in its place.
    tag: T


class Workers(ABC):
    """Where chunks of instances are solved."""

    count: int
    chunk_budget: int  # As `Backend.pair_budget`; 0 hands instances out one by one.

    @abstractmethod
    def submit(self, instances: list[Instance], is_only_input: bool) -> Pending:
        """Start on some instances. `is_only_input` says that the batch is this one instance."""

    @abstractmethod
    def close(self) -> None:
        """Drop what has not started, and release everything."""


class ThreadWorkers(Workers):
    """Threads of this process. They suffice, since networks and searches run without the GIL."""

    def __init__(
        self, pipeline: Pipeline, options: SolveOptions, control: Control, count: int
    ) -> None:
        self.count = count
        self._pipeline = pipeline
        self._options = options
        self._control = control
        self._on_gpu = pipeline.cache.gpu is not None and options.runs_policy
        if self._on_gpu:
            self.chunk_budget = 0 if options.time_limit else GPU_PAIR_BUDGET
        else:
            self.chunk_budget = cpu_chunk_budget(options)
        self._pool = thread_pool(count)
        self._running: list[Future[list[Result]]] = []
        self._loaded_networks: set[str] = set()

    def submit(self, instances: list[Instance], is_only_input: bool) -> Pending:
        """Queue the instances on the pool. An only input gets all cores."""
        pipeline, options, control = self._pipeline, self._options, self._control
        cores = self.count if is_only_input else 1
        self._running = [future for future in self._running if not future.done()]
        self._load(instances)

        def solve() -> list[Result]:
            if control.stop.is_set() and not is_only_input:
                return []
            return pipeline.solve(instances, options, control, cores)

        def finish(output: PolicyOutput) -> list[Result]:
            return [pipeline.finish(output, options, control, cores)]

        if self._on_gpu:  # This thread alone drives the device; the pool does the search.
            outputs = pipeline.run_policy(instances, options, control)
            futures = [self._pool.submit(finish, output) for output in outputs]
        else:
            futures = [self._pool.submit(solve)]
        self._running += futures
        return lambda: [result for future in futures for result in future.result()]

    def _load(self, instances: list[Instance]) -> None:
        for instance in instances:
            network = network_name(instance)
            if network not in self._loaded_networks:
                wait(self._running)  # Loading holds the GIL, which must not slow a timed search.
                self._pipeline.load(instance, self._options)
                self._loaded_networks.add(network)

    def close(self) -> None:
        """Drop what has not started, and wait for the rest."""
        self._pool.shutdown(cancel_futures=True)


def cpu_chunk_budget(options: SolveOptions) -> int:
    """How large a chunk may be on a CPU.

    Batching pays where the policy is all of the work. A search is best shared out singly.
    """
    if options.search or options.time_limit is not None:
        return 0
    return Backend.pair_budget // options.samples


def solve_all(
    items: Iterable[BatchItem[T]], workers: Workers, control: Control
) -> Generator[tuple[BatchItem[T], Result | Failure], None, None]:
    """Yield each item with its result. After a stop, those that were not started are left out."""
    queue: deque[tuple[list[BatchItem[T]], Pending]] = deque()
    try:
        items = iter(items)
        head = list(islice(items, 2))
        for chunk in _chunks(chain(head, items), workers.chunk_budget):
            instances = [item.work for item in chunk if isinstance(item.work, Instance)]
            pending = workers.submit(instances, len(head) == 1) if instances else _no_results
            queue.append((chunk, pending))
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


def _no_results() -> list[Result]:
    return []


def _chunks(items: Iterable[BatchItem[T]], budget: int) -> Iterator[list[BatchItem[T]]]:
    """Cut the items into runs that fit the budget. They never depend on the number of workers."""
    chunk: list[BatchItem[T]] = []
    used = 0
    for item in items:
        size = rollout_memory(item.work.shape) if isinstance(item.work, Instance) else 0
        if chunk and used + size > budget:
            yield chunk
            chunk, used = [], 0
        chunk.append(item)
        used += size
        if used >= budget or len(chunk) == MAX_CHUNK_ITEMS:
            yield chunk
            chunk, used = [], 0
    if chunk:
        yield chunk


def _collect(
    chunk: list[BatchItem[T]], pending: Pending
) -> Iterator[tuple[BatchItem[T], Result | Failure]]:
    """Wait for a chunk, and pair its items with their results."""
    results = iter(pending())
    for item in chunk:
        result = next(results, None) if isinstance(item.work, Instance) else item.work
        if result is not None:
            yield item, result
