"""Remove the shape arithmetic that tracing leaves behind.

A step is a few hundred tiny operations, so its time goes with their number, not their size.
"""

import numpy as np
import onnx
from onnx import helper, numpy_helper

Shape = list[int | str]  # A symbol stands for a size that is known only at run time.
VIEWS = ("Reshape", "Squeeze", "Unsqueeze")  # These leave the numbers as they lie.


def shapes_of(graph: onnx.GraphProto) -> dict[str, Shape]:
    """The symbolic shapes that the tracer noted for each value."""
    return {
        value.name: [dim.dim_param or dim.dim_value for dim in value.type.tensor_type.shape.dim]
        for value in (*graph.input, *graph.value_info, *graph.output)
        if value.type.tensor_type.HasField("shape")
    }


def simplify(graph: onnx.GraphProto) -> None:
    rewriter = _Rewriter(graph)
    for node in list(graph.node):
        rewriter.add(node)
    keep_needed(graph, rewriter.nodes)


class _Rewriter:
    """Takes a graph's nodes in order, and leaves unread what it can do without."""

    def __init__(self, graph: onnx.GraphProto) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self._graph, self._shapes = graph, shapes_of(graph)
        self._constants = {tensor.name: tensor for tensor in graph.initializer}
        self._producers: dict[str, onnx.NodeProto] = {}
        self._by_shape = {str(self._shapes[value.name]): value.name for value in graph.input}
        self._outputs = {value.name for value in graph.output}
        self._origins: dict[str, str] = {}  # What each view is a view of.
        self._views: dict[tuple[str, str], str] = {}  # By origin and shape.
        self._same: dict[str, str] = {}  # What stands in for each view that was left out.
        self._rules = {
            "Reshape": self._fix_target,
            "Unsqueeze": self._join_unsqueezes,
            "Split": self._split_evenly,
            "Shape": self._read_size_from_last_input,
        }

    def add(self, node: onnx.NodeProto) -> None:
        node.input[:] = [self._same.get(name, name) for name in node.input]
        if node.input and all(name in self._shapes for name in (node.input[0], node.output[0])):
            if node.op_type in VIEWS and self._is_repeated(node):
                return
            if node.op_type in self._rules:
                self._rules[node.op_type](node)
        self.nodes.append(node)
        self._producers.update(dict.fromkeys(node.output, node))
        self._by_shape.setdefault(str(self._shapes.get(node.output[0])), node.output[0])

    def _is_repeated(self, view: onnx.NodeProto) -> bool:
        """Whether these numbers exist in this shape already. If so, later nodes read those."""
        source, result = view.input[0], view.output[0]
        origin = self._origins[result] = self._origins.get(source, source)
        self._views.setdefault((origin, str(self._shapes[origin])), origin)
        first = self._views.setdefault((origin, str(self._shapes[result])), result)
        if first != result and result not in self._outputs:
            self._same[result] = first
        return result in self._same

    def _fix_target(self, node: onnx.NodeProto) -> None:
        if node.input[1] in self._constants:
            return
        before, after = self._shapes[node.input[0]], self._shapes[node.output[0]]
        target = f"{node.output[0]}_shape"
        if (fixed := _fixed_target(before, after)) is not None:
            node.input[1] = self._constant(target, fixed)
            del node.attribute[:]  # Without `allowzero`, 0 copies the input's axis.
        elif str(after) in self._by_shape:
            self.nodes.append(helper.make_node("Shape", [self._by_shape[str(after)]], [target]))
            node.input[1] = target
        elif before[2:] == after[1:]:  # It joins the first two axes.
            rest, first = f"{target}_rest", self._constant(f"{target}_first", [-1])
            self.nodes += [
                helper.make_node("Shape", [node.input[0]], [rest], start=2),
                helper.make_node("Concat", [first, rest], [target], axis=0),
            ]
            node.input[1] = target

    def _join_unsqueezes(self, node: onnx.NodeProto) -> None:
        inner, rank = self._producers.get(node.input[0]), len(self._shapes[node.output[0]])
        if inner is not None and inner.op_type == "Unsqueeze":
            first, second = (
                numpy_helper.to_array(self._constants[each.input[1]]) for each in (inner, node)
            )
            kept = np.delete(np.arange(rank), second)
            axes = sorted([*kept[first].tolist(), *(second % rank).tolist()])
            node.input[:] = [inner.input[0], self._constant(f"{node.output[0]}_axes", axes)]

    def _split_evenly(self, node: onnx.NodeProto) -> None:
        """Equal parts need no sizes."""
        if len(node.input) > 1 and len({str(self._shapes.get(part)) for part in node.output}) == 1:
            del node.input[1:]
            node.attribute.append(helper.make_attribute("num_outputs", len(node.output)))

    def _read_size_from_last_input(self, node: onnx.NodeProto) -> None:
        """The tracer reads it from the first, which may then be passed for nothing else."""
        ends = {attribute.name: attribute.i for attribute in node.attribute}
        sizes = self._shapes[node.input[0]][ends.get("start") : ends.get("end")]
        for value in reversed(self._graph.input) if len(sizes) == 1 else ():
            if sizes[0] in self._shapes[value.name]:
                axis = self._shapes[value.name].index(sizes[0])
                node.CopyFrom(
                    helper.make_node("Shape", [value.name], node.output, start=axis, end=axis + 1)
                )
                return

    def _constant(self, name: str, values: list[int]) -> str:
        self._graph.initializer.append(numpy_helper.from_array(np.array(values, np.int64), name))
        self._constants[name] = self._graph.initializer[-1]
        return name


def _fixed_target(before: Shape, after: Shape) -> list[int] | None:
    """`after` as constants, with 0 for an axis that stays and -1 for one that is worked out."""
    target = [
        size if isinstance(size, int) else 0 if before[axis : axis + 1] == [size] else -1
        for axis, size in enumerate(after)
    ]
    return target if target.count(-1) <= 1 and 0 not in after else None


def keep_needed(graph: onnx.GraphProto, nodes: list[onnx.NodeProto]) -> None:
    """Make the graph those of `nodes`, and the constants, that its outputs depend on."""
    needed, kept = {value.name for value in graph.output}, []
    for node in reversed(nodes):
        if needed.intersection(node.output):
            needed.update(node.input)
            kept.append(node)
    del graph.node[:]
    graph.node.extend(reversed(kept))
    for tensor in [tensor for tensor in graph.initializer if tensor.name not in needed]:
        graph.initializer.remove(tensor)
