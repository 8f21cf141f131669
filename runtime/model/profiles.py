"""Travel that differs between vehicles: a van and a bike do not take the same roads."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

from numpy.typing import ArrayLike

from runtime.arrays import F64
from runtime.errors import InputError, suggestion
from runtime.model.convert import convert_matrix


@dataclass(frozen=True, eq=False, kw_only=True)
class Profile:
    """The matrices of the vehicles that name this profile. Each is square, with row = from.

    Attributes:
        distances: Without `durations`, travel time is distance over speed.
        durations: Travel times at speed 1.
        costs: What each leg costs, such as with tolls. It takes the place of a `distance_cost`.
    """

    distances: ArrayLike | None = None
    durations: ArrayLike | None = None
    costs: ArrayLike | None = None


MATRIX_FIELDS = tuple(field.name for field in fields(Profile))


class Matrices(NamedTuple):
    """Checked matrices [R, R] of one size: a profile's, or the fleet's own."""

    distances: F64 | None = None
    durations: F64 | None = None
    costs: F64 | None = None

    @property
    def size(self) -> int:
        """R, or 0 if there is no matrix and geometry stands in."""
        return next((len(matrix) for matrix in self if matrix is not None), 0)

    def stated(self) -> dict[str, F64]:
        """Those that are given, by their fields."""
        return {field: matrix for field, matrix in self._asdict().items() if matrix is not None}


def convert_matrices(stated: Mapping[str, object], owner: str = "") -> Matrices:
    """Check the shapes of some matrices. `owner` follows a field's name in messages."""
    matrices: dict[str, F64] = {}
    for field in MATRIX_FIELDS:
        if stated.get(field) is not None:
            size = Matrices(**matrices).size or None
            matrices[field] = convert_matrix(stated[field], size, field + owner)
    return Matrices(**matrices)


def convert_profiles(stated: object) -> dict[str, Matrices]:
    """Check a fleet's `profiles`, each of which is a `Profile` or a dict."""
    if stated is None:
        return {}
    if not isinstance(stated, Mapping):
        raise InputError(f"profiles must be an object, found {reprlib.repr(stated)}")
    return {str(name): _convert_profile(profile, str(name)) for name, profile in stated.items()}


def _convert_profile(profile: object, name: str) -> Matrices:
    if isinstance(profile, Profile):
        profile = vars(profile)
    if not isinstance(profile, Mapping):
        raise InputError(f"profile {name!r} must be an object, found {reprlib.repr(profile)}")
    for field in profile:
        if field not in MATRIX_FIELDS:
            hint = suggestion(str(field), MATRIX_FIELDS)
            raise InputError(f"profile {name!r}: unknown field {field!r}{hint}")
    matrices = convert_matrices(profile, f" of profile {name!r}")
    if matrices.distances is None and matrices.durations is None:
        raise InputError(f"profile {name!r} needs distances or durations")
    return matrices


class Travel(NamedTuple):
    """All that a fleet says about the ways between its places."""

    own: Matrices
    profiles: Mapping[str, Matrices]
    awaits_roads: bool  # Whatever it lacks will come from roads, so that is no error yet.

    def in_use(self, wanted: Sequence[str | None], vehicles: Sequence[str]) -> list[str | None]:
        """Which profile's matrices each vehicle takes. None stands for the fleet's own.

        Args:
            wanted: The profile that each vehicle names.
            vehicles: Their names, for messages.
        """
        for name, vehicle in zip(wanted, vehicles, strict=True):
            if name is None or name in self.profiles or self.awaits_roads:
                continue
            hint = ". Add it to 'profiles', or use --roads"
            if self.profiles:
                hint = suggestion(name, self.profiles)
            raise InputError(f"{vehicle}: there are no matrices for its profile {name!r}{hint}")
        return [name if name in self.profiles else None for name in wanted]
