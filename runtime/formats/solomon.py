"""Solomon's, and Gehring and Homberger's, files: stops with windows, for the least distance."""

import re

from runtime.errors import InputError
from runtime.formats import node_table
from runtime.formats.fleet_builder import build_fleet
from runtime.formats.fleet_document import FleetDocument
from runtime.formats.number_rows import NumberRow, as_matrix, parse_row
from runtime.formats.options import ReadOptions
from runtime.model.fleet import Fleet

_HEADING = re.compile(r"^\s*VEHICLE\s*\n\s*NUMBER\s+CAPACITY\s*$", re.M | re.I)


def is_solomon(text: str) -> bool:
    """Whether a text has Solomon's heading near its start."""
    return _HEADING.search(text, 0, 2000) is not None


def build(text: str, name: str, options: ReadOptions) -> Fleet:
    """Build the fleet of a file. Its stops keep their numbers as ids."""
    rows = _rows_after_heading(text)
    if len(rows) < 2:
        raise InputError("there is no row for the depot; is the file cut off?")
    header, *node_rows = rows
    capacity = as_matrix([header], 1, 2, "the number of vehicles and their capacity")[0, 1]
    depot, *stops = node_table.parse_nodes(node_rows, len(node_rows), node_table.NUM_STOP_COLUMNS)
    num_vehicles = node_table.parse_num_vehicles(header)
    document: FleetDocument = {
        "objective": "cost",
        "depots": [{"id": 0, "x": depot.x, "y": depot.y}],
        "vehicles": node_table.vehicles_at_depot(depot, {"capacity": capacity}, num_vehicles),
        "stops": [{"id": stop.id, "demand": stop.demand, **stop.as_call()} for stop in stops],
    }
    return build_fleet(document, name, options)


def _rows_after_heading(text: str) -> list[NumberRow]:
    heading = _HEADING.search(text)
    assert heading is not None
    num_heading_lines = text.count("\n", 0, heading.end()) + 1
    lines = text.split("\n")[num_heading_lines:]
    return [
        parse_row(line, line_number)
        for line_number, line in enumerate(lines, num_heading_lines + 1)
        if line.strip() and not line.strip().upper().startswith("CUST")  # The nodes' titles.
    ]
