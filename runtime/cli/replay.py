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
from runtime.solving.options import SolveOptions
from runtime.solving.pipeline import Pipeline
from runtime.solving.replay import play_day
from runtime.solving.wave_input import dispatchable, read_waves

_ROW = "{:<24} {:>6}" + " {:>11} {:>4}" * 3 + "  {}"
_TITLES = ("day", "stops", "at once", "out", "plain rule", "out", "model", "out", "model saves")


class ReplayedDay(NamedTuple):
    """One day, played in three ways."""

    name: str
    stops: int
    at_once: Result
    plain: Result
    model: Result


class _Totals(NamedTuple):
    cost: float
    num_left_out: int


def replay(
    inputs: Iterable[Input],
    options: SolveOptions,
    pipeline: Pipeline,
    control: Control,
    progress: Progress,
    *,
    num_workers: int,
    as_json: bool,
    limit: int | None,
) -> int:
    """Play each day and print a line for it. Without `--history`, the other days are its past."""
    days = list(_days(inputs, options))
    if len(days) < 2 and not options.history:
        raise InputError(
            "--replay needs two days or more, or past days in --history. In one table, days are "
            "told by when their stops became known: see --column release=TITLE"
        )
    pipeline.load(days[0], replace(options, history=tuple(days)))
    networks = pipeline.networks(options, control)

    def play(number: int) -> ReplayedDay:
        day = days[number]
        history = options.history or (*days[number + 1 :], *days[:number])
        with silenced():  # That the plain rule is used is the point here.
            without_a_past = replace(options, history=())
            at_once = play_day(day, without_a_past, networks, control, holds=False)
            plain = play_day(day, without_a_past, networks, control)
        model = play_day(day, replace(options, history=history), networks, control)
        return ReplayedDay(day.name, len(day.stops), at_once, plain, model)

    if not as_json:
        progress.say(_ROW.format(*_TITLES), out=True)
    played = []
    num_played = min(len(days), limit or len(days))
    with ThreadPoolExecutor(num_workers) as pool:
        for day in pool.map(play, range(num_played)):
            if control.stop.is_set():
                pool.shutdown(cancel_futures=True)
                progress.say("Interrupted.")
                return INTERRUPTED
            played.append(day)
            line = msgspec.json.encode(day._asdict()).decode() if as_json else _row(day.name, [day])
            progress.say(line, out=True)
            progress.update(len(played) / num_played, solved=1)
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
    """The sums over some days."""
    at_once = _totals([day.at_once for day in days])
    plain = _totals([day.plain for day in days])
    model = _totals([day.model for day in days])
    cells = [cell for cost, out in (at_once, plain, model) for cell in (format_number(cost), out)]
    num_stops = sum(day.stops for day in days)
    return _ROW.format(printable(name)[:24], num_stops, *cells, _saving(plain, model))


def _totals(results: Sequence[Result]) -> _Totals:
    num_left_out = sum(len(result.unassigned or ()) for result in results)
    return _Totals(sum(result.cost for result in results), num_left_out)


def _saving(plain: _Totals, model: _Totals) -> str:
    """What the model gains on the plain rule. Costs do not compare where one serves more."""
    if gain := plain.num_left_out - model.num_left_out:
        return f"serves {abs(gain)} {'more' if gain > 0 else 'fewer'}"
    return f"{1 - model.cost / plain.cost:.1%}" if plain.cost else ""
