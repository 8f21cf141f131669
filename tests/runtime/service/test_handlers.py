"""What `/solve`, `/read`, `/replan` and `/check` answer."""

import json

import pytest

from runtime import read
from tests.serving import grid_instance
from tests.support import ROOT

pytestmark = pytest.mark.slow

EXAMPLES = sorted((ROOT / "instances").glob("*.*"))
TABLE = "id,x,y,total_v\ndepot,0,0,0\na,1,0,2\nb,0,1,2\n"


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_solve_gives_the_same_plan_as_the_library(client, solver, path):
    answer = client.post("/solve?seed=3", files={"instance": (path.name, path.read_bytes())}).json()
    answer.pop("notices", None)
    expected = solver.solve(read(path)[0], seed=3).to_dict()
    assert answer | {"seconds": 0} == expected | {"seconds": 0}


def test_a_form_holds_several_tables_and_the_query_names_a_column(client):
    files = [
        ("instance", ("stops.csv", TABLE)),
        ("instance", ("vans.csv", "vehicle,capacity\nv,2\n")),
    ]
    answer = client.post("/solve", params={"column": "demand=total_v"}, files=files).json()
    assert answer["cost"] == 4
    columns = client.post("/read", params={"column": "demand=total_v"}, files=files).json()[
        "columns"
    ]
    assert {"table": "stops", "title": "total_v", "field": "demand", "example": "0"} in columns


def test_replan_and_check(client):
    instance = grid_instance(3)
    plan = {"routes": [{"vehicle": 1, "stops": [3, 1, 2]}]}
    checked = client.post("/check", json={"instance": instance, "plan": plan}).json()
    assert (checked["cost"], checked["violations"]) == (6, [])
    better = client.post("/replan", json={"instance": instance, "plan": plan}).json()
    assert (better["earlier_cost"], better["cost"]) == (6, 4)
    files = {"instance": json.dumps(instance), "plan": json.dumps(checked)}
    later = client.post("/replan?now=0.5", files=files).json()
    assert [visit.get("id") for visit in later["routes"][0]["stops"]][:3] == [3, 2, 1]


def test_a_form_may_bring_a_mapping(client):
    mapping = '[operations]\nfrom = "SELECT * FROM line WHERE b > 2"\njob = "a"\ntime = ["b", "c"]'
    files = [("instance", ("line.csv", "a,b,c\nx,3,4\ny,1,9\n")), ("mapping", ("m.toml", mapping))]
    assert client.post("/solve", files=files).json()["cost"] == 7
    files[1] = ("mapping", ("m.toml", mapping.replace("line", "sqlite_master")))
    assert client.post("/solve", files=files).status_code == 422
