"""`python -m benchmarks`. Each part imports its own peers, so that one can run without the rest."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import click

from runtime.cli.command import reported

_EXTRAS = dict.fromkeys(
    ["torch", "safetensors", "matplotlib", "ortools", "pyjobshop", "pyvrp", "vroom"], "bench"
)
_ABLATIONS = {
    "communication": ("none", "mlp", "attention", "full"),
    "priority": ("random", "first", "smallest", "closest", "probability"),
}


class Folders(NamedTuple):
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
@click.option("--count", default=8, help="Instances of each set.")
@click.option("--plot", type=Path, help="Draw cost against time into this PNG.")
@click.pass_obj
def versus(folders: Folders, count: int, plot: Path | None) -> None:
    """Cost against time beside OR-Tools, CP-SAT and PyVRP."""
    from benchmarks import versus

    versus.run(count, *folders, plot)


@main.command()
@click.argument("names", nargs=-1)
@click.option("--peers/--no-peers", default=True, help="With PyVRP and VROOM.")
@click.option("--long/--no-long", default=True, help="With 10 s of ours too.")
@click.pass_obj
def fleets(folders: Folders, names: tuple[str, ...], peers: bool, long: bool) -> None:
    """Gaps to the best known on the named public routing sets, or on all. Needs --data."""
    from benchmarks import fleets

    fleets.run(names, peers, long, *folders)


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

    minmax.run(names, seconds, both, keep_records, *folders)


@main.command()
@click.argument("folder", type=Path)
def records(folder: Path) -> None:
    """Recheck our min-max records against the TSPLIB files in FOLDER."""
    from benchmarks import minmax

    minmax.recheck(folder)


@main.command()
@click.argument("names", nargs=-1)
@click.option("--count", type=int, help="Only the first so many of each set.")
@click.option("--time-limit", type=float)
@click.option("--samples", default=1)
@click.option("--search/--no-search", default=True)
@click.pass_obj
def quality(folders: Folders, names: tuple[str, ...], count: int | None, **options: Any) -> None:
    """Mean costs on the named sets, or on the paper's."""
    from benchmarks import quality

    quality.on_sets(names, count, *folders, **options)


@main.command()
@click.option("--count", default=4)
@click.option("--seconds", default=10.0)
@click.pass_obj
def generalisation(folders: Folders, count: int, seconds: float) -> None:
    """The greedy policy far from its training data."""
    from benchmarks import quality

    quality.far_from_training(count, seconds, folders.save)


@main.command()
@click.option("--count", default=16, help="Large instances; small ones are eight times as many.")
@click.pass_obj
def policy(folders: Folders, count: int) -> None:
    """The search with and without the policy, at equal time."""
    from benchmarks import quality

    quality.with_and_without_policy(count, folders.save)


@main.command()
@click.argument("field", type=click.Choice(list(_ABLATIONS)))
@click.option("--problem", type=click.Choice(["hcvrp", "omdcpdp", "ffsp"]), default="omdcpdp")
@click.option("--steps", default=150, help="Updates of each run.")
@click.option("--seeds", type=click.IntRange(2), default=3)
@click.pass_obj
def ablation(folders: Folders, field: str, problem: str, steps: int, seeds: int) -> None:
    """The paper's Figure 3a (communication) or 3b (priority)."""
    from benchmarks import studies

    studies.ablate(field, _ABLATIONS[field], problem, steps, seeds, folders.save)


@main.command()
@click.option("--count", default=1000)
@click.pass_obj
def machines(folders: Folders, count: int) -> None:
    """The paper's Table 4, with its two dispatching rules."""
    from benchmarks import studies

    studies.machines(count, *folders)


if __name__ == "__main__":
    with reported("The benchmark", _EXTRAS):
        main(prog_name="python -m benchmarks")
