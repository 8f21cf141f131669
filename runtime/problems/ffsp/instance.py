"""Jobs that pass through stages in order, on one machine of each stage."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from runtime.arrays import F64, Array, Bools, Ints
from runtime.errors import InputError
from runtime.limits import check_count
from runtime.model.values import Id, check_ids, check_numbers

A = TypeVar("A")  # NumPy arrays in the runtime, tensors in training.


class ScaledFfsp(NamedTuple, Generic[A]):
    time: A  # [M, T] 0 where the machine does not work on the job
    fastest: A  # [M, T] the job's least time in this machine's stage; 0 where it is skipped
    stage: A  # [M] int64
    next_stage: A  # [S + 1, T] int64: the job's first stage from this one on; S at the end
    exact_time: A  # [M, T] `time` in float64, for the search

    def turned(self, copy: int, copies: int) -> "ScaledFfsp[A]":
        return self  # A shop has no geometry.


@dataclass(frozen=True, eq=False)
class FfspInstance:
    problem: ClassVar[str] = "ffsp"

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

    def fastest(self) -> F64:
        """Each job's least time in each stage [jobs, S]; infinite where it has no machine."""
        starts = np.cumsum(self.machines_per_stage) - self.machines_per_stage
        return np.minimum.reduceat(self.times, starts, axis=1)

    def scaled(self) -> ScaledFfsp[Array]:
        stage, fastest = self.stage_of, self.fastest().T  # [M], [S, T]
        # A time of 0 waits for no machine, so it is always best, and equals skipping the stage.
        needed: Bools = (fastest > 0) & (fastest < np.inf)
        unit = fastest[needed].mean() if needed.any() else 1.0
        works = needed[stage] & (np.inf > self.times.T)
        # Bounded, because 0 means "cannot" and float32 must neither underflow nor overflow.
        with np.errstate(over="ignore"):
            time = np.where(works, np.clip(self.times.T / unit, 1e-20, 1e20), 0).copy(order="C")
        stages = len(needed)
        own = np.where(needed, np.arange(stages)[:, None], stages)
        own = np.vstack([own, np.full(len(self.job_ids), stages)])
        next_stage = np.minimum.accumulate(own[::-1])[::-1].copy()
        least = np.where(needed, fastest / unit, 0)[stage].astype(np.float32, order="C")
        return ScaledFfsp(time.astype(np.float32), least, stage, next_stage, time)
