"""The places and the matrices of a VROOM request, and how fast its vehicles are."""

import reprlib
from collections.abc import Mapping

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.formats.fields import is_blank
from runtime.formats.fleet_document import PlaceFields
from runtime.formats.options import ReadOptions
from runtime.formats.vroom.items import Item, Request
from runtime.model.convert import convert_matrix, convert_value, to_python
from runtime.roads import ON_STRAIGHT_LINES, road_kind

DEFAULT_PROFILE = "car"
_DURATION_STEPS = 100  # VROOM keeps two digits of the factor on a vehicle's times.


class Travel:
    """Reads where things are, in the units that the fleet is to have.

    Attributes:
        profiles: Each vehicle's.
        matrices: Those of the profiles in use, each by its key.
    """

    def __init__(self, request: Request, options: ReadOptions) -> None:
        self._request = request
        self._options = options
        self.profiles = [vehicle.text("profile") or DEFAULT_PROFILE for vehicle in request.vehicles]
        self.matrices = self._read_matrices()
        self.seconds_per_unit = 1 if self.matrices else 60
        self.metres_per_unit = 1 if self.matrices else 1000
        self._num_rows = min((len(of["durations"]) for of in self.matrices.values()), default=0)
        self._is_planar = bool(self.matrices) and not all(map(_is_on_earth, self._points()))

    def _read_matrices(self) -> dict[str, dict[str, F64]]:
        in_use = list(dict.fromkeys(self.profiles))
        stated = self._request.fields.get("matrices")
        if not stated:
            matrix = self._request.fields.get("matrix")  # VROOM's older key.
            owner = in_use[0] if len(in_use) == 1 else DEFAULT_PROFILE
            stated = {} if matrix is None else {owner: {"durations": matrix}}
        if not isinstance(stated, Mapping):
            raise InputError(f"'matrices' must be an object, found {reprlib.repr(stated)}")

        matrices = {}
        for profile in in_use if stated else ():
            of_profile = stated.get(profile)
            if isinstance(of_profile, Mapping) and not is_blank(of_profile.get("durations")):
                matrices[profile] = self._convert(of_profile, profile)
            elif of_profile or not self._options.has_roads:
                raise InputError(f"'matrices' has no durations for profile {profile!r}")
        return matrices

    def _convert(self, stated: Mapping[str, object], profile: str) -> dict[str, F64]:
        keys = ["durations", "distances"]
        if self._options.objective == "cost" and "custom-costs" not in self._options.ignore:
            keys.append("costs")
        owner = "" if profile == DEFAULT_PROFILE else f" of profile {profile!r}"
        matrices = {
            key: convert_matrix(stated[key], None, key + owner)
            for key in keys
            if not is_blank(stated.get(key))
        }
        size = min(map(len, matrices.values()))  # Only the rows in use must be in all of them.
        return {key: matrix[:size, :size] for key, matrix in matrices.items()}

    def lacks_distances(self, profile: str) -> bool:
        """Whether a profile has durations alone, and no roads to measure its distances on."""
        has_durations_alone = "distances" not in self.matrices.get(profile, ["distances"])
        return has_durations_alone and not self._options.has_roads

    def usual_speed(self, profile: str) -> float:
        """The speed of a vehicle with no `speed_factor`: in km/h, unless it has a matrix."""
        if self.matrices:
            return 1.0
        if self._options.speed is not None:
            return self._options.speed
        return ON_STRAIGHT_LINES[road_kind(profile) or "car"]

    def speed(self, vehicle: Item, profile: str) -> float:
        """A vehicle's own speed."""
        factor = vehicle.number("speed_factor", default=1)
        if 1 / _DURATION_STEPS <= factor <= _DURATION_STEPS:
            factor = _DURATION_STEPS / int(_DURATION_STEPS / factor + 0.5)
        return self.usual_speed(profile) * factor

    def _points(self) -> list[tuple[float, float]]:
        stated = [(call, "location") for call in self._request.calls]
        stated += [(vehicle, end) for vehicle in self._request.vehicles for end in ("start", "end")]
        return [point for item, field in stated if (point := _point(item, field))]

    def place(self, item: Item, field: str) -> PlaceFields:
        """The place that an item states by a field and its `_index`."""
        point = _point(item, field)
        place: PlaceFields = {}
        if point is not None:
            x, y = point
            place = {"x": x, "y": y} if self._is_planar else {"lon": x, "lat": y}
        if not self.matrices:
            if point is None:
                found = reprlib.repr(item.fields.get(field))
                raise InputError(f"{item.label}: {field} must be [lon, lat], found {found}")
            return place
        row = to_python(item.fields.get(f"{field}_index"))
        if type(row) is not int or not 0 <= row < self._num_rows:
            raise InputError(
                f"{item.label}: {field}_index must be a row of the matrix, from 0 to "
                f"{self._num_rows - 1}; found {reprlib.repr(row)}"
            )
        place["at"] = row
        return place


def _point(item: Item, field: str) -> tuple[float, float] | None:
    """The first two coordinates. A third would be the altitude."""
    stated = to_python(item.fields.get(field))
    if not isinstance(stated, list) or len(stated) < 2:
        return None
    x, y = (convert_value(value, float, item.label, field) for value in stated[:2])
    return x, y


def _is_on_earth(point: tuple[float, float]) -> bool:
    return abs(point[0]) <= 180 and abs(point[1]) <= 90
