"""What can be read from a table of distances."""

import numpy as np
import pytest

from runtime.model.geometry import fastmap
from runtime.model.scaling import scale_places
from tests.support import instance


def test_fastmap_keeps_distances_in_a_plane():
    distance, _, _ = scale_places(instance("hcvrp").data.places)
    points = fastmap(distance)
    between_points = np.linalg.norm(points[:, None] - points, axis=-1)
    assert between_points == pytest.approx(distance, abs=1e-3)
