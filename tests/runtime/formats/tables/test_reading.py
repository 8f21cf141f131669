"""Tables as people have them: titles, depots, joins, clocks, and what is said when in doubt."""

import datetime
import io
import json
import re
import shlex
import zipfile

import openpyxl
import pytest

from runtime import InputError, read
from tests.runtime.formats.samples import workbook
from tests.support import EXAMPLES, parsed, results

FLEET = "\nvehicle,capacity\nvan,10\n"


def fleet(text, **settings):
    instance = parsed(
        text, **{"vehicles": None if "vehicle" in str(text) else 1, "speed": 30} | settings
    )
    assert not isinstance(instance, str), instance
    return instance


def folder(tmp_path, **files):
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    return read(tmp_path, speed=30)


@pytest.mark.parametrize(
    "header",
    [
        "delivery_id,latitude,longitude,package_weight,unloading_time,tw_start,tw_end",
        "CustomerID,Lat,Lng,DemandKg,ServiceTimeMin,ReadyTime,DueDate",
        "código,latitud,longitud,demanda,tiempo de servicio,ventana_inicio,ventana_fin",
        "cliente,latitude,longitude,peso (kg),tempo de atendimento,janela início,janela fim",
        "Kundennummer,Breitengrad,Längengrad,Gewicht,Servicezeit,Zeitfenster von,Zeitfenster bis",
        "client,latitude,longitude,poids,durée de service,heure début,heure fin",
    ],
)
def test_titles_in_many_words(header):
    data = fleet(f"{header}\n0,52,5,0,0,,\n7,52.1,5.1,4,15,08:00,09:30\n").data
    assert (data.stop_ids, data.demand[0, 0], data.service[0]) == ([7], 4, 15)
    assert data.windows[0] == ((480, 570),)


@pytest.mark.parametrize(
    ("cells", "window"),
    [
        (["08:00", "13:30"], (480, 810)),
        (["8:00AM", "1:30 pm"], (480, 810)),
        (["8h00", "13h30"], (480, 810)),
        ([datetime.time(8), datetime.time(13, 30)], (480, 810)),
        (["2025-03-01T08:00:00", "2025-03-02 01:00"], (480, 1500)),
        (["28.02.2025 08:00", "01.03.2025 01:00"], (480, 1500)),
        (["2/28/2025 8:00 AM", "3/1/2025 1:00 AM"], (480, 1500)),
        ([datetime.datetime(2025, 3, 1, 8), datetime.datetime(2025, 3, 1, 9)], (480, 540)),
        (["22:00", "02:00"], (1320, 1560)),
        ([480, 810], (480, 810)),
        ([8, 13.5], (480, 810)),
        ([800, 1730], (480, 1050)),
        ([28800, 48600], (480, 810)),
    ],
    ids=str,
)
def test_times_as_people_write_them(cells, window):
    rows = [["id", "lat", "lon", "earliest", "latest"], ["depot", 1, 1], ["a", 1.1, 1, *cells]]
    assert fleet(workbook(Stops=rows)).data.windows[0] == (window,)


def test_ranges_in_one_cell():
    text = "id,lat,lon,time window\ndepot,1,1,07:00-18:00\na,2,2,09:30-12:00; 2pm - 4pm\n"
    instance = fleet(text)
    assert (instance.data.windows[0], instance.vehicles[0].shift) == (
        ((570, 720), (840, 960)),
        (420, 1080),
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id,x,y,demand\nk,0,0,0\na,1,1,2\n", {}),
        ("id,place,x,y\na,Ash,1,1\nk,North Warehouse,0,0\n", {}),
        ("id,x,y,is_depot\na,1,1,no\nk,0,0,yes\n", {}),
        ("id,x,y\na,1,1\nk,0,0\n", {"depot": "k"}),
        ("id,x,y\na,1,1\n", {"depot": "0,0"}),
        ("id,x,y,demand,type\na,1,1,2,retail hub\nk,0,0,0,depot\n", {}),
    ],
)
def test_the_depot(text, options):
    instance = fleet(text, **options)
    assert (instance.data.stop_ids, [(d.x, d.y) for d in instance.depots]) == (["a"], [(0, 0)])


def test_weight_and_volume_are_two_kinds_in_the_demand_s_units():
    text = "id,x,y,volume (l),weight (kg),qty\ndepot,0,0\na,1,1,30,4,9\n"
    data = fleet(text + "\nvehicle,payload (t),capacity m3\nvan,1.5,2\n").data
    assert (data.demand.tolist(), data.capacity.tolist()) == ([[4, 30]], [[1500, 2000]])


