"""Small tools for reading and editing ONNX graphs."""

from collections.abc import Container, Iterable
from typing import Protocol, TypeVar

import onnx

Shape = list[int | str]  # A symbol stands for a size that is known only at run time.

Named = TypeVar("Named", onnx.ValueInfoProto, onnx.TensorProto)


class _RepeatedField(Iterable[Named], Protocol[Named]):
    def remove(self, entry: Named, /) -> None: ...


def shapes_of(graph: onnx.GraphProto) -> dict[str, Shape]:
    """The symbolic shapes that the tracer noted for each value."""
    shapes = {}
    for value in (*graph.input, *graph.value_info, *graph.output):
        tensor_type = value.type.tensor_type
        if tensor_type.HasField("shape"):
            shapes[value.name] = [dim.dim_param or dim.dim_value for dim in tensor_type.shape.dim]
    return shapes


def copy_of(model: onnx.ModelProto) -> onnx.ModelProto:
    """A deep copy of a model."""
    copy = onnx.ModelProto()
    copy.CopyFrom(model)
    return copy


def names_read_by(nodes: Iterable[onnx.NodeProto]) -> set[str]:
    """The names of all the nodes' inputs."""
    return {name for node in nodes for name in node.input}


def keep_only(entries: _RepeatedField[Named], names: Container[str]) -> None:
    """Remove from a graph's inputs, outputs or initializers those that are not in `names`."""
    for entry in list(entries):
        if entry.name not in names:
            entries.remove(entry)


def set_nodes(graph: onnx.GraphProto, nodes: Iterable[onnx.NodeProto]) -> None:
    """Replace all the nodes of a graph."""
    del graph.node[:]
    graph.node.extend(nodes)


def set_live_nodes(graph: onnx.GraphProto, nodes: list[onnx.NodeProto]) -> None:
    """Make the graph those of `nodes`, and the constants, that its outputs depend on."""
    needed = {value.name for value in graph.output}
    live_nodes = []
    for node in reversed(nodes):
        if needed.intersection(node.output):
            needed.update(node.input)
            live_nodes.append(node)
    set_nodes(graph, reversed(live_nodes))
    keep_only(graph.initializer, needed)
