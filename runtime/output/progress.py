"""Progress and notices on standard error."""

import logging
import sys
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from runtime.output.wording import printable

if TYPE_CHECKING:
    import rich.progress

QUIET_SECONDS = 1.0  # A short run shows nothing, and never pays for importing rich.
REDRAW_SECONDS = 0.1  # Between two drawings of the bar.
LOG_SECONDS = 10.0  # Between two lines, where standard error is no terminal.
MAX_REMEMBERED_NOTICES = 10_000


class Notices(logging.Handler):
    """A logging handler that prints each of the package's notices once."""

    def __init__(self, print_line: Callable[[str], None]) -> None:
        super().__init__()
        self._print_line = print_line
        self._printed: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        """Print a notice, unless the same one was printed before."""
        message = record.getMessage()
        if message in self._printed:
            return
        if len(self._printed) < MAX_REMEMBERED_NOTICES:
            self._printed.add(message)
        self._print_line(f"note: {printable(message)}")


class Progress:
    """A progress bar over the instances or, for one alone, over its search."""

    def __init__(self) -> None:
        self._num_solved = 0
        self._bar: rich.progress.Progress | None = None
        self._started_at = time.monotonic()
        self._shown_at = self._started_at
        self._lock = threading.RLock()

    def say(self, text: str, *, out: bool = False) -> None:
        """Print a line to standard error, or with `out` to standard output, past the bar."""
        with self._lock:
            stream = sys.stdout if out else sys.stderr
            if self._bar is None or (out and not sys.stdout.isatty()):
                print(text, file=stream, flush=True)
                return
            self._bar.stop()  # The line would tear it.
            print(text, file=stream, flush=True)
            self._bar.start()

    def update(self, fraction: float, solved: int = 0, doing: str = "searching") -> None:
        """Move the bar, and count `solved` more instances. Until the first, it shows `doing`."""
        with self._lock:
            self._num_solved += solved
            now = time.monotonic()
            if now - self._started_at < QUIET_SECONDS or now - self._shown_at < REDRAW_SECONDS:
                return
            text = f"{self._num_solved} solved" if self._num_solved else doing
            if sys.stderr.isatty():
                self._draw(fraction, text)
                self._shown_at = now
            elif now - self._shown_at >= LOG_SECONDS:
                self.say(f"{fraction:.0%}: {text}")
                self._shown_at = now

    def _draw(self, fraction: float, text: str) -> None:
        if self._bar is None:
            import rich.console
            import rich.progress

            self._bar = rich.progress.Progress(
                console=rich.console.Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._bar.add_task(text, total=1.0)
            self._bar.start()
        (task_id,) = self._bar.task_ids
        self._bar.update(task_id, completed=fraction, description=text, refresh=True)

    def close(self) -> None:
        """Remove the bar from the terminal."""
        if self._bar is not None:
            self._bar.stop()
