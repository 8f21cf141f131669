"""Watch a solve from another thread, and cut it short."""

import threading
from collections.abc import Callable

from runtime.model.result import Result


class Control:
    """Lets another thread watch and stop a solve. Pass a new one to each call of `solve`.

    Attributes:
        stop: Set it, and the solve ends with its best plan so far, marked `interrupted`.
        progress: Of the search, from 0 to 1.
    """

    def __init__(self) -> None:
        self.stop = threading.Event()
        self.progress = 0.0
        self.report: Callable[[float], None] = lambda progress: None
        self._best: Result | None = None
        self._asked = False

    def best(self) -> Result | None:
        """A recent best plan, or None at first. Each call asks the search for a newer one."""
        self._asked = True
        return self._best

    def carry_on(self, progress: float, best: Callable[[], Result] | None = None) -> bool:
        """Hear from the search between two slices of work, and tell it whether to go on."""
        self.progress = progress
        self.report(progress)
        if best is not None and self._asked:
            self._best = best()
            self._asked = False
        return not self.stop.is_set()