def test_every_rule_of_a_vehicle():
    header = (
        "vehicle,shift start,shift end,max working hours,range km,max stops,fixed cost,cost per "
        "km,cost per hour,break from,break to,refrigerated"
    )
    text = (
        f"id,lat,lon,cold chain\ndepot,1,1,\na,1,1.1,yes\n\n{header}\nv,7:00,16:00,8,90,5,40,2,30,"
        "12:00,12:45,yes\n"
    )
    instance = fleet(text)
    van = instance.data.vehicles[0]
    assert (van.shift_start, van.shift_end, van.max_duration) == (420, 960, 480)
    assert (van.max_travel_time, van.max_distance, van.max_tasks) == (float("inf"), 90, 5)
    assert [(rest.service, rest.windows) for rest in van.breaks] == [(45, ((720, 720),))]
    assert (van.fixed_cost, van.distance_cost, van.travel_cost, van.time_cost) == (40, 2, 0, 0.5)
    assert (instance.stops[0].skills, instance.vehicles[0].skills) == (["cold"], ["cold"])


def test_files_are_joined_by_their_keys(tmp_path):
    (instance,) = folder(
        tmp_path,
        sites="id,lat,lon,open,close\nA,1,1,08:00,12:00\nB,2,2,,\nC,3,3,,\n",
        orders="order_id,site_id,kg,deadline\no1,B,3,10:00\no2,A,4,14:00\no3,A,5,\n",
        depots="depot_id,lat,lon\n1,0,0\n2,1.1,1.1\n",
        trucks="id,capacity,depot_id\n1,9,2\n",
    )
    assert [(s.id, s.lat, s.demand, s.windows) for s in instance.stops] == [
        ("o1", 2, [3], [(0, 600)]),
        ("o2", 1, [4], [(480, 720)]),
        ("o3", 1, [5], [(480, 720)]),
    ]
    assert instance.vehicles[0].start == 2


def test_a_folder_of_days_is_a_batch_with_or_without_a_shared_fleet(tmp_path):
    day = "id,x,y,demand\ndepot,0,0,\na,1,1,3\n"
    assert len(folder(tmp_path, mon=day + FLEET, tue=day + FLEET)) == 2
    days = folder(tmp_path, mon=day, tue=day, vehicles=FLEET)
    assert [(item.name, item.data.capacity[0, 0]) for item in days] == [("mon", 10), ("tue", 10)]
    assert len(read([tmp_path / "mon.csv", tmp_path / "vehicles.csv"], together=True)) == 1


def test_matrices_with_labels_in_any_order():
    instance = fleet(
        workbook(
            Distances=[[None, "Yard", "Ash"], ["Ash", 8, 0], ["Yard", 0, 7]],
            Times=[["from", "to", "minutes"], ["Ash", "Yard", 3], ["Yard", "Ash", 2]],
            Stops=[["stop", "demand"], ["Ash", 4]],
        )
    )
    assert (instance.distances.tolist(), instance.durations.tolist()) == (
        [[0, 7], [8, 0]],
        [[0, 2], [3, 0]],
    )
    assert [(stop.id, stop.at, stop.demand) for stop in instance.stops] == [("Ash", 1, [4])]


@pytest.mark.parametrize(
    "text",
    [
        "order,x,y,restaurant\no1,3,4,r1\n\nrestaurant,x,y\nr1,1,0\nr2,5,5\n",
        "id,store_x,store_y,drop_x,drop_y\no1,1,0,3,4\n",
        "order,type,x,y\no1,delivery,3,4\no1,pickup,1,0\n",
    ],
)
def test_orders_in_three_layouts(text):
    (order,) = fleet(text + "\ncourier,x,y\nbike,0,0\n", vehicles=None).orders
    assert (order.id, order.pickup.x, order.delivery.x) == ("o1", 1, 3)


def test_geojson_points():
    features = [
        {"properties": properties, "geometry": {"type": "Point", "coordinates": [5, lat]}}
        for properties, lat in (({"name": "depot"}, 52), ({"name": "a", "demand": 3}, 53))
    ]
    (stop,) = fleet(json.dumps({"type": "FeatureCollection", "features": features})).stops
    assert (stop.id, stop.lat, stop.lon, stop.demand) == ("a", 53, 5, [3])


