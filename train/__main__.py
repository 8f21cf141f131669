"""`python -m train`"""

import shlex
import sys
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from runtime.cli.command import INTERRUPTED, reported
from runtime.problems import PROBLEMS
from train.options import field_options

if TYPE_CHECKING:
    from train.days import Days

_READING = ("vehicles", "speed", "capacity", "objective", "depot", "column", "ignore", "roads")
_AS_IN_SOLVE = "With --data: as in runtime-solve."


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.option("--problem", type=click.Choice(list(PROBLEMS)), help="[default: hcvrp]")
@click.option(
    "--preset",
    type=click.Choice(["paper", "cpu", "smoke"]),
    help="[default: paper on a GPU, else cpu]",
)
@click.option("--out", type=Path, metavar="DIR", help="[default: a new folder in runs/]")
@click.option("--resume", is_flag=True, help="Go on with the run in --out, or the latest one.")
@click.option("--init", type=Path, metavar="PATH", help="Start from these weights, or 'shipped'.")
@click.option(
    "--minutes",
    type=click.FloatRange(0, 1e9, min_open=True),
    help="Fit the rest of the schedule into this time.",
)
@click.option("--data", type=Path, metavar="PATH", help="Train on your own instances.")
@click.option("--vehicles", type=int, help=_AS_IN_SOLVE)
@click.option("--speed", type=float, help=_AS_IN_SOLVE)
@click.option("--capacity", type=float, help=_AS_IN_SOLVE)
@click.option("--objective", help=_AS_IN_SOLVE)
@click.option("--depot", help=_AS_IN_SOLVE)
@click.option("--column", multiple=True, help=_AS_IN_SOLVE)
@click.option("--ignore", multiple=True, help=_AS_IN_SOLVE)
@click.option("--roads", help=_AS_IN_SOLVE)
@click.option("--device", type=click.Choice(["cpu", "cuda"]), help="[default: cuda if present]")
@click.option("--threads", type=click.IntRange(1), help="CPU threads of each process.")
def main(out: Path | None, resume: bool, data: Path | None, **options: Any) -> None:
    """Train a policy. The options from --steps on override the preset."""
    with reported("Training", {"torch": "train", "safetensors": "train"}):
        from rich.console import Console

        from train import checkpoint, launch, loop, validation

        given = {name: value for name, value in options.items() if value not in (None, ())}
        days = _days(data, {name: given.pop(name) for name in _READING if name in given}, given)
        if days is not None:
            given["problem"] = days.problem
            if not resume and "preset" not in given:
                given.setdefault("init", Path("shipped"))
        team = launch.form_team(given)
        out = out or _default_folder(given.get("problem", "hcvrp"), resume)
        team.highest(0)  # Every process has named the folder before the leader creates it.
        trainer = (launch.resume if resume else launch.start)(out, given, team, days)
        console = Console(stderr=True, quiet=not team.leads, soft_wrap=True, markup=False)
        console.print(f"Training {trainer.progress.problem} on {team.hardware()}, into {out}")
        before = validation.on_days(trainer.average, days.held_out) if days and team.leads else None
        finished = loop.run(trainer, given.get("minutes"), console)
        team.close()
        folder = shlex.quote(str(out))
        if days is not None and before is not None:
            best, _ = checkpoint.load_policy(out / checkpoint.WEIGHTS)
            click.echo(validation.comparison(before, validation.on_days(best, days.held_out)))
        if not finished:
            again = " and the same --data" * (days is not None)
            console.print(f"Saved. To go on: python -m train --resume --out {folder}{again}")
            sys.exit(INTERRUPTED)
        if team.leads:
            click.echo(f"Next: python -m export --checkpoint {folder}")


def _days(path: Path | None, reading: dict[str, Any], given: dict[str, Any]) -> "Days | None":
    """The user's own instances, read as `runtime-solve` would."""
    from runtime import read
    from runtime.formats.settings import column_titles, ignored_rules
    from train.days import Days

    if path is None:
        if reading:
            raise click.UsageError(f"--{next(iter(reading))} needs --data")
        return None
    columns: dict[str, list[str]] = {}
    for field, title in column_titles(reading.pop("column", ())):
        columns.setdefault(field, []).append(title)
    ignore = ignored_rules(reading.pop("ignore", ()))
    instances = read(path, column=columns, ignore=ignore, **reading)
    return Days(instances, str(path), given.get("problem"))


def _default_folder(problem: str, resume: bool) -> Path:
    """The latest run if resuming, and otherwise a folder that holds none."""
    latest = Path("runs", problem)
    folders = (
        latest if number == 1 else Path("runs", f"{problem}-{number}") for number in count(1)
    )
    for folder in folders:
        if not folder.exists():
            break
        if any(folder.iterdir()):
            latest = folder
    return latest if resume else folder


main.params.extend(field_options())

if __name__ == "__main__":
    main(prog_name="python -m train")
