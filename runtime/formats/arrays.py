"""Batches of instances as arrays: an `.npz` file, or a dict of NumPy arrays."""

import io
import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from runtime.arrays import Array
from runtime.errors import InputError
from runtime.formats.entry import Entry, numbered
from runtime.formats.native import check_all_fit
from runtime.formats.plain import orders_on_open_routes, stops_from_one_depot
from runtime.formats.settings import NotAnInstanceError
from runtime.limits import check_bytes, check_count
from runtime.model.instance import Instance
from runtime.model.shop import shop_from_times
from runtime.model.validation import check_numbers, default_ids, item_labels

# One instance's axes, in the order in which layouts are tried. A batch has one more in front.
LAYOUTS: dict[str, dict[str, tuple[str | int, ...]]] = {
    "ffsp": {"run_time": ("jobs", "machines")},
    "omdcpdp": {"depots": ("vehicles", 2), "locs": ("places", 2), "capacity": ("vehicles",)},
    "hcvrp": {
        "locs": ("stops", 2),
        "depot": (2,),
        "demand": ("stops",),
        "capacity": ("vehicles",),
        "speed": ("vehicles",),
    },
}
_STAGES, _LATENESS = "machines_per_stage", "lateness_weight"


def problem_of(names: Any) -> str | None:
    return next((p for p, layout in LAYOUTS.items() if next(iter(layout)) in names), None)


def npz_entries(archive: zipfile.ZipFile, name: str) -> Iterator[Entry]:
    members = {member.removesuffix(".npy"): member for member in archive.namelist()}
    if (problem := problem_of(members)) is None:
        raise NotAnInstanceError("it has none of the arrays 'locs', 'depots' and 'run_time'")
    wanted = [key for key in (*LAYOUTS[problem], _STAGES, _LATENESS) if key in members]
    check_bytes(sum(archive.getinfo(members[key]).file_size for key in wanted), "its content")
    return entries({key: _load(archive, members[key], key) for key in wanted}, name)


def _load(archive: zipfile.ZipFile, member: str, key: str) -> Array:
    try:
        content = archive.read(member)
        file = io.BytesIO(content)
        first_version = np.lib.format.read_magic(file) == (1, 0)
        header = (
            np.lib.format.read_array_header_1_0
            if first_version
            else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = header(file)
        # A header may promise more than the file has; NumPy would allocate it before noticing.
        whole = math.prod(shape) * dtype.itemsize <= len(content)
        if whole and not dtype.hasobject:
            return np.load(io.BytesIO(content), allow_pickle=False)
    except (
        zipfile.BadZipFile,
        zlib.error,
        ValueError,
        EOFError,
        OSError,
        RuntimeError,
        SyntaxError,
    ) as error:
        raise InputError(f"array {key!r} is damaged or cut off ({error})") from None
    cause = "holds pickled objects, which are never loaded" if dtype.hasobject else "is cut off"
    raise InputError(f"array {key!r} {cause}")


def entries(given: Mapping[str, Any], name: str) -> Iterator[Entry]:
    problem = problem_of(given)
    assert problem is not None
    layout = LAYOUTS[problem]
    arrays = {key: _numbers(given, key) for key in layout}
    lead = next(iter(layout))
    if arrays[lead].ndim == len(layout[lead]):  # One instance.
        arrays = {key: array[None] for key, array in arrays.items()}
    _check_shapes(arrays, layout)
    if _LATENESS in given and (_numbers(given, _LATENESS) != 1).any():
        raise InputError(f"a {_LATENESS} other than 1 is another objective than this solver's")
    stages = _stages(_numbers(given, _STAGES), arrays[lead].shape[2]) if problem == "ffsp" else None
    if len(arrays[lead]) == 0:
        raise InputError("the arrays hold no instance")
    return numbered(name, range(len(arrays[lead])), partial(_build, arrays, stages))


def _numbers(given: Mapping[str, Any], key: str) -> Array:
    if key not in given:
        raise InputError(f"array {key!r} is missing")
    try:
        array = np.asarray(given[key])
    except ValueError:
        raise InputError(f"array {key!r} has rows of different lengths") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"array {key!r} must hold numbers, found {array.dtype}")
    return array


def _check_shapes(arrays: dict[str, Array], layout: dict[str, tuple[str | int, ...]]) -> None:
    sizes: dict[str | int, int] = {2: 2}
    for key, own in layout.items():
        axes, shape = ("instances", *own), arrays[key].shape
        if len(shape) != len(axes) or any(
            sizes.setdefault(a, n) != n for a, n in zip(axes, shape, strict=True)
        ):
            expected = ", ".join(
                f"{sizes[a]} {a}" if a in sizes and a != 2 else str(a) for a in axes
            )
            raise InputError(f"array {key!r} must have the shape [{expected}], found {list(shape)}")
    if sizes.get("places", 0) % 2:
        raise InputError("array 'locs' must list as many deliveries as pickups")
    sizes["orders"] = sizes.get("places", 0) // 2
    for what in ("stops", "orders", "vehicles", "jobs", "machines"):
        check_count(what, sizes.get(what, 0))


def _stages(counts: Array, machines: int) -> Array:
    if (
        counts.ndim != 1
        or not (counts >= 1).all()
        or counts.sum() != machines
        or (counts % 1).any()
    ):
        raise InputError(
            f"{_STAGES} must be whole numbers above 0 that add up to the {machines} machines of "
            f"'run_time', found {counts.tolist()}"
        )
    return counts.astype(np.int64)


def _build(arrays: dict[str, Array], stages: Array | None, index: int, name: str) -> Instance:
    own = {key: array[index].astype(np.float64) for key, array in arrays.items()}
    if stages is not None:
        times = own["run_time"]
        check_numbers(lambda job, machine: f"job {job + 1} on machine {machine + 1}", "time", times)
        return shop_from_times(name, stages, times)
    capacity, count = own["capacity"], len(own["locs"])
    vehicles = default_ids(len(capacity))
    check_numbers(item_labels("vehicle", vehicles), "capacity", capacity)
    if "depots" in own:
        points, load = np.vstack([own["depots"], own["locs"]]), np.ones(count // 2)
        speed = np.ones(len(capacity))
        fleet = orders_on_open_routes(name, points, load, np.zeros(count), capacity, speed)
    else:
        points, demand = np.vstack([own["depot"], own["locs"]]), own["demand"]
        fleet = stops_from_one_depot(name, points, demand, np.zeros(count), capacity, own["speed"])
    check_all_fit(fleet)
    return fleet
