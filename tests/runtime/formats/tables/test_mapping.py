"""A mapping is obeyed, or else it is an error; and its queries can only read."""

import csv
import io

import pytest

from runtime import InputError, read
from runtime.formats.tables import database
from runtime.output.fingerprint import fingerprint
from runtime.output.plan_csv import plan_csv
from tests.support import results

FILES = {
    "orders.csv": "nr;who;w;n;stay;state;note\n1;A;1,5;2;0,5;new;ring\n2;B;2,5;1;0,25;new;\n"
    "3;B;9;9;1;gone;\n",
    "people.csv": "who,north,east,phone\nA,52.51,13.41,030 1\nB,52.52,13.39,030 2\n",
    "fleet.csv": "plate,tonnes,boxes\nB-1,1.2,30\n",
}
MAPPING = """
[stops]
from = "SELECT * FROM orders JOIN people USING (who) WHERE state <> 'gone'"
id = "nr"
lat = "north"
lon = "east"
demand = [{ column = "w", unit = "kg" }, "n"]
service = { column = "stay", unit = "h" }
keep = ["phone", "note"]

[depots]
lat = { value = 52.5 }
lon = { value = 13.4 }

[vehicles]
from = "fleet"
id = "plate"
capacity = [{ column = "tonnes", unit = "t" }, "boxes"]
speed = { value = 30 }
"""
QUERY = "SELECT * FROM orders JOIN people USING (who) WHERE state <> 'gone'"


@pytest.fixture
def day(tmp_path):
    (tmp_path / "day").mkdir()
    for name, text in FILES.items():
        (tmp_path / "day" / name).write_text(text)
    return tmp_path / "day"


def test_a_mapping_filters_joins_and_converts(day):
    (fleet,) = read(day, mapping=MAPPING)
    assert [(stop.id, stop.lat, stop.demand, stop.service) for stop in fleet.stops] == [
        (1, 52.51, [1.5, 2], 30),
        (2, 52.52, [2.5, 1], 15),
    ]
    (van,) = fleet.vehicles
    assert (van.id, van.capacity, list(van.reload), fleet.objective) == (
        ("B-1", [1200, 30], [], "cost")
    )


def test_kept_columns_reach_the_result_and_its_table(day, solver):
    (fleet,) = read(day, mapping=MAPPING)
    result = solver.solve(fleet)
    visits = {visit.id: visit for visit in result.routes[0].stops if visit.kind == "stop"}
    assert visits[1].info == {"phone": "030 1", "note": "ring"}
    assert len(set(visits.values())) == 2
    rows = csv.DictReader(io.StringIO(plan_csv(fleet, result).decode()))
    assert {(r["id"], r["phone"], r["info note"]) for r in rows if r["kind"] == "stop"} == {
        ("1", "030 1", "ring"),
        ("2", "030 2", ""),
    }
    (bare,) = read(day, mapping=MAPPING.replace('keep = ["phone", "note"]', ""))
    assert fingerprint(bare) == fingerprint(fleet)


def test_a_job_s_info_reaches_its_operations(tmp_path, solver):
    (tmp_path / "shop.csv").write_text("job,M1,M2,customer\na,3,4,Ash\nb,5,2,\n")
    schedule = solver.solve(read(tmp_path)[0]).schedule
    assert {step.job: step.info for step in schedule} == {"a": {"customer": "Ash"}, "b": None}


def test_tomorrow_a_column_has_gone(cli, day, tmp_path):
    file = tmp_path / "mapping.toml"
    file.write_text(MAPPING)
    assert len(results(cli(*day.iterdir(), "--mapping", file, "--to-json").stdout)) == 1
    (day / "fleet.csv").write_text("plate,tonnes\nB-1,1.2\n")
    run = cli(day, "--mapping", file)
    assert run.exit_code == 2
    assert "[vehicles] capacity: fleet has no column 'boxes'" in run.stderr


def test_writing_keeps_an_earlier_mapping_and_the_tables(cli, day, tmp_path):
    file = tmp_path / "mapping.toml"
    file.write_text(MAPPING)
    assert cli(day, "--write-mapping", file).exit_code == 0
    assert (tmp_path / "mapping.toml.1").read_text() == MAPPING
    assert cli(day, "--write-mapping", day / "fleet.csv").exit_code == 2
    assert (day / "fleet.csv").read_text() == FILES["fleet.csv"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[stops]", "format = 2\n[stops]", "has format 2"),
        ("[stops]", "[stop]", "no role 'stop'; did you mean 'stops'"),
        ("service =", "servce =", "no field 'servce'; did you mean 'service'"),
        ('unit = "h"', 'unit = "kg"', "cannot have the unit 'kg'"),
        ('id = "nr"', 'id = ["nr", "who"]', "takes one column"),
        ('id = "nr"', "id = nr", "not valid TOML"),
        ('"fleet"', '"flet"', "no table 'flet'; did you mean 'fleet'"),
        ("state <>", "stat <>", "no column 'stat'"),
        (', "boxes"]', "]", "pair up in their order"),
        ('"north"', '"phone"', "column 'phone'"),
        ("speed = { value = 30 }", "", "need a speed"),
    ],
)
def test_a_line_that_cannot_be_honoured_is_an_error(day, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(day, mapping=MAPPING.replace(old, new))


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * FROM orders; DROP TABLE orders",
        "WITH t AS (SELECT 1) DELETE FROM orders",
        "SELECT * FROM sqlite_master",
        "SELECT * FROM pragma_database_list",
        "SELECT load_extension('x') FROM orders",
    ],
)
def test_a_query_can_only_read_the_tables(day, query):
    with pytest.raises(InputError, match="only reads the tables"):
        read(day, mapping=MAPPING.replace(QUERY, query))


ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT {} FROM n"


