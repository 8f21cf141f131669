import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runtime.arrays import stack
from runtime.formats import from_mapping
from runtime.policy.conflicts import PRIORITIES, resolve
from runtime.problems import PROBLEMS, scale
from runtime.problems.environment import WAIT


def algorithm_1(actions, priorities, shared):
    taken, resolved = set(), list(actions)
    for agent in sorted(range(len(actions)), key=lambda agent: -priorities[agent]):
        if actions[agent] in taken and actions[agent] >= shared:
            resolved[agent] = WAIT
        taken.add(actions[agent])
    return resolved


@given(st.integers(0, 999), st.integers(1, 9), st.integers(1, 5), st.integers(0, 1))
def test_matches_a_plain_loop(seed, agents, tasks, shared):
    rng = np.random.default_rng(seed)
    actions = rng.integers(WAIT, tasks, (3, 2, agents))
    priorities = rng.integers(3, size=actions.shape).astype(float)  # Many ties.
    resolved = resolve(actions, priorities, shared)
    for index in np.ndindex(3, 2):
        assert resolved[index].tolist() == algorithm_1(actions[index], priorities[index], shared)


def test_nan_ranks_last_and_one_agent_still_wins():
    actions = np.array([[2, 2, 2], [2, 2, 2]])
    priorities = np.array([[np.nan, -5, np.nan], [np.nan] * 3])
    assert resolve(actions, priorities).tolist() == [[WAIT, 2, WAIT], [2, WAIT, WAIT]]


@pytest.fixture
def contest():
    """Four vehicles want one order. The second is nearest, the third has driven least."""
    fleet = from_mapping(
        {
            "vehicles": [{"x": x, "y": 0} for x in (9, 1, 5, 7)],
            "orders": [{"pickup": {"x": 0, "y": 0}, "delivery": {"x": 0, "y": 1}}],
        }
    )
    env = PROBLEMS["omdcpdp"].environment(stack([scale(fleet)]), 1)
    env.clock[...] = [3, 2, 1, 4]
    actions, log_prob = np.zeros((1, 1, 4), np.int64), np.array([[[-3, -2, -4, -1]]], np.float32)

    def winner(rule, seed=0):
        priorities = PRIORITIES[rule](env, actions, log_prob, np.random.default_rng(seed))
        return resolve(actions, priorities).argmax()

    return winner


def test_each_rule_picks_its_own_winner(contest):
    winners = [contest(rule) for rule in ("first", "closest", "smallest", "probability")]
    assert winners == [0, 1, 2, 3]
    assert {contest("random", seed) for seed in range(40)} == {0, 1, 2, 3}
