import copy
import csv
import inspect
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import runtime
from runtime import InputError, Solver, read, solve
from runtime.model.plan import Evaluation
from runtime.solving.control import Control
from runtime.solving.options import SolveOptions
from runtime.solving.pipeline import Pipeline
from runtime.solving.search_stage import CheckedPlan, best_plan
from tests.support import EXAMPLES, ROOT, document, instance, timeless, true_cost

CASES = ROOT / "tests" / "cases"
OPTIONS = {"time_limit": None, "samples": 1, "seed": 0, "search": True, "policy": True}
EXPECTED = list(csv.reader((CASES / "expected.tsv").read_text().splitlines()[1:], delimiter="\t"))


def order_of_work(result):
    if result.routes is None:
        return [(each.job, each.machine) for each in result.schedule]
    return [[(visit.kind, visit.id) for visit in route.stops] for route in result.routes]


@pytest.mark.parametrize(("file", "expect", "value"), EXPECTED)
def test_known_faults_of_other_solvers(solver, file, expect, value):
    if expect == "cost":
        assert solver.solve(read(CASES / file)[0]).cost == pytest.approx(float(value), rel=1e-6)
    else:
        with pytest.raises(InputError, match=f"{file}.*{value}"):
            read(CASES / file)


@pytest.mark.parametrize("matrix", [False, True])
@pytest.mark.parametrize(("tasks", "agents"), [(0, 2), (1, 1), (1, 30), (30, 1), (30, 4)])
def test_each_stage_gives_a_true_plan_no_worse_than_the_last(
    solver, problem, tasks, agents, matrix
):
    made = document(problem, 0, tasks, agents, matrix)
    greedy = solver.solve(made, search=False)
    sampled = solver.solve(made, search=False, samples=9)
    searched = solver.solve(made, samples=9)
    for result in (greedy, sampled, searched):
        assert true_cost(made, result) == pytest.approx(result.cost)
    assert greedy.cost == greedy.policy_cost
    assert searched.cost <= searched.policy_cost == sampled.cost
    assert sampled.cost <= greedy.cost * (1 + 1e-6)


def test_a_plan_that_is_dearer_by_rounding_alone_wins_if_it_is_shorter():
    plans = [Evaluation(0.3, 9.0), Evaluation(0.1 + 0.2, 5.0), Evaluation(0.31, 1.0)]
    assert best_plan([CheckedPlan([[n]], each) for n, each in enumerate(plans)]) == (
        [[1]],
        Evaluation(0.3, 5.0),
    )


def test_sampling_finds_better_plans_and_follows_the_seed(solver, problem):
    # With few machines one is a bottleneck, and the greedy schedule is as good as the search's.
    made = document(problem, tasks=40, agents=14 if problem == "ffsp" else 6)
    costs = [
        solver.solve(made, search=False, samples=300, seed=seed).cost for seed in (0, 0, 1, 2, 3)
    ]
    assert costs[0] == costs[1] < solver.solve(made, search=False).cost
    assert len(set(costs)) > 1


@pytest.mark.parametrize("search", [False, True])
@pytest.mark.parametrize(("scale", "shift"), [(1000, 5e6), (1e-4, -3), (1, 1e4)])
def test_units_and_offsets_do_not_change_the_plan(solver, problem, scale, shift, search):
    made = document(problem, tasks=20, agents=4)
    other = copy.deepcopy(made)
    for job in other.get("jobs", ()):
        job["times"] = {machine: time * scale for machine, time in job["times"].items()}
    ends = [order[end] for order in other.get("orders", ()) for end in ("pickup", "delivery")]
    for item in (
        other.get("depot", {}),
        *other.get("stops", ()),
        *other.get("vehicles", ()),
        *ends,
        *other.get("orders", ()),
    ):
        for field in item.keys() & {"x", "y", "service", "demand", "load", "capacity"}:
            item[field] = item[field] * scale + shift * (field in "xy")
    first, second = solver.solve(made, search=search), solver.solve(other, search=search)
    assert second.cost == pytest.approx(first.cost * scale)
    if not (search and problem == "ffsp"):  # Equal schedules abound there, and rounding picks one.
        assert order_of_work(first) == order_of_work(second)


def test_closed_roads_and_extreme_numbers_still_give_a_good_plan(solver):
    size = 12
    distances = np.full((size, size), 1e9)
    distances[np.arange(size), (np.arange(size) + 5) % size] = 1
    made = {"vehicles": [{}], "stops": [{}] * (size - 1), "distances": distances}
    assert solver.solve(made).cost == size
    tiny = {"depot": {"x": 0, "y": 0}, "vehicles": [{"speed": 1e-9}, {"speed": 1e15}]}
    assert solver.solve(tiny | {"stops": [{"x": 1e-300, "y": 0, "service": 1e15}]}).cost == 1e15


@pytest.mark.parametrize("options", [{"search": False}, {"search": False, "samples": 5}, {}])
def test_a_batch_equals_its_instances_one_by_one(solver, options):
    batch = [
        instance(p, seed, 6 + seed % 2) for seed in range(4) for p in ("hcvrp", "ffsp", "omdcpdp")
    ]
    together = Solver(workers=3).solve_many(batch, **options)
    assert [timeless(r) for r in together] == [timeless(solver.solve(i, **options)) for i in batch]


