"""`--replay`: play a user's days with the model and without, and show what it would have saved."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import msgspec

from runtime.cli.command import INTERRUPTED, SUCCESS
from runtime.cli.inputs import Input
from runtime.dispatch.past_days import days_in
from runtime.errors import InputError
from runtime.model.fleet import Fleet
from runtime.model.result import Failure, Result
from runtime.notices import silenced
from runtime.output.progress import Progress
from runtime.output.wording import format_number, printable
from runtime.solving.control import Control
from runtime.solving.dispatching import dispatchable, read_waves
from runtime.solving.options import SolveOptions
from runtime.solving.pipeline import Pipeline
from runtime.solving.replay import play_day

_ROW = "{:<28} {:>6} {:>12} {:>9} {:>12} {:>9} {:>8}"
_TITLES = ("day", "stops", "plain rule", "left out", "model", "left out", "saved")


class ReplayedDay(NamedTuple):
    """One day, played both ways."""

    name: str
    stops: int
    plain: Result
    model: Result


def replay(
    inputs: Iterable[Input],
    options: SolveOptions,
    pipeline: Pipeline,
    control: Control,
    progress: Progress,
    *,
    num_workers: int,
    as_json: bool,
) -> int:
    """Play each day and print a line for it. Without `--history`, the other days are its past."""
    days = list(_days(inputs, options))
    if len(days) < 2 and not options.history:
        raise InputError("--replay needs two days or more, or past days in --history")
    pipeline.load(days[0], replace(options, history=tuple(days)))
    networks = pipeline.networks(options, control)

    def play(number: int) -> ReplayedDay:
        day = days[number]
        history = options.history or (*days[number + 1 :], *days[:number])
        with silenced():  # That the plain rule is used is the point here.
            plain = play_day(day, replace(options, history=()), networks, control)
        model = play_day(day, replace(options, history=history), networks, control)
        return ReplayedDay(day.name, len(day.stops), plain, model)

    if not as_json:
        progress.say(_ROW.format(*_TITLES), out=True)
    played = []
    with ThreadPoolExecutor(num_workers) as pool:
        for day in pool.map(play, range(len(days))):
            if control.stop.is_set():
                pool.shutdown(cancel_futures=True)
                progress.say("Interrupted.")
                return INTERRUPTED
            played.append(day)
            line = msgspec.json.encode(day._asdict()).decode() if as_json else _row(day.name, [day])
            progress.say(line, out=True)
            progress.update(len(played) / len(days), solved=1)
    if not as_json:
        progress.say(_row(f"all {len(played)} days", played), out=True)
    return SUCCESS


def _days(inputs: Iterable[Input], options: SolveOptions) -> Iterator[Fleet]:
    for input_ in inputs:
        if isinstance(input_.instance, Failure):
            raise InputError(input_.instance.error)
        fleet = dispatchable(input_.instance)
        yield from days_in(fleet, read_waves(fleet, options.waves))


def _row(name: str, days: Sequence[ReplayedDay]) -> str:
    """The sums over some days. Costs do not compare where one way serves more."""
    plain_cost = sum(day.plain.cost for day in days)
    model_cost = sum(day.model.cost for day in days)
    return _ROW.format(
        printable(name)[:28],
        sum(day.stops for day in days),
        format_number(plain_cost),
        sum(len(day.plain.unassigned or ()) for day in days),
        format_number(model_cost),
        sum(len(day.model.unassigned or ()) for day in days),
        f"{1 - model_cost / plain_cost:.1%}" if plain_cost else "",
    )
