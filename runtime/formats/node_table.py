"""What the benchmarks share that give a row for each node: Solomon's, and those of orders.

Node 0 is the depot, and its window is every vehicle's shift.
"""

import math
from typing import NamedTuple

from runtime.errors import InputError
from runtime.formats.fleet_document import CallFields, OrderFields, VehicleFields
from runtime.formats.number_rows import NumberRow, as_counts, as_matrix
from runtime.limits import check_count

NUM_STOP_COLUMNS = 7
NUM_ORDER_COLUMNS = 9  # With a node's partner.


class Node(NamedTuple):
    """One row, with its columns in the files' order."""

    number: float
    x: float
    y: float
    demand: float  # Negative at a delivery.
    earliest: float
    latest: float
    service: float
    pickup: float = 0  # At a delivery, the number of its pickup. Otherwise 0.
    delivery: float = 0  # At a pickup, the number of its delivery. Otherwise 0.

    @property
    def id(self) -> float:
        """The node's number as an id: an `int` if it is whole, and otherwise refused later."""
        return self.number if self.number % 1 else int(self.number)

    @property
    def windows(self) -> list[list[float]]:
        """The node's one time window, or none if it never closes."""
        return [[self.earliest, self.latest]] if self.latest < math.inf else []

    def as_call(self) -> CallFields:
        """Give the node's place in the plane, its service time and its window."""
        return {"x": self.x, "y": self.y, "service": self.service, "windows": self.windows}


def parse_nodes(rows: list[NumberRow], num_nodes: int, num_columns: int) -> list[Node]:
    """Convert rows that must be one for each node."""
    matrix = as_matrix(rows, num_nodes, num_columns, "each node")
    return [Node(*values) for values in matrix.tolist()]


def parse_num_vehicles(header: NumberRow) -> int:
    """Take the number of vehicles from the start of a row."""
    (num_vehicles,) = as_counts(header.first(1), "the number of vehicles")
    check_count("vehicles", num_vehicles)
    return num_vehicles


def vehicles_at_depot(
    depot: Node, vehicle: VehicleFields, num_vehicles: int
) -> list[VehicleFields]:
    """Check that a node is a depot, and repeat a vehicle with the depot's window as its shift."""
    if depot.number or depot.demand:
        raise InputError("the first node must be the depot: number 0, with no demand")
    if depot.windows:
        vehicle = {**vehicle, "shift": depot.windows[0]}
    return [vehicle] * num_vehicles


def pair_orders(
    nodes: list[Node], calls: list[CallFields], rows: list[NumberRow] | None = None
) -> list[OrderFields]:
    """Pair the pickups and deliveries, which follow the depot. An order gets its pickup's id.

    `calls` has an item for each node. So has `rows`, which lets a message name the line.
    """
    index_of = {node.number: index for index, node in enumerate(nodes)}
    orders: list[OrderFields] = []
    for index, node in enumerate(nodes[1:], 1):
        label = f"node {node.number:g}"
        if rows:
            label = f"line {rows[index].line_number}: {label}"
        if index_of[node.number] != index:
            raise InputError(f"{label} is repeated")
        partner_number = node.delivery or node.pickup
        partner = index_of.get(partner_number)
        if partner is None or partner == 0:  # The depot is nobody's partner.
            raise InputError(f"{label} has no partner {partner_number:g}; is the file cut off?")
        if not _agree(node, nodes[partner]):
            raise InputError(
                f"{label} and its partner {partner_number:g} disagree on each other or on the load"
            )
        if node.delivery:
            pickup, delivery = calls[index], calls[partner]
            orders.append(
                {"id": node.id, "load": node.demand, "pickup": pickup, "delivery": delivery}
            )
    return orders


def _agree(node: Node, partner: Node) -> bool:
    """Whether a node is only one end of an order, and the other end names it and its load."""
    if node.pickup and node.delivery:
        return False
    named_by_partner = partner.pickup if node.delivery else partner.delivery
    return named_by_partner == node.number and partner.demand == -node.demand
