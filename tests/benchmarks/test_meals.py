import pytest

from benchmarks.grubhub import check_deliveries, read_day
from benchmarks.meals import Replay
from runtime import InputError


def test_a_day_of_meals_keeps_the_data_sets_rules(solver, tmp_path):
    files = {
        "instance_parameters": ["100 4 4"],
        "restaurants": ["r 0 0"],
        "couriers": ["near 50 0 0 15", "far 1000 0 0 90"],
        "orders": ["a 0 250 5 r 10", "b 0 100 12 r 20"],
    }
    for name, rows in files.items():
        (tmp_path / f"{name}.txt").write_text("\n".join(["titles", *rows]).replace(" ", "\t"))
    day = read_day(tmp_path)
    replay = Replay(day, solver, time_limit=0.05)
    replay.play()
    deliveries = replay.deliveries_by_courier()
    check_deliveries(day, deliveries)
    # The near courier could be back for b in time, but its shift has ended by then.
    in_order = [*deliveries["near"], *deliveries["far"]]
    handovers = [(delivery.meal.id, delivery.handed_over) for delivery in in_order]
    assert handovers == [("a", 17), ("b", 29)]

    day.couriers[0] = day.couriers[0]._replace(shift_end=9)
    with pytest.raises(InputError, match="order a breaks"):
        check_deliveries(day, deliveries)
