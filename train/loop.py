"""Drive a trainer to the end of its schedule, with a progress bar and a safe Ctrl-C."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

from train.loss import BatchResult
from train.trainer import Trainer


def run(trainer: Trainer, minutes: float | None, console: Console) -> bool:
    """Train, and say whether the run reached its end. `minutes` paces the rest of the schedule."""
    progress = trainer.progress
    start_time = time.monotonic()
    start_fraction = progress.fraction
    recent: list[BatchResult] = []
    finished = minutes is None and progress.fraction >= 1
    interrupted = False
    with _deferred_signals() as signals, _progress_bar(console) as bar:
        bar_task = bar.add_task("training", total=1.0)
        while not (finished or interrupted):
            result = trainer.update()
            recent.append(result._replace(loss=result.loss.detach()))
            # All processes keep one clock, and stop together.
            seconds, num_signals = trainer.distributed.all_reduce_max(
                time.monotonic() - start_time, len(signals)
            )
            interrupted = num_signals > 0
            progress.runs[-1].seconds = seconds
            completed = _advance_schedule(trainer, start_fraction, seconds, minutes)
            finished = completed >= 1
            bar.update(bar_task, completed=completed, description=f"step {progress.step}")
            if not trainer.distributed.is_main_process:
                continue
            if interrupted:
                trainer.save()  # Before validating, in case the process is about to be killed.
            if finished or _is_validation_due(trainer, interrupted):
                console.print(f"{completed:4.0%} {_validate(trainer, recent)}")
                trainer.save()
                recent.clear()
    return finished


@contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """Collect SIGINT and SIGTERM in a list, so that they do not cut an update short."""
    received: list[int] = []
    previous_handlers = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield received
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)


def _progress_bar(console: Console) -> Progress:
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    return Progress(*columns, console=console, transient=True, speed_estimate_period=300)


def _advance_schedule(
    trainer: Trainer, start_fraction: float, seconds: float, minutes: float | None
) -> float:
    """Move the schedule on, by steps or by time. Return the share that the progress bar shows."""
    progress = trainer.progress
    if minutes is None:
        progress.fraction = min(1.0, max(start_fraction, progress.step / trainer.recipe.steps))
        return progress.fraction
    time_used = min(1.0, seconds / (60 * minutes))
    progress.fraction = 1 - (1 - start_fraction) * (1 - time_used)
    return time_used


def _is_validation_due(trainer: Trainer, interrupted: bool) -> bool:
    if interrupted and trainer.progress.best_score is None:
        return True  # Only validation writes a weights file, and the run should leave one.
    return trainer.progress.step % trainer.recipe.validate_every == 0


def _validate(trainer: Trainer, recent: list[BatchResult]) -> str:
    """Validate, and return the line to print."""
    summaries = [
        f"{name}: {metrics.cost:.3f} in {metrics.steps:.1f} steps"
        for name, metrics in trainer.validate(recent).items()
    ]
    return f"step {trainer.progress.step}  " + "  ".join(summaries)
