"""The Python API."""

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from runtime.errors import InputError
from runtime.formats import from_mapping
from runtime.formats.history import HistoryLike, read_history
from runtime.limits import check_whole
from runtime.model.convert import convert_struct
from runtime.model.event import Event
from runtime.model.instance import Instance
from runtime.model.plan_input import PlanInput
from runtime.model.result import Result
from runtime.solving.batch import BatchItem, ThreadWorkers, solve_all
from runtime.solving.control import Control
from runtime.solving.cores import available_cores
from runtime.solving.options import SolveOptions
from runtime.solving.pipeline import Pipeline

if TYPE_CHECKING:
    from runtime.formats.plans import PlanLike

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
        start: "PlanLike | None" = None,
        now: float | str | None = None,
        events: Iterable[Event | Mapping[str, Any]] = (),
        change_cost: float | None = None,
        control: Control | None = None,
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
            start: An earlier plan to start from: a result, a dict like one, or a path.
            now: With `start`, a number or a clock time. What has been set out for by then stays as
                it is, and nothing else starts sooner.
            events: With `now`, what is otherwise than planned.
            change_cost: With `start`, what moving a task to another vehicle or machine must gain.
            control: Lets another thread watch the solve, and stop it.

        Raises:
            InputError: The instance or an argument cannot be used.
            BackendError: The model, GPU or engine cannot be used.
        """
        checked_events = tuple(convert_struct(event, Event, "an event") for event in events)
        options = SolveOptions(
            time_limit=time_limit,
            samples=samples,
            seed=seed,
            search=search,
            policy=policy,
            plans=None if start is None else _read_plans(start),
            now=now,
            events=checked_events,
            change_cost=change_cost,
        )
        instances = [_as_instance(instance)]
        (result,) = self._pipeline.solve(instances, options, control or Control(), self._workers)
        return result

    def dispatch(
        self,
        instance: InstanceLike,
        *,
        now: float | str,
        waves: Iterable[float | str],
        history: HistoryLike = (),
        time_limit: float | None = None,
        seed: int = 0,
        start: "PlanLike | None" = None,
        events: Iterable[Event | Mapping[str, Any]] = (),
        control: Control | None = None,
    ) -> Result:
        """Decide which trips leave with this wave. The result's `held` has the stops that wait.

        Args:
            instance: A fleet with the stops that are known so far.
            now: The present wave, as a number or a clock time.
            waves: All the times of the day at which trips can be sent.
            history: Past days: instances, dicts, or paths of files and folders. A stop's `release`
                there is when it became known. Without any, a trip leaves if a stop of it must.
            start: The result of the wave before. Its trips are kept, and their vehicles are busy.

        The other arguments and the errors are those of `solve`.
        """
        if not isinstance(waves, Iterable):
            raise InputError(f"waves must be a list of times, found {waves!r}")
        times = tuple(waves.split(",") if isinstance(waves, str) else waves)
        if not times:
            raise InputError("waves must have at least the present time")
        options = SolveOptions(
            time_limit=time_limit,
            seed=seed,
            plans=None if start is None else _read_plans(start),
            now=now,
            events=tuple(convert_struct(event, Event, "an event") for event in events),
            waves=times,
            history=read_history(history),
        )
        instances = [_as_instance(instance)]
        (result,) = self._pipeline.solve(instances, options, control or Control(), self._workers)
        return result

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
        options = SolveOptions(time_limit, samples, seed, search, policy)
        control = Control()
        items = (BatchItem(_as_instance(instance), None) for instance in instances)
        workers = ThreadWorkers(self._pipeline, options, control, self._workers)
        results = (result for _, result in solve_all(items, workers, control))
        return (result for result in results if isinstance(result, Result))


def solve(
    instance: InstanceLike,
    *,
    time_limit: float | None = None,
    samples: int = 1,
    seed: int = 0,
    search: bool = True,
    policy: bool = True,
    start: "PlanLike | None" = None,
    now: float | str | None = None,
    events: Iterable[Event | Mapping[str, Any]] = (),
    change_cost: float | None = None,
    control: Control | None = None,
) -> Result:
    """Plan one instance with the shipped models on the CPU. `Solver.solve` has the arguments."""
    return _default_solver().solve(
        instance,
        time_limit=time_limit,
        samples=samples,
        seed=seed,
        search=search,
        policy=policy,
        start=start,
        now=now,
        events=events,
        change_cost=change_cost,
        control=control,
    )


def check(instance: InstanceLike, plan: "PlanLike") -> Result:
    """Time and cost a plan, and list each rule that it breaks under `violations`.

    Args:
        plan: A result, a dict like one, or a path. Each vehicle's or machine's sequence is enough.
    """
    from runtime.solving import replanning

    checked_instance = _as_instance(instance)
    return replanning.check_plan(
        checked_instance, replanning.plan_for(checked_instance, _read_plans(plan))
    )


def _read_plans(source: "PlanLike") -> tuple[PlanInput, ...]:
    from runtime.formats.plans import read_plans

    return tuple(read_plans(source))


@cache
def _default_solver() -> Solver:
    return Solver()


def _as_instance(instance: object) -> Instance:
    if isinstance(instance, Instance):
        return instance
    if isinstance(instance, Mapping):
        return from_mapping(instance)
    hint = "; `read` gives a list, so pass one of its items" if isinstance(instance, list) else ""
    raise InputError(f"expected an instance or a dict, found {type(instance).__name__}{hint}")
