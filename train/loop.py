"""Drive a trainer to the end of its schedule, with a progress bar and a safe Ctrl-C."""

import signal
import time

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

from train.policy import Outcome
from train.trainer import Trainer


def run(trainer: Trainer, minutes: float | None, console: Console) -> bool:
    """Train, and say whether the run reached its end. `minutes` paces the rest of the schedule."""
    progress, recipe, team = trainer.progress, trainer.recipe, trainer.team
    signals: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: signals.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    start, first_fraction = time.monotonic(), progress.fraction
    recent: list[Outcome] = []
    finished, stopped = minutes is None and progress.fraction >= 1, 0.0
    try:
        with Progress(*columns, console=console, transient=True, speed_estimate_period=300) as bar:
            task = bar.add_task("training", total=1.0)
            while not (finished or stopped):
                outcome = trainer.update()
                recent.append(outcome._replace(loss=outcome.loss.detach()))
                seconds, stopped = team.highest(time.monotonic() - start, len(signals))
                progress.runs[-1].seconds = seconds
                if minutes is None:
                    done = progress.fraction = min(
                        1.0, max(first_fraction, progress.step / recipe.steps)
                    )
                else:
                    done = min(1.0, seconds / (60 * minutes))
                    progress.fraction = 1 - (1 - first_fraction) * (1 - done)
                finished = done >= 1
                bar.update(task, completed=done, description=f"step {progress.step}")
                if not team.leads:
                    continue
                if stopped:
                    trainer.save()  # Before validating, in case the process is about to be killed.
                due = finished or progress.step % recipe.validate_every == 0
                if due or (stopped and progress.best_score is None):
                    console.print(f"{done:4.0%} {_validate(trainer, recent)}")
                    trainer.save()
                    recent.clear()
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return finished


def _validate(trainer: Trainer, recent: list[Outcome]) -> str:
    measures = trainer.validate(recent).items()
    costs = (f"{name}: {each.cost:.3f} in {each.steps:.1f} steps" for name, each in measures)
    return f"step {trainer.progress.step}  " + "  ".join(costs)
