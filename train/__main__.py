"""The `python -m train` command. It imports PyTorch late, so that `--help` works without it."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from runtime.cli.command import INTERRUPTED, exit_on_error
from runtime.dispatch import DISPATCH
from runtime.solving.model_cache import MODELS
from train.options import DEFAULT_PROBLEM, Options, config_options

if TYPE_CHECKING:
    from train.launch import AnyNetwork, Dataset
    from train.trainer import Trainer
    from train.validation import HeldOutResult

# The options that say how to read --data.
_READ_OPTIONS = (
    *("vehicles", "speed", "capacity", "objective", "depot", "column", "ignore", "roads"),
    "waves",
)
_AS_IN_SOLVE = "With --data: as in runtime-solve."


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.option("--problem", type=click.Choice(MODELS), help="[default: hcvrp]")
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
@click.option("--roads", multiple=True, help=_AS_IN_SOLVE)
@click.option("--waves", metavar="T,T,...", help="With --data, for dispatch: as in runtime-solve.")
@click.option("--device", type=click.Choice(["cpu", "cuda"]), help="[default: cuda if present]")
@click.option("--threads", type=click.IntRange(1), help="CPU threads of each process.")
@click.version_option(package_name="parco-solver")
def main(out: Path | None, resume: bool, data: Path | None, **values: object) -> None:
    """Train a policy. The options from --steps on override the preset."""
    with exit_on_error("Training", {"torch": "train", "safetensors": "train"}):
        from train import launch

        options, read_options = _split_options(values)
        dataset = _read_dataset(data, read_options, options.get("problem"))
        if dataset is not None:
            options = {**options, "problem": dataset.problem}
            if not resume and "preset" not in options:
                options.setdefault("init", Path("shipped"))

        distributed = launch.set_up_process(options)
        out = out or _default_folder(options.get("problem", DEFAULT_PROBLEM), resume)
        distributed.barrier()  # Every process has named the folder before one creates it.
        if resume:
            trainer = launch.resume(out, options, distributed, dataset)
        else:
            trainer = launch.start(out, options, distributed, dataset)
        _train_and_report(trainer, options.get("minutes"))


def _split_options(values: Options) -> tuple[Options, Options]:
    """The options that the user typed: those for training, and those for reading `--data`."""
    options = {name: value for name, value in values.items() if value not in (None, ())}
    read_options = {name: options.pop(name) for name in _READ_OPTIONS if name in options}
    return options, read_options


def _read_dataset(
    path: Path | None, read_options: Options, problem: str | None
) -> "Dataset | None":
    """The user's own instances, read as `runtime-solve` would."""
    from runtime.formats.api import read_with
    from runtime.formats.options import ReadOptions, column_titles, ignored_rules
    from train.dispatch.days import OwnDays
    from train.user_dataset import UserDataset

    if path is None:
        if read_options:
            raise click.UsageError(f"--{next(iter(read_options))} needs --data")
        return None
    arguments = dict(read_options)
    waves = arguments.pop("waves", None)
    if problem == DISPATCH and waves is None:
        raise click.UsageError("--problem dispatch needs --waves with --data")
    if problem not in (None, DISPATCH) and waves is not None:
        raise click.UsageError(f"--waves is for --problem {DISPATCH}")
    roads = arguments.pop("roads", None)
    options = ReadOptions(
        columns=column_titles(arguments.pop("column", ())),
        ignore=ignored_rules(arguments.pop("ignore", ())),
        purpose="plan" if waves is None else "replay",
        **arguments,
    )
    instances = read_with([path], options, roads=roads)
    if waves is not None:
        return OwnDays(instances, str(path), waves.split(","))
    return UserDataset(instances, str(path), problem)


def _default_folder(problem: str, resume: bool) -> Path:
    """The latest run if resuming, and otherwise a new folder: runs/NAME, runs/NAME-2, ..."""
    folder = Path("runs", problem)
    latest_run = folder
    number = 1
    while folder.exists():
        if any(folder.iterdir()):
            latest_run = folder
        number += 1
        folder = Path("runs", f"{problem}-{number}")
    return latest_run if resume else folder


def _train_and_report(trainer: "Trainer", minutes: float | None) -> None:
    """Run the training loop, and tell the user what it gained and what to do next."""
    from rich.console import Console

    from train import checkpoint, loop, validation

    distributed = trainer.distributed
    dataset = trainer.dataset
    quiet = not distributed.is_main_process
    console = Console(stderr=True, quiet=quiet, soft_wrap=True, markup=False)
    hardware = distributed.describe_hardware()
    console.print(f"Training {trainer.progress.problem} on {hardware}, into {trainer.out}")
    before = None
    if dataset is not None and distributed.is_main_process:
        before = _evaluate_held_out(trainer.average, dataset)

    finished = loop.run(trainer, minutes, console)
    distributed.close()

    if dataset is not None and before is not None:
        best_network, _ = checkpoint.load_network(trainer.out / checkpoint.WEIGHTS)
        after = _evaluate_held_out(best_network, dataset)
        subject = "Waves played" if dataset.problem == DISPATCH else "The policy alone"
        click.echo(validation.describe_change(before, after, subject))
    folder = shlex.quote(str(trainer.out))
    if not finished:
        data_hint = "" if dataset is None else " and the same --data"
        console.print(f"Saved. To go on: python -m train --resume --out {folder}{data_hint}")
        sys.exit(INTERRUPTED)
    if distributed.is_main_process:
        click.echo(f"Next: python -m export --checkpoint {folder}")


def _evaluate_held_out(network: "AnyNetwork", dataset: "Dataset") -> "HeldOutResult":
    """What a network gives on the user's days that were kept aside."""
    from train import validation
    from train.dispatch.days import OwnDays
    from train.dispatch.learner import play
    from train.policy import Policy

    if isinstance(network, Policy):
        assert not isinstance(dataset, OwnDays)
        return validation.evaluate_held_out(network, dataset.held_out)
    assert isinstance(dataset, OwnDays)
    results = play(network, dataset.held_out)
    num_unassigned = sum(len(result.unassigned or ()) for result in results)
    return validation.HeldOutResult([result.cost for result in results], num_unassigned)


main.params.extend(config_options())

if __name__ == "__main__":
    main(prog_name="python -m train")
