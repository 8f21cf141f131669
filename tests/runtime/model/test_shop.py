"""Shops with releases, due dates, changeovers and downtime: reading and reporting them."""

import pytest

from runtime import InputError, Job, Shop, Stage
from runtime.formats import from_mapping
from runtime.formats.writer import to_json
from tests import shops
from tests.support import EXAMPLES, parsed, timeless

SAW = [Stage(machines=["saw"])]


def test_due_dates_are_reported_and_break_ties_of_the_makespan(solver):
    jobs = [Job(id=n, times={"saw": 2}, due=due) for n, due in (("a", 6), ("b", 1), ("c", 4))]
    result = solver.solve(Shop(stages=SAW, jobs=jobs))
    assert (result.cost, [operation.job for operation in result.schedule]) == (6, ["b", "c", "a"])
    assert [(late.job, late.end - late.due) for late in result.late] == [("b", 1)]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"downtime": {"swa": [(1, 2)]}}, "unknown machine 'swa'; did you mean 'saw'"),
        ({"downtime": {"saw": [(3, 2)]}}, "machine 'saw': a downtime closes at 2"),
        ({"downtime": {"saw": [3, 2]}}, "must be a list of [from, to]"),
        ({"stages": [Stage(machines=["saw"], setup={"rde": {"blu": 1}})]}, "no family of any job"),
        ({"stages": [Stage(machines=["saw"], setup=-1)]}, "stage 1: setup must not be negative"),
        ({"jobs": [Job(times={"saw": 1}, due=-1)]}, "job 1: due must not be negative"),
        ({"objective": "cost"}, "no objective 'cost'"),
    ],
)
def test_a_fault_is_named(fields, cause):
    with pytest.raises(InputError) as error:
        Shop(**{"stages": SAW, "jobs": [Job(times={"saw": 1}, family="red")]} | fields)
    assert cause in str(error.value)


def test_our_json_gives_the_shop_back(solver):
    shop = from_mapping(shops.document(1, jobs=8))
    assert timeless(solver.solve(parsed(to_json(shop)))) == timeless(solver.solve(shop))


def test_the_layouts_with_due_dates_and_with_setups():
    due = parsed("3\n2\n50 60 70\n1 2\n3 4\n5 6\n")
    assert (due.objective, due.rules.due.tolist(), due.times[2].tolist()) == (
        "tardiness",
        [50, 60, 70],
        [5, 6],
    )
    setups = parsed("2\n3\n1 2 3\n4 5 6\n0 7\n8 0\n0 9\n1 0\n0 2\n3 0\n")
    assert setups.stages[1].setup == {"1": {"1": 0, "2": 9}, "2": {"1": 1, "2": 0}}


@pytest.mark.slow
def test_late_jobs_come_first_in_the_terminal_and_the_csv(cli, tmp_path):
    lines = cli(
        EXAMPLES / "ffsp-paint-orders.json", "--out", tmp_path, "--plot"
    ).stdout.splitlines()
    assert lines[1].startswith("Late: ") and any(": busy " in line for line in lines)
    header, first = next(tmp_path.glob("*.plan.csv")).read_text().splitlines()[:2]
    assert float(first.split(",")[header.split(",").index("late_by")]) > 0
    assert next(tmp_path.glob("*.png")).stat().st_size > 10_000


def test_a_plain_shops_operations_have_no_further_field(solver):
    result = solver.solve({"run_time": [[5, 0], [2, 9]], "machines_per_stage": [1, 1]})
    assert {tuple(operation) for operation in result.to_dict()["schedule"]} == {
        ("job", "machine", "start", "end")
    }
