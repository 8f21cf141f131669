"""Batches of instances as arrays: an `.npz` file, or a dict of NumPy arrays."""

import io
import math
import zipfile
import zlib
from collections.abc import Container, Iterator, Mapping
from functools import partial

import numpy as np

from runtime.arrays import F64, Array, Ints
from runtime.errors import InputError
from runtime.formats import short_forms
from runtime.formats.errors import NotAnInstanceError
from runtime.formats.lazy import LazyInstance, number_instances
from runtime.limits import check_bytes, check_count
from runtime.model.fleet import Fleet
from runtime.model.shop import Shop, shop_from_times
from runtime.model.validation import check_numbers

Axis = str | int  # The name of a size that arrays share, or a fixed size.
Layout = dict[str, tuple[Axis, ...]]

# One instance's axes. A batch has one more in front. The first array of a layout identifies it,
# and the layouts are tried in this order.
LAYOUTS: dict[str, Layout] = {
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
_STAGES_KEY = "machines_per_stage"
_LATENESS_KEY = "lateness_weight"
_DAMAGE_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    ValueError,
    EOFError,
    OSError,
    RuntimeError,
    SyntaxError,
)


def detect_problem(keys: Container[str]) -> str | None:
    """Tell from the arrays' names which problem's layout they have, if any."""
    for problem, layout in LAYOUTS.items():
        if _identifying_key(layout) in keys:
            return problem
    return None


def npz_instances(archive: zipfile.ZipFile, name: str) -> Iterator[LazyInstance]:
    """List the instances of an `.npz` file. Only the arrays that are needed are loaded."""
    members = {member.removesuffix(".npy"): member for member in archive.namelist()}
    problem = detect_problem(members)
    if problem is None:
        raise NotAnInstanceError("it has none of the arrays 'locs', 'depots' and 'run_time'")
    keys = [key for key in (*LAYOUTS[problem], _STAGES_KEY, _LATENESS_KEY) if key in members]
    check_bytes(sum(archive.getinfo(members[key]).file_size for key in keys), "its content")
    return lazy_instances({key: _load_array(archive, members[key], key) for key in keys}, name)


def lazy_instances(arrays: Mapping[str, object], name: str) -> Iterator[LazyInstance]:
    """List the instances of arrays that have one of the `LAYOUTS`, as a batch or as one."""
    problem = detect_problem(arrays)
    assert problem is not None
    batch = _as_batch(arrays, LAYOUTS[problem])
    if _LATENESS_KEY in arrays and (_numeric_array(arrays, _LATENESS_KEY) != 1).any():
        raise InputError(f"a {_LATENESS_KEY} other than 1 is another objective than this solver's")
    indices = range(len(batch[_identifying_key(LAYOUTS[problem])]))
    if "run_time" in batch:
        stage_sizes = _stage_sizes(arrays, num_machines=batch["run_time"].shape[2])
        instances = number_instances(name, indices, partial(_build_shop, batch, stage_sizes))
    else:
        instances = number_instances(name, indices, partial(_build_fleet, batch, problem))
    if not indices:
        raise InputError("the arrays hold no instance")
    return instances


def _identifying_key(layout: Layout) -> str:
    return next(iter(layout))


def _load_array(archive: zipfile.ZipFile, member: str, key: str) -> Array:
    try:
        content = archive.read(member)
        file = io.BytesIO(content)
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
        # A header may promise more than the file has; NumPy would allocate it before noticing.
        is_complete = math.prod(shape) * dtype.itemsize <= len(content)
        if is_complete and not dtype.hasobject:
            return np.load(io.BytesIO(content), allow_pickle=False)
    except _DAMAGE_ERRORS as error:
        raise InputError(f"array {key!r} is damaged or cut off ({error})") from None
    cause = "holds pickled objects, which are never loaded" if dtype.hasobject else "is cut off"
    raise InputError(f"array {key!r} {cause}")


def _numeric_array(arrays: Mapping[str, object], key: str) -> Array:
    if key not in arrays:
        raise InputError(f"array {key!r} is missing")
    try:
        array = np.asarray(arrays[key])
    except ValueError:
        raise InputError(f"array {key!r} has rows of different lengths") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"array {key!r} must hold numbers, found {array.dtype}")
    return array


def _as_batch(arrays: Mapping[str, object], layout: Layout) -> dict[str, Array]:
    """The layout's arrays, each with an axis of instances in front."""
    batch = {key: _numeric_array(arrays, key) for key in layout}
    first_key = _identifying_key(layout)
    if batch[first_key].ndim == len(layout[first_key]):  # One instance.
        batch = {key: array[None] for key, array in batch.items()}

    sizes: dict[str, int] = {}
    for key, axes in layout.items():
        _check_shape(key, batch[key].shape, ("instances", *axes), sizes)
    if sizes.get("places", 0) % 2:
        raise InputError("array 'locs' must list as many deliveries as pickups")
    sizes["orders"] = sizes.get("places", 0) // 2
    for what in ("stops", "orders", "vehicles", "jobs", "machines"):
        check_count(what, sizes.get(what, 0))
    return batch


def _check_shape(
    key: str, shape: tuple[int, ...], axes: tuple[Axis, ...], sizes: dict[str, int]
) -> None:
    """Refuse a shape that disagrees with the `sizes` seen so far, and add its own to them."""

    def fits(axis: Axis, size: int) -> bool:
        return size == (axis if isinstance(axis, int) else sizes.setdefault(axis, size))

    def describe(axis: Axis) -> str:
        return f"{sizes[axis]} {axis}" if isinstance(axis, str) and axis in sizes else str(axis)

    if len(shape) != len(axes) or not all(map(fits, axes, shape)):
        expected = ", ".join(map(describe, axes))
        raise InputError(f"array {key!r} must have the shape [{expected}], found {list(shape)}")


def _stage_sizes(arrays: Mapping[str, object], num_machines: int) -> Ints:
    sizes = _numeric_array(arrays, _STAGES_KEY)
    if sizes.ndim != 1 or not (sizes >= 1).all() or sizes.sum() != num_machines or any(sizes % 1):
        raise InputError(
            f"{_STAGES_KEY} must be whole numbers above 0 that add up to the {num_machines} "
            f"machines of 'run_time', found {sizes.tolist()}"
        )
    return sizes.astype(np.int64)


def _select_instance(batch: dict[str, Array], index: int) -> dict[str, F64]:
    return {key: array[index].astype(np.float64) for key, array in batch.items()}


def _build_shop(batch: dict[str, Array], stage_sizes: Ints, index: int, name: str) -> Shop:
    times = _select_instance(batch, index)["run_time"]  # [jobs, machines]
    check_numbers(lambda job, machine: f"job {job + 1} on machine {machine + 1}", "time", times)
    return shop_from_times(name, stage_sizes, times)


def _build_fleet(batch: dict[str, Array], problem: str, index: int, name: str) -> Fleet:
    return short_forms.from_paper_arrays(problem, name, _select_instance(batch, index))
