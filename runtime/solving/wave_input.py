"""Check that an instance can be dispatched, and read its waves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from runtime.arrays import F64
from runtime.dispatch.waves import Wave
from runtime.errors import InputError
from runtime.formats.plans import parse_time
from runtime.limits import MAX_NUMBER
from runtime.model.display import MINUTES_A_DAY
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.paper_problems import GENERAL_FORM
from runtime.model.plan_input import PlanInput
from runtime.notices import notice
from runtime.solving.options import SolveOptions

A_WEEK = 7 * MINUTES_A_DAY


def dispatchable(instance: Instance) -> Fleet:
    """The instance as a fleet in the general form, or else an error that says what is wrong."""
    if not isinstance(instance, Fleet):
        raise InputError(f"{instance.name}: waves are for fleets, and this is a shop")
    if instance.objective != "cost":
        raise InputError(
            f"{instance.name}: what waits is decided by cost, and the objective is "
            f"{instance.objective!r}. Add --objective cost"
        )
    return replace(instance, problem=GENERAL_FORM) if instance.is_short_form else instance


def read_waves(fleet: Fleet, waves: Sequence[float | str]) -> F64:
    """The times of the waves, in order, from numbers or clock times."""
    times = np.unique([parse_time(wave, fleet.display) for wave in waves]).astype(float)
    closings = [windows[-1][1] for windows in fleet.data.windows if windows]
    closings += [vehicle.shift_end for vehicle in fleet.data.vehicles]
    first_closing = min(closings)
    has_clock_times = any(isinstance(wave, str) and ":" in wave for wave in waves)
    if has_clock_times and times[-1] + A_WEEK < first_closing < MAX_NUMBER:
        raise InputError(
            f"{fleet.name}: clock times count minutes, and nothing here closes before "
            f"{first_closing:g}. If its times are seconds, give the waves as numbers of seconds"
        )
    return times


def present_wave(fleet: Fleet, options: SolveOptions) -> Wave:
    """The wave that is to be decided."""
    times = read_waves(fleet, options.waves)
    now = parse_time(options.now, fleet.display)
    if now not in times:
        listed = ", ".join(map(fleet.display.time, times))
        raise InputError(
            f"it is {fleet.display.time(now)} now, which is no wave of {listed}. To decide or to "
            "report an event between waves, add this time to the waves"
        )
    return Wave(times, now)


def tell_of_skipped_waves(fleet: Fleet, given: PlanInput, wave: Wave) -> None:
    """Stops that were held counted on every wave."""
    if given.held and given.record and given.record.now < wave.previous:
        time = fleet.display.time(wave.previous)
        notice(f"Nothing was sent at {time}, so it may be too late for stops that were held.")
