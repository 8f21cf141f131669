"""What one service takes on, and how it says no."""

from dataclasses import dataclass

UNPACKED = 10  # A spreadsheet or an archive may unpack to so many times the largest body.
MOST_SAMPLES, MOST_FILES = 256, 32
UPLOAD_SECONDS, QUEUE_SECONDS = 30.0, 30.0  # For a body to arrive, and for a request's turn.


@dataclass(frozen=True)
class Limits:
    """Each is an option of the command."""

    max_megabytes: float = 32
    max_tasks: int = 5000  # Stops, pickups and deliveries together, or jobs.
    max_seconds: float = 60
    max_job_seconds: float = 3600
    queue: int = 8  # Requests that wait for a worker.
    kept_jobs: int = 100
    keep_seconds: float = 3600  # After a job's end.

    @property
    def max_bytes(self) -> int:
        """Of a body."""
        return int(self.max_megabytes * 2**20)


class RefusedError(Exception):
    """A request that gets an HTTP error, with the reason."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status
