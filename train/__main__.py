"""`python -m train`"""

import shlex
import sys
from itertools import count
from pathlib import Path
from typing import Any

import click

from runtime.cli.command import INTERRUPTED, reported
from runtime.problems import PROBLEMS
from train.options import field_options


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
@click.option("--device", type=click.Choice(["cpu", "cuda"]), help="[default: cuda if present]")
@click.option("--threads", type=click.IntRange(1), help="CPU threads of each process.")
def main(out: Path | None, resume: bool, **options: Any) -> None:
    """Train a policy. The options from --steps on override the preset."""
    with reported("Training", {"torch": "train", "safetensors": "train"}):
        from rich.console import Console

        from train import launch, loop

        given = {name: value for name, value in options.items() if value is not None}
        team = launch.form_team(given)
        out = out or _default_folder(given.get("problem", "hcvrp"), resume)
        team.highest(0)  # Every process has named the folder before the leader creates it.
        trainer = launch.resume(out, given, team) if resume else launch.start(out, given, team)
        console = Console(stderr=True, quiet=not team.leads, soft_wrap=True, markup=False)
        console.print(f"Training {trainer.progress.problem} on {team.hardware()}, into {out}")
        finished = loop.run(trainer, given.get("minutes"), console)
        team.close()
        folder = shlex.quote(str(out))
        if not finished:
            console.print(f"Saved. To go on: python -m train --resume --out {folder}")
            sys.exit(INTERRUPTED)
        if team.leads:
            click.echo(f"Next: python -m export --checkpoint {folder}")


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
