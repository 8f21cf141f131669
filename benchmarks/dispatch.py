"""The part `dispatch`: days whose orders arrive wave by wave, played in several ways."""

import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from msgspec import structs

from benchmarks import wave_rules
from benchmarks.public import read_rows, set_folder
from benchmarks.saving import save_instances, save_results
from benchmarks.tables import print_header, print_row
from runtime import Depot, Fleet, Result, Solver, Stop, Vehicle
from train.dispatch.days import PlayableDay
from train.dispatch.towns import draw_town

HOUR = 3600
DRAWS_A_WAVE = 100  # By the rules of the competition.
NUM_PAST_DAYS = 4
FIRST_PAST_SEED = 10_000
TOWN_STREAM = (7, 2)  # Neither training nor validation draws these towns.
HINDSIGHT_FACTOR = 2  # On the time of all of a day's waves.

# Vehicles, as a share of the most that the plain rule has on the road at once if it has any number.
FLEET_SHARES = {"enough": 1.15, "tight": 0.75}

Way = Callable[[PlayableDay], Result]


def run(
    sets: Sequence[str], count: int, seconds: float, data: Path | None, save: Path | None
) -> None:
    """Play up to `count` days of each set on one core, with so many seconds a wave."""
    solver = Solver(workers=1)
    ways: dict[str, Way] = {
        "plain rule": lambda day: wave_rules.with_history(solver, day, (), seconds),
        "network": lambda day: wave_rules.with_history(solver, day, day.history, seconds),
        "at once": lambda day: wave_rules.at_once(solver, day, seconds),
        "sampled futures": lambda day: wave_rules.by_sampled_futures(solver, day, seconds),
        "hindsight": lambda day: solver.solve(
            day.fleet, time_limit=HINDSIGHT_FACTOR * seconds * len(day.waves)
        ),
    }
    print_header(
        f"{seconds:g} s a wave. Mean per cent above the yardstick, and stops left out on all days",
        *("set", "days", "stops", "yardstick", *ways),
    )
    for name in sets:
        days, winner_costs = _days_of(name, count, data, solver)
        own_ways = {
            way: play
            for way, play in ways.items()
            if way != "sampled futures" or name not in FLEET_SHARES
        }
        results = {way: [play(day) for day in days] for way, play in own_ways.items()}
        save_instances(save, f"dispatch/{name}", [day.fleet for day in days])
        for way, played in results.items():
            save_results(save, f"dispatch/{name}", way, played)
        yardstick = winner_costs or [result.cost for result in results["plain rule"]]
        print_row(
            f"`{name}`",
            len(days),
            sum(len(day.fleet.stops) for day in days),
            "the winner" if winner_costs else "the plain rule",
            *(_cell(results[way], yardstick) if way in results else "not run" for way in ways),
        )


def _cell(results: Sequence[Result], yardstick: Sequence[float]) -> str:
    ratios = [result.cost / cost for result, cost in zip(results, yardstick, strict=True)]
    cell = f"{100 * (statistics.fmean(ratios) - 1):+.1f}"
    num_left_out = sum(len(result.unassigned or ()) for result in results)
    return f"{cell}; {num_left_out} out" if num_left_out else cell


def _days_of(
    name: str, count: int, data: Path | None, solver: Solver
) -> tuple[list[PlayableDay], list[float]]:
    """The days of a set, and the winner's costs if it is the competition's."""
    if name == "grocer":
        folder = set_folder(data, name)
        rows = read_rows(folder)[:count]
        days = [grocer_day(folder / row["instance"], int(row["seed"])) for row in rows]
        return days, [float(row["waves_winner"]) for row in rows]
    days = list(town_days(count))
    if name in FLEET_SHARES:
        days = [with_finite_fleet(solver, day, FLEET_SHARES[name]) for day in days]
    return days, []


def town_days(count: int) -> Iterator[PlayableDay]:
    """A day each of made-up towns, with any number of vans that make one trip."""
    for number in range(count):
        rng = np.random.default_rng([*TOWN_STREAM, number])
        town = draw_town(rng)
        day = town.draw_day(rng, f"town-{number}")
        yield PlayableDay(day, town.waves, [town.draw_day(rng) for _ in range(NUM_PAST_DAYS)])


def with_finite_fleet(solver: Solver, day: PlayableDay, share: float) -> PlayableDay:
    """The same day with fewer vans, which are the firm's own and go out again and again."""
    van = structs.replace(day.fleet.vehicles[0], fixed_cost=0)
    unlimited = day._replace(fleet=replace(day.fleet, vehicles=[van] * len(day.fleet.vehicles)))

    def decide(known: Fleet, now: float, earlier: Result | None) -> Result:
        return solver.dispatch(known, now=now, waves=day.waves.tolist(), start=earlier)

    routes = [route for route in wave_rules.play(unlimited, decide).routes or () if route.stops]
    leaves = np.array([route.departure for route in routes])
    returns = np.array([route.stops[-1].arrival for route in routes])
    most_at_once = max(((leaves <= time) & (time < returns)).sum() for time in leaves)
    vans = [structs.replace(van, reload=["depot"])] * max(1, round(share * most_at_once))
    return day._replace(fleet=replace(day.fleet, vehicles=vans))


def grocer_day(path: Path, seed: int) -> PlayableDay:
    """The competition's day for a seed. Its past is the days of other seeds."""
    arrays = {name: array.astype(np.int64) for name, array in np.load(path).items()}
    times, windows = arrays["times"], arrays["windows"]
    first, last = (max(opens // HOUR, 1) for opens in (windows[1:, 0].min(), windows[1:, 0].max()))
    waves = HOUR * np.arange(first, last + 1)
    van = Vehicle(capacity=int(arrays["capacity"]), shift=tuple(windows[0].tolist()))

    def draw(seed: int) -> Fleet:
        rng = np.random.default_rng(seed)
        stops: list[Stop] = []
        for wave in waves.tolist():
            # Each part of an order is that of another customer of the grocer's own day.
            parts = [1 + rng.integers(len(times) - 1, size=DRAWS_A_WAVE) for _ in range(4)]
            for row, of_window, of_demand, of_service in np.transpose(parts).tolist():
                opens, closes = windows[of_window].tolist()
                service = int(arrays["service"][of_service])
                start = max(wave + times[0, row], opens)
                if start <= closes and start + service + times[row, 0] <= windows[0, 1]:
                    stop = Stop(id=len(stops) + 1, at=row, windows=[(opens, closes)], release=wave)
                    demand = int(arrays["demand"][of_demand])
                    stops.append(structs.replace(stop, demand=demand, service=service))
        vehicles = [van] * (len(stops) // 4)  # The rules allow any number, and these are enough.
        depots = [Depot(id="depot", at=0)]
        return Fleet(name=path.stem, vehicles=vehicles, stops=stops, depots=depots, durations=times)

    history = [draw(FIRST_PAST_SEED + number) for number in range(NUM_PAST_DAYS)]
    return PlayableDay(draw(seed), waves.astype(float), history)
