"""The error by which a reader says that a file is about something else."""

from runtime.errors import InputError
from runtime.model.display import ColumnUse


class NotAnInstanceError(InputError):
    """A file holds no instance, rather than a faulty one. In a folder it is passed over."""

    columns: tuple[ColumnUse, ...] = ()  # Of its tables, if it has any.
