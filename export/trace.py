"""Trace a policy's encoder and decoder step into two ONNX graphs with free sizes."""

import logging
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import onnx
import torch
from torch import Tensor, nn

from export.hoist import hoist
from export.simplify import simplify
from runtime.arrays import stack
from runtime.policy.backends.base import NOISE
from runtime.policy.decode import no_noise
from runtime.policy.manifest import AXES, Port
from runtime.problems import PROBLEMS, scale
from train.policy import Policy, choose
from train.problems import SPECS
from train.rollout import tensors

OPSET = 18  # TensorRT builds this one, and not 23.
# Instances, samples, agents and tasks to trace with. Tracing freezes an axis of length 1, and
# takes axes of equal length for one.
TRACED = (2, 3, 9, 23)
CPU = torch.device("cpu")


class Traced(NamedTuple):
    graph: onnx.ModelProto
    inputs: list[Port]
    outputs: list[Port]


class _Example(NamedTuple):
    """Every tensor that the two graphs take or give, by name, at one size."""

    sizes: list[int]  # By `AXES`.
    values: dict[str, Tensor]
    batch: Any
    memory: Any
    state: Any


def trace(policy: Policy, problem: str) -> tuple[Traced, Traced]:
    example = _example(policy, problem, TRACED)
    ports = _ports(policy, problem, example)
    batch, state = list(example.batch._fields), list(example.state._fields)
    memory = [f"memory_{name}" for name in example.memory._fields]

    def encode(*values: Tensor) -> tuple[Tensor, ...]:
        return tuple(policy.encode(type(example.batch)(*values)))

    def step(*values: Tensor) -> tuple[Tensor, ...]:
        rest = iter(values)
        kinds = (example.batch, example.memory, example.state)
        records = [type(kind)(*(next(rest) for _ in kind)) for kind in kinds]
        return choose(policy.decode(*records), next(rest))[:2]

    def export(
        function: Callable[..., Any], inputs: list[str], outputs: list[str]
    ) -> onnx.ModelProto:
        arguments = tuple(example.values[name].clone() for name in inputs)
        model = _export(_Call(policy, function), arguments, [ports[n] for n in inputs], outputs)
        simplify(model.graph)
        return model

    changing = [*state, NOISE]
    once = export(encode, batch, memory)
    each_step = export(step, [*batch, *memory, *changing], ["action", "log_prob"])
    ports |= {port.name: port for port in hoist(once.graph, each_step.graph, ports, {*changing})}
    return _tidy(once, ports, keep=set()), _tidy(each_step, ports, keep={*changing})


class _Call(nn.Module):
    def __init__(self, policy: Policy, function: Callable[..., Any]) -> None:
        super().__init__()
        self.policy, self.function = policy, function

    def forward(self, *values: Tensor) -> Any:
        return self.function(*values)


@torch.no_grad()
def _example(policy: Policy, problem: str, sizes: tuple[int, ...]) -> _Example:
    count, samples, agents, tasks = sizes
    instances = SPECS[problem].examples(np.random.default_rng(0), count, tasks, agents)
    arrays = stack([scale(instance) for instance in instances])
    env = PROBLEMS[problem].environment(arrays, samples)
    batch, state = tensors(arrays, CPU), tensors(env.state(), CPU)
    memory, noise = policy.encode(batch), torch.from_numpy(no_noise(env.clock.shape))
    choice = choose(policy.decode(batch, memory, state), noise)
    values = {f"memory_{name}": value for name, value in memory._asdict().items()}
    values |= batch._asdict() | state._asdict()
    values |= {NOISE: noise, "action": choice.action, "log_prob": choice.log_prob}
    return _Example(list(env.mask.shape), values, batch, memory, state)


def _ports(policy: Policy, problem: str, example: _Example) -> dict[str, Port]:
    """Name every axis by growing one size at a time, and seeing which axes grow with it."""
    growth = 3  # A generator may round the number of agents.
    grown = [
        _example(policy, problem, tuple(n + growth * (i == axis) for i, n in enumerate(TRACED)))
        for axis in range(len(AXES))
    ]

    def describe(name: str, axis: int) -> int | str:
        length, terms = example.values[name].shape[axis], []
        for index, other in enumerate(grown):
            change = other.sizes[index] - example.sizes[index]
            if factor := (other.values[name].shape[axis] - length) // change:
                terms.append(AXES[index] if factor == 1 else f"{factor}*{AXES[index]}")
        return "+".join(terms) or length

    return {
        name: Port(name, str(value.numpy().dtype), [describe(name, a) for a in range(value.dim())])
        for name, value in example.values.items()
    }


def _export(
    module: nn.Module, arguments: tuple[Tensor, ...], inputs: list[Port], outputs: list[str]
) -> onnx.ModelProto:
    free = tuple(
        {a: torch.export.Dim.DYNAMIC for a, size in enumerate(port.shape) if isinstance(size, str)}
        for port in inputs
    )
    for name in ("torch.onnx", "onnxscript"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"), torch.no_grad():
        program = torch.onnx.export(
            module.eval(),
            arguments,
            input_names=[port.name for port in inputs],
            output_names=outputs,
            dynamic_shapes=(free,),
            opset_version=OPSET,
            verbose=False,
        )
    assert program is not None
    return program.model_proto


def _tidy(model: onnx.ModelProto, ports: dict[str, Port], keep: set[str]) -> Traced:
    """Name the axes, drop unused inputs, and drop the tracer's notes, which hold local paths."""
    graph = model.graph
    used = keep | {name for node in graph.node for name in node.input}
    for value in [value for value in graph.input if value.name not in used]:
        graph.input.remove(value)
    for value in (*graph.input, *graph.output):
        for dim, size in zip(
            value.type.tensor_type.shape.dim, ports[value.name].shape, strict=True
        ):
            if isinstance(size, str):
                dim.dim_param = size
    del graph.value_info[:]
    parts: list[Any] = [model, graph, *graph.node, *graph.input, *graph.output, *graph.initializer]
    for part in parts:
        del part.metadata_props[:]
    return Traced(model, *([ports[v.name] for v in side] for side in (graph.input, graph.output)))
