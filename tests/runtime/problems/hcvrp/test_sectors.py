"""Large fleets, which the policy plans sector by sector."""

from dataclasses import replace

import numpy as np
import pytest

from runtime.problems.hcvrp import sectors
from tests.searches import salesmen


@pytest.mark.parametrize(("vehicles", "capacity"), [(12, 9), (41, np.inf)])
def test_sectors_cover_every_stop_once_and_plan_about_as_well(
    solver, monkeypatch, vehicles, capacity
):
    fleet = salesmen(400, vehicles, capacity)
    whole = solver.solve(fleet, search=False)
    monkeypatch.setattr(sectors, "MIN_STOPS", 100)
    monkeypatch.setattr(sectors, "SECTOR_STOPS", 100)
    monkeypatch.setattr(sectors, "SECTOR_VEHICLES", 5)
    parts = sectors.split_into_sectors(fleet)
    sector_stops = [
        stops[~np.isnan(scaled.exact_demand[1:])]
        for stops, scaled in zip(parts.stops, parts.scaled, strict=True)
    ]
    assert len(sector_stops) > 1 and sorted(np.concatenate(sector_stops)) == list(range(400))
    first, second = solver.solve_many([fleet, replace(fleet)], search=False)
    assert first.routes == second.routes != whole.routes and first.cost < 1.2 * whole.cost
