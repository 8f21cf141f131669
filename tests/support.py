"""Random instances in the JSON form, and plain checks of plans that use none of the solver."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest

from runtime.formats import from_mapping, parse
from runtime.formats.options import ReadOptions
from runtime.formats.short_forms import short_form
from runtime.model.result import Failure
from tests import fleets

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "instances"


def document(problem, seed=0, tasks=8, agents=3, matrix=False):
    """An instance that uses everything that its problem can state."""
    if problem == "vrp":
        return fleets.document_where_all_fits(seed, tasks, agents)
    rng = np.random.default_rng([seed, tasks, agents])

    def place(**more):
        return {"x": rng.uniform(0, 10), "y": rng.uniform(0, 10), **more}

    def service():
        return float(rng.choice([0, rng.uniform(0, 3)]))

    if problem == "ffsp":
        cuts = sorted(rng.choice(range(1, agents), min(2, agents - 1), replace=False).tolist())
        stages = [[f"m{m}" for m in range(a, b)] for a, b in itertools.pairwise([0, *cuts, agents])]
        jobs = [
            {
                f"m{m}": 0.0 if rng.random() < 0.06 else rng.uniform(1, 9)
                for m in range(agents)
                if rng.random() < 0.85
            }
            for _ in range(tasks)
        ]
        return {
            "problem": problem,
            "stages": [{"machines": machines} for machines in stages],
            "jobs": [{"times": times} for times in jobs],
        }
    fleet = [
        {"capacity": int(rng.integers(3, 12)), "speed": rng.uniform(0.5, 2)} for _ in range(agents)
    ]
    loads = rng.integers(1, min(7, max(v["capacity"] for v in fleet)) + 1, tasks).tolist()
    if problem == "hcvrp":
        stops = [place(demand=load, service=service()) for load in loads]
        spec, places = {"depot": place(), "vehicles": fleet, "stops": stops}, tasks + 1
    else:
        orders = [
            {"load": load, "pickup": place(service=service()), "delivery": place(service=service())}
            for load in loads
        ]
        spec, places = (
            {"vehicles": [place(**v) for v in fleet], "orders": orders},
            agents + 2 * tasks,
        )
    if matrix:  # One-way, but with no shortcut through a third place.
        spec["distances"] = (rng.uniform(4, 8, (places, places)) * (1 - np.eye(places))).tolist()
    return {"problem": problem, **spec}


def instance(*arguments, **options):
    return from_mapping(document(*arguments, **options))


def parsed(content, **settings):
    """The first instance in some text or bytes, or the message of its failure."""
    content = content.encode() if isinstance(content, str) else content
    item = next(parse(content, "file", "file.txt", ReadOptions(**settings))).item
    return item.error if isinstance(item, Failure) else item


def short(content, **settings):
    """The arrays of some text that must give an `hcvrp` or `omdcpdp` fleet."""
    found = parsed(content, **settings)
    assert getattr(found, "problem", found) in ("hcvrp", "omdcpdp")
    return short_form(found)


def results(stdout):
    return [json.loads(line) for line in stdout.splitlines()]


def timeless(result):
    fields = result if isinstance(result, dict) else result.to_dict()
    return {key: value for key, value in fields.items() if key != "seconds"}


def _travel(spec, places, a, b, vehicle):
    if "distances" in spec:
        return spec["distances"][a][b] / vehicle["speed"]
    p, q = places[a], places[b]
    return math.hypot(p["x"] - q["x"], p["y"] - q["y"]) / vehicle["speed"]


def _route_cost(spec, index, calls):
    """Of one vehicle's calls as (kind, id); infinite if it is overloaded. Also the arrivals."""
    vehicle, clock, load, total, arrivals = spec["vehicles"][index], 0.0, 0, 0.0, []
    if spec["problem"] == "hcvrp":
        places, at = [spec["depot"], *spec["stops"]], 0
    else:
        ends = [order[end] for end in ("pickup", "delivery") for order in spec["orders"]]
        places, at = [*spec["vehicles"], *ends], index
    for kind, id_ in calls:
        if kind in ("stop", "depot"):
            to = id_ or 0
            load = load + places[to]["demand"] if to else 0
        else:
            to = len(spec["vehicles"]) + id_ - 1 + len(spec["orders"]) * (kind == "delivery")
            load += spec["orders"][id_ - 1]["load"] * (1 if kind == "pickup" else -1)
        clock += _travel(spec, places, at, to, vehicle)
        arrivals.append(clock)
        total = total + clock * (kind == "delivery") if spec["problem"] == "omdcpdp" else clock
        clock, at = clock + places[to].get("service", 0), to
        if load > vehicle["capacity"]:
            return math.inf, arrivals
    return total, arrivals


