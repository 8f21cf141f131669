"""`python -m benchmarks`: a command for each part.

Each command imports its part when it runs, so that it needs only its own peers and libraries.
"""

import logging
import os
from pathlib import Path
from typing import NamedTuple

import click

from runtime.cli.command import exit_on_error

_EXTRA_OF_MODULE = dict.fromkeys(
    ["torch", "safetensors", "matplotlib", "ortools", "pyjobshop", "pyvrp", "vroom"], "bench"
)
# The values that the paper tries for each field of a network.
_ABLATIONS = {
    "communication": ("none", "mlp", "attention", "full"),
    "priority": ("random", "first", "smallest", "closest", "probability"),
}


class Folders(NamedTuple):
    """The values of `--data` and `--save`, which all parts share."""

    data: Path | None
    save: Path | None


@click.group(invoke_without_command=True, context_settings={"show_default": True})
@click.option(
    "--data",
    type=Path,
    help="A folder of sets such as hcvrp/n60_m5.npz. Missing ones are generated.",
)
@click.option("--save", type=Path, help="Keep generated sets and all plans here.")
@click.pass_context
def main(context: click.Context, data: Path | None, save: Path | None) -> None:
    """Print Markdown tables of measurements. With no command: speed, scale and versus."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    logging.getLogger("runtime").setLevel(logging.ERROR)  # Notices would tear the tables.
    context.obj = Folders(data, save)
    if context.invoked_subcommand is None:
        for part in (speed, scale, versus):
            context.invoke(part)


@main.command()
@click.pass_obj
def speed(folders: Folders) -> None:
    """The policy against PyTorch eager, against one agent a step, and in batches."""
    from benchmarks import speed

    speed.run(folders.data)


@main.command()
def scale() -> None:
    """Start-up, two workers, and up to 5,000 stops."""
    from benchmarks import scale

    scale.run()


@main.command()
@click.option("--count", default=32, help="Instances of each set.")
@click.option("--plot", type=Path, help="Draw cost against time into this PNG.")
@click.pass_obj
def versus(folders: Folders, count: int, plot: Path | None) -> None:
    """Cost against time beside OR-Tools, CP-SAT and PyVRP."""
    from benchmarks import versus

    versus.run(count, folders.data, folders.save, plot)


@main.command()
@click.argument("names", nargs=-1)
@click.option("--peers/--no-peers", default=True, help="With PyVRP and VROOM.")
@click.option("--vroom/--no-vroom", default=True, help="VROOM takes minutes on large instances.")
@click.option("--long/--no-long", default=True, help="With 10 s of ours too.")
@click.pass_obj
def fleets(folders: Folders, names: tuple[str, ...], peers: bool, vroom: bool, long: bool) -> None:
    """Gaps to the best known on the named public routing sets, or on all. Needs --data."""
    from benchmarks import fleets

    peer_names = ["pyvrp", "vroom"] if vroom else ["pyvrp"]
    fleets.run(names, peer_names if peers else [], long, folders.data, folders.save)


@main.command()
@click.argument("families", nargs=-1)
@click.option("--count", default=10, help="Days of each family.")
@click.option("--size", default=60, help="Tasks of a day.")
@click.pass_obj
def days(folders: Folders, families: tuple[str, ...], count: int, size: int) -> None:
    """Ordinary days of the named families, or of all, beside PyVRP and VROOM."""
    from benchmarks import days

    days.run(families, count, size, folders.save)


@main.command()
@click.argument("families", nargs=-1)
@click.option("--size", "sizes", multiple=True, default=[100, 300, 1000], help="Calls a day.")
@click.option("--count", default=3, help="Days of each family and size.")
@click.pass_obj
def rules(folders: Folders, families: tuple[str, ...], sizes: tuple[int, ...], count: int) -> None:
    """Days with profiles, setups, rides, due times or groups, beside VROOM and OR-Tools."""
    from benchmarks import rules

    rules.run(families, sizes, count, folders.save)


@main.command()
@click.argument("sets", nargs=-1, type=click.Choice(["towns", "enough", "tight", "grocer"]))
@click.option("--count", default=20, help="Days of each set.")
@click.option("--seconds", default=2.0, help="For each wave.")
@click.pass_obj
def dispatch(folders: Folders, sets: tuple[str, ...], count: int, seconds: float) -> None:
    """Days in waves: the network beside other rules and hindsight. `grocer` needs --data."""
    from benchmarks import dispatch

    dispatch.run(sets or ("towns", "enough", "tight"), count, seconds, folders.data, folders.save)


@main.command()
@click.argument("names", nargs=-1)
@click.option("--seconds", default=60.0)
@click.option("--cores", default=1)
@click.pass_obj
def large(folders: Folders, names: tuple[str, ...], seconds: float, cores: int) -> None:
    """Gaps and memory on the named files of the set `belgium`, or on all. Needs --data."""
    from benchmarks import large

    large.run(names, seconds, cores, folders.data, folders.save)


@main.command()
@click.argument("names", nargs=-1)
@click.option("--seconds", default=10.0)
@click.option("--both/--no-both", default=True, help="Without the policy too.")
@click.option("--keep-records", is_flag=True, help="Write new records to benchmarks/records.")
@click.pass_obj
def minmax(
    folders: Folders, names: tuple[str, ...], seconds: float, both: bool, keep_records: bool
) -> None:
    """Gaps to the records of min-max salesmen, on files such as d1655, or all. Needs --data."""
    from benchmarks import minmax

    minmax.run(names, seconds, both, keep_records, folders.data, folders.save)


@main.command()
@click.argument("folder", type=Path)
def records(folder: Path) -> None:
    """Recheck our min-max records against the TSPLIB files in FOLDER."""
    from benchmarks import minmax_records

    minmax_records.recheck(folder)


@main.command()
@click.argument("names", nargs=-1)
@click.option("--count", type=int, help="Only the first so many of each set.")
@click.option("--time-limit", type=float)
@click.option("--samples", default=1)
@click.option("--search/--no-search", default=True)
@click.pass_obj
def quality(
    folders: Folders,
    names: tuple[str, ...],
    count: int | None,
    time_limit: float | None,
    samples: int,
    search: bool,
) -> None:
    """Mean costs on the named sets, or on the paper's."""
    from benchmarks import quality

    quality.run(
        names,
        count,
        folders.data,
        folders.save,
        time_limit=time_limit,
        samples=samples,
        search=search,
    )


