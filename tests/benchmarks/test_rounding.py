import numpy as np
import pytest

from benchmarks.rounding import Rounding, read_rounded
from runtime import Depot, Fleet, Stop, Vehicle
from runtime.formats.writer import to_json


@pytest.mark.parametrize(
    ("rounding", "distance"),
    [(Rounding(np.floor, 10), 2.8), (Rounding(np.rint, 1), 3), (Rounding(np.rint, 1000), 2.828)],
)
def test_distances_are_rounded_and_ordered_by_location(tmp_path, rounding, distance):
    fleet = Fleet(depots=[Depot(x=0, y=0)], vehicles=[Vehicle()], stops=[Stop(x=2, y=2)])
    (tmp_path / "fleet.json").write_bytes(to_json(fleet))
    rounded = read_rounded(tmp_path / "fleet.json", rounding)
    assert np.asarray(rounded.distances).tolist() == [[0, distance], [distance, 0]]
    assert (rounded.stops[0].at, rounded.depots[0].at) == (0, 1)
