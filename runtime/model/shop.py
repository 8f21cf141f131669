"""Jobs that pass through stages in order, on one machine of each stage."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import ClassVar, Literal

import numpy as np

from runtime.arrays import F64, Bools, Ints
from runtime.errors import InputError, suggestion
from runtime.limits import check_count
from runtime.model.convert import convert_list
from runtime.model.display import DisplayMetadata
from runtime.model.shop_items import Job, Stage
from runtime.model.shop_rules import MachineState, ShopRules, build_shop_rules
from runtime.model.types import Id, Window
from runtime.model.validation import check_ids, check_numbers, ids_or_positions

ShopObjective = Literal["makespan", "tardiness", "flowtime"]

SHOP_OBJECTIVES = {
    "makespan": "time at which the last job is done",
    "tardiness": "weighted sum of the times by which jobs are late",
    "flowtime": "weighted sum of the times from release to end",
}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Shop:
    """A flexible flow shop.

    It is checked when it is made, and cannot be changed; `dataclasses.replace` makes a variant.
    A dict with the same fields may stand for any stage or job.

    Attributes:
        stages: In the order in which jobs pass them.
        downtime: For a machine, the spans (from, to) that no setup or operation overlaps.
        objective: "makespan" is the latest end, and due dates then break ties; "tardiness" and
            "flowtime" (end minus release) are summed over the jobs with their weights.

    Raises:
        InputError: A value cannot be used. The message names the item and the cause.
    """

    problem: ClassVar[str] = "ffsp"

    stages: Sequence[Stage]
    jobs: Sequence[Job]
    downtime: Mapping[Id, Sequence[Window]] = field(default_factory=dict)
    objective: ShopObjective = "makespan"
    name: str = "shop"

    # The rest is internal. T counts the jobs, M the machines and S the stages.
    display: DisplayMetadata = field(default_factory=DisplayMetadata)
    under_way: Mapping[Id, MachineState] = field(default_factory=dict)  # By machine.
    job_ids: Sequence[Id] = field(init=False)
    machine_ids: Sequence[Id] = field(init=False)  # Stage by stage.
    stage_ids: Sequence[Id] = field(init=False)
    machines_per_stage: Ints = field(init=False)  # [S]
    times: F64 = field(init=False)  # [T, M] infinite where the machine cannot do the job
    rules: ShopRules = field(init=False)

    def __post_init__(self) -> None:
        if not isinstance(self.objective, str) or self.objective not in SHOP_OBJECTIVES:
            hint = suggestion(str(self.objective), SHOP_OBJECTIVES)
            raise InputError(f"a flow shop has no objective {self.objective!r}{hint}")
        self._set("stages", convert_list(self.stages, Stage, "stages"))
        self._set("jobs", convert_list(self.jobs, Job, "jobs"))
        self._set("job_ids", ids_or_positions([job.id for job in self.jobs]))
        self._set("stage_ids", ids_or_positions([stage.id for stage in self.stages]))
        self._set("machine_ids", [machine for stage in self.stages for machine in stage.machines])
        stage_sizes = [len(stage.machines) for stage in self.stages]
        self._set("machines_per_stage", np.array(stage_sizes, np.int64))
        self._check_ids()
        self._set("times", self._processing_times())
        rules = build_shop_rules(
            jobs=dict(zip(self.job_ids, self.jobs, strict=True)),
            stages=dict(zip(self.stage_ids, self.stages, strict=True)),
            machine_ids=self.machine_ids,
            downtime=self.downtime,
            under_way=self.under_way,
        )
        self._set("rules", rules)

    def _set(self, name: str, value: object) -> None:
        """Set a field of this frozen object while it is being made."""
        object.__setattr__(self, name, value)

    def _check_ids(self) -> None:
        check_count("machines", len(self.machine_ids))
        check_ids("job", self.job_ids)
        check_ids("stage", self.stage_ids, required=True)
        if self.machines_per_stage.min() < 1:
            empty = self.stage_ids[int(self.machines_per_stage.argmin())]
            raise InputError(f"stage {empty!r} has no machine")
        check_ids("machine", self.machine_ids)

    def _processing_times(self) -> F64:
        """Check the jobs' times, and build `times`."""
        machines = list(map(str, self.machine_ids))
        known = set(machines)
        for id_, job in zip(self.job_ids, self.jobs, strict=True):
            if unknown := job.times.keys() - known:
                machine = min(unknown)
                hint = suggestion(machine, machines)
                raise InputError(f"job {id_!r}: machine {machine!r} is in no stage{hint}")

        def name_operation(job: int, machine: int) -> str:
            return f"job {self.job_ids[job]!r} on machine {self.machine_ids[machine]!r}"

        shape = len(self.jobs), len(machines)
        stated = [job.times.get(machine) for job in self.jobs for machine in machines]
        is_unable = np.array([time is None for time in stated], bool).reshape(shape)
        times = np.where(is_unable, 0, np.array(stated, float).reshape(shape))
        check_numbers(name_operation, "time", times)
        return np.where(is_unable, math.inf, times)

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of machines, jobs and stages."""
        return len(self.machine_ids), len(self.job_ids), len(self.stage_ids)

    @property
    def is_plain(self) -> bool:
        """Whether it states no more than times, as in the paper."""
        return self.objective == "makespan" and not self.rules.any_stated

    @property
    def stage_of(self) -> Ints:
        """Each machine's stage [M]."""
        return np.repeat(np.arange(len(self.stage_ids)), self.machines_per_stage)

    @property
    def num_operations(self) -> int:
        """The number of operations that take a machine's time."""
        return int(self.needs_machine().sum())

    def fastest(self) -> F64:
        """Each job's least time in each stage [T, S]; infinite where it has no machine."""
        first_machines = np.cumsum(self.machines_per_stage) - self.machines_per_stage
        return np.minimum.reduceat(self.times, first_machines, axis=1)

    def needs_machine(self) -> Bools:
        """Where [T, S] a job must queue: it neither skips the stage nor passes it in no time."""
        fastest = self.fastest()
        return (fastest > 0) & (fastest < math.inf)

    def __repr__(self) -> str:
        machines, jobs, _ = self.shape
        return f"<Shop {self.name!r}: {machines} machines, {jobs} jobs, objective {self.objective}>"


def shop_from_times(
    name: str, machines_per_stage: Ints, times: F64, machines: Sequence[Id] | None = None
) -> Shop:
    """Make a plain shop from `times` [T, M], which are infinite where a machine cannot do a job.

    Ids are positions, unless `machines` are named.
    """
    check_count("jobs", len(times))
    machine_ids = list(machines or range(1, times.shape[1] + 1))
    bounds = [0, *np.cumsum(machines_per_stage).tolist()]
    stages = [Stage(machines=machine_ids[first:end]) for first, end in pairwise(bounds)]
    keys = list(map(str, machine_ids))
    jobs = [
        Job(times={key: time for key, time in zip(keys, row, strict=True) if time != math.inf})
        for row in times.tolist()
    ]
    return Shop(name=name, stages=stages, jobs=jobs)
