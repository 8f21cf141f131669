"""Li and Lim's pickup and delivery files."""

import numpy as np

from runtime.errors import InputError
from runtime.formats.numbers import Row, table, whole
from runtime.formats.settings import Constraints, Settings, other_objective
from runtime.limits import check_count
from runtime.model.places import Places
from runtime.model.values import positions
from runtime.problems.omdcpdp.instance import OmdcpdpInstance

ID, X, Y, DEMAND, EARLIEST, LATEST, SERVICE, PICKUP, DELIVERY = range(9)


def is_lilim(rows: list[Row]) -> bool:
    return (
        len(rows) > 1
        and len(rows[0].values) == 3
        and len(rows[1].values) == 9
        and rows[1].values[ID] == 0
    )


def build(rows: list[Row], name: str, settings: Settings) -> OmdcpdpInstance:
    header, *body = rows
    (count,) = whole(Row(header.line, header.values[:1]), "the number of vehicles")
    check_count("vehicles", count)
    nodes = table(body, len(body), 9, "each node")
    constraints = Constraints(settings)
    if nodes[:, EARLIEST : LATEST + 1].any():
        constraints.note("time-windows", "columns 5 and 6")
    constraints.refuse()

    by_id = {node[ID]: index for index, node in enumerate(nodes)}
    for index, node in enumerate(nodes[1:], 1):
        own, back = (DELIVERY, PICKUP) if node[DELIVERY] else (PICKUP, DELIVERY)
        label, partner = f"line {body[index].line}: node {node[ID]:g}", by_id.get(node[own])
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
    pickups = nodes[1:][nodes[1:, DELIVERY] != 0]
    calls = np.vstack([pickups, nodes[[by_id[partner] for partner in pickups[:, DELIVERY]]]])
    points = np.vstack([nodes[:1].repeat(count, 0), calls])[:, [X, Y]]
    speed = header.values[2] or settings.speed or 1.0  # Some of the published files say 0.
    instance = OmdcpdpInstance(
        name,
        Places(points),
        [int(node) for node in pickups[:, ID]],
        pickups[:, DEMAND],
        calls[:, SERVICE],
        positions(count),
        np.full(count, header.values[1]),
        np.full(count, speed),
    )
    other_objective("Li and Lim's files", "the fewest closed routes, then distance", "omdcpdp")
    return instance
