"""Start the service warm, and stop it without losing a plan."""

import gc
import logging
import signal
import socket
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from types import FrameType
from typing import NamedTuple

import python_multipart  # noqa: F401  # Missing, it should fail now and not at the first form.
import uvicorn
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from runtime.desk.intake import Intake
from runtime.desk.store import Store, default_path
from runtime.desk.workflow import Desk
from runtime.errors import InputError
from runtime.files import shipped
from runtime.output.progress import Progress
from runtime.roads.geocoder import Geocoder
from runtime.roads.sources import open_roads
from runtime.service.app import create_app
from runtime.service.context import NoticeRouter, RequestContext
from runtime.service.desk_routes import DeskEndpoints
from runtime.service.guard import Guard, is_loopback
from runtime.service.handlers import SolverHandlers
from runtime.service.limits import Limits
from runtime.service.query import Query
from runtime.service.solve_request import SolveRequest, Upload
from runtime.service.worker_pool import WorkerPool
from runtime.solving.pipeline import Pipeline

MIN_TOKEN_LENGTH = 16
SHUTDOWN_SECONDS = 20  # For the last answers to go out.
WARM_UP_SECONDS = 0.02  # The time limit of each example.


class ListenConfig(NamedTuple):
    """Where the service listens, and whom it answers."""

    host: str
    port: int  # 0 takes a free one.
    extra_hosts: tuple[str, ...]  # Further values of `Host` that are accepted.
    token: str | None
    origins: tuple[str, ...] = ()  # The other sites whose pages may call it.

    @property
    def is_ipv6(self) -> bool:
        """Whether the host is an IPv6 address."""
        return ":" in self.host

    def allowed_hosts(self) -> list[str]:
        """List the names by which clients may address the service, beside loopback's."""
        hosts = [self.host, *self.extra_hosts]
        if not is_loopback(self.host):
            hosts.append(socket.gethostname())
        return hosts


class _Server(uvicorn.Server):
    """Says when it is ready, and on a signal stops the solves so that they can still answer."""

    def __init__(self, config: uvicorn.Config, pool: WorkerPool, url: str) -> None:
        super().__init__(config)
        self._pool = pool
        self._url = url

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        print(f"Ready at {self._url}", file=sys.stderr, flush=True)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self._pool.close()
        self.force_exit = self.should_exit  # A second signal does not wait.
        self.should_exit = True


class DeskConfig(NamedTuple):
    """Where the page keeps its days, and where it looks addresses up."""

    store: Path | None = None  # By default in the user's data folder.
    geocoder: str | None = None


def serve(
    listen: ListenConfig,
    pipeline: Pipeline,
    num_workers: int,
    limits: Limits,
    roads: Sequence[str],
    desk_config: DeskConfig,
) -> None:
    """Load everything, then answer requests until SIGTERM or Ctrl-C."""
    _check_token(listen)
    store = Store(desk_config.store or default_path())
    find_address = Geocoder(desk_config.geocoder).find if desk_config.geocoder else None
    progress = Progress()
    notice_router = NoticeRouter(fallback=lambda text: progress.say(f"note: {text}"))
    logging.getLogger("runtime").addHandler(notice_router)
    # This holds while warming up, and unwinds the stack, so that a local OSRM ends too.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))

    with ExitStack() as stack:
        listener = stack.enter_context(_bind_socket(listen))
        opened_roads = stack.enter_context(open_roads(roads)) if roads else None
        pipeline.prepare(num_workers, partial(progress.update, doing="compiling"))
        _warm_up(pipeline)
        progress.close()

        pool = WorkerPool(num_workers, limits)
        desk = Desk(store, Intake(store, opened_roads, find_address, limits.max_tasks))
        handlers = SolverHandlers(pipeline, limits, opened_roads)
        app = create_app(handlers, pool, DeskEndpoints(desk, pipeline, pool))
        config = uvicorn.Config(
            _guarded(app, listen),
            lifespan="off",
            ws="none",
            log_level="warning",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=SHUTDOWN_SECONDS,
        )
        gc.freeze()  # Searching all that is loaded for garbage would stall answers.
        host = f"[{listen.host}]" if listen.is_ipv6 else listen.host
        port = listener.getsockname()[1]
        _Server(config, pool, f"http://{host}:{port}").run([listener])


def _guarded(app: ASGIApp, listen: ListenConfig) -> ASGIApp:
    guarded = Guard(app, listen.allowed_hosts(), listen.token, listen.origins)
    if not listen.origins:
        return guarded
    # Outside the guard, since a browser asks for leave without the token.
    methods = ["GET", "POST", "DELETE"]
    return CORSMiddleware(
        guarded,
        listen.origins,
        methods,
        ["*"],
        expose_headers=["Location"],
        allow_private_network=True,
    )


def _check_token(listen: ListenConfig) -> None:
    if listen.token is None:
        if not is_loopback(listen.host):
            raise InputError(
                f"others can reach {listen.host!r}, so it needs a token. Set PARCO_TOKEN"
            )
    elif len(listen.token) < MIN_TOKEN_LENGTH or not listen.token.isascii():
        raise InputError(f"the token must have at least {MIN_TOKEN_LENGTH} characters, all ASCII")


def _bind_socket(listen: ListenConfig) -> socket.socket:
    """Bind without listening yet: a taken port fails at once, and nobody waits for the warm-up."""
    family = socket.AF_INET6 if listen.is_ipv6 else socket.AF_INET
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if sys.platform != "win32":  # There it would let two servers share the port.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((listen.host, listen.port))
    except OSError as error:
        listener.close()
        address = f"{listen.host}:{listen.port}"
        raise InputError(f"cannot listen on {address}: {error.strerror}") from None
    return listener


def _warm_up(pipeline: Pipeline) -> None:
    """Solve the examples, which loads every reader, so that no client pays for that."""
    handlers = SolverHandlers(pipeline, Limits(), roads=None)
    has_shipped_models = pipeline.cache.artifacts is None  # A user's folder may lack some.
    for path in sorted(shipped("instances").glob("*.*")):
        query = Query(time_limit=WARM_UP_SECONDS, policy=has_shipped_models)
        request = SolveRequest(query, [Upload("", path.read_bytes())])
        context = RequestContext()
        with suppress(InputError):
            context.run(partial(handlers.solve, request, context))
