import pytest

from benchmarks.minmax_records import longest_tour
from runtime import InputError


def test_a_record_is_measured_afresh(tmp_path):
    file = tmp_path / "three.tsp"
    file.write_text("NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 0 1\nEOF\n")
    assert longest_tour(file, [[2], [3]], 2) == 10
    for tours in ([[2]], [[2], [3], []], [[2, 3], [3]]):
        with pytest.raises(InputError):
            longest_tour(file, tours, 2)
