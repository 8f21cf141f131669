"""Play a past day again, wave by wave, with each stop known only from its release."""

from dataclasses import replace

from msgspec import structs

from runtime.formats.plans import read_plans
from runtime.model.fleet import Fleet
from runtime.model.result import Result, Unassigned
from runtime.model.stated_ids import with_ids
from runtime.solving.control import Control
from runtime.solving.dispatching import Networks, dispatch
from runtime.solving.options import SolveOptions
from runtime.solving.wave_input import dispatchable, read_waves


def play_day(
    day: Fleet, options: SolveOptions, networks: Networks, control: Control, holds: bool = True
) -> Result:
    """Dispatch each wave from the result of the one before, and give the last result.

    That has the whole day. Its `seconds` are those of all waves. Orders are known from the start.
    Unless it `holds`, each wave plans all that is known, as if it were the last.
    """
    day = dispatchable(day)
    stops = with_ids(day.stops, day.data.stop_ids)
    waves = read_waves(day, options.waves).tolist()
    result = None
    seconds = 0.0
    for now in waves:
        known = replace(day, stops=[stop for stop in stops if stop.release <= now])
        plans = None if result is None else tuple(read_plans(result))
        wave = replace(options, now=now, plans=plans, waves=options.waves if holds else (now,))
        result = dispatch(known, wave, networks, control, 1)
        seconds += result.seconds

    assert result is not None
    too_late = [
        Unassigned(kind="stop", id=id_, reason="it became known after the last wave")
        for stop, id_ in zip(stops, day.data.stop_ids, strict=True)
        if stop.release > waves[-1]
    ]
    unassigned = [*(result.unassigned or ()), *too_late]
    return structs.replace(result, unassigned=unassigned, seconds=seconds)
