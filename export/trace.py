"""Trace a policy's encoder and decoder step into two ONNX graphs with free sizes.

The encoder takes the fields of a scaled batch, and gives those of the policy's *memory*. The step
takes both, the fields of a state and the noise, and gives an action and its log-probability.
"""

import logging
import warnings
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np
import onnx
import torch
from torch import Tensor, nn

from export.graphs import keep_only, names_read_by
from export.hoist import hoist
from export.simplify import simplify
from export.verify import Sizes, example_batch
from runtime.arrays import ArrayTuple, record_like
from runtime.policy.backends.base import NOISE
from runtime.policy.decode import no_noise
from runtime.policy.manifest import AXES, Port
from runtime.problems import PROBLEMS
from train.policy import Policy, choose
from train.rollout import tensors

OPSET = 18  # TensorRT builds this one, and not 23.
# Tracing freezes an axis of length 1, and takes axes of equal length for one.
TRACED_SIZES = Sizes(batch=2, samples=3, agents=9, tasks=23)
_GROWTH = 3  # Of one size, to see which axes follow it. A generator may round the number of agents.
_CPU = torch.device("cpu")

TensorFunction = Callable[..., tuple[Tensor, ...]]


class TracedGraph(NamedTuple):
    """An ONNX model, with its inputs and outputs as the manifest describes them."""

    model: onnx.ModelProto
    inputs: list[Port]
    outputs: list[Port]


class _Example(NamedTuple):
    """Every tensor that the two graphs take or give, at one size."""

    sizes: list[int]  # By `AXES`, as the environment has them.
    values: dict[str, Tensor]  # By the name of their port.
    batch: ArrayTuple
    memory: ArrayTuple
    state: ArrayTuple


class _FunctionModule(nn.Module):
    """A function as a module that owns the policy's weights, which is what the exporter takes."""

    def __init__(self, policy: nn.Module, function: TensorFunction) -> None:
        super().__init__()
        self.policy = policy
        self.function = function

    def forward(self, *values: Tensor) -> tuple[Tensor, ...]:
        return self.function(*values)


def trace(policy: Policy, problem: str) -> tuple[TracedGraph, TracedGraph]:
    """Make the encoder graph and the step graph of a policy."""
    example = _make_example(policy, problem, TRACED_SIZES)
    ports = _describe_ports(policy, problem, example)
    batch_names = list(example.batch._asdict())
    memory_names = list(_memory_values(example.memory))
    changing_names = [*example.state._asdict(), NOISE]

    def encode(*values: Tensor) -> tuple[Tensor, ...]:
        return tuple(policy.encode(record_like(example.batch, values)))

    def decode(*values: Tensor) -> tuple[Tensor, ...]:
        remaining = iter(values)
        batch = record_like(example.batch, islice(remaining, len(batch_names)))
        memory = record_like(example.memory, islice(remaining, len(memory_names)))
        *state_fields, noise = remaining
        state = record_like(example.state, state_fields)
        choice = choose(policy.decode(batch, memory, state), noise)
        return choice.action, choice.log_prob

    def export(function: TensorFunction, inputs: list[str], outputs: list[str]) -> onnx.ModelProto:
        arguments = tuple(example.values[name].clone() for name in inputs)
        input_ports = [ports[name] for name in inputs]
        model = _to_onnx(_FunctionModule(policy, function), arguments, input_ports, outputs)
        simplify(model.graph)
        return model

    encoder = export(encode, batch_names, memory_names)
    step = export(decode, [*batch_names, *memory_names, *changing_names], ["action", "log_prob"])
    for port in hoist(encoder.graph, step.graph, ports, set(changing_names)):
        ports[port.name] = port
    return (
        _finish(encoder, ports, required_inputs=set()),
        _finish(step, ports, required_inputs=set(changing_names)),
    )


def trace_function(
    network: nn.Module,
    function: TensorFunction,
    arguments: tuple[Tensor, ...],
    inputs: list[Port],
    outputs: list[Port],
) -> TracedGraph:
    """Make one graph of a function of a network, whose ports are known."""
    names = [port.name for port in outputs]
    model = _to_onnx(_FunctionModule(network, function), arguments, inputs, names)
    simplify(model.graph)
    return _finish(model, {port.name: port for port in (*inputs, *outputs)}, required_inputs=set())


