"""The models that ship, against their own weights."""

import numpy as np
import pytest

from export import pricing, verify
from runtime import BackendError
from runtime.model.instance import evaluate
from runtime.policy.backends.onnx import CpuBackend
from runtime.policy.backends.probe import EXACT, OutputProbe, Probe
from runtime.policy.manifest import load_model
from runtime.problems import PROBLEMS
from tests.export.models import examples, onnx_plans, torch_policy
from tests.support import instance
from train.checkpoint import WEIGHTS, load_network
from train.problems import SPECS
from train.validation import greedy_plans

pytestmark = pytest.mark.slow


@pytest.fixture(params=PROBLEMS)
def problem(request):
    """All four, `vrp` too."""
    return request.param


def test_graphs_match_weights(problem):
    model = load_model(problem)
    verify.compare(verify.in_torch(torch_policy(model)), CpuBackend(model), EXACT, "differ")
    probe = Probe.from_bytes(model.read(model.manifest.probe))
    assert probe.disagreement(CpuBackend(model), EXACT) is None


def test_the_pricing_graph_matches_its_weights_and_no_others():
    model = load_model("dispatch")
    network, _ = load_network(model.folder / WEIGHTS)
    pricing.compare(pricing.in_torch(network), CpuBackend(model), EXACT, "differ")
    probe = OutputProbe.from_bytes(model.read(model.manifest.probe))
    assert probe.disagreement(CpuBackend(model), EXACT) is None

    network.price.weight.data *= 1.1
    with pytest.raises(BackendError, match="prices differ"):
        pricing.compare(pricing.in_torch(network), CpuBackend(model), EXACT, "differ")


def test_pytorch_and_onnx_give_the_same_plans(problem):
    model = load_model(problem)
    instances = examples(problem, 8, 25, 6)
    if problem != "vrp":
        instances = [instance(problem, seed, 25, 5) for seed in range(8)]
    # Rounding decides which of two like vehicles drives a route.
    from_onnx, from_torch = (
        [(sorted(plan), steps) for plan, steps in plans]
        for plans in (onnx_plans(model, instances), greedy_plans(torch_policy(model), instances))
    )
    assert from_onnx == from_torch


@pytest.mark.parametrize("name", ["hcvrp", "omdcpdp"])
def test_the_plans_agree_with_one_place_far_from_all_others(name):
    model = load_model(name)
    instances = SPECS[name].generate(np.random.default_rng(0), 2, 80, 12, False)
    for fleet in instances:
        fleet.data.places.points[20] = 300
    assert onnx_plans(model, instances) == greedy_plans(torch_policy(model), instances)


def test_the_whole_fleet_serves_a_town_far_from_its_depot():
    model, rng = load_model("hcvrp"), np.random.default_rng(0)
    for fleet in SPECS["hcvrp"].generate(rng, 8, 100, 5, False):
        fleet.data.places.points[-1] = 3
        routes = evaluate(fleet, onnx_plans(model, [fleet])[0][0]).routes
        times = np.array([route.distance for route in routes]) / fleet.data.speed
        assert times.min() > 0.5 * times.max()


def test_other_weights_are_told_apart(problem):
    model = load_model(problem)
    policy = torch_policy(model)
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
