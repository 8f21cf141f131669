"""The table of rules is complete, and it alone decides which search is given a fleet."""

from dataclasses import replace

import pytest

from runtime import Break, Call, Depot, InputError, Order, Stop, Vehicle
from runtime.formats import from_mapping
from runtime.model.rules import DESCRIPTIVE_FIELDS, RULES, all_checks, stated_rules
from runtime.problems import network_name
from runtime.solving.searches import SEARCHES, choose_search
from tests import fleets
from tests.small_fleets import one_stop_fleet

ITEMS = (Break, Call, Depot, Order, Stop, Vehicle)
RELOADING = {"reload": ["yard"], "capacity": 9}


def test_every_field_is_part_of_a_rule_or_only_describes():
    in_rules = {field for rule in RULES.values() for field in rule.fields}
    declared = {f"{item.__name__}.{name}" for item in ITEMS for name in item.__struct_fields__}
    assert in_rules <= declared
    assert {field.partition(".")[2] for field in declared - in_rules} <= DESCRIPTIVE_FIELDS


def test_the_oracle_draws_every_field():
    drawn = set()
    for spec in map(fleets.document, range(40)):
        for item in spec["vehicles"] + spec["stops"] + spec["orders"] + spec["depots"]:
            drawn |= item.keys()
            drawn |= {field for rest in item.get("breaks", []) for field in rest}
    declared = {name for item in ITEMS for name in item.__struct_fields__}
    assert declared - drawn == {"id", "info", "x", "y", "lat", "lon"}  # Its places are matrix rows.


def test_the_oracle_states_every_rule_that_a_user_can():
    drawn = [from_mapping(fleets.document(seed)) for seed in range(40)]
    stated = {rule.name for fleet in drawn for rule in stated_rules(fleet.data)}
    assert RULES.keys() - stated == {"under_way"}


def test_every_check_has_a_sentence():
    with_sentence = {rule.check for rule in RULES.values() if rule.violation or rule.reason}
    assert with_sentence >= set(all_checks())


def test_rules_name_only_searches_that_exist():
    assert {search for rule in RULES.values() for search in rule.searches} <= SEARCHES.keys()


@pytest.mark.parametrize(
    ("rule", "vehicle", "stop"),
    [
        ("windows", {}, {"windows": [(0, 9)]}),
        ("release", {}, {"release": 1}),
        ("collect", {}, {"collect": 1}),
        ("skills", {}, {"skills": ["cold"]}),
        ("load_dimensions", {"capacity": [9, 9]}, {"demand": [1, 1]}),
        ("shift", {"shift": (0, 99)}, {}),
        ("breaks", {"breaks": [Break(service=1)]}, {}),
        ("max_duration", {"max_duration": 99}, {}),
        ("max_travel_time", {"max_travel_time": 99}, {}),
        ("max_distance", {"max_distance": 99}, {}),
        ("max_tasks", {"max_tasks": 9}, {}),
        ("leave_by", {"leave_by": 9}, {}),
        ("max_load", {"breaks": [Break(max_load=1)]}, {}),
        ("group", {}, {"group": "a"}),
        ("rank", {}, {"group": "a", "rank": 1}),
        ("setup", {}, {"setup": 1}),
    ],
)
def test_a_rule_never_reaches_a_search_or_a_network_that_lacks_it(rule, vehicle, stop):
    assert choose_search(one_stop_fleet(RELOADING, "makespan")) == "trips"
    fleet = one_stop_fleet(RELOADING | vehicle, "makespan", **stop)
    assert RULES[rule] in stated_rules(fleet.data)
    assert (choose_search(fleet), network_name(fleet)) == ("routes", "vrp")


@pytest.mark.parametrize("search", [False, True])
def test_a_rule_that_no_search_declares_is_refused(solver, monkeypatch, search):
    monkeypatch.setitem(RULES, "capacity", replace(RULES["capacity"], searches=()))
    with pytest.raises(InputError, match="no search can keep its rule 'capacity'"):
        solver.solve(one_stop_fleet(RELOADING, "makespan"), search=search)