def test_a_merged_cell_counts_in_every_row():
    rows = [["id", "x", "y", "demand"], ["depot", 0, 0], ["a", 1, 1, 9], ["b", 2, 2], ["c", 3, 3]]
    book, file = openpyxl.load_workbook(io.BytesIO(workbook(Stops=rows))), io.BytesIO()
    book["Stops"].merge_cells("D3:D5")
    book.save(file)
    assert fleet(file.getvalue()).data.demand.ravel().tolist() == [9, 9, 9]


def ods(*last_cells):
    def cell(value):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}">{text}</table:table-cell>'

    rows = [["id", "x", "y", "demand"], ["depot", 0, 0], ["a", 1, 1], ["b", 2, 2]]
    body = "".join(
        f"<table:table-row>{''.join(map(cell, row))}{last}</table:table-row>"
        for row, last in zip(rows, ["", "", *last_cells], strict=True)
    )
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Stops">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def test_merged_cells_and_errors_in_ods():
    merged = '<table:table-cell table:number-rows-spanned="2" office:value-type="float" '
    merged += 'office:value="9"/>'
    assert fleet(ods(merged, "<table:covered-table-cell/>")).data.demand.ravel().tolist() == [9, 9]
    error = (
        '<table:table-cell table:formula="of:=1/0" office:value-type="string" '
        'office:string-value=""><text:p>#DIV/0!</text:p></table:table-cell>'
    )
    assert "row 3, column 'demand': '#DIV/0!'" in parsed(ods(error, ""), vehicles=1)


def test_all_doubts_come_together_with_a_command_that_settles_them(cli, tmp_path):
    path = tmp_path / "day.csv"
    path.write_text("id,total_v,on_time,lat,lon\na,6,10:30,52,5\nb,5,11:00,52.1,5\n" + FLEET)
    message = cli(path).stderr
    assert all(part in message for part in ("'total_v'", "nowhere to start", "no speed"))
    assert message.strip().endswith(f"runtime-solve {path} --write-mapping mapping.toml")
    command = " ".join([str(path), *re.findall(r"(--\w+ \S+)\)", message)])
    for blank, value in (("ID_OR_LAT,LON", "52,5.1"), ("KMH", "30"), ("ignore", "window_end")):
        command = command.replace(blank, value)
    (written,) = results(cli(*shlex.split(command), "--to-json").stdout)
    assert [(s["demand"], s["windows"]) for s in written["stops"]] == [
        ([6], [[0, 630]]),
        ([5], [[0, 660]]),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,x,y,weight,volume\ndepot,0,0\na,1,1,2,3\n" + FLEET, "which of 'weight', 'volume'"),
        ("id,lat,lon\ndepot,0,0\na,1,1\n\nvehicle,max_shift\nv,8\n", "hours, or minutes"),
        ("id,x,y,skills\ndepot,0,0\na,1,1,gas\n" + FLEET, "--ignore skills"),
        (
            "id,address,demand\na,1 Elm Road,3\nb,2 Ash Road,4\n" + FLEET,
            "Addresses are looked up only with --geocoder",
        ),
        (",red,blue,green\nA,1,2,3\nB,4,5,6\n", "whether the rows are jobs or machines"),
        ("job,cut/a,sew/b,quantity\nj,1,2,50\n", "--column quantity=quantity"),
        ("job,machine,time\n1,A,3\n1,B,2\n2,B,1\n2,A,4\n", "job shop"),
        ("id,x,y\n" + "a,1,1\n" * 50_000, "limit of 20,000 stops"),
    ],
    ids=lambda value: value[-25:],
)
def test_what_is_open_is_said(text, cause):
    assert cause in parsed(text, speed=30)


def test_a_wrong_option_is_named(tmp_path):
    (tmp_path / "a.csv").write_text("id,x,y,kilos\ndepot,0,0\na,1,1,2\n")
    for column, cause in (
        ({"demnd": "kilos"}, "mean 'demand'"),
        ({"demand": "kilo"}, "mean 'kilos'"),
    ):
        with pytest.raises(InputError, match=cause):
            read(tmp_path, vehicles=1, column=column)


def test_degrees_under_x_and_y_get_a_notice_and_harmless_columns_pass(caplog):
    text = "id,X,Y,quality\ndepot,10,60,1\na,10.1,60,1\nb,10,60.07,1\n" + FLEET
    assert "Is 'X' the longitude?" in parsed(text, speed=30)
    assert fleet(text.replace(",10", ",110")).depots[0].lon == 110
    assert not fleet(text, speed=None).data.places.geographic
    assert "--column lon=X --column lat=Y" in caplog.text
    assert fleet(text, columns=(("lon", "X"), ("lat", "Y"))).data.places.geographic


