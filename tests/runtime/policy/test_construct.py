"""Greedy and sampled rollouts."""

from runtime.policy.construct import temperature


def test_sampling_is_bolder_with_more_samples_and_fewer_tasks():
    assert temperature("hcvrp", 1280, 60) > temperature("hcvrp", 16, 60)
    assert temperature("hcvrp", 1280, 60) > 1 > temperature("hcvrp", 1280, 1000)
    assert 0 < temperature("hcvrp", 1, 5000) < temperature("hcvrp", 100_000, 1) < 4
