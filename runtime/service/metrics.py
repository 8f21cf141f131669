"""Counts of what the service has done, in Prometheus' text format."""

from collections import Counter, defaultdict

from runtime.service.desk import Desk


class Metrics:
    """Kept by route, never by path, so that clients cannot make it grow."""

    def __init__(self) -> None:
        self._answers = Counter[tuple[str, int]]()
        self._seconds = defaultdict[str, float](float)

    def note(self, route: str, status: int, seconds: float) -> None:
        """Count one answer."""
        self._answers[route, status] += 1
        self._seconds[route] += seconds

    def text(self, desk: Desk) -> str:
        """The answer to `/metrics`."""
        lines = ["# TYPE parco_requests_total counter"]
        lines += [
            f'parco_requests_total{{route="{route}",status="{status}"}} {count}'
            for (route, status), count in sorted(self._answers.items())
        ]
        lines += ["# TYPE parco_request_seconds_total counter"]
        lines += [
            f'parco_request_seconds_total{{route="{route}"}} {seconds:.6f}'
            for route, seconds in sorted(self._seconds.items())
        ]
        gauges = {"workers": desk.workers, "admitted": len(desk.tickets), "jobs": len(desk.jobs)}
        for name, value in gauges.items():
            lines += [f"# TYPE parco_{name} gauge", f"parco_{name} {value}"]
        return "\n".join(lines) + "\n"
