"""Move what is the same at every step from the step graph into the encoder.

This is loop-invariant code motion. A hoisted value becomes an output of the encoder and an input
of the step.
"""

from typing import NamedTuple

import onnx
from onnx import helper

from export.graphs import Shape, keep_only, set_live_nodes, shapes_of
from runtime.policy.manifest import AXES, Port

PREFIX = "memory_step_"  # On the names of the step's values once they are in the encoder.
_OMITTED = ""  # ONNX's name for an optional input or output that is left out.


class _Split(NamedTuple):
    """The step graph, cut where the encoder's work ends."""

    hoisted: dict[str, Port]  # The values that the encoder hands over, by their names in the step.
    step_nodes: list[onnx.NodeProto]  # The nodes that stay.
    needed: set[str]  # The values that those nodes read, and the step's outputs.


def hoist(
    encoder: onnx.GraphProto, step: onnx.GraphProto, ports: dict[str, Port], changing: set[str]
) -> list[Port]:
    """Give the encoder the step's nodes that no `changing` input reaches; return the new ports."""
    invariant = _invariant_values(step, changing)
    candidates = {
        name: port for name, port in _possible_ports(step, ports).items() if name in invariant
    }
    split = _split_step(step, candidates)
    _copy_to_encoder(encoder, step, invariant)
    _connect(encoder, step, split, changing)
    set_live_nodes(encoder, list(encoder.node))
    set_live_nodes(step, split.step_nodes)
    return list(split.hoisted.values())


def _invariant_values(step: onnx.GraphProto, changing: set[str]) -> set[str]:
    """The values that nodes compute from the step's other inputs, and not from constants alone."""
    constants = {tensor.name for tensor in step.initializer} | {_OMITTED}
    inputs = {value.name for value in step.input}
    invariant = inputs - changing
    for node in step.node:
        if node.op_type == "Shape":  # TensorRT wants sizes worked out in the graph that uses them.
            continue
        variables = set(node.input) - constants
        if variables and variables <= invariant:
            invariant.update(node.output)
    return invariant - inputs


def _split_step(step: onnx.GraphProto, candidates: dict[str, Port]) -> _Split:
    """Going back from the outputs, keep each node until its results can be handed over."""
    hoisted: dict[str, Port] = {}
    needed = {value.name for value in step.output}
    step_nodes = []
    for node in reversed(step.node):
        results = [name for name in node.output if name in needed]
        if all(name in candidates for name in results):
            hoisted.update({name: candidates[name] for name in results})
        else:
            needed.update(node.input)
            step_nodes.append(node)
    return _Split(hoisted, step_nodes[::-1], needed)


def _copy_to_encoder(encoder: onnx.GraphProto, step: onnx.GraphProto, invariant: set[str]) -> None:
    """Append all the step's invariant nodes and its constants. What is not needed goes later."""
    inputs = {value.name for value in step.input}

    def name_in_encoder(name: str) -> str:
        return name if name in inputs or name == _OMITTED else PREFIX + name

    for node in step.node:
        if node.output[0] in invariant:
            copy = encoder.node.add()
            copy.CopyFrom(node)
            copy.name = name_in_encoder(node.output[0])
            copy.input[:] = map(name_in_encoder, node.input)
            copy.output[:] = map(name_in_encoder, node.output)
    for tensor in step.initializer:
        encoder.initializer.append(tensor)
        encoder.initializer[-1].name = name_in_encoder(tensor.name)


def _connect(
    encoder: onnx.GraphProto, step: onnx.GraphProto, split: _Split, changing: set[str]
) -> None:
    """Pass the hoisted values from the encoder to the step, in place of those no longer read."""
    for node in split.step_nodes:
        node.input[:] = [PREFIX + name if name in split.hoisted else name for name in node.input]
    keep_only(encoder.output, split.needed | changing)
    keep_only(step.input, split.needed | changing)
    for value in step.value_info:
        if value.name in split.hoisted:
            port = helper.make_value_info(PREFIX + value.name, value.type)
            encoder.output.append(port)
            step.input.append(port)


def _possible_ports(step: onnx.GraphProto, ports: dict[str, Port]) -> dict[str, Port]:
    """A port for each inner value of the step that could be passed from one graph to the other."""
    shapes = shapes_of(step)
    axis_names = _name_axes(step, shapes, ports)
    possible = {}
    for value in step.value_info:
        if value.name not in shapes:
            continue
        shape = [axis_names.get(size, size) for size in shapes[value.name]]
        if _can_be_passed(shape, set(axis_names.values())):
            dtype = helper.tensor_dtype_to_np_dtype(value.type.tensor_type.elem_type)
            possible[value.name] = Port(PREFIX + value.name, str(dtype), shape)
    return possible


def _can_be_passed(shape: Shape, known_axes: set[int | str]) -> bool:
    """Whether a shape is [B, ...] with known axes, and not so large as [T, T] to copy."""
    free_axes = [size for size in shape if isinstance(size, str)]
    num_task_axes = sum("tasks" in axis for axis in free_axes)
    return shape[:1] == ["batch"] and known_axes.issuperset(free_axes) and num_task_axes < 2


def _name_axes(
    step: onnx.GraphProto, shapes: dict[str, Shape], ports: dict[str, Port]
) -> dict[int | str, int | str]:
    """Our name, such as "2*tasks", for the tracer's symbols in the inputs and their multiples."""
    axis_names: dict[int | str, int | str] = {}
    for value in step.input:
        for symbol, axis in zip(shapes[value.name], ports[value.name].shape, strict=True):
            if isinstance(symbol, str):
                axis_names[symbol] = axis
    all_sizes = {size for shape in shapes.values() for size in shape}
    for size in all_sizes - axis_names.keys():
        factor, _, symbol = str(size).partition("*")
        if factor.isdigit() and axis_names.get(symbol) in AXES:
            axis_names[size] = f"{factor}*{axis_names[symbol]}"
    return axis_names
