"""Sartori and Buriol's files: orders with time windows on real roads.

The objective is the least driving time, of any number of vehicles.
"""

import re

from runtime.errors import InputError
from runtime.formats import node_table
from runtime.formats.fleet_builder import build_fleet
from runtime.formats.fleet_document import CallFields, FleetDocument
from runtime.formats.number_rows import NumberRow, as_counts, as_matrix, is_numeric, parse_row
from runtime.formats.options import ReadOptions
from runtime.limits import LIMITS, check_count
from runtime.model.fleet import Fleet

_SIGNATURE = re.compile(r"^SIZE\s*:.*^NODES\s*$", re.M | re.S)


def is_sartori_buriol(text: str) -> bool:
    """Whether a text has a SIZE, and then a section NODES, near its start."""
    return _SIGNATURE.search(text, 0, 2000) is not None


def build(text: str, name: str, options: ReadOptions) -> Fleet:
    """Build the fleet of a file, with a vehicle for each order."""
    header, sections = _parse(text)
    for key in ("SIZE", "CAPACITY"):
        if key not in header:
            raise InputError(f"{key} is missing, or is no number")
    (num_nodes,) = as_counts(header["SIZE"], "SIZE")
    check_count("calls", num_nodes - 1)
    node_rows = sections.get("NODES", [])
    edge_rows = sections.get("EDGES", [])
    nodes = node_table.parse_nodes(node_rows, num_nodes, node_table.NUM_ORDER_COLUMNS)
    durations = as_matrix(edge_rows, num_nodes, num_nodes, "each node's travel times")

    # The columns that other files use for x and y hold the latitude and the longitude.
    calls: list[CallFields] = [
        {"lat": node.x, "lon": node.y, "at": row, "service": node.service, "windows": node.windows}
        for row, node in enumerate(nodes)
    ]
    depot = nodes[0]
    capacity = header["CAPACITY"].values[0]
    num_vehicles = max(1, min(num_nodes // 2, LIMITS["vehicles"]))
    document: FleetDocument = {
        "objective": "cost",
        "depots": [{"id": 0, "lat": depot.x, "lon": depot.y, "at": 0}],
        "vehicles": node_table.vehicles_at_depot(depot, {"capacity": capacity}, num_vehicles),
        "orders": node_table.pair_orders(nodes, calls, node_rows),
        "durations": durations,
    }
    return build_fleet(document, name, options)


def _parse(text: str) -> tuple[dict[str, NumberRow], dict[str, list[NumberRow]]]:
    """The header's entries that are numbers, and the rows of each section."""
    header: dict[str, NumberRow] = {}
    sections: dict[str, list[NumberRow]] = {}
    section = None
    for line_number, line in enumerate(map(str.strip, text.split("\n")), 1):
        key, _, value = line.partition(":")
        if line in ("NODES", "EDGES", "EOF"):
            section = sections.setdefault(line, [])
        elif section is not None and line:
            section.append(parse_row(line, line_number))
        elif is_numeric(value):
            header[key.strip()] = parse_row(value, line_number).first(1)
    return header, sections
