"""Move what is the same at every step from the step graph into the encoder."""

import onnx
from onnx import helper

from export.simplify import keep_needed, shapes_of
from runtime.policy.manifest import AXES, Port

PREFIX = "memory_step_"


def hoist(
    encoder: onnx.GraphProto, step: onnx.GraphProto, ports: dict[str, Port], changing: set[str]
) -> list[Port]:
    """Give the encoder the step's nodes that no `changing` input reaches; return the new ports."""
    constants = {tensor.name for tensor in step.initializer} | {""}
    inputs = {value.name for value in step.input}
    fixed = inputs - changing
    for node in step.node:
        # TensorRT wants sizes worked out in the graph that uses them.
        if node.op_type != "Shape" and set() < set(node.input) - constants <= fixed:
            fixed.update(node.output)
    movable = fixed - inputs

    # Going backwards, a value that cannot be handed over keeps its node in the step.
    possible, handed = _possible_ports(step, ports), dict[str, Port]()
    needed = {value.name for value in step.output}
    staying: list[onnx.NodeProto] = []
    for node in reversed(step.node):
        wanted = [name for name in node.output if name in needed]
        if all(name in movable and name in possible for name in wanted):
            handed.update({name: possible[name] for name in wanted})
        else:
            needed.update(node.input)
            staying.insert(0, node)

    def renamed(name: str) -> str:
        return name if name in inputs or not name else PREFIX + name

    for node in step.node:
        if node.output[0] in movable:
            copy = encoder.node.add()
            copy.CopyFrom(node)
            copy.name = renamed(node.output[0])
            copy.input[:], copy.output[:] = map(renamed, node.input), map(renamed, node.output)
    for tensor in step.initializer:
        encoder.initializer.append(tensor)
        encoder.initializer[-1].name = renamed(tensor.name)
    for node in staying:
        node.input[:] = [renamed(name) if name in handed else name for name in node.input]
    for side in (encoder.output, step.input):
        for value in [value for value in side if value.name not in needed | changing]:
            side.remove(value)
    for value in step.value_info:
        if value.name in handed:
            port = helper.make_value_info(renamed(value.name), value.type)
            encoder.output.append(port)
            step.input.append(port)
    keep_needed(encoder, list(encoder.node))
    keep_needed(step, staying)
    return list(handed.values())


def _possible_ports(step: onnx.GraphProto, ports: dict[str, Port]) -> dict[str, Port]:
    """A port for each inner value [B, ...] with named axes, unless it is too large to copy."""
    shapes = shapes_of(step)
    axes: dict[int | str, int | str] = {
        symbol: axis
        for value in step.input
        for symbol, axis in zip(shapes[value.name], ports[value.name].shape, strict=True)
        if isinstance(symbol, str)
    }
    for size in {size for shape in shapes.values() for size in shape} - axes.keys():
        factor, _, symbol = str(size).partition("*")
        if factor.isdigit() and axes.get(symbol) in AXES:
            axes[size] = f"{factor}*{axes[symbol]}"
    possible = {}
    for value in step.value_info:
        shape = [axes.get(size, size) for size in shapes.get(value.name, ["unknown"])]
        named = [size for size in shape if isinstance(size, str)]
        described = shape[:1] == ["batch"] and set(named) <= set(axes.values())
        if described and sum("tasks" in size for size in named) < 2:
            dtype = helper.tensor_dtype_to_np_dtype(value.type.tensor_type.elem_type)
            possible[value.name] = Port(PREFIX + value.name, str(dtype), shape)
    return possible
