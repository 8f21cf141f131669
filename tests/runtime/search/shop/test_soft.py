"""The moves on the soft makespan."""

import numpy as np
import pytest

from runtime.search import jit
from runtime.search.shop.soft.move_job import move_job
from runtime.search.shop.soft.move_operation import move_operation
from runtime.search.shop.soft.state import sum_all_paths, sum_machine_paths, update_tails
from tests.searches import start_search


@jit.kernel
def _predicted_and_true_sums(arrays, schedule, context, stage):
    """Make one move in a stage, or of a whole job if `stage` is -1."""
    path_sum = sum_all_paths(arrays, schedule)
    if stage < 0:
        return move_job(arrays, schedule, context, path_sum), sum_all_paths(arrays, schedule)
    for later_stage in range(arrays.num_stages - 1, 0, -1):
        update_tails(arrays, schedule, later_stage)
    for machine in range(arrays.first_machine[stage], arrays.first_machine[stage + 1]):
        schedule.machine_sum[machine] = sum_machine_paths(schedule, stage, machine)
    path_sum = move_operation(arrays, schedule, context, stage, path_sum)
    return path_sum, sum_all_paths(arrays, schedule)


@pytest.mark.slow  # It compiles a kernel of its own.
@pytest.mark.parametrize("stage", [-1, 0, 1, 2])
def test_a_shop_move_changes_the_soft_makespan_as_predicted(stage):
    _, search = start_search("ffsp", 4, 15, 8)
    search.run(0, 0.3)
    sums = [
        _predicted_and_true_sums(search.arrays, search.schedule, search.context, stage)
        for _ in range(300)
    ]
    predicted, true = np.log(sums).T
    assert predicted == pytest.approx(true, abs=1e-6)
    assert len(set(true.round(6))) > 5