@pytest.mark.parametrize(
    "text",
    [
        ",Machine 1,Machine 2\nJob 1,1,2\nJob 2,3,4\nJob 3,5,6\n",
        "Machine,shirt,cap,coat\ncut,1,3,5\nsew,2,4,6\n",
        "job_id,op,machine_id,processing_time\na,2,sew,2\na,1,cut,1\nb,1,cut,3\nb,2,sew,4\nc,1,cut,5\nc,2,sew,6\n",
        "trabajo;etapa;tiempo\na;corte;1\na;costura;2\nb;corte;3\nb;costura;4\nc;corte;5\nc;costura;6\n",
        " +++++\n\n instance one\n\n +++++\n An example\n 3 2\n 0 1 1 2\n 0 3 1 4\n 0 5 1 6\n",
    ],
    ids=range(5),
)
def test_one_shop_in_five_layouts(text):
    assert parsed(text).times.tolist() == [[1, 2], [3, 4], [5, 6]]


def test_a_shop_s_rules_from_several_files(tmp_path):
    (shop,) = folder(
        tmp_path,
        operations="job,stage,time (h)\na,cut,1\nb,cut,2\n",
        jobs="job,release,due date,weight,family\na,2025-03-01 08:00,2025-03-02,2,red\nb,,,,blue\n",
        machines="machine,stage\nsaw,cut\nlaser,cut\n",
        changeovers="from,to,minutes\nred,blue,15\nblue,red,40\n",
        downtime="machine,start,end\nsaw,2025-03-01 12:00,2025-03-01 13:00\n",
    )
    first = shop.jobs[0]
    assert (first.times, first.release, first.due, first.weight) == (
        {"saw": 60, "laser": 60},
        480,
        2880,
        2,
    )
    assert shop.stages[0].setup == {"red": {"blue": 15}, "blue": {"red": 40}}
    assert shop.downtime == {"saw": [(720, 780)]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("encoding", "changes"),
    [
        ("utf-16", {",": "\t"}),
        ("cp1252", {",": ";", ".": ","}),
        ("utf-8-sig", {"\n": "\r\n", ":00": "h00", ":30": "h30"}),
    ],
)
def test_an_example_gives_one_plan_however_it_was_saved(solver, encoding, changes):
    text = original = (EXAMPLES / "vrp-pharmacies.csv").read_text("utf-8")
    for old, new in changes.items():
        text = text.replace(old, new)
    one, other = (solver.solve(parsed(content)) for content in (original, text.encode(encoding)))
    assert one.routes == other.routes


@pytest.mark.slow
def test_the_plan_speaks_the_table_s_language(cli):
    shown = cli(EXAMPLES / "vrp-pharmacies.csv").stdout
    assert all(
        part in shown for part in ("demand from 'Weight (kg)'", "Löwen", "08:00-10:00", " km")
    )
    shown = cli("-", stdin=",Machine 1,Machine 2\nJob 1,1,2\nJob 2,3,4\nJob 3,5,6\n").stdout
    assert "\nMachine 1" in shown and "Machine Machine" not in shown and "job Job" not in shown


def test_a_table_in_a_markdown_fence():
    instance = fleet("```csv\nid,x,y\ndepot,0,0\na,1,1\n\nvehicle,capacity\nv,3\n```\n")
    assert instance.shape == (1, 1)


@pytest.mark.slow
def test_with_windows_a_load_that_fits_nowhere_is_left_out(solver):
    text = "id,x,y,demand,window\ndepot,0,0,,\na,1,1,9,08:00-09:00\n\nvehicle,capacity\nv,3\n"
    assert [task.id for task in solver.solve(fleet(text), search=False).unassigned] == ["a"]


def test_customers_without_an_order_are_not_visited_if_none_has_two(tmp_path):
    (tmp_path / "a.csv").write_text("Auftrag,Kundennr,Gewicht\nB-1,K1,4\nB-2,K3,5")
    (tmp_path / "b.csv").write_text("Kundennr,x,y\nK1,1,1\nK2,2,2\nK3,3,3")
    (fleet,) = read(tmp_path, together=True, vehicles=1, depot=(0, 0))
    assert [stop.x for stop in fleet.stops] == [1, 3]
