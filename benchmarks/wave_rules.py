"""Ways to play a day in waves, other than the product's own two."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from runtime import Fleet, Result, Solver, Stop
from runtime.arrays import Bools
from runtime.dispatch.waves import Wave, last_waves
from train.dispatch.days import PlayableDay

SAMPLING_SHARE = 0.75  # Of a wave's time. The rest routes the stops that were chosen.

Decide = Callable[[Fleet, float, Result | None], Result]  # From the known stops, now, and the plan.


def play(day: PlayableDay, decide: Decide) -> Result:
    """Chain the waves of a day, and give the last result, which has all of it."""
    result = None
    for now in day.waves.tolist():
        known = [stop for stop in day.fleet.stops if stop.release <= now]
        result = decide(replace(day.fleet, stops=known), now, result)
    assert result is not None
    return result


def with_history(
    solver: Solver, day: PlayableDay, history: Sequence[Fleet], seconds: float
) -> Result:
    """The product: by the network, or with no history by the plain rule."""

    def decide(known: Fleet, now: float, earlier: Result | None) -> Result:
        waves = day.waves.tolist()
        return solver.dispatch(
            known, now=now, waves=waves, history=history, time_limit=seconds, start=earlier
        )

    return play(day, decide)


def at_once(solver: Solver, day: PlayableDay, seconds: float) -> Result:
    """Plan every known stop at each wave, as if it were the last."""

    def decide(known: Fleet, now: float, earlier: Result | None) -> Result:
        return solver.dispatch(known, now=now, waves=[now], time_limit=seconds, start=earlier)

    return play(day, decide)


def by_sampled_futures(solver: Solver, day: PlayableDay, seconds: float) -> Result:
    """Plan the open stops with each past day's later ones, and send those that most plans send."""

    def decide(known: Fleet, now: float, earlier: Result | None) -> Result:
        routes = earlier.routes or () if earlier else ()
        gone = {visit.id for route in routes for visit in route.stops if visit.kind == "stop"}
        open_stops = [structs.replace(s, release=now) for s in known.stops if s.id not in gone]
        waiting = replace(known, stops=open_stops)
        is_sent = np.isnan(last_waves(waiting.data, Wave(day.waves, now)))
        seconds_left = seconds
        if not is_sent.all():
            each = SAMPLING_SHARE * seconds / len(day.history)
            votes = [_sent_with(solver, waiting, past, now, is_sent, each) for past in day.history]
            is_sent |= np.mean(votes, 0) >= 0.5
            seconds_left = (1 - SAMPLING_SHARE) * seconds
        chosen = gone | {stop.id for stop, sent in zip(open_stops, is_sent, strict=True) if sent}
        fleet = replace(known, stops=[stop for stop in known.stops if stop.id in chosen])
        return solver.dispatch(fleet, now=now, waves=[now], time_limit=seconds_left, start=earlier)

    return play(day, decide)


def _sent_with(
    solver: Solver, waiting: Fleet, past: Fleet, now: float, must_go: Bools, seconds: float
) -> Bools:
    """Which open stops share a route with one that must go, if a past day's stops were to come."""
    later: list[Stop] = [
        structs.replace(stop, id=f"past {stop.id}") for stop in past.stops if stop.release > now
    ]
    future = replace(waiting, stops=[*waiting.stops, *later])
    urgent = {stop.id for stop, must in zip(waiting.stops, must_go, strict=True) if must}
    sent: set[object] = set()
    for route in solver.solve(future, time_limit=seconds, policy=False).routes or ():
        ids = {visit.id for visit in route.stops if visit.kind == "stop"}
        if ids & urgent:
            sent |= ids
    return np.array([stop.id in sent for stop in waiting.stops])
