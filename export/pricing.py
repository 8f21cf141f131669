"""Trace and check the pricing network, which is one graph: it has an encoder and no steps."""

from collections.abc import Callable, Iterable

import numpy as np
import torch
from torch import Tensor

from export.trace import TracedGraph, trace_function
from runtime.arrays import Array, stack
from runtime.dispatch.view import WaveView
from runtime.errors import BackendError
from runtime.policy.backends.base import Backend
from runtime.policy.backends.probe import OutputProbe, Tolerance
from runtime.policy.manifest import Port
from train.dispatch.examples import example_view
from train.dispatch.network import PricingNetwork

OUTPUT = "price"
TRACED_SIZE = (2, 23)  # Batch and stops. Tracing freezes an axis of length 1.
PROBE_SIZE = (1, 10)
CHECKED_SIZES = [(1, 1), (3, 7), (1, 60)]

# A way of running the network, such as a back end's `encode`.
Price = Callable[[WaveView[Array]], list[Array]]


def example_batch(batch_size: int, num_stops: int) -> WaveView[Array]:
    """Generate views to trace or check the network with."""
    rng = np.random.default_rng([batch_size, num_stops])
    return stack([example_view(rng, num_stops) for _ in range(batch_size)])


def trace(network: PricingNetwork) -> TracedGraph:
    """Make the network's graph, with a free number of views and of stops."""
    example = example_batch(*TRACED_SIZE)
    inputs = [
        Port(name, str(array.dtype), ["batch", "tasks", *array.shape[2:]])
        for name, array in example._asdict().items()
    ]

    def price(*fields: Tensor) -> tuple[Tensor, ...]:
        return (network(WaveView(*fields)),)

    arguments = tuple(map(torch.from_numpy, example))
    outputs = [Port(OUTPUT, "float32", ["batch", "tasks"])]
    return trace_function(network, price, arguments, inputs, outputs)


def in_torch(network: PricingNetwork) -> Price:
    """Run the network in PyTorch, in the way that a back end runs its graph."""

    @torch.inference_mode()
    def price(batch: WaveView[Array]) -> list[Array]:
        return [network(WaveView(*map(torch.from_numpy, batch))).numpy()]

    return price


def record_probe(reference: Price, size: tuple[int, int] = PROBE_SIZE) -> OutputProbe:
    """Record the answers to generated views."""
    batch = example_batch(*size)
    return OutputProbe(batch, reference(batch)[0])


def compare(
    reference: Price,
    backend: Backend,
    tolerance: Tolerance,
    complaint: str,
    sizes: Iterable[tuple[int, int]] = CHECKED_SIZES,
) -> None:
    """Raise an error with the `complaint` unless `backend` answers as `reference` does."""
    for size in sizes:
        if fault := record_probe(reference, size).disagreement(backend, tolerance):
            raise BackendError(
                f"{backend.manifest.problem}: {complaint} at batch {size[0]}, tasks {size[1]}: "
                f"{fault}. Nothing was written"
            )