def true_cost(spec, result):
    """The cost of a result for a `document`, after checking that it is a whole, feasible plan."""
    result = timeless(result)
    if spec["problem"] == "vrp":
        _, num_left_out, cost = fleets.score(spec, result)
        assert num_left_out == 0
        return cost
    if spec["problem"] == "ffsp":
        return _true_makespan(spec, result["schedule"])
    costs, seen = [], []
    assert len(result["routes"]) == len(spec["vehicles"])
    for index, route in enumerate(result["routes"]):
        calls = [(visit["kind"], visit.get("id")) for visit in route["stops"]]
        cost, arrivals = _route_cost(spec, index, calls)
        assert arrivals == pytest.approx([visit["arrival"] for visit in route["stops"]])
        for position, (kind, id_) in enumerate(calls):
            assert kind != "delivery" or ("pickup", id_) in calls[:position]
        assert spec["problem"] != "hcvrp" or not calls or calls[-1][0] == "depot"
        seen += [call for call in calls if call[0] != "depot"]
        costs.append(cost)
    kinds = ["stop"] if spec["problem"] == "hcvrp" else ["delivery", "pickup"]
    count = len(spec.get("stops", spec.get("orders")))
    assert sorted(seen) == [(kind, id_) for kind in kinds for id_ in range(1, count + 1)]
    return max(costs) if spec["problem"] == "hcvrp" else sum(costs)


def _true_makespan(spec, schedule):
    for id_, job in enumerate(spec["jobs"], 1):
        ready = 0.0
        for stage in spec["stages"]:
            own = [o for o in schedule if o["job"] == id_ and o["machine"] in stage["machines"]]
            assert len(own) == any(machine in job["times"] for machine in stage["machines"])
            for each in own:
                assert each["start"] >= ready
                assert each["end"] - each["start"] == pytest.approx(job["times"][each["machine"]])
                ready = each["end"]
    spans = sorted((o["machine"], o["start"], o["end"]) for o in schedule if o["end"] > o["start"])
    assert all(a[0] != b[0] or a[2] <= b[1] for a, b in itertools.pairwise(spans))
    return max((each["end"] for each in schedule), default=0.0)


def optimum(spec):
    """By trying every plan of a tiny `document`."""
    if spec["problem"] == "vrp":
        return fleets.optimum(spec)[2]
    if spec["problem"] == "ffsp":
        return _best_schedule(spec, 0, [0.0] * len(spec["jobs"]))
    count, fleet = len(spec.get("stops", spec.get("orders"))), range(len(spec["vehicles"]))
    combine, sequences = (max, _trips) if spec["problem"] == "hcvrp" else (sum, _rides)
    best = {
        (index, ids): min(_route_cost(spec, index, calls)[0] for calls in sequences(ids))
        for index in fleet
        for size in range(count + 1)
        for ids in itertools.combinations(range(1, count + 1), size)
    }
    return min(
        combine(best[v, tuple(i for i, owner in enumerate(owners, 1) if owner == v)] for v in fleet)
        for owners in itertools.product(fleet, repeat=count)
    )


def _trips(ids):
    for order in itertools.permutations(ids):
        for reloads in itertools.product([0, 1], repeat=max(0, len(ids) - 1)):
            calls = []
            for id_, reload in zip(order, [*reloads, 1], strict=False):
                calls += [("stop", id_), ("depot", None)][: 1 + reload]
            yield calls


def _rides(ids):
    for order in set(itertools.permutations(ids * 2)):
        yield [("delivery" if id_ in order[:n] else "pickup", id_) for n, id_ in enumerate(order)]


def _best_schedule(spec, stage, ready):
    if stage == len(spec["stages"]):
        return max(ready)
    machines = spec["stages"][stage]["machines"]
    times = [{m: t for m, t in job["times"].items() if m in machines} for job in spec["jobs"]]
    jobs, outcomes = [j for j, own in enumerate(times) if own and min(own.values()) > 0], set()
    for order in itertools.permutations(jobs):
        for choice in itertools.product(*(times[job] for job in order)):
            free, done = dict.fromkeys(machines, 0.0), list(ready)
            for job, machine in zip(order, choice, strict=True):
                free[machine] = done[job] = max(free[machine], done[job]) + times[job][machine]
            outcomes.add(tuple(done))
    return min(_best_schedule(spec, stage + 1, list(done)) for done in outcomes)