@pytest.mark.parametrize(
    ("limit", "value", "query", "cause"),
    [
        ("MAX_SECONDS", 0.05, ENDLESS.format("max(i)"), "limit of 0.05 s"),
        ("MAX_ROWS", 100, ENDLESS.format("i"), "limit of 100 rows"),
        ("MAX_RESULT_BYTES", 1000, ENDLESS.format("i"), "memory"),
        ("MAX_TEXT_BYTES", 1000, "SELECT replace(printf('%900d', 1), ' ', 'xx')", "memory"),
    ],
)
def test_a_query_has_limits(day, monkeypatch, limit, value, query, cause):
    monkeypatch.setattr(database, limit, value)
    with pytest.raises(InputError, match=cause):
        read(day, mapping=MAPPING.replace(QUERY, query))


def test_a_query_does_not_reckon_with_text_as_zero(day):
    (day / "orders.csv").write_text(FILES["orders.csv"].replace(";2,5;", ";heavy;"))
    query = "SELECT *, w * 2 AS twice FROM orders JOIN people USING (who)"
    with pytest.raises(InputError, match="row 3, column 'w': 'heavy'"):
        read(day, mapping=MAPPING.replace(QUERY, query).replace('column = "w"', 'column = "twice"'))


def test_tables_without_titles_and_a_square_table(tmp_path):
    (tmp_path / "times.csv").write_text("1,3,4\n2,5,2\n")
    (tmp_path / "change.csv").write_text(",1,2\n1,0,7\n2,8,0\n")
    mapping = {
        "operations": {"from": "times", "job": "#1", "time": ["#2", "#3"]},
        "setups": {"from": "change", "setup": "*"},
    }
    (shop,) = read(tmp_path, mapping=mapping)
    assert shop.times.tolist() == [[3, 4], [5, 2]]
    assert shop.stages[1].setup == {"1": {"1": 0, "2": 7}, "2": {"1": 8, "2": 0}}


def test_tomorrow_a_status_is_new_and_a_customer_unknown(day, caplog):
    rows = "4;A;1;1;1;CANCELLED;\n5;Z;1;1;1;new;\n6;A;1;1;1;on hold;\n"
    (day / "orders.csv").rename(day / "orders_2030-01-31.csv")
    (day / "orders_2030-01-31.csv").write_text(FILES["orders.csv"] + rows)
    (fleet,) = read(day, mapping=MAPPING.replace('id = "nr"', 'id = "nr"\nstatus = "state"'))
    assert [stop.id for stop in fleet.stops] == [1, 2, 6]
    for said in ("is 'CANCELLED': 1 rows", "no match: 1 rows", "'on hold'", "'orders_2030-01-31'"):
        assert said in caplog.text


def test_a_lone_table_may_have_any_name(tmp_path):
    (tmp_path / "tuesday.csv").write_text("job,saw\na,3\n")
    mapping = {"operations": {"from": "monday", "job": "job", "time": "saw"}}
    assert read(tmp_path, mapping=mapping)[0].job_ids == ["a"]


def test_what_a_shop_s_other_tables_lack_is_named(tmp_path, caplog):
    tables = {
        "work": "job,machine,time\na,saw,1\nb,saw,2\nc,mill,3\nd,saw,4\n",
        "jobs": "job,due,state\na,2030-01-31,open\nb,2030-02-01,open\nd,2030-02-01,done\n",
        "machines": "machine\nsaw\n",
        "changes": "from,to,setup\na,b,5\n",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    mapping = {
        "operations": {"from": "work", "job": "job", "machine": "machine", "time": "time"},
        "jobs": {"from": "jobs", "job": "job", "due": "due", "status": "state"},
        "machines": {"from": "machines", "machine": "machine"},
        "setups": {"from": "changes", "setup": "setup"},
    }
    assert read(tmp_path, mapping=mapping)[0].job_ids == ["a", "b", "c"]
    for said in ("jobs lacks 'c'", "lacks 'mill'", "given for 'c'", "starts on 2030-01-31"):
        assert said in caplog.text
