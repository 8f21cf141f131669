"""Remove the shape arithmetic that tracing leaves behind.

A step is a few hundred tiny operations, so its time goes with their number, not their size.
"""

import numpy as np
import onnx
from onnx import helper, numpy_helper

Shape = list[int | str]  # A symbol stands for a size that is known only at run time.


def simplify(graph: onnx.GraphProto) -> None:
    """Uses the symbolic shapes that the tracer noted for each value."""
    shapes = {
        value.name: [dim.dim_param or dim.dim_value for dim in value.type.tensor_type.shape.dim]
        for value in (*graph.input, *graph.value_info, *graph.output)
        if value.type.tensor_type.HasField("shape")
    }
    constants = {tensor.name: tensor for tensor in graph.initializer}
    producers: dict[str, onnx.NodeProto] = {}
    nodes: list[onnx.NodeProto] = []
    by_shape = {str(shapes[value.name]): value.name for value in graph.input}

    def constant(name: str, values: list[int]) -> str:
        graph.initializer.append(numpy_helper.from_array(np.array(values, np.int64), name))
        constants[name] = graph.initializer[-1]
        return name

    for node in list(graph.node):
        result = node.output[0]
        before, after = shapes.get(node.input[0] if node.input else ""), shapes.get(result)
        if node.op_type == "Reshape" and node.input[1] not in constants and before and after:
            if (fixed := _fixed_target(before, after)) is not None:
                node.input[1] = constant(f"{result}_shape", fixed)
                del node.attribute[:]  # Without `allowzero`, 0 copies the input's axis.
            elif str(after) in by_shape:
                node.input[1] = f"{result}_shape"
                nodes.append(helper.make_node("Shape", [by_shape[str(after)]], [node.input[1]]))
        inner = producers.get(node.input[0]) if node.op_type == "Unsqueeze" else None
        if inner is not None and inner.op_type == "Unsqueeze" and after:
            first, second = (numpy_helper.to_array(constants[n.input[1]]) for n in (inner, node))
            kept = np.delete(np.arange(len(after)), second)
            axes = sorted([*kept[first].tolist(), *(second % len(after)).tolist()])
            node.input[:] = [inner.input[0], constant(f"{result}_axes", axes)]
        nodes.append(node)
        producers.update(dict.fromkeys(node.output, node))
        by_shape.setdefault(str(after), result)
    _keep_needed(graph, nodes)


def _fixed_target(before: Shape, after: Shape) -> list[int] | None:
    """`after` as constants, with 0 for an axis that stays and -1 for one that is worked out."""
    target = [
        size if isinstance(size, int) else 0 if before[axis : axis + 1] == [size] else -1
        for axis, size in enumerate(after)
    ]
    return target if target.count(-1) <= 1 and 0 not in after else None


def _keep_needed(graph: onnx.GraphProto, nodes: list[onnx.NodeProto]) -> None:
    needed, kept = {value.name for value in graph.output}, []
    for node in reversed(nodes):
        if needed.intersection(node.output):
            needed.update(node.input)
            kept.append(node)
    del graph.node[:]
    graph.node.extend(reversed(kept))
    for tensor in [tensor for tensor in graph.initializer if tensor.name not in needed]:
        graph.initializer.remove(tensor)
