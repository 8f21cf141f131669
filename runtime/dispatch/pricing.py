"""What each stop is expected to cost if it waits: by the network, where the past allows that."""

from collections.abc import Callable, Sequence

import numpy as np

from runtime.arrays import F32, F64, Array
from runtime.dispatch.forecast import Forecast, make_forecast
from runtime.dispatch.likeness import compare_with_past
from runtime.dispatch.tariff import costs_alone, typical_tariff
from runtime.dispatch.view import WaveView, observe
from runtime.dispatch.waves import Wave
from runtime.model.fleet import Fleet
from runtime.model.problem_data import ProblemData
from runtime.notices import notice

MAX_PAST_DAYS = 8  # The latest so many are used. The network was trained with no more.
# The network learns from hindsight, for which waiting is cheaper than it is for us. This factor on
# its prices was fitted on played days of made-up towns.
CAUTION = 1.08
PLAIN_RULE = "The plain rule is used: a trip leaves if one of its stops cannot wait."

RunNetwork = Callable[[WaveView[Array]], F32]  # Gives the outputs [T] for a view.


def usable_forecast(
    today: ProblemData, history: Sequence[Fleet], wave: Wave, has_sent_stops: bool
) -> Forecast | None:
    """What the past says of today, scaled to today's volume. None, with a notice, if nothing."""
    if not history:
        notice(f"There are no past days to learn from; see --history. {PLAIN_RULE}")
        return None
    forecast = make_forecast(today, history[-MAX_PAST_DAYS:], wave)
    likeness = compare_with_past(forecast, wave, has_sent_stops)
    if likeness.objection:
        notice(f"The past days {likeness.objection}. {PLAIN_RULE}")
        return None
    if not has_sent_stops:
        per_day = len(forecast.day) / forecast.num_days
        notice(f"The past is {forecast.num_days:g} day(s) of about {per_day:.0f} stops.")
    return forecast._replace(num_days=forecast.num_days / likeness.volume)


def expected_costs(
    data: ProblemData, forecast: Forecast, wave: Wave, last_wave: F64, run_network: RunNetwork
) -> F64:
    """The price [S] of each stop's waiting. `forecast.today` and `last_wave` have the same stops.

    A stop whose goods come only after the next wave is priced as a trip of its own.
    """
    prices = costs_alone(data)
    tariff = typical_tariff(data)
    is_open = data.release < wave.next
    is_open[[task for task in data.tasks_aboard() if data.is_stop(task)]] = False
    if is_open.any() and tariff.per_drive > 0:
        stops = np.flatnonzero(is_open)
        observation = observe(forecast, wave, stops, last_wave[stops], tariff)
        prices[stops] = observation.prices(CAUTION * run_network(observation.view))
    return prices
