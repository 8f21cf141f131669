"""Li and Lim's files: orders with time windows, as bare rows of numbers."""

import math

from runtime.formats import node_table, short_forms
from runtime.formats.fleet_builder import build_fleet, warn_of_other_objective
from runtime.formats.fleet_document import FleetDocument, VehicleFields
from runtime.formats.number_rows import NumberRow
from runtime.formats.options import ReadOptions
from runtime.model.fleet import Fleet


def is_li_lim(rows: list[NumberRow]) -> bool:
    """Whether the rows begin with the vehicles' number, capacity and speed, and then node 0."""
    if len(rows) < 2:
        return False
    header, depot = rows[0].values, rows[1].values
    return len(header) == 3 and len(depot) == node_table.NUM_ORDER_COLUMNS and depot[0] == 0


def build(rows: list[NumberRow], name: str, options: ReadOptions) -> Fleet:
    """Build the fleet of a file. Routes are open, unless the objective is their cost."""
    header, *node_rows = rows
    nodes = node_table.parse_nodes(node_rows, len(node_rows), node_table.NUM_ORDER_COLUMNS)
    if not any(node.earliest or node.latest for node in nodes):  # All zeros mean no windows.
        nodes = [node._replace(latest=math.inf) for node in nodes]
    depot = nodes[0]

    num_vehicles = node_table.parse_num_vehicles(header)
    _, capacity, speed = header.values.tolist()
    # Some of the published files give a speed of 0.
    vehicle: VehicleFields = {"capacity": capacity, "speed": speed or None}
    if options.objective != "cost":
        vehicle["end"] = None

    document: FleetDocument = {
        "objective": "latency",
        "depots": [{"id": 0, "x": depot.x, "y": depot.y}],
        "vehicles": node_table.vehicles_at_depot(depot, vehicle, num_vehicles),
        "orders": node_table.pair_orders(nodes, [node.as_call() for node in nodes], node_rows),
    }
    problem = short_forms.form_for_objective(document["objective"])
    fleet = build_fleet(document, name, options, problem=problem)
    warn_of_other_objective("Li and Lim's files", "the distance of closed routes", fleet, options)
    return fleet
