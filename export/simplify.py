"""Remove the shape arithmetic that tracing leaves behind.

A step is a few hundred tiny operations, so its time goes with their number, not their size.
"""

import numpy as np
import onnx
from onnx import helper, numpy_helper

from export.graphs import Shape, set_live_nodes, shapes_of
from runtime.arrays import Array

VIEWS = ("Reshape", "Squeeze", "Unsqueeze")  # These change a value's shape, and not its data.

# In the target shape of a Reshape.
_COPY_AXIS = 0
_INFER_AXIS = -1


def simplify(graph: onnx.GraphProto) -> None:
    """Rewrite a graph in place, so that it gives the same outputs with fewer nodes."""
    rewriter = _Rewriter(graph)
    for node in list(graph.node):
        rewriter.add(node)
    set_live_nodes(graph, rewriter.nodes)


class _Rewriter:
    """A peephole optimiser. It takes nodes in order, and leaves unread what it can do without.

    Where a shape is a key, it is written as text.
    """

    def __init__(self, graph: onnx.GraphProto) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self._graph = graph
        self._shapes = shapes_of(graph)
        self._constants = {tensor.name: tensor for tensor in graph.initializer}
        self._outputs = {value.name for value in graph.output}
        self._producers: dict[str, onnx.NodeProto] = {}  # By the value that they compute.
        self._value_by_shape = {str(self._shapes[value.name]): value.name for value in graph.input}
        self._origins: dict[str, str] = {}  # What each view is a view of.
        self._views: dict[tuple[str, str], str] = {}  # By origin and shape.
        self._replacements: dict[str, str] = {}  # What stands in for each view that was left out.
        self._rules = {
            "Reshape": self._simplify_reshape_target,
            "Unsqueeze": self._join_unsqueezes,
            "Split": self._split_evenly,
            "Shape": self._read_size_from_last_input,
        }

    def add(self, node: onnx.NodeProto) -> None:
        """Take the graph's next node."""
        node.input[:] = [self._replacements.get(name, name) for name in node.input]
        if node.input and node.input[0] in self._shapes and node.output[0] in self._shapes:
            if node.op_type in VIEWS and self._reuse_earlier_view(node):
                return
            if node.op_type in self._rules:
                self._rules[node.op_type](node)
        self.nodes.append(node)
        self._producers.update(dict.fromkeys(node.output, node))
        self._value_by_shape.setdefault(str(self._shapes.get(node.output[0])), node.output[0])

    def _reuse_earlier_view(self, view: onnx.NodeProto) -> bool:
        """If the same data exists in this shape already, let later nodes read that, and say so."""
        source = view.input[0]
        result = view.output[0]
        origin = self._origins.get(source, source)
        self._origins[result] = origin
        self._views.setdefault((origin, str(self._shapes[origin])), origin)
        earliest = self._views.setdefault((origin, str(self._shapes[result])), result)
        if earliest == result or result in self._outputs:
            return False
        self._replacements[result] = earliest
        return True

    def _simplify_reshape_target(self, node: onnx.NodeProto) -> None:
        """Replace a computed target shape by a constant, or by one that takes fewer nodes."""
        if node.input[1] in self._constants:
            return
        before = self._shapes[node.input[0]]
        after = self._shapes[node.output[0]]
        target = f"{node.output[0]}_shape"
        constant_target = _constant_target(before, after)
        if constant_target is not None:
            node.input[1] = self._add_constant(target, constant_target)
            del node.attribute[:]  # Without `allowzero`, 0 copies the input's axis.
        elif str(after) in self._value_by_shape:
            same_shaped = self._value_by_shape[str(after)]
            self.nodes.append(helper.make_node("Shape", [same_shaped], [target]))
            node.input[1] = target
        elif before[2:] == after[1:]:  # It joins the first two axes.
            first_axis = self._add_constant(f"{target}_first", [_INFER_AXIS])
            other_axes = f"{target}_rest"
            self.nodes += [
                helper.make_node("Shape", [node.input[0]], [other_axes], start=2),
                helper.make_node("Concat", [first_axis, other_axes], [target], axis=0),
            ]
            node.input[1] = target

    def _join_unsqueezes(self, node: onnx.NodeProto) -> None:
        """Let an Unsqueeze of an Unsqueeze add the axes of both."""
        inner = self._producers.get(node.input[0])
        if inner is None or inner.op_type != "Unsqueeze":
            return
        rank = len(self._shapes[node.output[0]])
        inner_axes = self._read_constant(inner.input[1])
        outer_axes = self._read_constant(node.input[1])
        # Where each axis of the inner result ends up.
        final_position = np.delete(np.arange(rank), outer_axes)
        axes = sorted([*final_position[inner_axes].tolist(), *(outer_axes % rank).tolist()])
        node.input[:] = [inner.input[0], self._add_constant(f"{node.output[0]}_axes", axes)]

    def _split_evenly(self, node: onnx.NodeProto) -> None:
        """Drop the sizes of a Split into equal parts."""
        part_shapes = {str(self._shapes.get(part)) for part in node.output}
        if len(node.input) > 1 and len(part_shapes) == 1:
            del node.input[1:]
            node.attribute.append(helper.make_attribute("num_outputs", len(node.output)))

    def _read_size_from_last_input(self, node: onnx.NodeProto) -> None:
        """Read a single size from the last of the graph's inputs that has it.

        The tracer reads it from the first, which may then be passed for nothing else.
        """
        bounds = {attribute.name: attribute.i for attribute in node.attribute}
        sizes = self._shapes[node.input[0]][bounds.get("start") : bounds.get("end")]
        if len(sizes) != 1:
            return
        for value in reversed(self._graph.input):
            if sizes[0] in self._shapes[value.name]:
                axis = self._shapes[value.name].index(sizes[0])
                node.CopyFrom(
                    helper.make_node("Shape", [value.name], node.output, start=axis, end=axis + 1)
                )
                return

    def _read_constant(self, name: str) -> Array:
        return numpy_helper.to_array(self._constants[name])

    def _add_constant(self, name: str, values: list[int]) -> str:
        self._graph.initializer.append(numpy_helper.from_array(np.array(values, np.int64), name))
        self._constants[name] = self._graph.initializer[-1]
        return name


def _constant_target(before: Shape, after: Shape) -> list[int] | None:
    """The constants with which a Reshape turns `before` into `after`, or None if there are none."""
    if 0 in after:  # An empty axis would be read as one to copy.
        return None
    target = []
    for axis, size in enumerate(after):
        if isinstance(size, int):
            target.append(size)
        elif axis < len(before) and before[axis] == size:
            target.append(_COPY_AXIS)
        else:
            target.append(_INFER_AXIS)
    return target if target.count(_INFER_AXIS) <= 1 else None
