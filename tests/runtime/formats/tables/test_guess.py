"""Small tables, each with the mapping that is guessed for it or the question that is asked."""

import io
import tomllib

import openpyxl
import pytest

from runtime import InputError, read
from runtime.formats.writer import document
from tests.runtime.formats.samples import workbook

PLACES = "id,lat,lon\nDepot,52.50,13.40\nA,52.51,13.41\nB,52.52,13.39\n"
STOPS = "id,lat,lon,demand\nDepot,52.50,13.40,\nA,52.51,13.41,3\nB,52.52,13.39,4\n"
VANS = "vehicle,capacity,speed\nvan,10,30\n"
DEGREES = {"lat": "lat", "lon": "lon"}


def save(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / (name if "." in name else f"{name}.csv")).write_text(text)
    return folder


def with_column(table, title, *cells):
    lines = table.splitlines()
    return "".join(f"{line},{cell}\n" for line, cell in zip(lines, (title, *cells), strict=True))


GUESSES = {
    "a depot among the stops": (
        {"stops": with_column(STOPS, "phone", "", "+49 1", "+49 2"), "vans": VANS},
        {
            "stops": {
                "from": "SELECT * FROM stops WHERE id IS NOT 'Depot'",
                **{"id": "id", **DEGREES, "demand": "demand", "keep": "phone"},
            },
            "depots": {"from": "SELECT * FROM stops WHERE id = 'Depot'", "id": "id", **DEGREES},
            "vehicles": {
                **{"from": "vans", "id": "vehicle", "capacity": "capacity", "speed": "speed"},
                "reload": {"value": True},
            },
        },
    ),
    "orders that name customers": (
        {
            "orders": "order_id,customer_id,kg,status\no1,A,3,open\no2,B,4,Delivered\n",
            "customers": "customer_id,lat,lon\nA,52.51,13.41\nB,52.52,13.39\n",
            "depots": "depot_id,lat,lon\nD,52.5,13.4\n",
            "vans": VANS,
        },
        {
            "stops": {
                "from": "SELECT orders.*, customers.lat, customers.lon FROM orders "
                "LEFT JOIN customers ON customers.customer_id = orders.customer_id",
                "status": "status",
                **{"id": "order_id", "demand": {"column": "kg", "unit": "kg"}, **DEGREES},
            },
            "depots": {"from": "depots", "id": "depot_id", **DEGREES},
        },
    ),
    "a wide shop": (
        {"shop": "job,cut/c1,cut/c2,sew/s1,due,customer\na,3,5,2,9,Ash\nb,1,,4,6,Elm\n"},
        {
            "operations": {
                **{"from": "shop", "job": "job", "time": ["cut/c1", "cut/c2", "sew/s1"]},
                **{"due": "due", "keep": "customer"},
            }
        },
    ),
    "jobs of one step, and machines": (
        {"jobs": "job,duration\na,3\nb,4\n", "machines": "machine\nsaw 1\nsaw 2\n"},
        {
            "operations": {
                "from": "SELECT jobs.*, machines.machine FROM jobs CROSS JOIN machines",
                **{"job": "job", "time": "duration", "machine": "machine"},
                "sequence": {"value": 1},
            }
        },
    ),
    "orders that take their product's routing": (
        {
            "orders": "order_id,product_id,due\no1,cup,9\no2,cup,12\n",
            "routings": "product_id,machine,time\ncup,press,2\ncup,kiln,5\n",
        },
        {
            "operations": {
                "from": "SELECT orders.*, routings.machine, routings.time FROM orders "
                "JOIN routings ON routings.product_id = orders.product_id",
                **{"job": "order_id", "due": "due", "machine": "machine", "time": "time"},
            }
        },
    ),
    "a day and an hour": (
        {"shop": "job,machine,time_h,due_day,due_hour\na,saw,2,1,6\nb,saw,3,0,12\n"},
        {
            "operations": {
                "from": 'SELECT *, 24 * shop.due_day + shop.due_hour AS "due in hours" FROM shop',
                **{"job": "job", "machine": "machine", "time": "time_h", "due": "due in hours"},
            }
        },
    ),
}


@pytest.mark.parametrize(("files", "expected"), GUESSES.values(), ids=GUESSES)
def test_the_written_mapping_is_the_guess_and_reads_the_same(cli, tmp_path, files, expected):
    day, file = save(tmp_path / "day", files), tmp_path / "mapping.toml"
    assert cli(day, "--write-mapping", file).exit_code == 0
    assert "DOUBT" not in file.read_text()
    written = tomllib.loads(file.read_text())
    assert written["objective"] == ("cost" if "stops" in written else "makespan")
    for role, section in expected.items():
        assert written[role] | {"from": " ".join(written[role]["from"].split())} == section

    (guessed,), (mapped,) = read(day, objective=written["objective"]), read(day, mapping=file)
    assert document(mapped) | {"name": ""} == document(guessed) | {"name": ""}


