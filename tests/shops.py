"""Tiny shops with random mixes of all rules, and their optima by brute force."""

import itertools
import math
import random

OBJECTIVES = ("makespan", "tardiness", "flowtime")


def document(seed, jobs=3):
    rng = random.Random(seed)
    stages = [[f"m{s}{m}" for m in range(rng.randint(1, 2))] for s in range(2)]

    def some(**fields):
        return {name: value for name, value in fields.items() if rng.random() < 0.6}

    def setup():
        table = {a: {b: rng.randint(0, 5) for b in "abc" if b != a} for a in "abc"}
        return rng.choice([rng.randint(1, 4), table])

    def times():
        return {
            m: rng.choice([0, *range(1, 10), *range(1, 10)])
            for own in stages
            for m in own
            if rng.random() < 0.9
        }

    return {
        "problem": "ffsp",
        "objective": OBJECTIVES[seed % 3],
        "stages": [{"machines": machines, **some(setup=setup())} for machines in stages],
        "jobs": [
            {"id": n, "times": times(), "family": rng.choice("abc")}
            | some(release=rng.randrange(10), due=rng.randrange(5, 25), weight=rng.randint(1, 3))
            for n in range(jobs)
        ],
        "downtime": some(
            **{
                m: [[(t := rng.randrange(15)), t + rng.randint(1, 6)]]
                for own in stages
                for m in own
            }
        ),
    }


def _setup(stage, before, job):
    given = stage.get("setup", 0)
    if before is None or before["family"] == job["family"]:
        return 0
    return given[before["family"]][job["family"]] if isinstance(given, dict) else given


def _cost(made, ends):
    pairs = list(zip(made["jobs"], ends, strict=True))
    return {
        "makespan": max(ends),
        "tardiness": sum(
            j.get("weight", 1) * max(0, end - j.get("due", math.inf)) for j, end in pairs
        ),
        "flowtime": sum(j.get("weight", 1) * (end - j.get("release", 0)) for j, end in pairs),
    }[made["objective"]]


def true_cost(made, result):
    """Of a result's own times, after checking every rule."""
    jobs, ends = made["jobs"], [job.get("release", 0) for job in made["jobs"]]
    for stage in made["stages"]:
        own = sorted(
            (o for o in result.schedule if o.machine in stage["machines"]), key=lambda o: o.start
        )
        assert sorted(o.job for o in own) == [
            j["id"] for j in jobs if j["times"].keys() & stage["machines"]
        ]
        last = {}
        for each in own:
            job = jobs[each.job]
            assert (
                each.start >= ends[each.job] and each.end - each.start == job["times"][each.machine]
            )
            ends[each.job], (before, free) = each.end, last.get(each.machine, (None, 0))
            if each.end > each.start:
                begins = each.start - _setup(stage, before, job)
                assert begins >= free
                assert all(
                    each.end <= a or begins >= b for a, b in made["downtime"].get(each.machine, [])
                )
                last[each.machine] = job, each.end
    return _cost(made, ends)


def optimum(made):
    jobs = made["jobs"]
    outcomes = {tuple(job.get("release", 0) for job in jobs)}
    for stage in made["stages"]:
        times = [{m: t for m, t in job["times"].items() if m in stage["machines"]} for job in jobs]
        working, found = [n for n, own in enumerate(times) if own and min(own.values())], set()
        for ready, order in itertools.product(outcomes, itertools.permutations(working)):
            for choice in itertools.product(*(times[n] for n in order)):
                last, ends = {}, list(ready)
                for n, machine in zip(order, choice, strict=True):
                    before, free = last.get(machine, (None, 0))
                    setup, time = _setup(stage, before, jobs[n]), times[n][machine]
                    start = max(free + setup, ends[n])
                    for begins, until in made["downtime"].get(machine, []):
                        start = (
                            until + setup
                            if start - setup < until and start + time > begins
                            else start
                        )
                    ends[n] = start + time
                    last[machine] = jobs[n], ends[n]
                found.add(tuple(ends))
        outcomes = found
    return min(_cost(made, ends) for ends in outcomes)
