"""Benchmarks that give a row for each node: Solomon's, Li and Lim's, Sartori and Buriol's.

Node 0 is the depot, and its window is every vehicle's shift.
"""

import re

import numpy as np

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.formats import fleets
from runtime.formats.fields import Document
from runtime.formats.numbers import Row, is_numeric, number_row, table, whole
from runtime.formats.settings import ReadOptions, UnsupportedRules
from runtime.limits import LIMITS, check_count
from runtime.model.fleet import Fleet

ID, X, Y, DEMAND, EARLIEST, LATEST, SERVICE, PICKUP, DELIVERY = range(9)

_SOLOMON = re.compile(r"^\s*VEHICLE\s*\n\s*NUMBER\s+CAPACITY\s*$", re.M | re.I)
_SARTORI = re.compile(r"^SIZE\s*:.*^NODES\s*$", re.M | re.S)


def is_solomon(text: str) -> bool:
    """Whether a text has the layout of Solomon's, and of Gehring and Homberger's, files."""
    return _SOLOMON.search(text, 0, 2000) is not None


def is_sartori(text: str) -> bool:
    """Whether a text has the layout of Sartori and Buriol's files."""
    return _SARTORI.search(text, 0, 2000) is not None


def is_lilim(rows: list[Row]) -> bool:
    """Whether rows of numbers have the layout of Li and Lim's files."""
    return (
        len(rows) > 1
        and len(rows[0].values) == 3
        and len(rows[1].values) == 9
        and rows[1].values[ID] == 0
    )


def solomon(text: str, name: str, settings: ReadOptions) -> Fleet:
    """Stops with windows, for the least distance."""
    heading = _SOLOMON.search(text)
    assert heading is not None
    lines = list(enumerate(text.split("\n"), 1))[text.count("\n", 0, heading.end()) + 1 :]
    rows = [
        Row(number, number_row(line, number))
        for number, line in lines
        if line.strip() and not line.strip().upper().startswith("CUST")
    ]
    if len(rows) < 2:
        raise InputError("there is no row for the depot; is the file cut off?")
    capacity = table(rows[:1], 1, 2, "the number of vehicles and their capacity")[0, 1]
    nodes = table(rows[1:], len(rows) - 1, 7, "each node")
    stops = [{"id": _id(node), "demand": node[DEMAND], **call(node)} for node in nodes[1:].tolist()]
    document = _from_the_depot(nodes, _fleet_size(rows[0]), {"capacity": capacity})
    return fleets.build(document | {"stops": stops}, name, settings, UnsupportedRules(settings))


def lilim(rows: list[Row], name: str, settings: ReadOptions) -> Fleet:
    """Orders with windows. Routes are open, unless the objective is their cost."""
    header, *body = rows
    nodes = table(body, len(body), 9, "each node")
    # Some of the published files give a speed of 0.
    vehicle: Document = {"capacity": header.values[1], "speed": header.values[2] or None}
    if settings.objective != "cost":
        vehicle["end"] = None
    if not nodes[:, EARLIEST : LATEST + 1].any():
        nodes[:, LATEST] = np.inf
    document = _from_the_depot(nodes, _fleet_size(header), vehicle)
    calls = [call(node) for node in nodes.tolist()]
    document |= {"objective": "latency", "orders": orders(nodes, calls, [r.line for r in body])}
    fleet = fleets.build(document, name, settings, UnsupportedRules(settings), "omdcpdp")
    fleets.other_objective("Li and Lim's files", "the distance of closed routes", fleet, settings)
    return fleet


def sartori(text: str, name: str, settings: ReadOptions) -> Fleet:
    """Orders with windows on real roads, for the least driving time of any number of vehicles."""
    header: dict[str, Row] = {}
    sections: dict[str, list[Row]] = {}
    rows = None
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        key, _, value = line.partition(":")
        if line in ("NODES", "EDGES", "EOF"):
            rows = sections.setdefault(line, [])
        elif rows is not None and line:
            rows.append(Row(number, number_row(line, number)))
        elif is_numeric(value):
            header[key.strip()] = Row(number, number_row(value, number)[:1])
    for key in ("SIZE", "CAPACITY"):
        if key not in header:
            raise InputError(f"{key} is missing, or is no number")
    (size,) = whole(header["SIZE"], "SIZE")
    check_count("calls", size - 1)
    nodes = table(sections.get("NODES", []), size, 9, "each node")
    durations = table(sections.get("EDGES", []), size, size, "each node's travel times")
    calls = [call(node) for node in nodes.tolist()]
    count = max(1, min(size // 2, LIMITS["vehicles"]))
    document = _from_the_depot(nodes, count, {"capacity": header["CAPACITY"].values[0]})
    for row, place in enumerate([*document["depots"], *calls[1:]]):
        place |= {"lat": place.pop("x"), "lon": place.pop("y"), "at": row}
    lines = [row.line for row in sections["NODES"]]
    document |= {"orders": orders(nodes, calls, lines), "durations": durations}
    return fleets.build(document, name, settings, UnsupportedRules(settings))


def call(node: list[float]) -> Document:
    """A node's place, service and window."""
    windows = [node[EARLIEST : LATEST + 1]] if node[LATEST] < np.inf else []
    return {"x": node[X], "y": node[Y], "service": node[SERVICE], "windows": windows}


def orders(nodes: F64, calls: list[Document], lines: list[int] | None = None) -> list[Document]:
    """Pair the nodes [N, 9] after the first, given their `calls`. Orders get their pickups' ids."""
    by_id, paired = {node[ID]: index for index, node in enumerate(nodes)}, []
    for index, node in enumerate(nodes[1:], 1):
        own, back = (DELIVERY, PICKUP) if node[DELIVERY] else (PICKUP, DELIVERY)
        label = (f"line {lines[index]}: " if lines else "") + f"node {node[ID]:g}"
        partner = by_id.get(node[own])
        if by_id[node[ID]] != index:
            raise InputError(f"{label} is repeated")
        if not partner:
            raise InputError(f"{label} has no partner {node[own]:g}; is the file cut off?")
        if (
            node[back]
            or nodes[partner, back] != node[ID]
            or nodes[partner, DEMAND] != -node[DEMAND]
        ):
            raise InputError(
                f"{label} and its partner {node[own]:g} disagree on each other or on the load"
            )
        if node[DELIVERY]:
            ends = {"pickup": calls[index], "delivery": calls[partner]}
            paired.append({"id": _id(node.tolist()), "load": node[DEMAND], **ends})
    return paired


def _id(node: list[float]) -> float:
    return node[ID] if node[ID] % 1 else int(node[ID])


def _fleet_size(row: Row) -> int:
    (count,) = whole(Row(row.line, row.values[:1]), "the number of vehicles")
    check_count("vehicles", count)
    return count


def _from_the_depot(nodes: F64, count: int, vehicle: Document) -> Document:
    depot = nodes[0].tolist()
    if depot[ID] or depot[DEMAND]:
        raise InputError("the first node must be the depot: number 0, with no demand")
    windows = call(depot)["windows"]
    shift = {"shift": windows[0]} if windows else {}
    return {
        "depots": [{"id": 0, "x": depot[X], "y": depot[Y]}],
        "vehicles": [vehicle | shift] * count,
    }