SHOP = "job,M1,M2\na,3,4\nb,5,2\n"
QUESTIONS = {
    "a humidity": ({"shop": with_column(SHOP, "humidity", 8, 9)}, "Is it a machine"),
    "a predecessor": ({"shop": with_column(SHOP, "predecessor", "", "a")}, "order among jobs"),
    "a batch size": ({"shop": with_column(SHOP, "batch size", 2, 3)}, "a batch size"),
    "a transfer": ({"shop": with_column(SHOP, "move time", 2, 3)}, "a transfer time"),
    "steps without stages": (
        {"shop": "job,task_no,duration\na,1,3\na,2,4\nb,1,2\n"},
        "Jobs have several rows",
    ),
    "no times": (
        {"orders": "order_id,quantity\n1,5\n2,6\n", "machines": "machine_id,hours\nA,7\nB,8\n"},
        "No table gives the processing times",
    ),
    "an unknown status": (
        {"stops": with_column(STOPS, "status", "", "open", "on hold"), "vans": VANS},
        "whose 'status' is 'on hold'",
    ),
    "a second capacity": (
        {
            "stops": with_column(STOPS, "area", "", 2, 3),
            "vans": with_column(VANS, "area", 4),
        },
        "Both tasks and vehicles have a column 'area'",
    ),
    "lines that repeat a total": (
        {
            "orders": "order_id,item,lat,lon,total_weight\no1,a,52.5,13.3,4\no1,b,52.5,13.3,4\n",
            "vans": VANS,
        },
        "'order_id'|id 'o1'",
    ),
    "a junction": (
        {
            "stops": with_column(
                STOPS + "J,52.5,13.3,\n", "type", "depot", "shop", "shop", "transit"
            )
        },
        "'transit' have no demand",
    ),
    "a price of what": ({"stops": STOPS, "vans": with_column(VANS, "cost", 0.4)}, "by distance"),
    "a table that names stops": (
        {"stops": STOPS, "vans": VANS, "bans": "stop,vehicle\nA,van\nA,lorry\n"},
        "'bans'",
    ),
    "places beside stops": (
        {"stops": STOPS, "vans": VANS, "towns": "town,lat,lon\nX,52.6,13.5\nY,52.7,13.6\n"},
        "Are they stops, or depots",
    ),
    "a customer is no depot": (
        {"stops": "name,lat,lon,demand\nAsh,52.5,13.4,1\nHome Depot,52.6,13.4,0\n", "vans": VANS},
        "no row is the depot",
    ),
    "one place is swapped": (
        {"stops": STOPS + "C,13.42,52.53,1\nD,52.5,13.3,1\n", "vans": VANS},
        "'C' is at 13.42, 52.53: its latitude and longitude are swapped",
    ),
    "metres as kilometres": (
        {
            "stops": "id,demand,window\nDepot,,\nA,1,08:00-09:00\nB,1,08:00-10:00\n",
            "distances": ",Depot,A,B\nDepot,0,900,800\nA,900,0,700\nB,800,700,0\n",
            "vans": VANS,
        },
        "in the units that were read",
    ),
}


@pytest.mark.parametrize(("files", "question"), QUESTIONS.values(), ids=QUESTIONS)
def test_what_may_bind_is_a_question(cli, tmp_path, files, question):
    day = save(tmp_path / "day", files)
    with pytest.raises(InputError, match=question):
        read(day)
    assert cli(day, "--write-mapping", tmp_path / "mapping.toml").exit_code == 0
    assert "# DOUBT:" in (tmp_path / "mapping.toml").read_text()


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("A,52.51,13.41,3", "taken once: 'A'"),
        ("C,,,2", "has no place: 'C'"),
        ("C,0,0,2", "is at 0,0"),
    ],
)
def test_a_messy_row_is_left_out_and_named(tmp_path, caplog, row, said):
    (fleet,) = read(save(tmp_path, {"stops": f"{STOPS}{row}\n", "vans": VANS}))
    assert [stop.id for stop in fleet.stops] == ["A", "B"]
    assert said in caplog.text
    assert "The depot is 'Depot'" in caplog.text


def test_a_temperature_is_no_machine_but_a_kiln_is(tmp_path):
    table = with_column("job,press,kiln\na,3,4\nb,5,2\n", "temperature", 8, 9)
    assert read(save(tmp_path, {"shop": table}))[0].machine_ids == ["press", "kiln"]


def test_a_matrix_with_titles_and_no_row_labels(tmp_path):
    files = {
        "stops": "id,demand\n0,\n1,3\n2,4\n",
        "times": "0,1,2\n0,5,6\n7,0,8\n9,4,0\n",
        "vans": "vehicle,capacity\nvan,10\n",
    }
    (fleet,) = read(save(tmp_path, files))
    assert fleet.durations.tolist() == [[0, 5, 6], [7, 0, 8], [9, 4, 0]]


