import numpy as np
import onnx
import pytest

from export.simplify import simplify
from runtime.policy.backends.onnx import open_session

pytestmark = pytest.mark.slow

MODEL = """<ir_version: 9, opset_import: ["" : 18]>
step (float[b, t] x) => (float[b, t, t] table, float[b, t] twice, float[b, t, 1] column)
    <int64[1] last = {2}, int64[1] also_last = {-1}, int64[1] middle = {1}> {
    tall = Unsqueeze (x, last)
    tall_again = Unsqueeze (x, also_last)
    wide = Unsqueeze (x, middle)
    flat = Squeeze (tall, last)
    square = Mul (tall, tall_again)
    table = Sub (square, wide)
    twice = Add (flat, x)
    column = Unsqueeze (flat, last)
}"""


def test_a_view_is_made_once_and_outputs_stay():
    model = onnx.shape_inference.infer_shapes(onnx.parser.parse_model(MODEL))
    simplify(model.graph)
    results = [node.output[0] for node in model.graph.node]
    assert results == ["tall", "wide", "square", "table", "twice", "column"]
    x = np.arange(6, dtype=np.float32).reshape(2, 3)
    table, twice, column = open_session(model.SerializeToString()).run(None, {"x": x})
    assert (table == x[:, :, None] ** 2 - x[:, None]).all()
    assert (twice == 2 * x).all()
    assert (column == x[..., None]).all()


SPLITS = """<ir_version: 9, opset_import: ["" : 18]>
step (float[n] x, int64[2] same, int64[2] other)
    => (float[t] left, float[t] right, float[a] head, float[b] tail) {
    left, right = Split (x, same)
    head, tail = Split (x, other)
}"""


def test_only_a_split_into_equal_parts_loses_its_sizes():
    model = onnx.parser.parse_model(SPLITS)
    simplify(model.graph)
    assert [list(node.input) for node in model.graph.node] == [["x"], ["x", "other"]]
    inputs = {"x": np.arange(4, dtype=np.float32), "same": [2, 2], "other": [1, 3]}
    parts = open_session(model.SerializeToString()).run(None, inputs)
    assert [part.tolist() for part in parts] == [[0, 1], [2, 3], [0], [1, 2, 3]]
