"""A plan in the format of VROOM's answers: whole seconds and metres, and the request's own ids."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from runtime.arrays import F64
from runtime.formats.fields import Document
from runtime.model.fleet import Fleet
from runtime.model.result import Result, Route, Visit
from runtime.output.visits import Streets, left_out_sites, paths, waiting

_SUMS = ("cost", "setup", "service", "duration", "waiting_time", "priority")


def answer(
    request: Document, fleet: Fleet, result: Result, streets: Streets | None, geometry: bool
) -> Document:
    """`fleet` is the request as it was read by VROOM's own rules."""
    writer, routes = _Writer(request, fleet), []
    for index, path in enumerate(paths(fleet, result.routes or [])):
        if result.routes and result.routes[index].stops:
            routes.append(writer.route(index, result.routes[index], path))
            if geometry and (points := fleet.data.places.points) is not None:
                routes[-1]["geometry"] = polyline(
                    streets[index] if streets else points[path].tolist()
                )
    unassigned = [
        writer.task(end)
        for site in left_out_sites(fleet, result)
        for end in ([site] if site < fleet.data.num_stops else [site, site + fleet.data.num_orders])
    ]
    summary: Document = {"routes": len(routes), "unassigned": len(unassigned), "violations": []}
    for name in (*_SUMS, *["distance"] * fleet.data.places.has_distances):
        summary[name] = sum(route[name] for route in routes)
    for name in ("delivery", "amount", "pickup") if writer.kinds else ():
        summary[name] = _whole(sum((np.array(route[name]) for route in routes), writer.nothing))
    summary["computing_times"] = {
        "loading": 0,
        "solving": round(result.seconds * 1e3),
        "routing": 0,
    }
    return {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}


class _Writer:
    def __init__(self, request: Document, fleet: Fleet) -> None:
        self.data, self.vehicles = fleet.data, request["vehicles"]
        shipments = (request.get("shipments") or [])[: self.data.num_orders]
        # The request's own item for each call.
        self.calls: list[Document] = list(request.get("jobs") or [])
        self.calls += [each[end] for end in ("pickup", "delivery") for each in shipments]
        direct = fleet.durations is None or fleet.display.on_roads
        self.seconds, self.metres = (60, 1000) if direct else (1, 1)  # In one of our units.
        self.kinds = max(len(vehicle.get("capacity") or ()) for vehicle in self.vehicles)
        self.nothing = np.zeros(self.kinds)

    def task(self, site: int) -> Document:
        """What names a call, in a step and among the unassigned."""
        data, given = self.data, self.calls[site]
        kind = "job" if site < data.num_stops else "pickup" if site < data.num_tasks else "delivery"
        ids = [data.stop_ids, data.order_ids, data.order_ids]
        id_ = given["id"] if "id" in given else [each for own in ids for each in own][site]
        return {
            "type": kind,
            "id": id_,
            **_copied(given, "description", "location", "location_index"),
        }

    def route(self, index: int, route: Route, path: list[int]) -> Document:
        """One vehicle's. `path` is as `paths` gives it."""
        vehicle, data = self.vehicles[index], self.data
        served = [
            s for s, v in zip(path[1:], route.stops, strict=True) if v.kind not in ("break", "end")
        ]
        amounts = np.array([self._amounts(site) for site in served]).reshape(
            len(served), 2, self.kinds
        )
        load = amounts[[site < data.num_stops for site in served], 0].sum(0)
        steps = list(self._steps(index, route, path, served, load))
        tasks = [site if site < data.num_tasks else site - data.num_orders for site in served]
        made = {
            "vehicle": route.vehicle,
            "cost": round(route.cost or 0),
            **_copied(vehicle, "description"),
            **{name: sum(s[name] for s in steps) for name in ("setup", "service", "waiting_time")},
            **_copied(steps[-1], "duration", "distance"),
            "priority": round(data.priority[tasks].sum()),
        }
        if self.kinds:
            delivery, pickup = map(_whole, amounts.sum(0))
            made |= {"delivery": delivery, "amount": delivery, "pickup": pickup}
        return made | {"steps": steps, "violations": []}

    def _amounts(self, site: int) -> F64:
        """What a call unloads and loads: [2, kinds]."""
        data, amounts = self.data, np.zeros((2, self.kinds))
        known = min(self.kinds, data.capacity.shape[1])
        if site < data.num_stops:
            amounts[:, :known] = data.demand[site, :known], data.collect[site, :known]
        else:
            end, order = divmod(site - data.num_stops, data.num_orders)
            amounts[1 - end, :known] = data.load[order, :known]
        return amounts

    def _steps(
        self, index: int, route: Route, path: list[int], served: list[int], load: F64
    ) -> Iterator[Document]:
        vehicle, departure = self.vehicles[index], route.departure or 0.0
        visits = [Visit(kind="end", arrival=departure, load=0), *route.stops]
        if visits[-1].kind != "end":
            visits.append(Visit(kind="end", arrival=visits[-1].departure or 0.0, load=0))
            path = [*path, path[-1]]
        locations = np.array([path[0], *path])
        lengths, times = map(np.cumsum, self.data.places.legs(locations[:-1], locations[1:]))
        breaks = enumerate(vehicle.get("breaks") or (), 1)
        for number, (visit, site) in enumerate(zip(visits, path, strict=True)):
            busy = round(((visit.departure or 0) - (visit.start or 0)) * self.seconds)
            setup = 0
            if visit.kind == "end":
                end = "end" if number else "start"
                step = {"type": end, **self._place(vehicle, end, served[-1 if number else 0])}
            elif visit.kind == "break":
                rank, rest = next(breaks)
                step = {"type": "break", "id": rest.get("id", rank), **_copied(rest, "description")}
            else:
                step, call = self.task(site), self.calls[site]
                step["job"], by_type = step["id"], call.get("setup_per_type") or {}
                setup = min(busy, round(by_type.get(vehicle.get("type"), call.get("setup")) or 0))
                load = load + (-1, 1) @ self._amounts(site)
            step |= {
                "setup": setup,
                "service": busy - setup,
                "waiting_time": round(waiting(visit) * self.seconds),
                "arrival": round(visit.arrival * self.seconds),
                "duration": round(times[number] / self.data.vehicles[index].speed * self.seconds),
                "violations": [],
            }
            if self.data.places.has_distances:
                step["distance"] = round(lengths[number] * self.metres)
            yield step | ({"load": _whole(load)} if self.kinds else {})

    def _place(self, vehicle: Document, end: str, nearest: int) -> Document:
        """Of a start or an end. A vehicle without one is at its first or last call."""
        own = {"location": vehicle.get(end), "location_index": vehicle.get(f"{end}_index")}
        return _copied(own, *own) or _copied(self.calls[nearest], *own)


def _copied(item: Document, *names: str) -> Document:
    return {name: item[name] for name in names if item.get(name) is not None}


def _whole(amounts: F64) -> list[int]:
    return [round(amount) for amount in amounts.tolist()]


def polyline(points: list[list[float]]) -> str:
    """Longitudes and latitudes in Google's encoding, to five decimals."""
    characters = []
    whole = [(0, 0), *((round(lat * 1e5), round(lon * 1e5)) for lon, lat in points)]
    for before, point in pairwise(whole):
        for step in (point[0] - before[0], point[1] - before[1]):
            bits = ~(step << 1) if step < 0 else step << 1
            while bits >= 32:
                characters.append(chr((bits & 31 | 32) + 63))
                bits >>= 5
            characters.append(chr(bits + 63))
    return "".join(characters)
