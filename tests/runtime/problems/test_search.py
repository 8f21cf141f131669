import numpy as np
import pytest

from runtime.formats import from_mapping
from runtime.model.instance import evaluate
from runtime.problems import scale
from runtime.search import anneal, jit
from runtime.search.shop import moves as shop_moves
from runtime.search.shop import queues as shop
from runtime.search.tools import nearest, whole_loads
from runtime.solving.improve import choose_search, load_search
from tests.support import document, instance, optimum, true_cost


def start(problem, *arguments, **options):
    built = instance(problem, *arguments, **options)
    kind = load_search(choose_search(built))
    return built, kind(kind.prepare(built, None), None, (0,))


@pytest.mark.parametrize("policy", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_tiny_instances_reach_the_optimum(solver, problem, seed, policy):
    tasks, agents = {"hcvrp": (5, 2), "omdcpdp": (4, 2), "ffsp": (4, 4)}[problem]
    made = document(problem, seed, tasks, agents, matrix=seed % 2 == 1)
    result = solver.solve(made, policy=policy)
    assert true_cost(made, result) == pytest.approx(result.cost)
    assert result.cost == pytest.approx(optimum(made))


@pytest.mark.parametrize(("tasks", "agents"), [(1, 1), (2, 20), (40, 1), (40, 5), (200, 16)])
@pytest.mark.parametrize("problem", ["hcvrp", "ffsp"])
def test_running_scores_match_the_independent_check(problem, tasks, agents):
    """After any number of moves and undoings, at a heat that accepts many of them."""
    built, search = start(problem, 1, tasks, agents, matrix=tasks == 40)
    ratios = []
    for round_ in range(12):
        if round_ == 10:
            search.polish()
        search.run(3000 * round_, search.hot * (round_ % 3))
        ratios.append(search._best.score[0] / evaluate(built, search.best()).cost)
    assert ratios == pytest.approx([ratios[0]] * 12, rel=1e-5)


@pytest.mark.parametrize("tasks", [30, 200])
def test_each_fleet_iteration_keeps_times_and_loads_exact(tasks):
    _, search = start("hcvrp", 2, tasks, 4, matrix=True)
    data, trips, changes = search.data, search.trips, set()
    for _ in range(150):
        search.run(1, search.hot * 20)  # One iteration, whose sums are all incremental.
        time = np.zeros(4)
        for trip in trips.order[: trips.used[0]]:
            path, node = [0], trips.after[tasks + 1 + trip]
            while node <= tasks:
                path.append(node)
                node = trips.after[node]
            vehicle, length = (
                trips.vehicle[trip],
                data.distance[path, [*path[1:], 0]].sum(dtype=float),
            )
            time[vehicle] += length * data.pace[vehicle] + data.service[path].sum(dtype=float)
            assert trips.room[trip] == data.limit[vehicle] - data.demand[path].sum() >= 0
        assert trips.time == pytest.approx(time, rel=1e-9)
        changes.add(round(time.sum(), 6))
    assert len(changes) > 20


@jit.kernel
def _predicted_and_true_sums(data, queues, context, stage):
    total = shop.all_paths(data, queues)
    if stage < 0:
        return shop_moves.move_job(data, queues, context, total), shop.all_paths(data, queues)
    for later in range(len(data.fastest) - 1, 0, -1):
        shop.pass_tails(data, queues, later)
    for machine in range(data.first[stage], data.first[stage + 1]):
        queues.mass[machine] = shop.mass_of(queues, stage, machine)
    total = shop_moves.move_operation(data, queues, context, stage, total)
    return total, shop.all_paths(data, queues)


@pytest.mark.parametrize("stage", [-1, 0, 1, 2])
def test_a_shop_move_changes_the_soft_makespan_as_predicted(stage):
    _, search = start("ffsp", 4, 15, 8)
    search.run(0, 0.3)
    sums = [
        _predicted_and_true_sums(search.data, search.queues, search.context, stage)
        for _ in range(300)
    ]
    predicted, true = np.log(sums).T
    assert predicted == pytest.approx(true, abs=1e-6)
    assert len(set(true.round(6))) > 5


def test_a_vehicle_that_is_not_last_home_makes_no_detour(solver):
    angles = np.random.default_rng(0).permutation(12) * np.pi / 6
    ring = [{"x": -3 + np.cos(a), "y": np.sin(a)} for a in angles]
    made = {"depot": {"x": 0, "y": 0}, "vehicles": [{}, {}], "stops": [{"x": 500, "y": 0}, *ring]}
    alone = solver.solve(made | {"vehicles": [{}], "stops": ring}).cost
    result = solver.solve(made)
    assert result.cost == pytest.approx(1000)
    assert sum(route.distance for route in result.routes) == pytest.approx(1000 + alone)


class Recorder(anneal.Search):
    hot, cold, default_work = 8.0, 0.5, 4000
    example = prepare = None

    def __init__(self, clock):
        self.clock, self.temperatures, self.polished = clock, [], 0

    def run(self, work, temperature):
        self.clock[0] += work * 1e-8
        self.temperatures.append(temperature)

    def polish(self):
        self.polished += 1

    def best(self):
        return []


@pytest.mark.parametrize("deadline", [None, 0.05, 3.0])
def test_the_schedule_cools_and_ends_on_time(monkeypatch, deadline):
    clock = [0.0]  # A clock that only work moves.
    monkeypatch.setattr(anneal.time, "perf_counter", lambda: clock[0])
    search = Recorder(clock)
    anneal.anneal(search, deadline)
    assert search.temperatures == sorted(search.temperatures, reverse=True)
    assert (search.temperatures[0], search.polished) == (8.0, 1)
    assert search.temperatures[-1] == pytest.approx(0.5, rel=0.1)
    assert clock[0] == pytest.approx(deadline or 4e-5, rel=0.02)


def test_the_cache_goes_to_a_folder_that_can_be_written(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("tempfile.gettempdir", lambda: str(tmp_path))
    assert jit.cache_folder.__wrapped__().parent.parent == tmp_path


def test_neighbours_come_in_order_with_ties_by_index():
    assert nearest(np.array([[3.0, 0, 1, 1, 0.5]]), 4).tolist() == [[1, 4, 2, 3]]


def test_whole_loads_fit_where_decimal_ones_do():
    built = from_mapping(
        {
            "depot": {},
            "vehicles": [{"capacity": 0.3}, {"capacity": 0.2999999}, {}],
            "stops": [{"demand": 0.1}, {"demand": 0.2}],
            "distances": np.ones((3, 3)),
        }
    )
    loads, limits = whole_loads(scale(built).exact_demand, scale(built).exact_limit)
    assert (loads.sum() <= limits).tolist() == [True, False, True]
