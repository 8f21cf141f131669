"""FP16 as a property of the graph, since strongly typed TensorRT has no flag for it."""

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from export.graphs import copy_of, keep_only, names_read_by, set_nodes

_FP16_SUFFIX = "_fp16"  # On the names of the matrices and products in FP16.


def to_fp16(model: onnx.ModelProto) -> onnx.ModelProto:
    """Make a copy whose products with learned matrices run in FP16.

    Distances, clocks and softmaxes stay in FP32: three digits cannot tell two clocks apart late
    in a long plan, and the inputs and outputs stay the same for every back end.
    """
    matrices = {
        tensor.name: numpy_helper.to_array(tensor)
        for tensor in model.graph.initializer
        if tensor.data_type == TensorProto.FLOAT and len(tensor.dims) == 2
    }
    nodes = []
    converted_matrices = set()
    for node in model.graph.node:
        learned_inputs = [name for name in node.input if name in matrices]
        if node.op_type == "MatMul" and len(learned_inputs) == 1:
            nodes += _matmul_in_fp16(node, learned_inputs[0])
            converted_matrices.add(learned_inputs[0])
        else:
            nodes.append(node)

    copy = copy_of(model)
    set_nodes(copy.graph, nodes)
    keep_only(copy.graph.initializer, names_read_by(nodes))
    for name in sorted(converted_matrices):
        weights = matrices[name].astype(np.float16)
        copy.graph.initializer.append(numpy_helper.from_array(weights, name + _FP16_SUFFIX))
    return copy


def without_fp32_matmul(model: onnx.ModelProto) -> onnx.ModelProto:
    """Make a copy in which each MatMul in FP32 is an elementwise product and a sum.

    TensorRT for RTX has no FP32 matrix product for Turing, and these need more than FP16's digits.
    """
    nodes = []
    for node in model.graph.node:
        if node.op_type == "MatMul" and not node.output[0].endswith(_FP16_SUFFIX):
            nodes += _matmul_as_sum(node)
        else:
            nodes.append(node)

    copy = copy_of(model)
    set_nodes(copy.graph, nodes)
    for axis in (1, 2, 3):
        constant = numpy_helper.from_array(np.array([-axis]), f"axis_minus_{axis}")
        copy.graph.initializer.append(constant)
    return copy


def _matmul_in_fp16(node: onnx.NodeProto, matrix: str) -> list[onnx.NodeProto]:
    """A MatMul between two casts. The learned `matrix` may stand on either side."""
    result = node.output[0]
    operand_fp16 = f"{result}_in{_FP16_SUFFIX}"
    result_fp16 = result + _FP16_SUFFIX
    if node.input[0] == matrix:
        operand = node.input[1]
        factors = [matrix + _FP16_SUFFIX, operand_fp16]
    else:
        operand = node.input[0]
        factors = [operand_fp16, matrix + _FP16_SUFFIX]
    return [
        helper.make_node("Cast", [operand], [operand_fp16], operand_fp16, to=TensorProto.FLOAT16),
        helper.make_node("MatMul", factors, [result_fp16], node.name),
        helper.make_node("Cast", [result_fp16], [result], result_fp16, to=TensorProto.FLOAT),
    ]


def _matmul_as_sum(node: onnx.NodeProto) -> list[onnx.NodeProto]:
    """[..., I, J, 1] times [..., 1, J, K], summed over J."""
    result = node.output[0]
    left = f"{result}_left"
    right = f"{result}_right"
    terms = f"{result}_terms"
    return [
        helper.make_node("Unsqueeze", [node.input[0], "axis_minus_1"], [left]),
        helper.make_node("Unsqueeze", [node.input[1], "axis_minus_3"], [right]),
        helper.make_node("Mul", [left, right], [terms]),
        helper.make_node("ReduceSum", [terms, "axis_minus_2"], [result], keepdims=0),
    ]
