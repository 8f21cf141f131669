"""The Python API."""

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from runtime.errors import InputError
from runtime.formats import from_mapping
from runtime.limits import check_whole
from runtime.model.instance import Instance
from runtime.model.result import Result
from runtime.solving.batch import Item, Threads, solve_all
from runtime.solving.cores import available_cores
from runtime.solving.options import Options
from runtime.solving.pipeline import Control, Pipeline

InstanceLike = Instance | Mapping[str, Any]


class Solver:
    """Keeps models and compiled code loaded between calls. Threads may share one.

    Args:
        artifacts: A folder written by `python -m export`; the shipped models by default.
        gpu: The GPU to run the policy on. If it cannot be used, solving raises `BackendError`.
        engine: "onnx" or "trt"; by default "trt" on a GPU where engines exist.
        workers: The cores that one call may use; all by default.
    """

    def __init__(
        self,
        *,
        artifacts: str | os.PathLike[str] | None = None,
        gpu: int | None = None,
        engine: str | None = None,
        workers: int | None = None,
    ) -> None:
        self._workers = available_cores() if workers is None else workers
        check_whole("workers", self._workers, 1)
        self._pipeline = Pipeline(None if artifacts is None else Path(artifacts), gpu, engine)

    def solve(
        self,
        instance: InstanceLike,
        *,
        time_limit: float | None = None,
        samples: int = 1,
        seed: int = 0,
        search: bool = True,
        policy: bool = True,
    ) -> Result:
        """Plan one instance.

        Args:
            instance: One from `read`, a dict in the JSON form, or a dict of one instance's arrays.
            time_limit: Seconds for policy and search together. Without it the effort is a fixed
                amount of work, and the same call gives the same plan.
            samples: Start from the best of so many rollouts, the greedy one among them.
            seed: Of sampling and search.
            search: False for the policy alone.
            policy: False for the search alone.

        Raises:
            InputError: The instance or an argument cannot be used.
            BackendError: The model, GPU or engine cannot be used.
        """
        options = Options(time_limit, samples, seed, search, policy)
        return self._pipeline.solve([_instance(instance)], options, Control(), self._workers)[0]

    def solve_many(
        self,
        instances: Iterable[InstanceLike],
        *,
        time_limit: float | None = None,
        samples: int = 1,
        seed: int = 0,
        search: bool = True,
        policy: bool = True,
    ) -> Iterator[Result]:
        """Plan a stream of instances on all workers, and yield the results in order.

        The arguments are those of `solve`; `time_limit` is for each instance.
        """
        options, control = Options(time_limit, samples, seed, search, policy), Control()
        items = (Item(_instance(instance), None) for instance in instances)
        workers = Threads(self._pipeline, options, control, self._workers)
        return (each for _, each in solve_all(items, workers, control) if isinstance(each, Result))


def solve(
    instance: InstanceLike,
    *,
    time_limit: float | None = None,
    samples: int = 1,
    seed: int = 0,
    search: bool = True,
    policy: bool = True,
) -> Result:
    """`Solver.solve` with the shipped models on the CPU."""
    return _shared().solve(
        instance, time_limit=time_limit, samples=samples, seed=seed, search=search, policy=policy
    )


@cache
def _shared() -> Solver:
    return Solver()


def _instance(given: object) -> Instance:
    if isinstance(given, Instance):
        return given
    if isinstance(given, Mapping):
        return from_mapping(given)
    hint = "; `read` gives a list, so pass one of its items" if isinstance(given, list) else ""
    raise InputError(f"expected an instance or a dict, found {type(given).__name__}{hint}")
