"""Workers on a Dask cluster. Each needs this package installed, and gets the models from us."""

import logging
import threading
from concurrent.futures import Future
from pathlib import Path

import distributed
from distributed.client import FutureCancelledError

from runtime.errors import BackendError, ParcoError
from runtime.model.instance import Instance
from runtime.model.result import Result
from runtime.policy.manifest import Model
from runtime.solving.batch import Pending, Workers, window_budget
from runtime.solving.control import Control
from runtime.solving.options import SolveOptions
from runtime.solving.pipeline import Pipeline

CONNECT_SECONDS = 3
EMPTY_SECONDS = 60  # How long a cluster may have no worker.

_pipelines: dict[tuple[object, ...], Pipeline] = {}  # On a worker: the models that it has loaded.
_lock = threading.Lock()


class ClusterWorkers(Workers):
    def __init__(
        self, address: str, pipeline: Pipeline, options: SolveOptions, control: Control
    ) -> None:
        self._address, self._pipeline, self._options, self._control = (
            address,
            pipeline,
            options,
            control,
        )
        self._models: dict[str, distributed.Future[Model]] = {}
        self.window_budget = window_budget(options)
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # We report failures ourselves.
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError) as error:
            raise BackendError(
                f"cannot reach a Dask scheduler at {address} ({error}). "
                "Start one with `dask scheduler`, and workers with `dask worker ADDRESS`"
            ) from None
        self.count = max(4, sum(self._client.nthreads().values()))

    def submit(self, instances: list[Instance], alone: bool) -> Pending:
        problems = {each.network for each in instances if self._options.runs_policy}
        for problem in problems - self._models.keys():
            # A task, not scattered data: the scheduler can run it again if its worker dies.
            model = self._pipeline.cache.model(problem)
            model = model if self._pipeline.cache.gpu is None else model.with_gpu_files()
            self._models[problem] = self._client.submit(_identity, model, pure=False)
        models = [self._models[problem] for problem in sorted(problems)]
        device = self._pipeline.cache.gpu, self._pipeline.cache.engine
        future = self._client.submit(_solve, instances, self._options, device, models, pure=False)
        return lambda: self._wait(future)

    def _wait(self, future: "distributed.Future[list[Result]]") -> list[Result]:
        fetched, empty = _fetch(future), 0.0
        while True:
            try:
                return fetched.result(timeout=0.5)
            except TimeoutError:
                if fetched.done() and fetched.exception():  # Dask's own, not our look at the clock.
                    raise BackendError(f"the cluster at {self._address} does not answer") from None
                if self._control.stop.is_set():
                    return []
                if self._client.status != "running":
                    raise BackendError(f"lost the scheduler at {self._address}") from None
                empty = 0.0 if self._has_workers() else empty + 0.5
                if empty:
                    logging.getLogger("runtime").warning(
                        "Waiting for a worker to join the cluster."
                    )
                if empty >= EMPTY_SECONDS:
                    raise BackendError(
                        f"the cluster has no worker. Run: dask worker {self._address}"
                    ) from None
            except ParcoError:
                raise
            except (OSError, ImportError, FutureCancelledError, distributed.KilledWorker) as error:
                raise BackendError(f"the cluster at {self._address} failed: {error}") from None

    def _has_workers(self) -> bool:
        try:
            return bool(self._client.nthreads())
        except OSError:
            return False

    def close(self) -> None:
        self._client.close()


def _fetch(remote: "distributed.Future[list[Result]]") -> Future[list[Result]]:
    """Wait in a thread of its own: a timeout of Dask's would cut a slow transfer off too."""
    fetched = Future[list[Result]]()

    def fetch() -> None:
        try:
            fetched.set_result(remote.result())
        except BaseException as error:
            fetched.set_exception(error)

    threading.Thread(target=fetch, daemon=True).start()
    return fetched


def _identity(model: Model) -> Model:
    return model


def _solve(
    instances: list[Instance],
    options: SolveOptions,
    device: tuple[int | None, str | None],
    models: list[Model],
) -> list[Result]:
    """Runs on a worker."""
    results: dict[int, Result] = {}
    by_problem = {model.manifest.problem: model for model in models}
    for problem in {instance.network for instance in instances}:
        model = by_problem.get(problem)
        graphs = (
            (
                model.manifest.encoder.file.sha256,
                model.manifest.step.file.sha256,
                model.manifest.priority,
            )
            if model
            else ()
        )
        with _lock:
            pipeline = _pipelines.setdefault((*device, *graphs), Pipeline(Path(), *device))
            if model:
                pipeline.cache.models.setdefault(problem, model)
        indices = [index for index, each in enumerate(instances) if each.network == problem]
        solved = pipeline.solve([instances[index] for index in indices], options, Control())
        results.update(zip(indices, solved, strict=True))
    return [results[index] for index in range(len(instances))]
