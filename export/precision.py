"""FP16 as a property of the graph, since strongly typed TensorRT has no flag for it."""

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper


def to_half(model: onnx.ModelProto) -> onnx.ModelProto:
    """A copy whose products with learned matrices run in FP16.

    Distances, clocks and softmaxes stay in FP32: three digits cannot tell two clocks apart late
    in a long plan, and the inputs and outputs stay the same for every back end.
    """
    half = onnx.ModelProto()
    half.CopyFrom(model)
    graph = half.graph
    matrices = {
        tensor.name: numpy_helper.to_array(tensor)
        for tensor in graph.initializer
        if tensor.data_type == TensorProto.FLOAT and len(tensor.dims) == 2
    }
    nodes, converted = [], set()
    for node in model.graph.node:
        learned = [name in matrices for name in node.input]
        if node.op_type != "MatMul" or sum(learned) != 1:
            nodes.append(node)
            continue
        order = -1 if learned[0] else 1  # The matrix may stand on either side.
        (source, weight), result = node.input[::order], node.output[0]
        before, after = f"{result}_in_fp16", f"{result}_fp16"
        nodes += [
            helper.make_node("Cast", [source], [before], before, to=TensorProto.FLOAT16),
            helper.make_node("MatMul", [before, f"{weight}_fp16"][::order], [after], node.name),
            helper.make_node("Cast", [after], [result], after, to=TensorProto.FLOAT),
        ]
        converted.add(weight)
    del graph.node[:]
    graph.node.extend(nodes)
    used = {name for node in nodes for name in node.input}
    for tensor in [tensor for tensor in graph.initializer if tensor.name not in used]:
        graph.initializer.remove(tensor)
    for name in sorted(converted):
        weights = matrices[name].astype(np.float16)
        graph.initializer.append(numpy_helper.from_array(weights, f"{name}_fp16"))
    return half


def without_full_products(model: onnx.ModelProto) -> onnx.ModelProto:
    """A copy in which each MatMul in FP32 is a product and a sum.

    TensorRT for RTX has no FP32 matrix product for Turing, and these need more than FP16's digits.
    """
    plain = onnx.ModelProto()
    plain.CopyFrom(model)
    graph, nodes = plain.graph, []
    for axis in (1, 2, 3):
        graph.initializer.append(numpy_helper.from_array(np.array([-axis]), f"axis_minus_{axis}"))
    for node in model.graph.node:
        if node.op_type != "MatMul" or node.output[0].endswith("_fp16"):
            nodes.append(node)
            continue
        left, right, terms = (f"{node.output[0]}_{part}" for part in ("left", "right", "terms"))
        nodes += [
            helper.make_node("Unsqueeze", [node.input[0], "axis_minus_1"], [left]),
            helper.make_node("Unsqueeze", [node.input[1], "axis_minus_3"], [right]),
            helper.make_node("Mul", [left, right], [terms]),
            helper.make_node("ReduceSum", [terms, "axis_minus_2"], node.output, keepdims=0),
        ]
    del graph.node[:]
    graph.node.extend(nodes)
    return plain
