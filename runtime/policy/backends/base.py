"""The interface of a back end: encode a batch once, then step as often as needed."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager

from runtime.arrays import Array, ArrayTuple
from runtime.policy.decode import Step
from runtime.policy.manifest import Manifest

NOISE = "noise"  # The name of the step graph's last input.
GPU_PAIR_BUDGET = 4_000_000
_UNLIMITED = 1 << 30


class Backend(ABC):
    """Runs the encoder and step graphs of one exported model on some device."""

    # Agent-task pairs, summed over rollouts, that one step should hold. It bounds the memory.
    pair_budget = 100_000

    def __init__(self, manifest: Manifest) -> None:
        self.manifest = manifest

    def most(self, axis: str) -> int:
        """The largest size of the `axis` "batch" or "samples" that one call takes."""
        return _UNLIMITED

    @abstractmethod
    def encoded(self, batch: ArrayTuple) -> AbstractContextManager[Step]:
        """Run the encoder. Inside the block, steps may use any number of samples."""

    @abstractmethod
    def encode(self, batch: ArrayTuple) -> list[Array]:
        """Run the encoder alone, and give its outputs on the host."""
