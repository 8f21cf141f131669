"""The decode loop, with networks that answer badly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runtime.arrays import stack
from runtime.formats import from_mapping
from runtime.model.instance import evaluate
from runtime.policy.conflicts import PRIORITIES
from runtime.policy.decode import draw_noise, moves, only_if_needed
from runtime.problems import PROBLEMS, plan_from_actions, scale
from runtime.problems.environment import WAIT, tasks_taken
from tests.support import document, instance

NETWORKS = {
    "all wait": lambda mask, rng: (np.full(mask.shape[:-1], WAIT), 0.0),
    "nan": lambda mask, rng: (np.zeros(mask.shape[:-1], np.int64), np.nan),
    "out of range": lambda mask, rng: (rng.integers(-50, 50, mask.shape[:-1]), np.inf),
    "huge": lambda mask, rng: (np.full(mask.shape[:-1], np.iinfo(np.int64).max), -np.inf),
    "all want the same": lambda mask, rng: (mask.argmax(-1), 0.0),
    "random": lambda mask, rng: (
        (mask * rng.random(mask.shape)).argmax(-1),
        rng.random(mask.shape[:-1]),
    ),
}


def roll_out(instances, network, seed=0, **options):
    env = PROBLEMS[instances[0].problem].environment(stack([scale(i) for i in instances]), 2)
    rng = np.random.default_rng(seed)

    def step(state, noise):
        actions, log_prob = NETWORKS[network](state.mask, rng)
        return actions, np.full(actions.shape, log_prob, np.float32)

    taken = [move.taken for move in moves(env, step, lambda: None, rng, **options)]
    return env, np.array([np.full(env.clock.shape, WAIT), *taken])


@given(
    st.integers(0, 999),
    st.integers(1, 12),
    st.integers(1, 5),
    st.sampled_from(sorted(NETWORKS)),
    st.sampled_from(sorted(PRIORITIES)),
)
def test_any_network_ends_in_a_feasible_plan(problem, seed, tasks, agents, network, priority):
    example = instance(problem, seed, tasks, agents, matrix=seed % 3 == 0)
    _, actions = roll_out([example], network, seed, priority=priority)
    assert len(actions) <= 3 * tasks + 1
    for sample in range(2):  # `evaluate` raises on any broken rule.
        assert (
            evaluate(example, plan_from_actions(example, tasks_taken(actions[:, 0, sample]))).cost
            >= 0
        )


@pytest.mark.parametrize("problem", ["hcvrp", "omdcpdp", "ffsp"])  # That of `vrp` has penalties.
def test_the_environments_cost_is_the_true_cost_in_another_unit(problem):
    examples = [instance(problem, seed) for seed in range(3)]
    ratios = []
    for seed in range(4):
        env, actions = roll_out(examples, "random", seed)
        plans = [
            plan_from_actions(example, tasks_taken(actions[:, index, 1]))
            for index, example in enumerate(examples)
        ]
        true_costs = [
            evaluate(example, plan).cost for example, plan in zip(examples, plans, strict=True)
        ]
        ratios.append(env.cost()[:, 1] / true_costs)
    assert np.array(ratios) == pytest.approx(np.tile(ratios[0], (4, 1)), rel=1e-5)


@pytest.mark.parametrize("network", NETWORKS)
def test_only_one_vehicle_is_large_enough(network):
    content = document("hcvrp", tasks=4)
    for vehicle, capacity in zip(content["vehicles"], (0, 0.5, 7), strict=True):
        vehicle["capacity"] = capacity
    _, actions = roll_out([from_mapping(content)], network)
    small, smaller, large = tasks_taken(actions[:, 0, 0])
    assert (small, smaller, set(large) - {0}) == ([], [], {1, 2, 3, 4})


def test_one_at_a_time_moves_one_agent_a_step(problem):
    _, actions = roll_out([instance(problem)], "random", one_at_a_time=True)
    assert (actions != WAIT).sum(-1).max() == 1


@pytest.mark.parametrize("vehicles", [1, 3])
def test_the_network_is_not_asked_for_the_last_deliveries(vehicles):
    fleets = [instance("omdcpdp", seed, 7, vehicles) for seed in range(6)]

    def solve(instances):
        env = PROBLEMS["omdcpdp"].environment(stack([scale(fleet) for fleet in instances]), 1)
        calls = []

        def step(state, noise):  # Only the last vehicle with a move makes it.
            calls.append(state)
            can_move = state.mask.any(-1)
            last = can_move & (can_move[..., ::-1].cumsum(-1)[..., ::-1] == 1)
            return np.where(last, state.mask.argmax(-1), WAIT), np.zeros(can_move.shape, np.float32)

        rollout = moves(env, only_if_needed(env, step), lambda: None, None)
        return np.array([move.taken[:, 0] for move in rollout]), len(calls)

    together, _ = solve(fleets)
    for index, fleet in enumerate(fleets):
        alone, calls = solve([fleet])
        assert calls == len(alone) - 1
        assert (together[: len(alone), index] == alone[:, 0]).all()
        assert (together[len(alone) :, index] == WAIT).all()
        assert evaluate(fleet, plan_from_actions(fleet, tasks_taken(alone[:, 0]))).cost > 0


def test_noise_is_a_quantile_and_a_gumbel_draw_with_median_zero():
    quantile, jitter, coldness = draw_noise(np.random.default_rng(0), (40_000,), 4.0).T
    assert (coldness == 0.25).all()
    assert 0 < quantile.min() <= quantile.max() < 1
    assert (jitter < 0).mean() == pytest.approx(0.5, abs=0.01)
    assert (jitter < -1).mean() == pytest.approx(2**-np.e, abs=0.01)
