"""The largest inputs that the solver accepts. Each is checked before memory is spent on it."""

from numbers import Integral

from runtime.errors import InputError

LIMITS = {
    "stops": 20_000,
    "orders": 4_000,
    "calls": 20_000,  # Stops, pickups and deliveries together.
    "places in a matrix": 12_000,  # Of one that we would have to make.
    "vehicles": 2_000,
    "depots": 2_000,
    "kinds of load": 32,
    "breaks": 64,  # Of one vehicle.
    "jobs": 5_000,
    "machines": 500,
    "changeovers": 20_000_000,  # Stages times the square of the families that tables name.
    "downtimes": 1_000,  # Of one machine.
    "samples": 100_000,
}
# The policy and `trips` hold a number for each pair of places, and stop here.
MAX_DENSE_CALLS = 10_000
MAX_FILE_BYTES = 1 << 30
MAX_NUMBER = 1e15  # Whole numbers are exact in float64 up to here.
MIN_SPEED = 1e-9


class TooLargeError(InputError):
    """An input is past a limit."""


def check_count(what: str, count: int) -> None:
    """Refuse a count that is past its limit. `what` is a key of `LIMITS`."""
    if count > LIMITS[what]:
        raise TooLargeError(f"{count:,} {what} is past the limit of {LIMITS[what]:,} {what}")


def check_bytes(count: int, what: str = "the file") -> None:
    """Refuse a file, or the unpacked content of one, that is past the size limit."""
    if count > MAX_FILE_BYTES:
        raise TooLargeError(
            f"{what} has {count / 2**20:,.0f} MiB, past the limit of {MAX_FILE_BYTES >> 20:,} MiB"
        )


def check_whole(what: str, value: object, least: int) -> None:
    """Refuse an option that is no whole number, or is below `least`."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number of at least {least}, found {value!r}")
