"""Notices tell the user something that is no error. They are warnings of the `runtime` logger."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_silent = ContextVar("silent", default=False)


def notice(message: str) -> None:
    """Tell the user something that is no error."""
    if not _silent.get():
        logging.getLogger("runtime").warning(message)


@contextmanager
def silenced() -> Iterator[None]:
    """Drop this thread's notices inside the block, as for a file that will be read again."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)
