"""A few decoder steps with known answers, by which one back end is checked against another.

A probe is stored as an `.npz` file with these keys. N counts its steps.

    batch/FIELD   each field of the scaled batch
    state/FIELD   [N, ...] each field of the state before each step
    noise         [N, B, K, M, 3]
    actions       [N, B, K, M] the known answers
    log_prob      [N, B, K, M]

That of a model without steps has the batch, and `output`.
"""

import io
from collections import namedtuple
from typing import NamedTuple

import numpy as np

from runtime.arrays import F32, Array, ArrayTuple, Bools, Ints
from runtime.policy.backends.base import Backend
from runtime.policy.decode import Step

_BATCH_PREFIX = "batch/"
_STATE_PREFIX = "state/"


class Tolerance(NamedTuple):
    """How far a back end's answers may be from the known ones."""

    log_prob: float  # The largest difference at which a decision counts as the same.
    share: float  # Of decisions that may differ: a near tie can fall either way.


EXACT = Tolerance(log_prob=0.005, share=0.01)
REDUCED = Tolerance(log_prob=0.15, share=0.1)  # FP16, and the TF32 that GPUs use for FP32.


class RecordedStep(NamedTuple):
    """The inputs of one decoder step, and the answers that they gave."""

    state: ArrayTuple
    noise: F32  # [B, K, M, 3]
    actions: Ints  # [B, K, M]
    log_prob: F32  # [B, K, M]


class Probe(NamedTuple):
    """A scaled batch, and the steps of one rollout of it."""

    batch: ArrayTuple
    steps: list[RecordedStep]

    def to_bytes(self) -> bytes:
        """The content of the probe's file."""
        arrays = {_BATCH_PREFIX + name: array for name, array in self.batch._asdict().items()}
        states = [step.state._asdict() for step in self.steps]
        for name in states[0]:
            arrays[_STATE_PREFIX + name] = np.stack([state[name] for state in states])
        arrays["noise"] = np.stack([step.noise for step in self.steps])
        arrays["actions"] = np.stack([step.actions for step in self.steps])
        arrays["log_prob"] = np.stack([step.log_prob for step in self.steps])
        file = io.BytesIO()
        np.savez_compressed(file, **arrays)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Probe":
        """Read a probe's file. Its records have the fields that they had when it was written."""
        arrays = dict(np.load(io.BytesIO(content)))
        states = _with_prefix(arrays, _STATE_PREFIX)
        steps = []
        for i, noise in enumerate(arrays["noise"]):
            state = _as_record({name: array[i] for name, array in states.items()})
            steps.append(RecordedStep(state, noise, arrays["actions"][i], arrays["log_prob"][i]))
        return cls(_as_record(_with_prefix(arrays, _BATCH_PREFIX)), steps)

    def disagreement(self, backend: Backend, tolerance: Tolerance) -> str | None:
        """Say how `backend` answers otherwise, or give None if it agrees."""
        num_decisions = 0
        num_different = 0
        with backend.encoded(self.batch) as step:
            for recorded in self.steps:
                differs = _replay(step, recorded, tolerance)
                num_decisions += differs.size
                num_different += int(differs.sum())
        if num_different <= tolerance.share * num_decisions:
            return None
        return f"{num_different} of {num_decisions} decisions differ"


class OutputProbe(NamedTuple):
    """A batch for a model without steps, and its one output."""

    batch: ArrayTuple
    output: F32

    def to_bytes(self) -> bytes:
        """The content of the probe's file."""
        arrays = {_BATCH_PREFIX + name: array for name, array in self.batch._asdict().items()}
        file = io.BytesIO()
        np.savez_compressed(file, **arrays, output=self.output)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "OutputProbe":
        """Read a probe's file."""
        arrays = dict(np.load(io.BytesIO(content)))
        return cls(_as_record(_with_prefix(arrays, _BATCH_PREFIX)), arrays["output"])

    def disagreement(self, backend: Backend, tolerance: Tolerance) -> str | None:
        """Say how `backend` answers otherwise, or give None if it agrees. No tie can excuse it."""
        (output,) = backend.encode(self.batch)
        num_different = int((~(np.abs(output - self.output) <= tolerance.log_prob)).sum())
        return f"{num_different} of {output.size} prices differ" if num_different else None


def _replay(step: Step, recorded: RecordedStep, tolerance: Tolerance) -> Bools:
    """For each decision of a recorded step, whether `step` makes it otherwise."""
    actions, log_prob = step(recorded.state, recorded.noise)
    is_close = np.abs(log_prob - recorded.log_prob) <= tolerance.log_prob
    agrees = (actions == recorded.actions) & is_close  # [B, K, M]
    # Only agents with a choice count: the idle ones would hide a fault by agreeing.
    has_choice = recorded.state._asdict()["mask"].any(-1)
    return ~agrees[has_choice]


def _with_prefix(arrays: dict[str, Array], prefix: str) -> dict[str, Array]:
    """The arrays whose keys have a prefix, by the rest of their keys."""
    return {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}


def _as_record(fields: dict[str, Array]) -> ArrayTuple:
    record_type = namedtuple("record_type", fields)  # type: ignore[misc]
    return record_type(**fields)
