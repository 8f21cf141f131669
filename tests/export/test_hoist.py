import numpy as np
import onnx
import pytest

from export.hoist import hoist
from runtime.policy.backends.onnx import open_session
from runtime.policy.manifest import Port

pytestmark = pytest.mark.slow

HEADER = '<ir_version: 9, opset_import: ["" : 18]>'
ENCODER = """encoder (float[b, t, t] distance) => (float[b, t, t] table, float[b, t] least)
    <int64[1] axis = {2}> {
    table = Neg (distance)
    least = ReduceMin <keepdims = 0> (distance, axis)
}"""
STEP = """step (float[b, t, t] table, float[b, t] least, float[b, t] open) => (float[b, t] score)
    <int64[1] axis = {1}> {
    grown = Exp (least)
    doubled = Add (grown, grown)
    square = Abs (table)
    column = Unsqueeze (open, axis)
    mixed = Mul (square, column)
    summed = ReduceSum <keepdims = 0> (mixed, axis)
    score = Add (summed, doubled)
}"""
PORTS = [
    Port("table", "float32", ["batch", "tasks", "tasks"]),
    Port("least", "float32", ["batch", "tasks"]),
    Port("open", "float32", ["batch", "tasks"]),
]


def score(encoder, step):
    rng = np.random.default_rng(0)
    distance, open_ = rng.random((2, 5, 5), np.float32), rng.random((2, 5), np.float32)
    memory = open_session(encoder.SerializeToString()).run(None, {"distance": distance})
    known = dict(zip((value.name for value in encoder.graph.output), memory, strict=True))
    return open_session(step.SerializeToString()).run(None, known | {"open": open_})[0]


def test_fixed_work_moves_to_the_encoder_unless_its_result_is_large():
    encoder, step = (
        onnx.shape_inference.infer_shapes(onnx.parser.parse_model(HEADER + text))
        for text in (ENCODER, STEP)
    )
    before = score(encoder, step)
    ports = hoist(encoder.graph, step.graph, {port.name: port for port in PORTS}, {"open"})
    assert ports == [Port("memory_step_doubled", "float32", ["batch", "tasks"])]
    kinds = [node.op_type for node in step.graph.node]
    assert kinds == ["Abs", "Unsqueeze", "Mul", "ReduceSum", "Add"]
    assert [value.name for value in encoder.graph.output] == ["table", "memory_step_doubled"]
    assert score(encoder, step) == pytest.approx(before)


LONGER = """step (float[b, t, t] table, float[b, t] least, float[b, t] open) => (float[b, t] score)
    <int64[1] axis = {1}, float[b, "2*t"] twice> {
    twice = Concat <axis = 1> (least, least)
    joined = Concat <axis = 1> (twice, open)
    summed = ReduceSum (joined, axis)
    score = Mul (summed, open)
}"""


def test_an_axis_may_be_a_multiple_of_a_size():
    encoder, step = (onnx.parser.parse_model(HEADER + text) for text in (ENCODER, LONGER))
    before = score(encoder, step)
    ports = hoist(encoder.graph, step.graph, {port.name: port for port in PORTS}, {"open"})
    assert ports == [Port("memory_step_twice", "float32", ["batch", "2*tasks"])]
    assert score(encoder, step) == pytest.approx(before)
