"""Loading NVIDIA's optional libraries, for the runtime and for export alike."""

import importlib
from functools import cache
from importlib.util import find_spec
from types import ModuleType
from typing import Any, Protocol, TypeAlias

from runtime.errors import BackendError, missing_extra

# The two libraries that build and run engines, by their modules' names, and our extra for each.
TENSORRT = "tensorrt"
TENSORRT_RTX = "tensorrt_rtx"
EXTRAS = {TENSORRT: "trt", TENSORRT_RTX: "trt-rtx"}
CUDA_VERSION = 13  # That those extras install.

# An object of either library. Which of them is known only at run time, so it has no static type.
TrtObject: TypeAlias = Any


class ErrorLog(Protocol):
    """A TensorRT logger that keeps the errors."""

    def drain(self) -> str:
        """Give the errors since the last call, as one line."""
        ...


def is_installed(library: str) -> bool:
    """Whether a module of `EXTRAS` is there, found without importing it."""
    return find_spec(library) is not None


def load(module: str, extra: str) -> ModuleType:
    """Import a module, or raise an error that names the `extra` which brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError:
        raise missing_extra(f"TensorRT (the module {module})", extra) from None
    except (ImportError, OSError) as error:
        raise BackendError(
            f'{module} does not load ({error}). Run: pip install --force-reinstall ".[{extra}]"'
        ) from None


def load_tensorrt(library: str) -> ModuleType:
    """Import one of the two TensorRT libraries."""
    if library not in EXTRAS:
        raise BackendError(f"the engines name an unknown library, {library!r}. Export them again")
    return load(library, EXTRAS[library])


def load_cuda_runtime(library: str) -> ModuleType:
    """Import the bindings of the CUDA runtime, which come with either `library`'s extra."""
    return load("cuda.bindings.runtime", EXTRAS[library])


@cache
def logger(trt: TrtObject) -> ErrorLog:
    """The one logger that the TensorRT module `trt` allows a process."""

    class Logger(trt.ILogger):
        def __init__(self) -> None:
            trt.ILogger.__init__(self)
            self._errors: list[str] = []

        def log(self, severity: TrtObject, message: str) -> None:
            if severity in (trt.ILogger.Severity.INTERNAL_ERROR, trt.ILogger.Severity.ERROR):
                self._errors.append(message)

        def drain(self) -> str:
            errors = self._errors
            self._errors = []
            return "; ".join(errors) or "TensorRT gave no reason"

    return Logger()
