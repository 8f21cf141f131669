import pytest

from benchmarks import meals, minmax, quality, sets, shops, studies
from benchmarks.peers.scheduling import cp_sat, dispatch
from benchmarks.versus import CONTESTS
from runtime import InputError
from runtime.formats import from_mapping
from runtime.formats.writer import short_form
from runtime.model.instance import evaluate


def test_the_papers_seed_gives_the_papers_first_instance():
    (first,) = sets.load("hcvrp/n60_m5", 1)
    expected = [0.8333474, 0.9659835, 0.4550531, 0.9966301]
    assert short_form(first).places.points[:2].ravel().tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("contest", "tiny", "module"),
    [
        ("hcvrp/n60_m5", "hcvrp/n8_m2", "ortools"),
        ("hcvrp/n100_m1", "hcvrp/n12_m1", "pyvrp"),
        ("omdcpdp/n100_m20", "omdcpdp/n8_m2", "ortools"),
        ("ffsp/j20_m12", "ffsp/j4_m6", "pyjobshop"),
    ],
)
def test_each_peer_is_given_our_problem(solver, contest, tiny, module):
    pytest.importorskip(module, reason="needs the bench extra")
    (made,) = sets.load(tiny, 1)
    cost = evaluate(made, CONTESTS[contest][1](made, 1.0)).cost
    assert cost == pytest.approx(solver.solve(made).cost, rel=0.1)


def test_a_city_keeps_the_loads_and_has_its_depot_at_the_edge():
    (plain,), (city,) = sets.load("hcvrp/n30_m3", 1), sets.load("hcvrp/city_n30_m3", 1)
    plain, city = short_form(plain), short_form(city)
    assert city.load.tolist() == plain.load.tolist()
    assert {0.0, 1.0} & set(city.places.points[0].tolist())
    assert city.places.points[1:].tolist() != plain.places.points[1:].tolist()
    assert sets.load("omdcpdp/city_n20_m3", 1)[0].shape == (3, 10)


def test_shortest_job_first():
    shop = from_mapping(
        {"run_time": [[5, 9, 1], [2, 9, 1], [9, 3, 1]], "machines_per_stage": [2, 1]}
    )
    assert dispatch(shop, lambda times: times) == [[1, 0], [2], [1, 2, 0]]


def test_tables_come_out_and_plans_are_kept(capsys, tmp_path):
    quality.on_sets(["ffsp/j5_m6"], 3, None, tmp_path, search=False, samples=1)
    studies.ablate("priority", ["first"], "omdcpdp", steps=1, seeds=2, save=tmp_path)
    studies.machines(2, None, tmp_path)
    printed = capsys.readouterr().out
    assert "| ffsp/j5_m6 | 3 |" in printed
    assert "| first |" in printed
    assert "| 30 |" in printed
    assert (tmp_path / "omdcpdp" / "n50_m10.priority-first-1.jsonl").is_file()
    assert len((tmp_path / "ffsp" / "j5_m6.ours.jsonl").read_text().splitlines()) == 3


def test_cp_sat_is_given_every_rule_of_a_shop(solver):
    pytest.importorskip("pyjobshop", reason="needs the bench extra")
    made = shops.with_all_rules(0, 3, "flowtime")
    assert evaluate(made, cp_sat(made, 20)).cost == pytest.approx(solver.solve(made).cost, rel=0.05)


def test_a_record_is_measured_afresh(tmp_path):
    file = tmp_path / "three.tsp"
    file.write_text("NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 0 1\nEOF\n")
    assert minmax.longest_tour(file, [[2], [3]], 2) == 10
    for tours in ([[2]], [[2], [3], []], [[2, 3], [3]]):
        with pytest.raises(InputError):
            minmax.longest_tour(file, tours, 2)


def test_a_day_of_meals_keeps_the_data_sets_rules(solver, tmp_path):
    files = {
        "instance_parameters": ["100 4 4"],
        "restaurants": ["r 0 0"],
        "couriers": ["near 50 0 0 15", "far 1000 0 0 90"],
        "orders": ["a 0 250 5 r 10", "b 0 100 12 r 20"],
    }
    for name, rows in files.items():
        (tmp_path / f"{name}.txt").write_text("\n".join(["titles", *rows]).replace(" ", "\t"))
    day = meals.Day(tmp_path)
    day.play(solver, 0.05)
    # The near courier could be back for b in time, but its shift has ended by then.
    assert [(r.meal.id, r.handed_over) for r in meals._verify(day)] == [("a", 17), ("b", 29)]
    day.couriers[0].off = 9
    with pytest.raises(InputError, match="order a breaks"):
        meals._verify(day)
