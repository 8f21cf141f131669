"""Progress and notices on standard error."""

import logging
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from runtime.output.wording import printable

QUIET_SECONDS = 1.0  # A short run shows nothing, and never pays for importing rich.
LOG_EVERY = 10.0  # Seconds between lines where standard error is no terminal.


class Notices(logging.Handler):
    """Prints each of the package's notices once."""

    def __init__(self, say: Callable[[str], None]) -> None:
        super().__init__()
        self._say, self._seen = say, set[str]()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._seen:
            if len(self._seen) < 10_000:
                self._seen.add(message)
            self._say(f"note: {printable(message)}")


class Progress:
    """A bar over the instances or, for one alone, over its search."""

    def __init__(self) -> None:
        self.solved, self.fraction = 0, 0.0
        self._bar: Any = None
        self._start = self._shown = time.monotonic()
        self._lock = threading.RLock()

    def say(self, text: str, *, out: bool = False) -> None:
        """Print a line to standard error, or standard output, without tearing the bar."""
        with self._lock:
            paused = self._bar is not None and (not out or sys.stdout.isatty())
            if paused:
                self._bar.stop()
            print(text, file=sys.stdout if out else sys.stderr, flush=True)
            if paused:
                self._bar.start()

    def update(self, fraction: float, solved: int = 0, doing: str = "searching") -> None:
        """`doing` is shown until something is solved."""
        with self._lock:
            self.solved += solved
            self.fraction, now = fraction, time.monotonic()
            if now - self._start < QUIET_SECONDS or now - self._shown < 0.1:
                return
            text = f"{self.solved} solved" if self.solved else doing
            if sys.stderr.isatty():
                self._draw(text)
            elif now - self._shown >= LOG_EVERY:
                self.say(f"{fraction:.0%}: {text}")
            else:
                return
            self._shown = now

    def _draw(self, text: str) -> None:
        if self._bar is None:
            from rich.console import Console
            from rich.progress import Progress as Bar

            self._bar = Bar(
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._bar.add_task(text, total=1.0)
            self._bar.start()
        self._bar.update(0, completed=self.fraction, description=text, refresh=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
