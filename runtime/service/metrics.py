"""Counts of what the service has done, in Prometheus' text format."""

from collections import Counter, defaultdict

from runtime.service.worker_pool import WorkerPool


class Metrics:
    """Counts responses by route and never by path, so that clients cannot make it grow."""

    def __init__(self) -> None:
        self._num_responses = Counter[tuple[str, int]]()  # By route and status.
        self._seconds = defaultdict[str, float](float)  # By route.

    def record(self, route: str, status: int, seconds: float) -> None:
        """Count one response, and the time that it took."""
        self._num_responses[route, status] += 1
        self._seconds[route] += seconds

    def render(self, pool: WorkerPool) -> str:
        """Write the body of `/metrics`: the counts so far, and the pool's present load."""
        lines = ["# TYPE parco_requests_total counter"]
        for (route, status), count in sorted(self._num_responses.items()):
            lines.append(f'parco_requests_total{{route="{route}",status="{status}"}} {count}')

        lines.append("# TYPE parco_request_seconds_total counter")
        for route, seconds in sorted(self._seconds.items()):
            lines.append(f'parco_request_seconds_total{{route="{route}"}} {seconds:.6f}')

        gauges = {
            "workers": pool.num_workers,
            "admitted": len(pool.admitted),
            "jobs": len(pool.background_solves),
        }
        for name, value in gauges.items():
            lines.append(f"# TYPE parco_{name} gauge")
            lines.append(f"parco_{name} {value}")
        return "\n".join(lines) + "\n"
