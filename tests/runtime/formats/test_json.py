import copy
import io
import json
import zipfile

import jsonschema
import numpy as np
import pytest

from runtime import InputError, read
from runtime.formats.schema import json_schema
from tests.support import EXAMPLES, ROOT, document, parsed, short


def changed(problem, path, value):
    made = item = document(problem, matrix="distances" in path)
    *parents, last = path
    for key in parents:
        item = item[key]
    item[last] = value
    return json.dumps(made)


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
        ("hcvrp", ("stops",), [{}] * 10_001, "limit of 10,000 stops"),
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


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ('{"problem": "hcvrp",', "cut off"),
        ('{"problem": "hcvrp",}', "line 1, column"),
        ('{"stops": [], "stops": []}', "'stops' is repeated"),
        ("[" * 100_000, "nested too deeply"),
        ('{"depot": {"lat": 1, "lon": 1}, "vehicles": [{}], "stops": []}', "km/h"),
        ('{"depot": {"lat": 91, "lon": 1}, "vehicles": [{"speed": 1}], "stops": []}', "-90 and 90"),
    ],
    ids=lambda value: value[:20],
)
def test_broken_text(text, cause):
    assert cause in parsed(text)


def test_an_ignored_constraint_is_dropped():
    text = changed("hcvrp", ("stops", 1, "time_window"), [0, 9])
    assert parsed(text, ignore=frozenset(["time-windows"])).shape == (3, 8)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    text = changed("hcvrp", ("stops", 0, "id"), "X").replace("X", "Müller Straße")
    assert short(text.encode(encoding)).task_ids[0] == "Müller Straße"


def test_vehicles_overrides_the_fleet():
    made = document("omdcpdp", matrix=True)
    whole, more = short(json.dumps(made)), short(json.dumps(made), vehicles=5)
    assert list(more.vehicle_ids) == [1, 2, 3, 4, 5]
    assert more.capacity.tolist() == whole.capacity[[0, 1, 2, 0, 1]].tolist()
    assert more.places.distances[4, 5:].tolist() == whole.places.distances[1, 3:].tolist()
    assert parsed(json.dumps(document("hcvrp") | {"vehicles": []}), vehicles=2).shape == (2, 8)


def test_the_published_schema_is_current_and_fits_the_examples():
    schema = json.loads((ROOT / "docs" / "instance.schema.json").read_text())
    assert schema == json.loads(json.dumps(json_schema()))
    for path in EXAMPLES.glob("*.json"):
        made = json.loads(path.read_text())
        jsonschema.validate(made, schema)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(copy.deepcopy(made) | {"colour": "red"}, schema)


FLEETS = {
    "depot": np.zeros((3, 2)),
    "locs": np.ones((3, 4, 2)),
    "demand": np.ones((3, 4)),
    "capacity": np.full((3, 2), 5),
    "speed": np.ones((3, 2)),
}
COURIERS = {
    "depots": np.zeros((3, 2, 2)),
    "locs": np.ones((3, 4, 2)),
    "capacity": np.full((3, 2), 3),
}
SHOPS = {"run_time": np.ones((3, 5, 4), np.int8), "machines_per_stage": np.array([1, 3])}


def npz(arrays):
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


@pytest.mark.parametrize(
    ("arrays", "shape"), [(FLEETS, (2, 4)), (COURIERS, (2, 2)), (SHOPS, (4, 5, 2))]
)
def test_batches_of_arrays(tmp_path, arrays, shape):
    (tmp_path / "set").write_bytes(npz(arrays | {"notes": np.array([{}], object)}))
    found = read(tmp_path / "set", limit=2)
    assert [(each.name, each.shape) for each in found] == [("set-1", shape), ("set-2", shape)]


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        (FLEETS | {"demand": np.array([{}], object)}, "pickled objects"),
        (
            FLEETS | {"demand": np.ones((3, 5))},
            "'demand' must have the shape [3 instances, 4 stops]",
        ),
        (FLEETS | {"demand": np.full((3, 4), "a")}, "must hold numbers"),
        (FLEETS | {"locs": np.full((3, 4, 2), np.nan)}, "file-1: stop 1: x must be a finite"),
        ({"locs": FLEETS["locs"]}, "'depot' is missing"),
        (COURIERS | {"lateness_weight": np.full((3, 1), 0.5)}, "another objective"),
        (COURIERS | {"locs": np.ones((3, 5, 2))}, "as many deliveries as pickups"),
        (SHOPS | {"machines_per_stage": np.array([2, 3])}, "add up to the 4 machines"),
        (SHOPS | {"run_time": np.full((1, 5, 4), np.inf)}, "job 1 on machine 1"),
        (SHOPS | {"run_time": np.ones((0, 5, 4))}, "no instance"),
    ],
)
def test_bad_arrays(arrays, cause):
    assert cause in parsed(npz(arrays))


def test_an_array_that_promises_more_than_it_holds_is_not_allocated():
    header, file = io.BytesIO(), io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    )
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("run_time.npy", header.getvalue())
    assert "cut off" in parsed(file.getvalue())
    assert "cut off" in parsed(npz(FLEETS)[:-40])


def test_a_file_past_the_size_limit_is_not_read(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(InputError, match="limit of 1,024 MiB"):
        read(tmp_path / "huge.json")
