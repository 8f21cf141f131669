"""What the commands share: exit statuses, and errors as messages."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from runtime.errors import BackendError, InputError, missing_extra

BAD_INPUT, UNUSABLE, INTERRUPTED = 2, 3, 130


def one_thread_each() -> None:
    """Call it before NumPy loads: its BLAS would start a thread a core, beside our workers."""
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")


@contextmanager
def reported(what: str, extras: Mapping[str, str] | None = None) -> Iterator[None]:
    """End with a message and the documented status. `extras` says which extra brings a module."""
    try:
        try:
            yield
        except ModuleNotFoundError as error:
            module = (error.name or "").partition(".")[0]
            if extras is None or module not in extras:
                raise
            raise missing_extra(what, extras[module]) from None
    except (InputError, BackendError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else UNUSABLE)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(INTERRUPTED)
