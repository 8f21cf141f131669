"""What follows one request from thread to thread: the control of its solve, and its notices."""

import logging
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

from runtime.solving.control import Control

T = TypeVar("T")

MAX_NOTICES = 50  # Of one request.
_current_notices: ContextVar[list[str] | None] = ContextVar("notices", default=None)


@dataclass(eq=False)
class RequestContext:
    """Lets the service watch and stop one request's solve, and collects its notices."""

    control: Control = field(default_factory=Control)
    notices: list[str] = field(default_factory=list)

    def run(self, function: Callable[[], T]) -> T:
        """Call a function in the current thread, and keep the notices that it raises."""
        token = _current_notices.set(self.notices)
        try:
            return function()
        finally:
            _current_notices.reset(token)


class NoticeRouter(logging.Handler):
    """Gives each notice to the request whose thread raised it, and the others to `fallback`."""

    def __init__(self, fallback: Callable[[str], None]) -> None:
        super().__init__()
        self._fallback = fallback

    def emit(self, record: logging.LogRecord) -> None:
        """Pass a notice on. A request keeps each text only once."""
        notices = _current_notices.get()
        message = record.getMessage()
        if notices is None:
            self._fallback(message)
        elif message not in notices and len(notices) < MAX_NOTICES:
            notices.append(message)
