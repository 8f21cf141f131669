"""The one family of exceptions that the package raises on purpose."""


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
