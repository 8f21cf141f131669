"""Notices tell the user something that is no error. They are warnings of the `runtime` logger."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def notice(message: str) -> None:
    """Tell the user something that is no error."""
    messages = _collected.get()
    if messages is None:
        logging.getLogger("runtime").warning(message)
    elif message not in messages:
        messages.append(message)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Put this thread's notices inside the block into a list, in place of the log."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def silenced() -> Iterator[None]:
    """Drop this thread's notices inside the block, as for a file that will be read again."""
    with collected():
        yield
