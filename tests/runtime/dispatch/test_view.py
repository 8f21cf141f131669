import numpy as np
import pytest

from runtime import InputError
from runtime.dispatch.forecast import make_forecast
from runtime.dispatch.tariff import typical_tariff
from runtime.dispatch.view import observe
from runtime.dispatch.waves import Wave, last_waves
from runtime.formats import from_mapping
from tests import waves


def observed(today, history, time_unit=1):
    data = from_mapping(today).data
    wave = Wave(time_unit * np.array(waves.WAVES, float), 0.0)
    forecast = make_forecast(data, [from_mapping(day) for day in history], wave)
    stops = np.arange(data.num_stops)
    return observe(forecast, wave, stops, last_waves(data, wave), typical_tariff(data))


def in_seconds_and_metres(document):
    stops = [
        stop
        | {"x": 1000 * stop["x"], "y": 1000 * stop["y"], "service": 60 * stop["service"]}
        | {"release": 60 * stop["release"], "windows": (60 * np.array(stop["windows"])).tolist()}
        for stop in document["stops"]
    ]
    vans = [van | {"speed": 1000 / 60, "shift": [0, 36000]} for van in document["vehicles"]]
    return document | {"stops": stops, "vehicles": vans}


def with_one_matrix(documents, keep_coordinates=False):
    places = [{"x": 0, "y": 0}, *(stop for document in documents for stop in document["stops"])]
    points = np.array([[place["x"], place["y"]] for place in places])
    matrix = np.linalg.norm(points[:, None] - points, axis=-1)
    rows = iter(range(1, len(places)))

    def at(place, row):
        dropped = () if keep_coordinates else ("x", "y")
        return {key: value for key, value in place.items() if key not in dropped} | {"at": row}

    return [
        document
        | {"durations": matrix, "depots": [at(document["depots"][0], 0)]}
        | {"stops": [at(stop, next(rows)) for stop in document["stops"]]}
        for document in documents
    ]


TODAY = waves.known_at(waves.day(0), 0)


def test_units_change_the_prices_and_not_the_view():
    usual = observed(TODAY, waves.past())
    other = observed(in_seconds_and_metres(TODAY), map(in_seconds_and_metres, waves.past()), 60)
    assert other.view.stops == pytest.approx(usual.view.stops, abs=1e-4)
    assert other.cost_per_output == pytest.approx(1000 * usual.cost_per_output)


def test_a_shared_matrix_gives_the_view_of_its_coordinates():
    today, *history = with_one_matrix([TODAY, *waves.past()])
    expected = observed(TODAY, waves.past()).view.stops
    assert observed(today, history).view.stops == pytest.approx(expected, abs=1e-4)


def test_matrices_made_for_each_day_are_compared_by_coordinates():
    today, *history = (with_one_matrix([day], True)[0] for day in [TODAY, *waves.past()])
    (today,) = with_one_matrix([waves.day(0)], True)
    today["stops"] = today["stops"][: len(TODAY["stops"])]
    expected = observed(TODAY, waves.past()).view.stops
    assert observed(today, history).view.stops == pytest.approx(expected, abs=1e-3)


def test_a_past_that_cannot_be_placed_is_refused_by_name():
    (today,) = with_one_matrix([TODAY])
    with pytest.raises(InputError, match="'monday' has places that are no rows"):
        observed(today, [waves.day(1) | {"name": "monday"}])


def test_stops_without_windows_and_one_stop_alone_have_a_finite_view():
    for today in (waves.one_van({}), waves.one_van({}, {"x": 0})):
        assert all(np.isfinite(field).all() for field in observed(today, waves.past()).view)
