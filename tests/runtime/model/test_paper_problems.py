from dataclasses import replace

from runtime.problems import network_name
from tests.small_fleets import one_stop_fleet


def test_a_fleet_with_few_rules_goes_to_the_paper_s_network():
    plain = one_stop_fleet({"reload": ["yard"]}, "makespan")
    assert (network_name(plain), network_name(replace(plain, objective="cost"))) == ("hcvrp", "vrp")
    assert network_name(one_stop_fleet({"reload": ["yard"]}, "makespan", windows=[(0, 9)])) == "vrp"
