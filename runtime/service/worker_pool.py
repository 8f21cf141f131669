"""The worker threads, the queue in front of them, and the background solves that are kept.

The queue is the thread pool's own. `WorkerPool.admit` bounds its length, and `WorkerPool.run` and
`WorkerPool.start_background` put work into it. The pool's tables are changed only in the event
loop's thread, so nothing here needs a lock.
"""

import asyncio
import logging
import secrets
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Literal, TypeVar

from runtime.errors import ParcoError
from runtime.model.instance import Instance
from runtime.model.result import Result
from runtime.service.context import RequestContext
from runtime.service.limits import QUEUE_SECONDS, Limits, RefusedError

T = TypeVar("T")
SolveState = Literal["queued", "running", "done", "stopped", "failed"]


@dataclass(eq=False)
class BackgroundSolve:
    """A solve that outlasts its request. The HTTP interface calls it a job."""

    context: RequestContext
    instance: Instance
    id: str = field(default_factory=lambda: secrets.token_urlsafe(16))
    state: SolveState = "queued"
    result: Result | None = None  # The final one.
    error: str | None = None
    ended_at: float | None = None  # On `time.monotonic`.
    queued: "Future[Result | None] | None" = None  # Its place in the workers' queue.
    asyncio_task: asyncio.Task[None] | None = None  # Waits for the worker, and notes the outcome.

    def best_result(self) -> Result | None:
        """Give the final result, or else a recent one. At first there is none."""
        return self.result or self.context.control.best()


class WorkerPool:
    """Runs requests and background solves in the order of their arrival, each on one thread."""

    def __init__(self, num_workers: int, limits: Limits) -> None:
        self.num_workers = num_workers
        self.limits = limits
        self.admitted: set[RequestContext] = set()  # All that are uploading, queued or running.
        self.background_solves: dict[str, BackgroundSolve] = {}  # By id.
        self.is_closing = False
        self._executor = ThreadPoolExecutor(num_workers)

    @contextmanager
    def admit(self) -> Iterator[RequestContext]:
        """Reserve a place for a request, or refuse it if the workers and the queue are full.

        The place is free again after the block, unless a background solve has taken it over.
        """
        if self.is_closing:
            raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, "the service is stopping")
        if len(self.admitted) >= self.num_workers + self.limits.queue:
            raise RefusedError(
                HTTPStatus.SERVICE_UNAVAILABLE, "the service is busy: its queue is full"
            )
        context = RequestContext()
        self.admitted.add(context)
        try:
            yield context
        finally:
            if not any(solve.context is context for solve in self.background_solves.values()):
                self.admitted.discard(context)

    async def run(
        self, context: RequestContext, work: Callable[[], T], disconnected: asyncio.Future[object]
    ) -> T:
        """Queue a request's work, and wait for what it returns.

        The request is refused if it gets no worker in time. Its solve is stopped early at the
        service's time limit, or once the client has `disconnected`.
        """
        loop = asyncio.get_running_loop()
        stop = context.control.stop
        timers: list[asyncio.TimerHandle] = []

        def start_stop_timer() -> None:
            # A little more than the limit, which counts neither reading nor answering.
            seconds = self.limits.max_seconds * 1.1 + 1
            timers.append(loop.call_later(seconds, stop.set))

        def run_on_worker() -> T:
            loop.call_soon_threadsafe(start_stop_timer)
            return context.run(work)

        queued = self._executor.submit(run_on_worker)
        outcome = asyncio.wrap_future(queued)
        timers.append(loop.call_later(QUEUE_SECONDS, queued.cancel))  # No effect once it runs.
        try:
            either: list[asyncio.Future[T] | asyncio.Future[object]] = [outcome, disconnected]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if not outcome.done():
                stop.set()
                queued.cancel()
                await asyncio.wait([outcome])  # The place is taken until the worker is free.
            if outcome.cancelled():
                raise RefusedError(
                    HTTPStatus.SERVICE_UNAVAILABLE,
                    "the service is busy: no worker came free in time",
                )
            return outcome.result()
        finally:
            for timer in timers:
                timer.cancel()

    async def run_to_the_end(self, context: RequestContext, work: Callable[[], T]) -> T:
        """Queue work that goes on without its client, for however long it must wait."""
        return await asyncio.wrap_future(self._executor.submit(context.run, work))

    def start_background(
        self, context: RequestContext, instance: Instance, work: Callable[[], Result]
    ) -> BackgroundSolve:
        """Queue a request's solve without waiting for it. The oldest ended ones make room."""
        self._forget_ended(max_kept=self.limits.kept_jobs - 1)
        num_kept = len(self.background_solves)
        if num_kept >= self.limits.kept_jobs:
            reason = f"{num_kept} jobs are unfinished, which is the limit"
            raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, reason)
        solve = BackgroundSolve(context, instance)
        self.background_solves[solve.id] = solve
        solve.asyncio_task = asyncio.create_task(self._run_background(solve, work))
        return solve

    async def _run_background(self, solve: BackgroundSolve, work: Callable[[], Result]) -> None:
        def run_on_worker() -> Result | None:
            if solve.context.control.stop.is_set():
                return None
            solve.state = "running"
            return solve.context.run(work)

        try:
            solve.queued = self._executor.submit(run_on_worker)
            outcome = asyncio.wrap_future(solve.queued)
            await asyncio.wait([outcome])
            solve.result = None if outcome.cancelled() else outcome.result()
            if solve.result is None or solve.result.interrupted:
                solve.state = "stopped"
            else:
                solve.state = "done"
        except ParcoError as error:
            solve.state = "failed"
            solve.error = str(error)
        except Exception:
            solve.state = "failed"
            solve.error = "internal error"
            logging.getLogger("uvicorn.error").exception("A job failed")
        finally:
            solve.ended_at = time.monotonic()
            self.admitted.discard(solve.context)

    async def stop_background(self, solve: BackgroundSolve) -> None:
        """End a background solve. If it has begun, wait for its best plan."""
        solve.context.control.stop.set()
        await asyncio.sleep(0)  # One that was only just started joins the queue first.
        if solve.queued is not None:
            solve.queued.cancel()  # No effect once it runs.
        if solve.asyncio_task is not None:
            await asyncio.wait([solve.asyncio_task])

    def find_background(self, id_: str) -> BackgroundSolve:
        """Look up a background solve, or refuse the request if it is not kept."""
        self._forget_ended(max_kept=self.limits.kept_jobs)
        if id_ not in self.background_solves:
            reason = "there is no such job, or it is no longer kept"
            raise RefusedError(HTTPStatus.NOT_FOUND, reason)
        return self.background_solves[id_]

    def _forget_ended(self, max_kept: int) -> None:
        """Drop ended solves, the oldest first, that have expired or are too many."""
        ended = sorted(
            (solve.ended_at, id_)
            for id_, solve in self.background_solves.items()
            if solve.ended_at is not None
        )
        for ended_at, id_ in ended:
            has_expired = time.monotonic() - ended_at > self.limits.keep_seconds
            if has_expired or len(self.background_solves) > max_kept:
                del self.background_solves[id_]

    def close(self) -> None:
        """Take nothing new, and let all that runs end with its best plan so far."""
        self.is_closing = True
        for context in list(self.admitted):
            context.control.stop.set()
