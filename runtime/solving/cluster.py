"""Workers on a Dask cluster. Each needs this package installed, and gets the models from us."""

import logging
import threading
from concurrent.futures import Future
from pathlib import Path
from typing import NamedTuple

import distributed
from distributed.client import FutureCancelledError

from runtime.errors import BackendError, ParcoError
from runtime.model.instance import Instance
from runtime.model.result import Result
from runtime.notices import notice
from runtime.policy.manifest import Model
from runtime.problems import network_name
from runtime.solving.batch import Pending, Workers, cpu_chunk_budget
from runtime.solving.control import Control
from runtime.solving.options import SolveOptions
from runtime.solving.pipeline import Pipeline

CONNECT_SECONDS = 3
EMPTY_SECONDS = 60  # How long a cluster may have no worker.
POLL_SECONDS = 0.5

_pipelines: dict[tuple[object, ...], Pipeline] = {}  # On a worker: by device and model.
_pipelines_lock = threading.Lock()


class _Device(NamedTuple):
    gpu: int | None
    engine: str | None


class ClusterWorkers(Workers):
    """The workers of the Dask scheduler at an address."""

    def __init__(
        self, address: str, pipeline: Pipeline, options: SolveOptions, control: Control
    ) -> None:
        self._address = address
        self._cache = pipeline.cache
        self._options = options
        self._control = control
        self._sent_models: dict[str, distributed.Future[Model]] = {}
        self.chunk_budget = cpu_chunk_budget(options)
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

    def submit(self, instances: list[Instance], is_only_input: bool) -> Pending:
        """Send the instances to the scheduler, with the models that they need."""
        networks = set(map(network_name, instances)) if self._options.runs_policy else set()
        models = [self._send_model(network) for network in sorted(networks)]
        device = _Device(self._cache.gpu, self._cache.engine)
        future = self._client.submit(_solve, instances, self._options, device, models, pure=False)
        return lambda: self._wait(future)

    def _send_model(self, network: str) -> "distributed.Future[Model]":
        if network not in self._sent_models:
            model = self._cache.model(network)
            if self._cache.gpu is not None:
                model = model.with_gpu_files()
            # A task, not scattered data: the scheduler can run it again if its worker dies.
            self._sent_models[network] = self._client.submit(_identity, model, pure=False)
        return self._sent_models[network]

    def _wait(self, future: "distributed.Future[list[Result]]") -> list[Result]:
        """Wait for results, for as long as the cluster lives and nobody has stopped the batch."""
        fetched = _fetch(future)
        seconds_empty = 0.0
        while True:
            try:
                return fetched.result(timeout=POLL_SECONDS)
            except TimeoutError:
                if fetched.done() and fetched.exception():  # Dask's own, not our look at the clock.
                    raise BackendError(f"the cluster at {self._address} does not answer") from None
            except ParcoError:
                raise
            except (OSError, ImportError, FutureCancelledError, distributed.KilledWorker) as error:
                raise BackendError(f"the cluster at {self._address} failed: {error}") from None
            if self._control.stop.is_set():
                return []
            seconds_empty = self._check_alive(seconds_empty)

    def _check_alive(self, seconds_empty: float) -> float:
        """Raise if the cluster is lost. Gives how long it has now been without a worker."""
        if self._client.status != "running":
            raise BackendError(f"lost the scheduler at {self._address}")
        if self._has_workers():
            return 0.0
        notice("Waiting for a worker to join the cluster.")
        seconds_empty += POLL_SECONDS
        if seconds_empty >= EMPTY_SECONDS:
            raise BackendError(f"the cluster has no worker. Run: dask worker {self._address}")
        return seconds_empty

    def _has_workers(self) -> bool:
        try:
            return bool(self._client.nthreads())
        except OSError:
            return False

    def close(self) -> None:
        """Leave the cluster, which drops what we sent it."""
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
    instances: list[Instance], options: SolveOptions, device: _Device, models: list[Model]
) -> list[Result]:
    """Solve a chunk. This runs on a worker."""
    model_of = {model.manifest.problem: model for model in models}
    networks = list(map(network_name, instances))
    results: dict[int, Result] = {}
    for network in set(networks):
        pipeline = _pipeline_for(device, model_of.get(network))
        positions = [position for position, name in enumerate(networks) if name == network]
        group = [instances[position] for position in positions]
        results.update(zip(positions, pipeline.solve(group, options, Control()), strict=True))
    return [results[position] for position in range(len(instances))]


def _pipeline_for(device: _Device, model: Model | None) -> Pipeline:
    """The worker's pipeline for a model, which is made once. The search alone needs no model."""
    key: tuple[object, ...] = (device,)
    if model:
        manifest = model.manifest
        key += (*(graph.file.sha256 for graph in manifest.graphs), manifest.priority)
    with _pipelines_lock:
        pipeline = _pipelines.setdefault(key, Pipeline(Path(), device.gpu, device.engine))
        if model:
            pipeline.cache.models.setdefault(model.manifest.problem, model)
    return pipeline
