"""Flow shops with rules: the public sets, and generated ones beside CP-SAT."""

import statistics
from pathlib import Path

import numpy as np

from benchmarks import public, report
from benchmarks.peers import scheduling
from runtime import Job, Shop, Solver, Stage, read
from runtime.model.shop import ShopObjective

PUBLIC = ("flowshop_setups", "flowshop_due_dates", "hfs_ruiz")
OBJECTIVES: tuple[ShopObjective, ...] = ("makespan", "tardiness", "flowtime")


def on_public_sets(seconds: float, data: Path | None, save: Path | None) -> None:
    """Print the gaps to the best known, beside CP Optimizer's published ones."""
    solver = Solver(workers=1)
    titles = "policy alone", f"ours, {seconds:g} s", "CP Optimizer, 900 s"
    report.header("Per cent above the best known", "file", *titles)
    for name in PUBLIC:
        gaps = []
        for case in public.cases(data, name):
            (shop,) = read(case.path)
            results = solver.solve(shop, search=False), solver.solve(shop, time_limit=seconds)
            report.keep_instances(save, case.path.stem, [shop])
            for label, result in zip(titles, results, strict=False):
                report.keep(save, case.path.stem, label, [result])
            theirs = float(case.row.get("cpoptimizer_900s") or "nan")
            gaps.append([public.gap(c, case.best) for c in (*(r.cost for r in results), theirs)])
            report.row(case.path.stem, *(f"{gap:.1f}" for gap in gaps[-1]))
        report.row(f"mean of `{name}`", *(f"{mean:.1f}" for mean in np.mean(gaps, 0)))


def with_all_rules(seed: int, jobs: int, objective: ShopObjective) -> Shop:
    """Three stages of three machines, with whole numbers, as CP-SAT needs."""
    rng, families, length = np.random.default_rng([seed, jobs]), "abcd", jobs * 8
    machines = [[f"m{stage}{n}" for n in range(3)] for stage in range(3)]
    every = [machine for own in machines for machine in own]

    def draw(low: int, high: int) -> int:
        return int(rng.integers(low, high))

    def job(index: int) -> Job:
        release, times = draw(0, length // 2), {machine: draw(10, 40) for machine in every}
        due = release + draw(60, 60 + length // 2)
        family = families[index % len(families)]
        return Job(times=times, release=release, due=due, weight=draw(1, 4), family=family)

    stages = [
        Stage(
            machines=own, setup={a: {b: draw(3, 15) * (a != b) for b in families} for a in families}
        )
        for own in machines
    ]
    downtime: dict[str | int, list[tuple[float, float]]] = {
        machine: [(at := draw(0, length), at + draw(10, 40))] for machine in every[::2]
    }
    made = list(map(job, range(jobs)))
    return Shop(stages=stages, jobs=made, downtime=downtime, objective=objective, name=f"s{seed}")


def against_cp_sat(count: int, jobs: int, seconds: float, save: Path | None) -> None:
    """The objectives take turns. Both solvers have one core, and minimise the same."""
    solver = Solver(workers=1)
    shops = [with_all_rules(seed, jobs, OBJECTIVES[seed % 3]) for seed in range(count)]
    alone = [solver.solve(shop, search=False) for shop in shops]
    ours = [solver.solve(shop, time_limit=1) for shop in shops]
    plans = [scheduling.cp_sat(shop, seconds) for shop in shops]
    theirs = [
        report.checked(s, plan) if plan else None for s, plan in zip(shops, plans, strict=True)
    ]
    report.keep_instances(save, "ruled", shops)
    report.keep(save, "ruled", "policy", alone)
    report.keep(save, "ruled", "ours", ours)
    titles = (
        "shops",
        "ours, 1 s: mean cost",
        "policy alone",
        f"CP-SAT, {seconds:g} s",
        "CP-SAT lower",
    )
    report.header(
        f"{jobs} jobs with every rule: per cent above ours, and its spread", "objective", *titles
    )
    for index, objective in enumerate(OBJECTIVES):
        own = slice(index, None, len(OBJECTIVES))
        pairs = [(a.cost, b.cost) for a, b in zip(theirs[own], ours[own], strict=True) if a]
        first = [(a.cost, b.cost) for a, b in zip(alone[own], ours[own], strict=True)]
        mean = statistics.fmean(result.cost for result in ours[own])
        lower = f"{sum(a < b - 1e-6 for a, b in pairs)} of {len(pairs)}"
        report.row(
            objective, len(first), f"{mean:.1f}", report.above(first), report.above(pairs), lower
        )
