"""Batches of arrays in `.npz` files."""

import io
import zipfile

import numpy as np
import pytest

from runtime import read
from tests.support import parsed

FLEETS = {
    "depot": np.zeros((3, 2)),
    "locs": np.ones((3, 4, 2)),
    "demand": np.ones((3, 4)),
    "capacity": np.full((3, 2), 5),
    "speed": np.ones((3, 2)),
}
COURIERS = {
    "depots": np.zeros((3, 2, 2)),
    "locs": np.ones((3, 4, 2)),
    "capacity": np.full((3, 2), 3),
}
SHOPS = {"run_time": np.ones((3, 5, 4), np.int8), "machines_per_stage": np.array([1, 3])}


def npz(arrays):
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


@pytest.mark.parametrize(
    ("arrays", "shape"), [(FLEETS, (2, 4)), (COURIERS, (2, 2)), (SHOPS, (4, 5, 2))]
)
def test_batches_of_arrays(tmp_path, arrays, shape):
    (tmp_path / "set").write_bytes(npz(arrays | {"notes": np.array([{}], object)}))
    batch = read(tmp_path / "set", limit=2)
    assert [(item.name, item.shape) for item in batch] == [("set-1", shape), ("set-2", shape)]


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        (FLEETS | {"demand": np.array([{}], object)}, "pickled objects"),
        (
            FLEETS | {"demand": np.ones((3, 5))},
            "'demand' must have the shape [3 instances, 4 stops]",
        ),
        (FLEETS | {"demand": np.full((3, 4), "a")}, "must hold numbers"),
        (FLEETS | {"locs": np.full((3, 4, 2), np.nan)}, "file-1: stop 1: x must be a finite"),
        ({"locs": FLEETS["locs"]}, "'depot' is missing"),
        (COURIERS | {"lateness_weight": np.full((3, 1), 0.5)}, "another objective"),
        (COURIERS | {"locs": np.ones((3, 5, 2))}, "as many deliveries as pickups"),
        (SHOPS | {"machines_per_stage": np.array([2, 3])}, "add up to the 4 machines"),
        (SHOPS | {"run_time": np.full((1, 5, 4), np.inf)}, "job 1 on machine 1"),
        (SHOPS | {"run_time": np.ones((0, 5, 4))}, "no instance"),
    ],
)
def test_bad_arrays(arrays, cause):
    assert cause in parsed(npz(arrays))


def test_an_array_that_promises_more_than_it_holds_is_not_allocated():
    header, file = io.BytesIO(), io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    )
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("run_time.npy", header.getvalue())
    assert "cut off" in parsed(file.getvalue())
    assert "cut off" in parsed(npz(FLEETS)[:-40])
