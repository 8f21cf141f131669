"""The workers, the queue in front of them, and the jobs that are kept.

All but `Ticket.run` happens in the event loop's thread, so nothing here needs a lock.
"""

import asyncio
import logging
import secrets
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from runtime.errors import ParcoError
from runtime.model.instance import Instance
from runtime.model.result import Result
from runtime.service.limits import QUEUE_SECONDS, Limits, RefusedError
from runtime.solving.control import Control

T = TypeVar("T")
MOST_NOTICES = 50
_notices: ContextVar[list[str] | None] = ContextVar("notices", default=None)


class NoticeRouter(logging.Handler):
    """Gives each notice to the request whose thread raised it, and the others to `fallback`."""

    def __init__(self, fallback: Callable[[str], None]) -> None:
        super().__init__()
        self._fallback = fallback

    def emit(self, record: logging.LogRecord) -> None:
        own, message = _notices.get(), record.getMessage()
        if own is None:
            self._fallback(message)
        elif message not in own and len(own) < MOST_NOTICES:
            own.append(message)


@dataclass(eq=False)
class Ticket:
    """One request's place at the desk."""

    control: Control = field(default_factory=Control)
    notices: list[str] = field(default_factory=list)

    def run(self, work: Callable[[], T]) -> T:
        """Do some of its work, in any thread."""
        token = _notices.set(self.notices)
        try:
            return work()
        finally:
            _notices.reset(token)


@dataclass(eq=False)
class Job:
    """A solve that outlasts its request."""

    ticket: Ticket
    instance: Instance
    id: str = field(default_factory=lambda: secrets.token_urlsafe(16))
    state: Literal["queued", "running", "done", "stopped", "failed"] = "queued"
    result: Result | None = None
    error: str | None = None
    ended: float | None = None  # On `time.monotonic`.
    task: asyncio.Task[None] | None = None

    def best(self) -> Result | None:
        """The final plan, or a recent one."""
        return self.result or self.ticket.control.best()


class Desk:
    """Each solve has one worker, which is one core."""

    def __init__(self, workers: int, limits: Limits) -> None:
        self.workers, self.limits = workers, limits
        self.tickets: set[Ticket] = set()
        self.jobs: dict[str, Job] = {}
        self.is_closing = False
        self._pool = ThreadPoolExecutor(workers)

    @contextmanager
    def admitted(self) -> Iterator[Ticket]:
        """A place for the length of the block, unless a job takes it over."""
        if self.is_closing or len(self.tickets) >= self.workers + self.limits.queue:
            raise RefusedError(503, "the service is " + ("stopping" if self.is_closing else "busy"))
        ticket = Ticket()
        self.tickets.add(ticket)
        try:
            yield ticket
        finally:
            if not any(job.ticket is ticket for job in self.jobs.values()):
                self.tickets.discard(ticket)

    async def attend(
        self, ticket: Ticket, work: Callable[[], T], hung_up: asyncio.Future[object]
    ) -> T:
        """Do a request's work on a worker. It ends early if the client leaves, or at the limit."""
        loop, stop, timers = asyncio.get_running_loop(), ticket.control.stop, []

        def begin() -> T:
            # A little more than the limit, which counts neither reading nor answering.
            seconds = self.limits.max_seconds * 1.1 + 1
            loop.call_soon_threadsafe(lambda: timers.append(loop.call_later(seconds, stop.set)))
            return ticket.run(work)

        waiting = self._pool.submit(begin)
        answer = asyncio.wrap_future(waiting)
        timers.append(loop.call_later(QUEUE_SECONDS, waiting.cancel))  # Only if it has not begun.
        try:
            either: list[asyncio.Future[Any]] = [answer, hung_up]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if not answer.done():
                stop.set()
                waiting.cancel()
                await asyncio.wait([answer])  # The place is taken until the worker is free.
            if answer.cancelled():
                raise RefusedError(503, "the service is busy")
            return answer.result()
        finally:
            for timer in timers:
                timer.cancel()

    def start(self, ticket: Ticket, instance: Instance, solve: Callable[[], Result]) -> Job:
        """Make a job of a request. The oldest ended jobs make room for it."""
        self._forget(self.limits.kept_jobs - 1)
        if len(self.jobs) >= self.limits.kept_jobs:
            raise RefusedError(503, f"{len(self.jobs)} jobs are unfinished, which is the limit")
        job = Job(ticket, instance)
        self.jobs[job.id] = job
        job.task = asyncio.create_task(self._see_through(job, solve))
        return job

    async def _see_through(self, job: Job, solve: Callable[[], Result]) -> None:
        def begin() -> Result | None:
            if job.ticket.control.stop.is_set():
                return None
            job.state = "running"
            return job.ticket.run(solve)

        try:
            job.result = await asyncio.wrap_future(self._pool.submit(begin))
            job.state = "done" if job.result and not job.result.interrupted else "stopped"
        except ParcoError as error:
            job.state, job.error = "failed", str(error)
        except Exception:
            job.state, job.error = "failed", "internal error"
            logging.getLogger("uvicorn.error").exception("A job failed")
        finally:
            job.ended = time.monotonic()
            self.tickets.discard(job.ticket)

    async def stop(self, job: Job) -> None:
        """End a job, with its best plan if it has begun."""
        job.ticket.control.stop.set()
        if job.state == "queued":
            job.state = "stopped"
        elif job.task is not None:
            await asyncio.wait([job.task])

    def job(self, id_: str) -> Job:
        """One that is still kept."""
        self._forget(self.limits.kept_jobs)
        if id_ not in self.jobs:
            raise RefusedError(404, "there is no such job, or it is no longer kept")
        return self.jobs[id_]

    def _forget(self, most: int) -> None:
        ended = sorted((job.ended, id_) for id_, job in self.jobs.items() if job.ended is not None)
        for moment, id_ in ended:
            if len(self.jobs) > most or time.monotonic() - moment > self.limits.keep_seconds:
                del self.jobs[id_]

    def close(self) -> None:
        """Take nothing new, and let all that runs end with its best plan so far."""
        self.is_closing = True
        for ticket in list(self.tickets):
            ticket.control.stop.set()
