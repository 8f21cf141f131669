"""From a fleet's vehicles to their records in `problem.py`: their rules and their prices."""

import math
from dataclasses import replace

import numpy as np

from runtime.model.fleet import Fleet
from runtime.model.places import Places
from runtime.search.records import Records, new_records
from runtime.search.routes.problem import Vehicle


def build_vehicles(fleet: Fleet, origin: float) -> Records:
    """The vehicles [M] with their rules. Times count from `origin`."""
    data = fleet.data
    vehicles = new_records(Vehicle, len(data.vehicles))
    vehicles["shift_start"] = [vehicle.shift_start - origin for vehicle in data.vehicles]
    vehicles["shift_end"] = [vehicle.shift_end - origin for vehicle in data.vehicles]
    vehicles["leave_by"] = [vehicle.leave_by - origin for vehicle in data.vehicles]
    for limit in ("max_duration", "max_travel_time", "max_distance"):
        vehicles[limit] = [getattr(vehicle, limit) for vehicle in data.vehicles]
    vehicles["max_calls"] = [min(vehicle.max_tasks, data.num_calls) for vehicle in data.vehicles]
    time_factors = [data.profiles[vehicle.profile].time_factor for vehicle in data.vehicles]
    vehicles["pace"] = time_factors / data.speed
    vehicles["type"] = [vehicle.type for vehicle in data.vehicles]
    vehicles["vehicle_class"] = data.vehicle_classes()

    num_breaks = np.array([len(vehicle.breaks) for vehicle in data.vehicles])
    vehicles["end_break"] = np.cumsum(num_breaks)
    vehicles["first_break"] = vehicles["end_break"] - num_breaks
    num_depots = np.array([len(vehicle.reloads) for vehicle in data.vehicles])
    vehicles["end_depot"] = np.cumsum(num_depots)
    vehicles["first_depot"] = vehicles["end_depot"] - num_depots
    vehicles["has_one_base"] = [v.reloads == (v.start,) == (v.end,) for v in data.vehicles]

    vehicles["needs_exact_timing"] = (num_breaks > 0) | _has_intricate_times(fleet, origin)
    has_shared_places = len(np.unique(data.address)) < data.num_locations
    may_spare_setups = has_shared_places and data.setup_by_type.any()
    vehicles["is_estimated"] = vehicles["needs_exact_timing"] | may_spare_setups
    for index, state in fleet.under_way.items():
        vehicles["has_left"][index] = data.vehicles[index].has_left
        vehicles["must_finish"][index] = data.vehicles[index].must_finish
        vehicles["is_loaded"][index] = not state.is_loading
    return vehicles


def _has_intricate_times(fleet: Fleet, origin: float) -> bool:
    """Whether a call has several windows or a due time, a ride a limit, or a wait a price."""
    data = fleet.data
    if data.has_ride_limits or data.late_cost.any() or any(len(w) > 1 for w in data.windows):
        return True
    opens_late = any(windows[0][0] > origin for windows in data.windows if windows)
    return fleet.objective == "latency" and bool(opens_late or data.release.any())


def searched_profiles(fleet: Fleet) -> list[Places]:
    """The profiles as the kernels measure legs.

    A leg has two numbers there. So a matrix of costs takes the place of the distances, and those
    follow as a further profile, for the caps on a route's length.
    """
    profiles = list(fleet.data.profiles)
    for index in _profiles_with_costs(fleet):
        places = profiles[index]
        profiles[index] = replace(places, distances=places.costs, durations=places.time_matrix)
        profiles.append(places)
    return profiles


def _profiles_with_costs(fleet: Fleet) -> list[int]:
    if fleet.objective != "cost":
        return []
    return [index for index, places in enumerate(fleet.data.profiles) if places.costs is not None]


def point_to_matrices(fleet: Fleet, vehicles: Records, num_sites: int) -> None:
    """Tell each vehicle where its legs are among the `searched_profiles`."""
    data = fleet.data
    profile = np.array([vehicle.profile for vehicle in data.vehicles])
    vehicles["first_cell"] = profile * num_sites**2
    vehicles["site_offset"] = profile * (num_sites + 2)  # A site may also be -1 or -2.
    vehicles["max_length"] = math.inf
    for of_lengths, index in enumerate(_profiles_with_costs(fleet), len(data.profiles)):
        is_capped = (profile == index) & (vehicles["max_distance"] < math.inf)
        vehicles["first_cell_of_lengths"][is_capped] = of_lengths * num_sites**2
        vehicles["max_length"][is_capped] = vehicles["max_distance"][is_capped]
        vehicles["max_distance"][is_capped] = math.inf
        vehicles["is_estimated"][is_capped] = True


def set_prices(fleet: Fleet, vehicles: Records) -> None:
    """Set what each vehicle's use adds to the energy."""
    pace = vehicles["pace"]
    if fleet.objective == "makespan":
        vehicles["per_time"] = np.median(pace)
    if fleet.objective == "balance":
        _price_elapsed_time(fleet, vehicles)
    if fleet.objective != "cost":
        return
    stated = fleet.data.vehicles
    with_costs = _profiles_with_costs(fleet)
    vehicles["fixed_cost"] = [vehicle.fixed_cost for vehicle in stated]
    vehicles["per_distance"] = [1.0 if v.profile in with_costs else v.distance_cost for v in stated]
    vehicles["per_time"] = pace * [vehicle.travel_cost for vehicle in stated]
    vehicles["per_duration"] = [vehicle.time_cost for vehicle in stated]
    vehicles["per_service"] = [vehicle.service_cost for vehicle in stated]


def energy_of_leg(fleet: Fleet, vehicles: Records, distance: float, time: float) -> float:
    """The energy of a leg of some size, for a typical one of some vehicles."""
    pace = vehicles["pace"]
    if fleet.objective != "cost":
        own_time = time * float(np.median(pace))
        return own_time**2 if fleet.objective == "balance" else own_time
    per_time = vehicles["per_time"] + vehicles["per_duration"] * pace
    energy = float(np.median(vehicles["per_distance"] * distance + per_time * time))
    return energy or float(vehicles["fixed_cost"].max()) or 1.0


def _price_elapsed_time(fleet: Fleet, vehicles: Records) -> None:
    """Expand (elapsed + duration) ** 2, less what a vehicle that does no more has cost anyway."""
    for index, state in fleet.under_way.items():
        if state.departure is None:
            continue
        vehicles["per_duration"][index] = 2 * state.elapsed
        if state.ended is not None:
            vehicles["fixed_cost"][index] = state.elapsed**2 - (state.ended - state.departure) ** 2
