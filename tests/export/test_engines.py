"""Building TensorRT engines, which TensorRT for RTX can do without a GPU."""

import onnx
import pytest

from export import engines
from export.bundle import Bundle, build_bundle
from runtime import BackendError
from runtime.policy.manifest import Profile, load_model
from runtime.problems import PROBLEMS
from tests.export.models import in_fp16

pytestmark = pytest.mark.slow


PROFILE = Profile(
    typical={"batch": 1, "samples": 1, "agents": 5, "tasks": 50},
    most={"batch": 4, "samples": 4, "agents": 20, "tasks": 200},
)
TARGET = engines.EngineTarget("tensorrt_rtx", PROFILE)


@pytest.fixture(params=PROBLEMS)
def problem(request):
    """All four, `vrp` too."""
    return request.param


@pytest.mark.parametrize("fp16", [False, True])
def test_tensorrt_builds_every_graph(problem, fp16, tmp_path):
    trt = pytest.importorskip("tensorrt_rtx")
    bundle = Bundle(in_fp16(load_model(problem)) if fp16 else load_model(problem), {})
    engines.add_engines(bundle, TARGET, tmp_path / "cache")
    built = bundle.model.manifest.engines
    assert (built.version, built.gpu, built.verified) == (trt.__version__, None, False)
    assert min(len(bundle.files[name]) for name in ("encoder.engine", "step.engine")) > 100_000


@pytest.mark.parametrize("fp16", [False, True])
def test_tensorrt_builds_the_pricing_network(fp16, tmp_path):
    pytest.importorskip("tensorrt_rtx")
    bundle = build_bundle(load_model("dispatch").folder / "weights.safetensors", fp16)
    engines.add_engines(bundle, TARGET, tmp_path / "cache")
    assert bundle.model.manifest.engines.step is None
    assert len(bundle.files["encoder.engine"]) > 100_000


def test_a_parser_error_names_the_node():
    pytest.importorskip("tensorrt_rtx")
    model = load_model("hcvrp")
    graph = onnx.load_from_string(model.step)
    node = next(node for node in graph.graph.node if node.op_type == "Tanh")
    node.op_type, node.name = "NoSuchOperation", "the-culprit"
    with pytest.raises(BackendError, match="step.onnx.*the-culprit"):
        engines.build_engine(TARGET, graph.SerializeToString(), model.manifest.step, b"")


def test_the_timing_cache_is_carried_over_and_a_foreign_one_replaced():
    trt = pytest.importorskip("tensorrt_rtx")
    assert {"create_timing_cache", "set_timing_cache", "get_timing_cache"} <= set(
        dir(trt.IBuilderConfig)
    )

    class Config:
        def create_timing_cache(self, content):
            return [content]

        def set_timing_cache(self, cache, ignore_mismatch):
            return cache != [b"foreign"] or ignore_mismatch

    assert engines._attach_timing_cache(Config(), b"ours") == [b"ours"]
    assert engines._attach_timing_cache(Config(), b"foreign") == [b""]