def test_an_object_beside_lists_of_records_is_a_table_of_one_row(tmp_path):
    text = '{"depot": {"x": 1, "y": 2}, "deliveries": [{"id": "a", "x": 3, "y": 4}]}'
    (fleet,) = read(save(tmp_path, {"day.json": text}), vehicles=1)
    assert (fleet.depots[0].y, [stop.id for stop in fleet.stops]) == (2, ["a"])


def test_a_point_as_a_list_of_whole_numbers(tmp_path):
    text = '[{"id": "depot", "pos": [1, 2]}, {"id": "a", "pos": [3, 4]}]'
    (fleet,) = read(save(tmp_path, {"day.json": text}), vehicles=1)
    assert (fleet.stops[0].x, fleet.stops[0].y) == (3, 4)


def test_a_first_machine_is_not_the_job(tmp_path):
    (shop,) = read(save(tmp_path, {"shop": "Machine_1,Machine_2\n3,2\n2,1\n"}))
    assert (shop.job_ids, shop.times.tolist()) == ([1, 2], [[3, 2], [2, 1]])
    (shop,) = read(save(tmp_path, {"shop": "Job/Machine,M1,M2\n7,3,2\n8,2,1\n"}))
    assert (shop.job_ids, shop.times.tolist()) == ([7, 8], [[3, 2], [2, 1]])


def test_a_machine_s_availability_is_no_release(tmp_path):
    table = "job,machine,time,machine_availability\na,saw,3,84\nb,saw,2,92\n"
    assert [job.release for job in read(save(tmp_path, {"shop": table}))[0].jobs] == [0, 0]


def test_a_column_that_is_not_used_is_named(tmp_path, caplog):
    read(save(tmp_path, {"stops": with_column(STOPS, "floors", "", 7, 8), "vans": VANS}))
    assert "columns not used: 'floors'." in caplog.text


def test_a_folder_of_vroom_requests_is_a_batch_and_no_tables(tmp_path):
    request = (
        '{"vehicles": [{"id": 1, "start_index": 0}], "jobs": [{"id": 1, "location_index": 1}], '
        '"matrices": {"car": {"durations": [[0, 1], [1, 0]]}}}'
    )
    days = read(save(tmp_path, {"mon.json": request, "tue.json": request}))
    assert [day.name for day in days] == ["mon", "tue"]


def test_a_list_of_records_is_a_table(tmp_path):
    records = (
        '[{"id": "depot", "at": {"x": 0, "y": 0}}, '
        '{"id": "a", "at": {"x": 3, "y": 4}, "service": "0:05:30"}]'
    )
    (fleet,) = read(save(tmp_path, {"stops.json": records}), vehicles=1)
    assert [(stop.id, stop.x, stop.service) for stop in fleet.stops] == [("a", 3, 5.5)]


def test_an_order_s_lines_are_summed(tmp_path):
    files = {
        "orders": "order_id,lat,lon\no1,52.51,13.41\no2,52.52,13.39\n",
        "lines": "order_id,item,weight\no1,nails,2\no1,glue,3\no2,nails,4\n",
        "vans": VANS,
    }
    (fleet,) = read(save(tmp_path, files), depot=(52.5, 13.4))
    assert fleet.data.demand.ravel().tolist() == [5, 4]


def test_places_that_only_vehicles_name_are_depots(tmp_path):
    files = {
        "destinations": "id,lat,lon,demand\nA,52.51,13.41,3\nB,52.52,13.39,4\n",
        "origins": "origin_id,lat,lon\nO1,52.5,13.4\nO2,52.6,13.5\n",
        "vans": with_column(VANS, "origin_id", "O2"),
    }
    (fleet,) = read(save(tmp_path, files))
    assert (len(fleet.stops), fleet.vehicles[0].start) == (2, "O2")


def test_a_hidden_sheet_is_skipped(tmp_path, caplog):
    rows = [line.split(",") for line in STOPS.splitlines()]
    book = openpyxl.load_workbook(io.BytesIO(workbook(Today=rows, Old=[rows[0], ["Z", 52, 13, 1]])))
    book["Old"].sheet_state = "hidden"
    book.save(tmp_path / "day.xlsx")
    (fleet,) = read(tmp_path / "day.xlsx", vehicles=1, speed=30)
    assert [stop.id for stop in fleet.stops] == ["A", "B"]
    assert "hidden" in caplog.text


def test_a_named_column_binds(tmp_path, solver):
    files = {"stops": with_column(STOPS, "needs", "", "crane", ""), "vans": VANS}
    (fleet,) = read(save(tmp_path, files), column={"vehicle_type": "needs"})
    assert [task.id for task in solver.solve(fleet).unassigned] == ["A"]
    with pytest.raises(InputError, match="'needs' cannot be read as the to"):
        read(tmp_path, column={"to": "needs"})
