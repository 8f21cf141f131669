"""Ways to run a shipped model, for the tests of export."""

from dataclasses import replace

import numpy as np
import onnx

from export.precision import to_fp16
from runtime.policy.backends.onnx import CpuBackend
from runtime.policy.construct import best_rollouts
from runtime.problems import PROBLEMS, network_name, scale
from runtime.solving.initial_plan import plan_from_rollout
from train.checkpoint import load_policy
from train.problems import SPECS


def examples(problem, count, tasks, agents):
    return SPECS[problem].examples(np.random.default_rng(0), count, tasks, agents)


def batch_shape(instance):
    return PROBLEMS[network_name(instance)].shape(instance)


def onnx_plans(model, instances):
    rollouts = best_rollouts(
        CpuBackend(model), [scale(instance) for instance in instances], batch_shape(instances[0])
    )
    return [
        (plan_from_rollout(instance, rollout.plan), rollout.steps)
        for instance, rollout in zip(instances, rollouts, strict=True)
    ]


def torch_policy(model):
    model.read(model.manifest.weights)  # Fails unless they are the weights that were exported.
    return load_policy(model.folder / model.manifest.weights.name)[0]


def in_fp16(model):
    graphs = (to_fp16(onnx.load_from_string(graph)) for graph in (model.encoder, model.step))
    encoder, step = (graph.SerializeToString() for graph in graphs)
    return replace(model, encoder=encoder, step=step)
