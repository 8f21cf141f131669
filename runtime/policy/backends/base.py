"""The interface of a back end: encode a batch once, then step as often as needed."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager

from runtime.arrays import ArrayTuple
from runtime.policy.decode import Step
from runtime.policy.manifest import Manifest

NOISE = "noise"
GPU_PAIR_BUDGET = 4_000_000


class Backend(ABC):
    # Agent-task pairs, summed over rollouts, that one step should hold. It bounds the memory.
    pair_budget = 100_000

    def __init__(self, manifest: Manifest) -> None:
        self.manifest = manifest

    def most(self, axis: str) -> int:
        """The largest `batch` or `samples` that one call takes."""
        return 1 << 30

    @abstractmethod
    def encoded(self, batch: ArrayTuple) -> AbstractContextManager[Step]:
        """Run the encoder. Inside the block, steps may use any number of samples."""
