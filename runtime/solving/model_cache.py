"""Load each network once, and keep it ready on its device."""

import threading
from pathlib import Path

from runtime.dispatch import DISPATCH
from runtime.errors import InputError
from runtime.limits import check_whole
from runtime.notices import notice
from runtime.policy.backends import Backend, open_backend
from runtime.policy.manifest import MANIFEST, Model, load_model
from runtime.problems import PROBLEMS

MODELS = (*PROBLEMS, DISPATCH)  # The policies, and the network that prices waiting.


class ModelCache:
    """The models of one folder and their back ends, by network. Threads may share one cache."""

    def __init__(
        self, artifacts: Path | None = None, gpu: int | None = None, engine: str | None = None
    ) -> None:
        if engine not in (None, "onnx", "trt"):
            raise InputError(f"the engine must be 'onnx' or 'trt', found {engine!r}")
        if gpu is not None:
            check_whole("the GPU's number", gpu, 0)
        elif engine == "trt":
            gpu = 0  # Engines run on nothing but a GPU, so asking for them asks for the first one.
        self.artifacts = artifacts
        self.gpu = gpu
        self.engine = engine
        self.models: dict[str, Model] = {}
        self.backends: dict[str, Backend] = {}
        self._lock = threading.RLock()

    def model(self, network: str) -> Model:
        """A network's exported files, read on first use."""
        with self._lock:
            if network not in self.models:
                self.models[network] = load_model(network, self.artifacts)
            return self.models[network]

    def backend(self, network: str) -> Backend:
        """The back end that runs a network, opened on first use."""
        with self._lock:
            if network not in self.backends:
                self.backends[network] = open_backend(self.model(network), self.gpu, self.engine)
            return self.backends[network]

    def borrow_if_missing(self, network: str) -> None:
        """Take the shipped model of a network that the folder lacks.

        A wave needs two networks, and whoever has trained one should not have to export both.
        """
        folder = self.artifacts
        with self._lock:
            if folder is None or network in self.models or (folder / network).is_dir():
                return
            if any(folder.glob(f"*/{MANIFEST}")):  # Otherwise loading says what is wrong with it.
                notice(f"{folder} has no {network} model, so the shipped one is used.")
                self.models[network] = load_model(network)

    def load_all(self) -> None:
        """Open every network that the folder holds. Raises `BackendError` if it holds none."""
        present = [
            network
            for network in MODELS
            if self.artifacts is None or (self.artifacts / network).is_dir()
        ]
        # With none there, loading the first says what is wrong with the folder.
        for network in present or MODELS[:1]:
            self.backend(network)