@main.command()
@click.option("--count", default=4)
@click.option("--seconds", default=10.0)
@click.pass_obj
def generalisation(folders: Folders, count: int, seconds: float) -> None:
    """The greedy policy far from its training data."""
    from benchmarks import generalisation

    generalisation.run_unfamiliar_sets(count, seconds, folders.save)


@main.command()
@click.option("--count", default=32)
@click.pass_obj
def rough(folders: Folders, count: int) -> None:
    """The greedy policy with closed roads, one-way streets, and an agent that is far too slow."""
    from benchmarks import generalisation

    generalisation.run_perturbed_sets(count, folders.save)


@main.command()
@click.argument("names", nargs=-1)
@click.option("--count", default=8, help="Instances of middling size; more of small ones.")
@click.pass_obj
def policy(folders: Folders, names: tuple[str, ...], count: int) -> None:
    """The search with and without the policy, at equal time, on the named problems or all."""
    from benchmarks import policy_gain

    policy_gain.run(names, count, folders.save)


@main.command()
@click.argument("names", nargs=-1)
@click.pass_obj
def first_plans(folders: Folders, names: tuple[str, ...]) -> None:
    """The policy alone against insertion, on the public routing sets. Needs --data."""
    from benchmarks import fleets

    fleets.run_first_plans(names, folders.data, folders.save)


@main.command()
@click.option("--seconds", default=5.0)
@click.pass_obj
def shops(folders: Folders, seconds: float) -> None:
    """Gaps to the best known on the public flow shop sets. Needs --data."""
    from benchmarks import shops

    shops.run_public_sets(seconds, folders.data, folders.save)


@main.command()
@click.option("--count", type=click.IntRange(3), default=33)
@click.option("--jobs", default=20)
@click.option("--seconds", default=5.0, help="For CP-SAT.")
@click.pass_obj
def ruled_shops(folders: Folders, count: int, jobs: int, seconds: float) -> None:
    """Shops with every rule, beside CP-SAT."""
    from benchmarks import shops

    shops.run_against_cp_sat(count, jobs, seconds, folders.save)


@main.command()
@click.option("--count", default=8)
@click.pass_obj
def replanning(folders: Folders, count: int) -> None:
    """One new order in a day of 200."""
    from benchmarks import replanning

    replanning.run(count, folders.save)


@main.command()
@click.argument("names", nargs=-1)
@click.option("--seconds", default=0.03, help="The time limit of a solve.")
@click.pass_obj
def meals(folders: Folders, names: tuple[str, ...], seconds: float) -> None:
    """Replay the named days of Grubhub, or all. Needs --data."""
    from benchmarks import meals

    meals.run(names, seconds, folders.data)


@main.command()
@click.option("--seconds", default=60.0, help="Of overload.")
def service(seconds: float) -> None:
    """What HTTP adds to a solve, and the service under overload."""
    from benchmarks import service

    service.run(seconds)


@main.command()
@click.argument("path", type=Path)
@click.option("--count", default=40)
@click.option("--seed", default=0, help="Of the days. The town stays the same.")
def town(path: Path, count: int, seed: int) -> None:
    """Write days of a town with one bridge, for `python -m train --data PATH`."""
    from benchmarks import town

    town.write_days(path, count, seed)


@main.command()
@click.argument("field", type=click.Choice(list(_ABLATIONS)))
@click.option("--problem", type=click.Choice(["hcvrp", "omdcpdp", "ffsp"]), default="omdcpdp")
@click.option("--steps", default=150, help="Updates of each run.")
@click.option("--seeds", type=click.IntRange(2), default=3)
@click.pass_obj
def ablation(folders: Folders, field: str, problem: str, steps: int, seeds: int) -> None:
    """The paper's Figure 3a (communication) or 3b (priority)."""
    from benchmarks import ablation

    ablation.run(field, _ABLATIONS[field], problem, steps, seeds, folders.save)


@main.command()
@click.option("--count", default=1000)
@click.pass_obj
def machines(folders: Folders, count: int) -> None:
    """The paper's Table 4, with its two dispatching rules."""
    from benchmarks import machines

    machines.run(count, folders.data, folders.save)


if __name__ == "__main__":
    with exit_on_error("The benchmark", _EXTRA_OF_MODULE):
        main(prog_name="python -m benchmarks")
