"""Jobs that pass through stages in order, on one machine of each stage."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from runtime.arrays import F64, Ints
from runtime.errors import InputError, suggestion
from runtime.limits import check_count
from runtime.model import convert
from runtime.model.display import DisplayMetadata
from runtime.model.shop_rules import MachineState, ShopRules, number_rules
from runtime.model.types import Id, NonNegative, Part, Window
from runtime.model.validation import check_ids, check_numbers

ShopObjective = Literal["makespan", "tardiness", "flowtime"]

SHOP_OBJECTIVES = {
    "makespan": "time at which the last job is done",
    "tardiness": "weighted sum of the times by which jobs are late",
    "flowtime": "weighted sum of the times from release to end",
}


class Stage(Part, frozen=True, kw_only=True):
    """Machines of which each job needs one.

    Attributes:
        setup: The changeover between jobs of different families on one machine: a number, or
            times by the earlier family and then the later. It runs right before the job, which
            need not have arrived. A machine's first job needs none.
    """

    machines: Sequence[Id]
    id: Id | None = None
    setup: NonNegative | Mapping[str, Mapping[str, NonNegative]] = 0


class Job(Part, frozen=True, kw_only=True):
    """An order that is to be made.

    Attributes:
        times: By machine. One that is missing or None cannot do the job, and a job with no machine
            in a stage skips it. A time of 0 waits for no machine.
        release: It starts no sooner.
        due: It is late by as much as it ends after this.
        weight: Of its tardiness or flow time.
        family: Jobs of one family need no changeover between them. By default the job's id.
    """

    times: Mapping[str, NonNegative | None]
    id: Id | None = None
    release: NonNegative = 0
    due: NonNegative | None = None
    weight: NonNegative = 1
    family: Id | None = None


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
    network: ClassVar[str] = "ffsp"

    stages: Sequence[Stage]
    jobs: Sequence[Job]
    downtime: Mapping[Id, Sequence[Window]] = field(default_factory=dict)
    objective: ShopObjective = "makespan"
    name: str = "shop"

    # Internal: how to show it, machines that have begun their day, and the numbered form.
    display: DisplayMetadata = field(default_factory=DisplayMetadata)
    under_way: Mapping[Id, MachineState] = field(default_factory=dict)
    job_ids: Sequence[Id] = field(init=False)
    machine_ids: Sequence[Id] = field(init=False)  # Stage by stage.
    stage_ids: Sequence[Id] = field(init=False)
    machines_per_stage: Ints = field(init=False)  # [S]
    times: F64 = field(init=False)  # [jobs, M] infinite where the machine cannot do the job
    rules: ShopRules = field(init=False)

    def __post_init__(self) -> None:
        def settle(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        if not isinstance(self.objective, str) or self.objective not in SHOP_OBJECTIVES:
            hint = suggestion(str(self.objective), SHOP_OBJECTIVES)
            raise InputError(f"a flow shop has no objective {self.objective!r}{hint}")
        settle("stages", convert.convert_list(self.stages, Stage, "stages"))
        settle("jobs", convert.convert_list(self.jobs, Job, "jobs"))
        settle("job_ids", [n if j.id is None else j.id for n, j in enumerate(self.jobs, 1)])
        settle("stage_ids", [n if s.id is None else s.id for n, s in enumerate(self.stages, 1)])
        settle("machine_ids", [machine for stage in self.stages for machine in stage.machines])
        settle("machines_per_stage", np.array([len(s.machines) for s in self.stages], np.int64))
        check_count("machines", len(self.machine_ids))
        check_ids("job", self.job_ids)
        check_ids("stage", self.stage_ids, required=True)
        if self.machines_per_stage.min() < 1:
            empty = self.stage_ids[int(self.machines_per_stage.argmin())]
            raise InputError(f"stage {empty!r} has no machine")
        check_ids("machine", self.machine_ids)
        settle("times", self._times())
        settle("rules", number_rules(self))

    def _times(self) -> F64:
        machines = list(map(str, self.machine_ids))
        known = set(machines)
        for id_, job in zip(self.job_ids, self.jobs, strict=True):
            for machine in job.times.keys() - known:
                hint = suggestion(machine, machines)
                raise InputError(f"job {id_!r}: machine {machine!r} is in no stage{hint}")
        rows = [list(map(job.times.get, machines)) for job in self.jobs]
        unable = np.array([[time is None for time in row] for row in rows], bool)
        times = np.where(unable, 0, np.array(rows, float)).reshape(len(rows), len(machines))
        check_numbers(
            lambda j, m: f"job {self.job_ids[j]!r} on machine {self.machine_ids[m]!r}",
            "time",
            times,
        )
        return np.where(unable.reshape(times.shape), math.inf, times)

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of machines, jobs and stages."""
        return len(self.machine_ids), len(self.job_ids), len(self.stage_ids)

    @property
    def is_plain(self) -> bool:
        """Whether it states no more than times, as in the paper."""
        return self.objective == "makespan" and not self.rules.any

    @property
    def stage_of(self) -> Ints:
        """Each machine's stage [M]."""
        return np.repeat(np.arange(len(self.stage_ids)), self.machines_per_stage)

    @property
    def operations(self) -> int:
        """The number of those that take a machine's time."""
        fastest = self.fastest()
        return int(((fastest > 0) & (fastest < np.inf)).sum())

    def fastest(self) -> F64:
        """Each job's least time in each stage [jobs, S]; infinite where it has no machine."""
        starts = np.cumsum(self.machines_per_stage) - self.machines_per_stage
        return np.minimum.reduceat(self.times, starts, axis=1)

    def __repr__(self) -> str:
        machines, jobs, _ = self.shape
        return f"<Shop {self.name!r}: {machines} machines, {jobs} jobs, objective {self.objective}>"


def shop_from_times(
    name: str, per_stage: Ints, times: F64, machines: Sequence[Id] | None = None
) -> Shop:
    """From times [jobs, M], infinite where a machine cannot do a job. Ids are positions."""
    check_count("jobs", len(times))
    ids, ends = list(machines or range(1, times.shape[1] + 1)), np.cumsum(per_stage).tolist()
    keys = list(map(str, ids))
    return Shop(
        name=name,
        stages=[
            Stage(machines=ids[first:end]) for first, end in zip([0, *ends], ends, strict=False)
        ],
        jobs=[
            Job(times={key: time for key, time in zip(keys, row, strict=True) if time != math.inf})
            for row in times.tolist()
        ],
    )