def test_a_long_stream_is_read_no_further_ahead_than_needed():
    drawn = []

    def endless():
        while True:
            drawn.append(None)
            yield instance("hcvrp")

    stream = Solver(workers=2).solve_many(endless())
    assert next(stream).cost == next(stream).cost
    stream.close()
    assert len(drawn) <= 8


def test_threads_may_share_the_default_solver():
    batch = [document(p, seed) for seed in range(4) for p in ("hcvrp", "ffsp", "omdcpdp")]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(solve, batch))
    assert list(map(timeless, together)) == [timeless(solve(made)) for made in batch]


def test_spare_cores_search_a_timed_instance(problem, monkeypatch):
    from runtime.solving import improve

    threads, real = set(), improve.anneal
    monkeypatch.setattr(
        improve, "anneal", lambda *a: threads.add(threading.get_ident()) or real(*a)
    )
    made = document(problem, tasks=20)
    result = Solver(workers=2).solve(made, time_limit=0.1)
    assert true_cost(made, result) == pytest.approx(result.cost)
    assert len(threads) == 2


def test_a_limit_too_short_for_the_policy_still_gives_a_plan(solver, problem, caplog):
    made = document(problem, tasks=30)
    result = solver.solve(made, time_limit=1e-9)
    assert (true_cost(made, result), result.steps) == (pytest.approx(result.cost), 0)
    assert "too short for the policy" in caplog.text


def test_a_stop_gives_the_best_plan_so_far(problem):
    made, control = document(problem, tasks=40), Control()
    control.report = lambda progress: progress > 0 and control.stop.set()
    (result,) = Pipeline().solve(
        [instance(problem, tasks=40)], SolveOptions(time_limit=3600), control
    )
    assert result.interrupted
    assert true_cost(made, result) == pytest.approx(result.cost)


def test_arrays_serve_as_an_instance(solver):
    arrays = {
        "depot": np.zeros(2),
        "locs": np.array([[3, 4], [0, 1]], np.float32),
        "demand": np.array([2, 2]),
        "capacity": np.array([3]),
        "speed": np.array([2.0]),
    }
    assert solver.solve(arrays).cost == 6
    stops = [{"x": x, "y": y, "id": np.int64(7 + i)} for i, (x, y) in enumerate(arrays["locs"])]
    result = solver.solve({"depot": {"x": 0, "y": 0}, "vehicles": [{}], "stops": stops})
    assert {visit.id for visit in result.routes[0].stops} == {7, 8, None}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"time_limit": 0}, "time limit"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"time_limit": "1"}, "time limit"),
        ({"samples": 0}, "samples"),
        ({"samples": 10**6}, "limit of 100,000 samples"),
        ({"seed": -1}, "seed"),
        ({"search": False, "policy": False}, "nothing makes a plan"),
        ({"samples": 4, "policy": False}, "turned off"),
    ],
)
def test_bad_arguments_are_input_errors(options, cause):
    with pytest.raises(InputError, match=cause):
        solve(document("hcvrp"), **options)


def test_a_list_is_no_instance():
    with pytest.raises(runtime.ParcoError, match="pass one of its items"):
        solve(read(EXAMPLES / "hcvrp-bakery.json"))


def test_every_public_name_exists():
    promised = {"read", "solve", "Solver", "Instance", "Result", "Route", "Visit", "Operation"}
    assert promised | {"ParcoError", "InputError", "BackendError"} <= set(runtime.__all__)
    assert all(getattr(runtime, name) is not None for name in runtime.__all__)


@pytest.mark.parametrize(
    ("call", "required", "defaults"),
    [
        (read, ["path"], {"vehicles": None, "speed": None, "ignore": (), "limit": None}),
        (solve, ["instance"], OPTIONS),
        (Solver, [], dict.fromkeys(["artifacts", "gpu", "engine", "workers"])),
        (Solver.solve, ["self", "instance"], OPTIONS),
        (Solver.solve_many, ["self", "instances"], OPTIONS),
    ],
)
def test_public_calls_keep_their_arguments(call, required, defaults):
    found = {name: each.default for name, each in inspect.signature(call).parameters.items()}
    assert [name for name in found if found[name] is inspect.Parameter.empty] == required
    assert {name: found[name] for name in defaults} == defaults


@pytest.mark.parametrize(
    ("record", "fields"),
    [
        ("Result", "name problem cost policy_cost steps seconds routes schedule interrupted"),
        ("Route", "vehicle stops distance"),
        ("Visit", "kind id arrival load"),
        ("Operation", "job machine start end"),
    ],
)
def test_results_keep_their_fields(record, fields):
    assert set(fields.split()) <= set(getattr(runtime, record).__struct_fields__)


def test_the_policy_alone_needs_neither_pytorch_nor_numba():
    script = (
        "import sys, runtime\n"
        f"for each in runtime.read({str(EXAMPLES)!r}): runtime.solve(each, search=False)\n"
        "print(sorted({'torch', 'numba', 'train', 'export', 'onnxruntime'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.strip() == "['onnxruntime']", done.stderr


def test_a_solve_leaves_the_caller_s_arithmetic_alone():
    code = "import runtime as r; r.solve(r.read('instances')[0]); assert float('1e-310') > 0"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
