"""Format numbers and names for people, with the clock, units and names of their own files."""

from runtime.limits import MAX_NUMBER
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.result import Late, Operation, Visit
from runtime.output.visits import remarks

_EXPONENT_FROM = 1e15  # Smaller numbers are written out.
_NEVER_CLOSES = MAX_NUMBER / 100  # A window that closes this late is shown as open-ended.
_MINUTES_PER_HOUR = 60


def printable(text: object) -> str:
    """Spell out the control characters in a user's text, so that it cannot drive the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in str(text))


def format_number(value: float) -> str:
    """Write five significant digits or more, and no exponent in everyday ranges."""
    if 1e5 <= abs(value) < _EXPONENT_FROM:
        return f"{value:.0f}"
    return f"{value:.5g}"


def _format_briefly(value: float) -> str:
    """Write three significant digits, or all that stand before the point."""
    if 100 <= abs(value) < _EXPONENT_FROM:
        return f"{value:.0f}"
    return f"{value:.3g}"


def prefix_kind(kind: str, id_: object) -> str:
    """Put the kind before an id that lacks it: both 1 and "Machine 1" become "Machine 1"."""
    if str(id_).lower().startswith(kind.lower()):
        return str(id_)
    return f"{kind} {id_}"


def agent_name(kind: str, id_: object) -> str:
    """Name a vehicle or a machine in a heading. Its id stands alone, unless it is a bare number."""
    return f"{kind} {id_}" if str(id_).isdigit() else str(id_)


class Formatter:
    """Writes the times, distances, loads and names of one instance."""

    def __init__(self, instance: Instance) -> None:
        self._display = instance.display
        self._objective = instance.objective
        self._names = dict(instance.display.names)
        is_geographic = (
            isinstance(instance, Fleet) and instance.data.places.time_factor == _MINUTES_PER_HOUR
        )
        self._in_kilometres = is_geographic or instance.display.on_roads
        self._in_minutes = self._in_kilometres or instance.display.clock

    def label(self, kind: str, id_: object) -> str:
        """Name a task or a visit by its kind and id, and by the user's name for it if any."""
        if id_ is None:
            return kind
        label = prefix_kind(kind, id_)
        name = self._names.get(str(id_))
        if name and kind not in ("depot", "end"):
            return f"{label} {name}"
        return label

    def brief_label(self, kind: str, id_: object) -> str:
        """As `label`, for a list of visits, where a stop need not say that it is one."""
        label = self.label(kind, id_)
        return (
            label if label == f"stop {id_}" and str(id_).isdigit() else label.removeprefix("stop ")
        )

    def visit(self, visit: Visit) -> str:
        """Name a visit, with what went wrong there."""
        label = self.label(visit.kind, visit.id)
        return f"{label} ({', '.join(remarks(visit))})" if remarks(visit) else label

    def operation(self, operation: Operation) -> str:
        """Name an operation by its job, and say if it failed."""
        label = self.label("job", operation.job)
        return f"{label} (failed)" if operation.failed else label

    def time(self, time: float) -> str:
        """Write a point in time, as a clock shows it if the user's file did."""
        if self._display.clock:
            return self._display.moment(time)
        if self._in_minutes:
            return f"{time:.1f}"
        if time < 10:
            return _format_briefly(time)
        return format_number(round(time, 2))

    def duration(self, duration: float) -> str:
        """Write a length of time, with its unit where that is known."""
        if self._in_minutes:
            return f"{_format_briefly(round(duration, 1))} min"
        return _format_briefly(duration)

    def window(self, window: tuple[float, float]) -> str:
        """Write a time window."""
        opens, closes = window
        if closes >= _NEVER_CLOSES:
            return f"from {self.time(opens)}"
        return f"{self.time(opens)}-{self.time(closes)}"

    def lateness(self, late: Late) -> str:
        """Say how long after its due date a job ends."""
        return f"{self.duration(late.end - late.due)} after {self.time(late.due)}"

    def distance(self, distance: float) -> str:
        """Write a distance, with its unit where that is known."""
        if self._in_kilometres:
            return f"{distance:.1f} km"
        return _format_briefly(distance)

    def load(self, amount: float) -> str:
        """Write an amount of the first load dimension, with its unit where that is known."""
        return f"{format_number(amount)} {self._display.load_unit}".rstrip()

    def cost(self, value: float) -> str:
        """Write a value of the instance's objective."""
        if self._objective == "makespan" and self._display.clock:
            return self._display.moment(value)
        if self._in_minutes and self._objective != "cost":
            return f"{format_number(value)} min"
        return format_number(value)
