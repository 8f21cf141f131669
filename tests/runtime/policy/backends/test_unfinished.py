from collections import namedtuple

import numpy as np

from runtime.policy.backends.unfinished import UnfinishedOnly
from runtime.policy.decode import no_noise
from runtime.problems.environment import WAIT

State = namedtuple("State", "tag mask")


def test_finished_instances_leave_the_batch_and_new_rollouts_bring_them_back():
    names, asked = np.arange(8), []

    def step_for(instances):
        def step(state, noise):
            assert (state.tag == names[instances]).all()
            assert len(noise) == len(state.tag)
            asked.append(len(noise))
            return state.tag.reshape(-1, 1, 1), np.full(noise.shape[:-1], -1, np.float32)

        return step

    step, answers = UnfinishedOnly(step_for(names), step_for, 8), []
    for unfinished in (names, names[1:], [2, 5, 6], [2, 5, 6], [5], [0, 5], names):
        mask = np.isin(names, unfinished).reshape(8, 1, 1, 1)
        actions, log_prob = step(State(names, mask), no_noise((8, 1, 1)))
        assert (actions.ravel()[unfinished] == unfinished).all()
        assert (log_prob.ravel()[unfinished] == -1).all()
        answers.append(actions.ravel().tolist())
    assert asked == [8, 8, 3, 3, 1, 2, 8]
    assert answers[4] == [WAIT] * 5 + [5] + [WAIT] * 2
