"""What all of the project's commands share: exit statuses, errors as messages, thread counts."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from runtime.errors import BackendError, InputError, missing_extra

# Exit statuses.
SUCCESS = 0
BAD_INPUT = 2  # Also wrong usage, or a checked plan that breaks a rule.
UNUSABLE = 3  # The GPU, an engine, a model, the cluster, the roads or an extra cannot be used.
INTERRUPTED = 130  # 128 + SIGINT, as shells report it.
TERMINATED = 143  # 128 + SIGTERM


def limit_blas_threads() -> None:
    """Keep BLAS and OpenMP to one thread, unless the user has set a number.

    Call it before NumPy loads: its BLAS would start a thread a core, beside our workers.
    """
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")


@contextmanager
def exit_on_error(feature: str, extra_of_module: Mapping[str, str] | None = None) -> Iterator[None]:
    """Turn the errors that a user can cause into a message and the documented exit status.

    Args:
        feature: What needs a missing extra, as the subject of the message's sentence.
        extra_of_module: The extra of this package that installs each optional module.
    """
    try:
        with _name_missing_extra(feature, extra_of_module or {}):
            yield
    except (InputError, BackendError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else UNUSABLE)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(INTERRUPTED)


@contextmanager
def _name_missing_extra(feature: str, extra_of_module: Mapping[str, str]) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        module = (error.name or "").partition(".")[0]
        if module not in extra_of_module:
            raise
        raise missing_extra(feature, extra_of_module[module]) from None
