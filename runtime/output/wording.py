"""Numbers and names as people read them: with their own clock, units and names."""

from runtime.limits import MAX_NUMBER
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance


def printable(text: object) -> str:
    """Users' text with control characters spelled out, so that it cannot drive the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def figure(value: float) -> str:
    """Five significant digits or more, and no exponent in everyday ranges."""
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.5g}"


def titled(kind: str, id_: object) -> str:
    """Such as "Machine 1", whether its id is 1 or "Machine 1"."""
    return str(id_) if str(id_).lower().startswith(kind.lower()) else f"{kind} {id_}"


def _short(value: float) -> str:
    """Three digits, or all that stand before the point."""
    return f"{value:.0f}" if 100 <= abs(value) < 1e15 else f"{value:.3g}"


class Wording:
    """For one instance."""

    def __init__(self, instance: Instance) -> None:
        self._legend, self._objective = instance.display, instance.objective
        self._names = dict(instance.display.names)
        self._is_metric = isinstance(instance, Fleet) and instance.data.places.time_factor == 60
        self._is_metric |= instance.display.on_roads
        self._in_minutes = self._is_metric or instance.display.clock

    def item(self, kind: str, id_: object) -> str:
        """A task or a visit, with its name if it has one."""
        name = self._names.get(str(id_)) if kind not in ("depot", "end") else None
        return kind if id_ is None else titled(kind, id_) + (f" {name}" if name else "")

    def moment(self, time: float) -> str:
        """A point in time."""
        if self._legend.clock:
            return self._legend.moment(time)
        return (
            f"{time:.1f}"
            if self._in_minutes
            else _short(time)
            if time < 10
            else figure(round(time, 2))
        )

    def length(self, time: float) -> str:
        """A length of time."""
        return f"{_short(round(time, 1))} min" if self._in_minutes else _short(time)

    def window(self, ends: tuple[float, float]) -> str:
        """A span of time."""
        opens, closes = ends
        if closes >= MAX_NUMBER / 100:
            return f"from {self.moment(opens)}"
        return f"{self.moment(opens)}-{self.moment(closes)}"

    def distance(self, length: float) -> str:
        """With its unit, where that is known."""
        return f"{length:.1f} km" if self._is_metric else _short(length)

    def load(self, amount: float) -> str:
        """Of the first kind."""
        return f"{figure(amount)} {self._legend.load_unit}".rstrip()

    def cost(self, value: float) -> str:
        """The objective's value."""
        if self._objective == "makespan" and self._legend.clock:
            return self._legend.moment(value)
        return figure(value) + " min" * (self._in_minutes and self._objective != "cost")
