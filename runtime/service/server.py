"""Start the service warm, and stop it without losing a plan."""

import gc
import logging
import signal
import socket
import sys
from contextlib import ExitStack, suppress
from functools import partial
from types import FrameType
from typing import NamedTuple

import python_multipart  # noqa: F401  # Missing, it should fail now and not at the first form.
import uvicorn

from runtime.errors import InputError
from runtime.files import shipped
from runtime.output.progress import Progress
from runtime.roads import open_roads
from runtime.service.app import application
from runtime.service.desk import Desk, NoticeRouter, Ticket
from runtime.service.guard import Guard, is_loopback
from runtime.service.limits import Limits
from runtime.service.orders import Order, Query, Upload
from runtime.service.work import Work
from runtime.solving.pipeline import Pipeline

SHORTEST_TOKEN = 16
FAREWELL_SECONDS = 20  # For the last answers to go out.


class Door(NamedTuple):
    """Where the service listens, and to whom."""

    host: str
    port: int
    names: tuple[str, ...]  # Further values of `Host`.
    token: str | None


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, desk: Desk, url: str) -> None:
        super().__init__(config)
        self._desk, self._url = desk, url

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        print(f"Ready at {self._url}", file=sys.stderr, flush=True)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self._desk.close()
        self.force_exit, self.should_exit = self.should_exit, True  # A second signal does not wait.


def serve(door: Door, pipeline: Pipeline, workers: int, limits: Limits, roads: str | None) -> None:
    """Run until SIGTERM or Ctrl-C."""
    if door.token is None and not is_loopback(door.host):
        raise InputError(f"others can reach {door.host!r}, so it needs a token. Set PARCO_TOKEN")
    if door.token is not None and not (len(door.token) >= SHORTEST_TOKEN and door.token.isascii()):
        raise InputError(f"the token must have at least {SHORTEST_TOKEN} characters, all ASCII")
    progress = Progress()
    logging.getLogger("runtime").addHandler(
        NoticeRouter(lambda text: progress.say(f"note: {text}"))
    )
    signal.signal(
        signal.SIGTERM, lambda *_: sys.exit(0)
    )  # While warming up, and so that OSRM ends.
    with ExitStack() as stack:
        listener = stack.enter_context(_bound(door))
        osrm = None if roads is None else stack.enter_context(open_roads(roads))
        pipeline.prepare(workers, partial(progress.update, doing="compiling"))
        _rehearse(Work(pipeline, Limits(), None), pipeline)
        progress.close()
        desk = Desk(workers, limits)
        names = [door.host, *door.names, *[socket.gethostname()] * (not is_loopback(door.host))]
        config = uvicorn.Config(
            Guard(application(Work(pipeline, limits, osrm), desk), names, door.token),
            lifespan="off",
            ws="none",
            log_level="warning",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=FAREWELL_SECONDS,
        )
        gc.freeze()  # Searching all that is loaded for garbage would stall answers.
        host = f"[{door.host}]" if ":" in door.host else door.host
        _Server(config, desk, f"http://{host}:{listener.getsockname()[1]}").run([listener])


def _bound(door: Door) -> socket.socket:
    """Bound but not yet listening: a taken port fails at once, and nobody waits for the warm-up."""
    family = socket.AF_INET6 if ":" in door.host else socket.AF_INET
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if sys.platform != "win32":  # There it would let two servers share the port.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((door.host, door.port))
    except OSError as error:
        listener.close()
        raise InputError(f"cannot listen on {door.host}:{door.port}: {error.strerror}") from None
    return listener


def _rehearse(work: Work, pipeline: Pipeline) -> None:
    """Solve the examples, which loads every reader, so that no client pays for that."""
    for path in sorted(shipped("instances").glob("*.*")):
        query, ticket = Query(time_limit=0.02, policy=pipeline.cache.artifacts is None), Ticket()
        with suppress(InputError):
            ticket.run(partial(work.solve, Order(query, [Upload("", path.read_bytes())]), ticket))
