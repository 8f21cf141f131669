"""Loading NVIDIA's optional libraries, for the runtime and for export alike."""

import importlib
from functools import cache
from typing import Any

from runtime.errors import BackendError, missing_extra

EXTRAS = {"tensorrt": "trt", "tensorrt_rtx": "trt-rtx"}  # By module.
CUDA_VERSION = 13  # That those extras install.


def load(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError:
        raise missing_extra(f"TensorRT (the module {module})", extra) from None
    except (ImportError, OSError) as error:
        raise BackendError(
            f'{module} does not load ({error}). Run: pip install --force-reinstall ".[{extra}]"'
        ) from None


def tensorrt(library: str) -> Any:
    if library not in EXTRAS:
        raise BackendError(f"the engines name an unknown library, {library!r}. Export them again")
    return load(library, EXTRAS[library])


def cuda_runtime(library: str) -> Any:
    return load("cuda.bindings.runtime", EXTRAS[library])


@cache
def logger(trt: Any) -> Any:
    """The one logger that TensorRT allows a process. `drain` gives the errors since last time."""

    class Logger(trt.ILogger):
        def __init__(self) -> None:
            trt.ILogger.__init__(self)
            self._errors: list[str] = []

        def log(self, severity: Any, message: str) -> None:
            if severity in (trt.ILogger.Severity.INTERNAL_ERROR, trt.ILogger.Severity.ERROR):
                self._errors.append(message)

        def drain(self) -> str:
            errors, self._errors = self._errors, []
            return "; ".join(errors) or "TensorRT gave no reason"

    return Logger()
