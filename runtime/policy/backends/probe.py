"""A few decoder steps with known answers, by which one back end is checked against another."""

import io
from collections import namedtuple
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from runtime.arrays import F32, ArrayTuple, Ints
from runtime.policy.backends.base import Backend
from runtime.policy.decode import Step


class Tolerance(NamedTuple):
    log_prob: float
    share: float  # Of decisions that may differ: a near tie can fall either way.


EXACT = Tolerance(log_prob=0.005, share=0.01)
REDUCED = Tolerance(log_prob=0.15, share=0.1)  # FP16, and the TF32 that GPUs use for FP32.


class Question(NamedTuple):
    state: ArrayTuple
    noise: F32  # [B, K, M, 3]
    actions: Ints  # [B, K, M]
    log_prob: F32  # [B, K, M]


class Probe(NamedTuple):
    batch: ArrayTuple
    questions: list[Question]

    def to_bytes(self) -> bytes:
        arrays = {f"batch/{name}": array for name, array in self.batch._asdict().items()}
        states, *answers = zip(*self.questions, strict=True)
        for name in states[0]._asdict():
            arrays[f"state/{name}"] = np.stack([getattr(state, name) for state in states])
        arrays.update(zip(Question._fields[1:], map(np.stack, answers), strict=True))
        file = io.BytesIO()
        np.savez_compressed(file, **arrays)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Probe":
        arrays = dict(np.load(io.BytesIO(content)))

        def record(prefix: str, index: Any) -> Any:
            fields = {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}
            kind: Any = namedtuple("kind", fields)  # type: ignore[misc]
            return kind(*(array[index] for array in fields.values()))

        answers = zip(*(arrays[name] for name in Question._fields[1:]), strict=True)
        questions = [Question(record("state/", i), *answer) for i, answer in enumerate(answers)]
        return cls(record("batch/", ...), questions)

    def disagreement(self, backend: Backend, tolerance: Tolerance) -> str | None:
        """How `backend` answers otherwise, or None if it agrees."""
        with backend.encoded(self.batch) as step:
            differs = np.concatenate([[], *_differences(step, self.questions, tolerance)]) > 0
        if differs.sum() <= tolerance.share * differs.size:
            return None
        return f"{differs.sum()} of {differs.size} decisions differ"


def _differences(step: Step, questions: list[Question], tolerance: Tolerance) -> Iterable[Any]:
    for question in questions:
        actions, log_prob = step(question.state, question.noise)
        # Only agents with a choice count: the idle ones would hide a fault by agreeing.
        able = question.state._asdict()["mask"].any(-1)
        close = np.abs(log_prob - question.log_prob) <= tolerance.log_prob
        yield ~((actions == question.actions) & close)[able]