def _memory_values(memory: ArrayTuple) -> dict[str, Tensor]:
    return {f"memory_{name}": value for name, value in memory._asdict().items()}


@torch.no_grad()
def _make_example(policy: Policy, problem: str, sizes: Sizes) -> _Example:
    """Run the encoder and the first step on generated instances."""
    arrays = example_batch(problem, sizes, np.random.default_rng(0))
    env = PROBLEMS[problem].environment(arrays, sizes.samples)
    batch = tensors(arrays, _CPU)
    state = tensors(env.state(), _CPU)
    noise = torch.from_numpy(no_noise(env.clock.shape))
    memory = policy.encode(batch)
    choice = choose(policy.decode(batch, memory, state), noise)
    values = _memory_values(memory) | batch._asdict() | state._asdict()
    values |= {NOISE: noise, "action": choice.action, "log_prob": choice.log_prob}
    return _Example(list(env.mask.shape), values, batch, memory, state)


def _describe_ports(policy: Policy, problem: str, example: _Example) -> dict[str, Port]:
    """Name every axis by growing one size at a time, and seeing which axes grow with it."""
    larger_examples = []  # By `AXES`.
    for index in range(len(AXES)):
        sizes = list(TRACED_SIZES)
        sizes[index] += _GROWTH
        larger_examples.append(_make_example(policy, problem, Sizes(*sizes)))

    ports = {}
    for name, value in example.values.items():
        shape = [_describe_axis(name, dim, example, larger_examples) for dim in range(value.dim())]
        ports[name] = Port(name, str(value.numpy().dtype), shape)
    return ports


def _describe_axis(
    name: str, dim: int, example: _Example, larger_examples: list[_Example]
) -> int | str:
    """One axis of a tensor as a sum such as "agents+2*tasks", or its length if that is fixed."""
    length = example.values[name].shape[dim]
    terms = []
    for index, larger in enumerate(larger_examples):
        growth = larger.sizes[index] - example.sizes[index]
        factor = (larger.values[name].shape[dim] - length) // growth
        if factor == 1:
            terms.append(AXES[index])
        elif factor != 0:
            terms.append(f"{factor}*{AXES[index]}")
    return "+".join(terms) or length


def _to_onnx(
    module: nn.Module, arguments: tuple[Tensor, ...], inputs: list[Port], outputs: list[str]
) -> onnx.ModelProto:
    dynamic_shapes = []
    for port in inputs:
        free_dims = [dim for dim, size in enumerate(port.shape) if isinstance(size, str)]
        dynamic_shapes.append(dict.fromkeys(free_dims, torch.export.Dim.DYNAMIC))
    for name in ("torch.onnx", "onnxscript"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"), torch.no_grad():
        program = torch.onnx.export(
            module.eval(),
            arguments,
            input_names=[port.name for port in inputs],
            output_names=outputs,
            dynamic_shapes=(tuple(dynamic_shapes),),
            opset_version=OPSET,
            verbose=False,
        )
    assert program is not None
    return program.model_proto


def _finish(
    model: onnx.ModelProto, ports: dict[str, Port], required_inputs: set[str]
) -> TracedGraph:
    """Drop the inputs that are neither read nor required, and name the axes of the ports."""
    graph = model.graph
    keep_only(graph.input, required_inputs | names_read_by(graph.node))
    for value in (*graph.input, *graph.output):
        dims = value.type.tensor_type.shape.dim
        for dim, size in zip(dims, ports[value.name].shape, strict=True):
            if isinstance(size, str):
                dim.dim_param = size
    _drop_tracer_notes(model)
    inputs = [ports[value.name] for value in graph.input]
    outputs = [ports[value.name] for value in graph.output]
    return TracedGraph(model, inputs, outputs)


def _drop_tracer_notes(model: onnx.ModelProto) -> None:
    """Drop the inner values' shapes, and all metadata, which holds local paths."""
    graph = model.graph
    del graph.value_info[:]
    del model.metadata_props[:]
    del graph.metadata_props[:]
    for part in (*graph.node, *graph.input, *graph.output, *graph.initializer):
        del part.metadata_props[:]
