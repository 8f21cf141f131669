"""The models that ship, against their own weights and in both precisions."""

from dataclasses import replace

import numpy as np
import onnx
import pytest

from export import engines, verify
from export.bundle import Bundle
from export.precision import to_half
from runtime import BackendError
from runtime.arrays import stack
from runtime.model.instance import evaluate
from runtime.policy.backends import nvidia
from runtime.policy.backends.onnx import CpuBackend
from runtime.policy.backends.probe import EXACT, REDUCED, Probe
from runtime.policy.construct import best_rollouts
from runtime.policy.decode import no_noise
from runtime.policy.manifest import AXES, Profile, load_model
from runtime.problems import PROBLEMS, network_name, scale
from runtime.solving.initial_plan import plan_from_rollout
from tests.support import instance
from train.checkpoint import load_policy
from train.problems import SPECS
from train.validation import greedy_plans

PROFILE = Profile(*(dict(zip(AXES, n, strict=True)) for n in ((1, 1, 5, 50), (4, 4, 20, 200))))


@pytest.fixture(params=PROBLEMS)
def problem(request):
    return request.param


def examples(problem, count, tasks, agents):
    return SPECS[problem].examples(np.random.default_rng(0), count, tasks, agents)


def shape(made):
    return PROBLEMS[network_name(made)].shape(made)


def as_drafted(model, made):
    drafts = best_rollouts(CpuBackend(model), [scale(each) for each in made], shape(made[0]))
    return [
        (plan_from_rollout(e, draft.plan), draft.steps)
        for e, draft in zip(made, drafts, strict=True)
    ]


def weights(model):
    model.read(model.manifest.weights)  # Fails unless they are the weights that were exported.
    return load_policy(model.folder / model.manifest.weights.name)[0]


def halved(model):
    graphs = (to_half(onnx.load_from_string(graph)) for graph in (model.encoder, model.step))
    encoder, step = (graph.SerializeToString() for graph in graphs)
    return replace(model, encoder=encoder, step=step)


def test_graphs_match_weights(problem):
    model = load_model(problem)
    verify.compare(verify.in_torch(weights(model)), CpuBackend(model), EXACT, "differ")
    probe = Probe.from_bytes(model.read(model.manifest.probe))
    assert probe.disagreement(CpuBackend(model), EXACT) is None


def test_pytorch_and_onnx_give_the_same_plans(problem):
    model, made = load_model(problem), examples(problem, 8, 25, 6)
    if problem != "vrp":
        made = [instance(problem, seed, 25, 5) for seed in range(8)]
    # Rounding decides which of two like vehicles drives a route.
    ours, theirs = (
        [(sorted(plan), steps) for plan, steps in plans]
        for plans in (as_drafted(model, made), greedy_plans(weights(model), made))
    )
    assert ours == theirs


@pytest.mark.parametrize("name", ["hcvrp", "omdcpdp"])
def test_the_plans_agree_with_one_place_far_from_all_others(name):
    model, made = load_model(name), SPECS[name].generate(np.random.default_rng(0), 2, 80, 12, False)
    for each in made:
        each.data.places.points[20] = 300
    assert as_drafted(model, made) == greedy_plans(weights(model), made)


def test_the_whole_fleet_serves_a_town_far_from_its_depot():
    model, rng = load_model("hcvrp"), np.random.default_rng(0)
    for made in SPECS["hcvrp"].generate(rng, 8, 100, 5, False):
        made.data.places.points[-1] = 3
        routes = evaluate(made, as_drafted(model, [made])[0][0]).routes
        times = np.array([route.distance for route in routes]) / made.data.speed
        assert times.min() > 0.5 * times.max()


def test_other_weights_are_told_apart(problem):
    model = load_model(problem)
    policy = weights(model)
    policy.query.weight.data *= 1.1
    with pytest.raises(BackendError, match="decisions differ"):
        verify.compare(verify.in_torch(policy), CpuBackend(model), EXACT, "differ")


def test_a_model_is_small_and_says_how_it_was_made(problem):
    model = load_model(problem)
    assert sum(path.stat().st_size for path in model.folder.iterdir()) < 5e6
    assert model.manifest.training
    for run in model.manifest.training:
        assert run["command"].startswith("python -m train")
        assert run["seconds"] > 0
    assert b"site-packages" not in model.encoder + model.step


def test_fp16_has_no_nan_and_plans_as_well(problem):
    model = load_model(problem)
    half = halved(model)
    assert len(half.step) < 0.7 * len(model.step)
    made = examples(problem, 128, 40, 6)
    scaled = [scale(each) for each in made]
    full, reduced = (
        np.mean([draft.cost for draft in best_rollouts(CpuBackend(each), scaled, shape(made[0]))])
        for each in (model, half)
    )
    assert reduced == pytest.approx(full, rel=0.01)
    assert (
        Probe.from_bytes(model.read(model.manifest.probe)).disagreement(CpuBackend(half), REDUCED)
        is None
    )

    batch = stack([scale(examples(problem, 1, 300, 42)[0])])
    state = PROBLEMS[problem].environment(batch, 1).state()
    with CpuBackend(half).encoded(batch) as step:
        _, log_prob = step(state._replace(clock=state.clock + 1e5), no_noise((1, 1, 42)))
    assert np.isfinite(log_prob).all()


@pytest.mark.parametrize("fp16", [False, True])
def test_tensorrt_builds_every_graph(problem, fp16, tmp_path):
    trt = pytest.importorskip("tensorrt_rtx")
    bundle = Bundle(halved(load_model(problem)) if fp16 else load_model(problem), {})
    engines.add_engines(bundle, "tensorrt_rtx", PROFILE, 0, None, tmp_path / "cache")
    built = bundle.model.manifest.engines
    assert (built.version, built.gpu, built.verified) == (trt.__version__, None, False)
    assert min(len(bundle.files[name]) for name in ("encoder.engine", "step.engine")) > 100_000


def test_a_parser_error_names_the_node():
    pytest.importorskip("tensorrt_rtx")
    model = load_model("hcvrp")
    graph = onnx.load_from_string(model.step)
    node = next(node for node in graph.graph.node if node.op_type == "Tanh")
    node.op_type, node.name = "NoSuchOperation", "the-culprit"
    with pytest.raises(BackendError, match="step.onnx.*the-culprit"):
        trt = nvidia.tensorrt("tensorrt_rtx")
        engines.build_engine(trt, graph.SerializeToString(), model.manifest.step, PROFILE, b"")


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

    assert engines._attach_cache(Config(), b"ours") == [b"ours"]
    assert engines._attach_cache(Config(), b"foreign") == [b""]
