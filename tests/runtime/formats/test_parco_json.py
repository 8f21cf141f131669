"""Our own JSON forms."""

import pytest

from tests.runtime.formats.samples import changed
from tests.support import parsed


@pytest.mark.parametrize(
    ("problem", "path", "value", "cause"),
    [
        ("hcvrp", ("stops", 1, "x"), float("nan"), "stop 2: x must be a finite number"),
        ("hcvrp", ("stops", 1, "x"), 1e300, "stop 2: x is past the limit"),
        ("hcvrp", ("stops", 1, "x"), None, "stop 2: x is missing"),
        ("hcvrp", ("stops", 1, "lat"), 5, "stop 1 has x or y"),
        ("hcvrp", ("stops", 1, "demand"), -1, "stop 2: demand must not be negative"),
        ("hcvrp", ("stops", 1, "demand"), "3", "stop 2: demand must be a number, or a list"),
        ("hcvrp", ("stops", 1, "demand"), True, "stop 2: demand must be a number"),
        ("hcvrp", ("stops", 1, "demand"), 10**400, "stop 2: demand is not valid"),
        ("hcvrp", ("stops", 1, "id"), "1", "stop id '1' is repeated"),
        ("hcvrp", ("stops", 1, "id"), "\ud800", "not valid"),
        ("hcvrp", ("stops", 1, "id"), [], "id must be text or a whole number"),
        ("hcvrp", ("stops", 1, "servise"), 1, "did you mean 'service'"),
        ("hcvrp", ("stops", 1, "time_window"), [0, 9], "--ignore time-windows"),
        ("hcvrp", ("stops", 1), 7, "stop 2 must be an object"),
        ("hcvrp", ("stops",), [{}] * 20_001, "limit of 20,000 stops"),
        ("hcvrp", ("vehicles", 0, "capacity"), float("inf"), "Leave it out for no limit"),
        ("hcvrp", ("vehicles", 0, "range"), 9, "--ignore max-distance"),
        ("hcvrp", ("vehicles",), [], "--vehicles"),
        ("hcvrp", ("distances", 2), [1, 2], "row 3 must have 9 entries, found 2"),
        ("hcvrp", ("distances", 2, 0), -1, "from stop 2 to the depot: distances must not be"),
        ("hcvrp", ("distances", 2, 0), None, "row 3, column 1 must be a number"),
        ("hcvrp", ("problem",), "hcvpr", "did you mean 'hcvrp'"),
        ("hcvrp", ("vehicels",), [], "did you mean 'vehicles'"),
        ("omdcpdp", ("orders", 2, "load"), 99, "order 3: load 99 is above every"),
        ("omdcpdp", ("orders", 2, "delivery", "service"), -1, "the delivery of order 3: service"),
        ("omdcpdp", ("orders", 2, "pickup"), {}, "the pickup of order 3: x is missing"),
        ("omdcpdp", ("vehicles", 0, "speed"), -2, "vehicle 1: speed must be above 0"),
        ("omdcpdp", ("vehicles",), [], "there is no vehicle"),
        ("ffsp", ("jobs", 0, "times", "m1"), -3, "job 1 on machine 'm1': time must not be"),
        (
            "ffsp",
            ("jobs", 0, "times", "m1"),
            float("inf"),
            "job 1 on machine 'm1': time must be a finite",
        ),
        ("ffsp", ("jobs", 0, "times", "m22"), 3, "machine 'm22' is in no stage; did you mean 'm2'"),
        ("ffsp", ("jobs", 0), {}, "job 1: 'times' is missing"),
        ("ffsp", ("stages", 0, "machines"), ["m0", "m1"], "machine id 'm1' is repeated"),
    ],
    ids=lambda value: str(value)[:30].encode("ascii", "replace").decode(),
)
def test_a_fault_is_named(problem, path, value, cause):
    assert cause in parsed(changed(problem, path, value))


def test_an_ignored_constraint_is_dropped():
    text = changed("hcvrp", ("stops", 1, "time_window"), [0, 9])
    assert parsed(text, ignore=frozenset(["time-windows"])).shape == (3, 8)
