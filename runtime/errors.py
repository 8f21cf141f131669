"""The one family of exceptions that the package raises on purpose."""

import difflib
from collections.abc import Iterable

MAX_LISTED = 30  # Known names in one message.


class ParcoError(Exception):
    """Base class of every error that is not a bug."""


class InputError(ParcoError, ValueError):
    """An instance, a file or an option cannot be used."""


class BackendError(ParcoError, RuntimeError):
    """A model, GPU, engine, cluster or optional package cannot be used."""


def missing_extra(what: str, extra: str) -> BackendError:
    """The error for a feature whose optional packages are absent."""
    return BackendError(
        f"{what} needs the '{extra}' extra. In the project's folder, run: pip install "
        f'".[{extra}]"'
    )


def suggestion(name: str, known: Iterable[str]) -> str:
    """Finish a message about an unknown `name`: with the closest known one, or else with a list."""
    names = list(known)
    close = difflib.get_close_matches(name.lower(), names, 1)
    if close:
        return f"; did you mean {close[0]!r}?"
    listed = ", ".join(names[:MAX_LISTED])
    if len(names) > MAX_LISTED:
        listed += ", ..."
    return f"; expected one of {listed}"
