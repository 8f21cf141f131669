"""The parts `shops` and `ruled-shops`: the public flow shop sets, and our own beside CP-SAT."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import public
from benchmarks.gaps import format_mean_gap, gap
from benchmarks.results import check_plan, mean_cost
from benchmarks.saving import save_instances, save_results
from benchmarks.tables import print_header, print_row
from runtime import Job, Result, Shop, Solver, Stage, read
from runtime.model.shop import ShopObjective

PUBLIC_SETS = ("flowshop_setups", "flowshop_due_dates", "hfs_ruiz")
OBJECTIVES: tuple[ShopObjective, ...] = ("makespan", "tardiness", "flowtime")
FAMILIES = "abcd"
COST_TOLERANCE = 1e-6


def run_public_sets(seconds: float, data_folder: Path | None, save_folder: Path | None) -> None:
    """Print the gaps to the best known costs, beside CP Optimizer's published ones."""
    solver = Solver(workers=1)
    our_label = f"ours, {seconds:g} s"
    print_header(
        "Per cent above the best known", "file", "policy alone", our_label, "CP Optimizer, 900 s"
    )
    for set_name in PUBLIC_SETS:
        gaps_by_file = []
        for instance in public.list_instances(data_folder, set_name):
            name = instance.path.stem
            (shop,) = read(instance.path)
            greedy = solver.solve(shop, search=False)
            ours = solver.solve(shop, time_limit=seconds)
            save_instances(save_folder, name, [shop])
            save_results(save_folder, name, "policy alone", [greedy])
            save_results(save_folder, name, our_label, [ours])
            cp_optimizer_cost = float(instance.row.get("cpoptimizer_900s") or math.nan)
            costs = greedy.cost, ours.cost, cp_optimizer_cost
            gaps = [gap(cost, instance.best_cost) for cost in costs]
            gaps_by_file.append(gaps)
            print_row(name, *(f"{value:.1f}" for value in gaps))
        mean_gaps = np.mean(gaps_by_file, axis=0)
        print_row(f"mean of `{set_name}`", *(f"{value:.1f}" for value in mean_gaps))


def generate_shop_with_all_rules(seed: int, num_jobs: int, objective: ShopObjective) -> Shop:
    """Three stages of three machines, with setups, downtime, releases, due dates and weights.

    All numbers are whole, as CP-SAT needs.
    """
    rng = np.random.default_rng([seed, num_jobs])
    horizon = num_jobs * 8

    def draw(low: int, high: int) -> int:
        return int(rng.integers(low, high))

    def draw_setup(before: str, after: str) -> int:
        setup = draw(3, 15)  # Also where it is not used: the published shops depend on the order.
        return 0 if before == after else setup

    stages = []
    machines = []
    for stage in range(3):
        stage_machines = [f"m{stage}{index}" for index in range(3)]
        machines += stage_machines
        stages.append(
            Stage(
                machines=stage_machines,
                setup={
                    before: {after: draw_setup(before, after) for after in FAMILIES}
                    for before in FAMILIES
                },
            )
        )

    downtime: dict[str | int, list[tuple[float, float]]] = {}
    for machine in machines[::2]:
        start = draw(0, horizon)
        downtime[machine] = [(start, start + draw(10, 40))]

    jobs = []
    for index in range(num_jobs):
        release = draw(0, horizon // 2)
        jobs.append(
            Job(
                release=release,
                times={machine: draw(10, 40) for machine in machines},
                due=release + draw(60, 60 + horizon // 2),
                weight=draw(1, 4),
                family=FAMILIES[index % len(FAMILIES)],
            )
        )
    return Shop(stages=stages, jobs=jobs, downtime=downtime, objective=objective, name=f"s{seed}")


class ShopResults(NamedTuple):
    """Each solver's result on one shop."""

    shop: Shop
    greedy: Result
    ours: Result
    cp_sat: Result | None  # None if it found no plan in its time.


def run_against_cp_sat(
    num_shops: int, num_jobs: int, seconds: float, save_folder: Path | None
) -> None:
    """Print CP-SAT's gap to us by objective. Both have one core, and minimise the same."""
    from benchmarks.peers import pyjobshop_adapter

    solver = Solver(workers=1)
    shops = [
        generate_shop_with_all_rules(seed, num_jobs, OBJECTIVES[seed % len(OBJECTIVES)])
        for seed in range(num_shops)
    ]
    greedy = [solver.solve(shop, search=False) for shop in shops]
    ours = [solver.solve(shop, time_limit=1) for shop in shops]
    rows = []
    for index, shop in enumerate(shops):
        plan = pyjobshop_adapter.solve_shop(shop, seconds)
        cp_sat = None if plan is None else check_plan(shop, plan)
        rows.append(ShopResults(shop, greedy[index], ours[index], cp_sat))
    save_instances(save_folder, "ruled", shops)
    save_results(save_folder, "ruled", "policy", greedy)
    save_results(save_folder, "ruled", "ours", ours)
    print_header(
        f"{num_jobs} jobs with every rule: per cent above ours, and its spread",
        "objective",
        "shops",
        "ours, 1 s: mean cost",
        "policy alone",
        f"CP-SAT, {seconds:g} s",
        "CP-SAT lower",
    )
    for objective in OBJECTIVES:
        _print_objective(objective, [row for row in rows if row.shop.objective == objective])


def _print_objective(objective: ShopObjective, rows: Sequence[ShopResults]) -> None:
    greedy = [row.greedy for row in rows]
    ours = [row.ours for row in rows]
    # CP-SAT is compared only on the shops for which it has a plan.
    cp_sat = []
    ours_beside_cp_sat = []
    num_lower = 0
    for row in rows:
        if row.cp_sat is not None:
            cp_sat.append(row.cp_sat)
            ours_beside_cp_sat.append(row.ours)
            if row.cp_sat.cost < row.ours.cost - COST_TOLERANCE:
                num_lower += 1
    print_row(
        objective,
        len(rows),
        f"{mean_cost(ours):.1f}",
        format_mean_gap(greedy, ours),
        format_mean_gap(cp_sat, ours_beside_cp_sat),
        f"{num_lower} of {len(cp_sat)}",
    )
