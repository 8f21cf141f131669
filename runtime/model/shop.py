"""Jobs that pass through stages in order, on one machine of each stage."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from runtime.arrays import F64, Ints
from runtime.errors import InputError
from runtime.limits import check_count
from runtime.model.values import Id, check_ids, check_numbers


@dataclass(frozen=True, eq=False)
class FfspInstance:
    problem: ClassVar[str] = "ffsp"
    network: ClassVar[str] = "ffsp"

    name: str
    job_ids: Sequence[Id]
    machine_ids: Sequence[Id]  # Stage by stage.
    stage_ids: Sequence[Id]
    machines_per_stage: Ints  # [S]
    times: F64  # [jobs, M] infinite where the machine cannot do the job

    def __post_init__(self) -> None:
        check_count("jobs", len(self.job_ids))
        check_count("machines", len(self.machine_ids))
        check_ids("job", self.job_ids)
        check_ids("stage", self.stage_ids, required=True)
        if self.machines_per_stage.min() < 1:
            empty = self.stage_ids[int(self.machines_per_stage.argmin())]
            raise InputError(f"stage {empty!r} has no machine")
        check_ids("machine", self.machine_ids)
        check_numbers(
            lambda j, m: f"job {self.job_ids[j]!r} on machine {self.machine_ids[m]!r}",
            "time",
            np.where(self.times == np.inf, 0, self.times),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.machine_ids), len(self.job_ids), len(self.stage_ids)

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
