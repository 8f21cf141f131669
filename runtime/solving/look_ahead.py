"""Would the vehicles that a wave leaves over have room for the rest of the day?"""

import time

import numpy as np

from runtime.formats.plans import read_plans
from runtime.model.fleet import Fleet
from runtime.model.fleet_evaluation import unassigned_tasks
from runtime.model.result import Result
from runtime.notices import silenced
from runtime.replan.fleet.cut import FleetAtTime
from runtime.search.anneal import anneal
from runtime.search.routes import Search

WORK_SHARE = 0.25  # Of the search's default work, where there is no time limit.


def num_short(outlook: Fleet, sent: Result, next_wave: float, seconds: float | None) -> int:
    """Count the stops of `outlook` that no later wave has a vehicle for, once `sent` has left.

    Only those count that this wave could have made a difference to: the ones that it holds, and
    the ones that are still to come. The search ends as soon as all have a place.
    """
    deadline = None if seconds is None else time.perf_counter() + seconds
    with silenced():
        later = FleetAtTime(outlook, read_plans(sent)[0], next_wave, ())
    rest = later.rest.fleet
    if not rest.shape[1]:
        return 0
    data = rest.data
    held = {stop.id for stop in sent.held or ()}
    counts = np.zeros(data.num_tasks, bool)
    counts[: data.num_stops] = data.release >= next_wave
    counts[: data.num_stops] |= [id_ in held for id_ in data.stop_ids]
    counts &= ~data.is_optional

    search = Search(Search.prepare(rest, None), later.rest.feasible_plan(), (0,))
    search.default_work = int(WORK_SHARE * search.default_work)

    def shortfall() -> int:
        return int(counts[unassigned_tasks(data, search.best())].sum())

    if shortfall():
        anneal(search, deadline, lambda _: shortfall() > 0)
    return shortfall()
