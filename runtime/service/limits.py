"""How much one service takes on, and the error with which it refuses a request."""

from dataclasses import dataclass

MAX_UNPACKED_FACTOR = 10  # A spreadsheet or an archive may unpack to so many times the body limit.
MAX_PAST_DAYS = 32  # In a request.
MAX_SAMPLES = 256
MAX_FORM_PARTS = 32  # Of files, and again of other fields.
UPLOAD_SECONDS = 30.0  # For a body to arrive.
QUEUE_SECONDS = 30.0  # For a request to get a worker.


@dataclass(frozen=True)
class Limits:
    """The limits that a user can set. Each is named after its option of `runtime-serve`."""

    max_megabytes: float = 32  # Of a body.
    max_tasks: int = 5000  # Stops, pickups and deliveries together, or a shop's jobs.
    max_seconds: float = 60  # The time limit of a request.
    max_job_seconds: float = 3600  # The time limit of a background solve.
    queue: int = 8  # Requests and background solves that may wait for a worker.
    kept_jobs: int = 100  # Background solves that are kept, ended or not.
    keep_seconds: float = 3600  # After a background solve's end.

    @property
    def max_bytes(self) -> int:
        """The size of the largest body that is accepted."""
        return int(self.max_megabytes * 2**20)


class RefusedError(Exception):
    """Raised to answer a request with a certain HTTP status and reason."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status
