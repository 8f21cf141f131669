"""Our own JSON form. The readers of tables and of other tools' requests also end up here."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.formats import fields, schema
from runtime.formats.fields import S
from runtime.formats.settings import Constraints, Settings, suggestion
from runtime.limits import check_count
from runtime.model.places import Places
from runtime.model.values import Id
from runtime.problems import Instance
from runtime.problems.ffsp.instance import FfspInstance
from runtime.problems.hcvrp.instance import HcvrpInstance
from runtime.problems.omdcpdp.instance import OmdcpdpInstance

_OWN_LIST = {"hcvrp": "stops", "omdcpdp": "orders", "ffsp": "stages"}


def is_native(document: Mapping[str, Any]) -> bool:
    return "problem" in document or any(field in document for field in _OWN_LIST.values())


def build(document: Mapping[str, Any], name: str, settings: Settings) -> Instance:
    implied = next((p for p, field in _OWN_LIST.items() if field in document), None)
    problem = document.get("problem", implied)
    problem = problem.strip().lower() if isinstance(problem, str) else problem
    if not isinstance(problem, str) or problem not in _OWN_LIST:
        raise InputError(f"unknown problem {problem!r}{suggestion(str(problem), _OWN_LIST)}")
    reader = _Reader(document, name, settings)
    instance: Instance = getattr(reader, problem)()
    return instance


class _Reader:
    def __init__(self, document: Mapping[str, Any], name: str, settings: Settings) -> None:
        self.document, self.settings, self.constraints = document, settings, Constraints(settings)
        given = document.get("name")
        if not isinstance(given, str | None):
            raise InputError(f"name must be text, found {given!r}")
        self.name = (given or name).encode(errors="replace").decode()

    def hcvrp(self) -> HcvrpInstance:
        self._screen(schema.Hcvrp)
        if self.document.get("vehicles") in (None, []):
            self.document = {**self.document, "vehicles": [{}] * self.settings.fleet_size()}
        vehicle_ids, vehicles = self._list("vehicles", schema.Vehicle)
        ids, stops = self._list("stops", schema.Stop)
        depot = fields.convert(
            self.document.get("depot", {}), schema.Depot, "the depot", self.constraints
        )
        self.constraints.refuse()
        places = self._places([depot, *stops], ["the depot", *(f"stop {id_!r}" for id_ in ids)])
        demand = np.array([stop.demand for stop in stops], float)
        service = np.array([stop.service for stop in stops], float)
        fleet = self._fleet(vehicle_ids, vehicles, places)
        return HcvrpInstance(self.name, places, ids, demand, service, vehicle_ids, *fleet)

    def omdcpdp(self) -> OmdcpdpInstance:
        self._screen(schema.Omdcpdp)
        vehicle_ids, vehicles = self._list("vehicles", schema.Courier)
        ids, orders = self._list("orders", schema.Order)
        self.constraints.refuse()
        if not vehicles:
            raise InputError("there is no vehicle; at least one is needed, with its start")
        calls = [order.pickup for order in orders] + [order.delivery for order in orders]
        labels = [f"vehicle {id_!r}" for id_ in vehicle_ids]
        labels += [f"the {end} of order {id_!r}" for end in ("pickup", "delivery") for id_ in ids]
        places = self._places([*vehicles, *calls], labels)
        load = np.array([order.load for order in orders], float)
        service = np.array([call.service for call in calls], float)
        fleet = self._fleet(vehicle_ids, vehicles, places)
        return OmdcpdpInstance(self.name, places, ids, load, service, vehicle_ids, *fleet)

    def ffsp(self) -> FfspInstance:
        self._screen(schema.Ffsp)
        stage_ids, stages = self._list("stages", schema.Stage)
        ids, jobs = self._list("jobs", schema.Job)
        self.constraints.refuse()
        machines = [machine for stage in stages for machine in stage.machines]
        check_count("machines", len(machines))
        column = {str(machine): index for index, machine in enumerate(machines)}
        times = np.full((len(jobs), len(machines)), np.inf)
        for id_, job, row in zip(ids, jobs, times, strict=True):
            for machine, time in job.times.items():
                if machine not in column:
                    hint = suggestion(machine, column)
                    raise InputError(f"job {id_!r}: machine {machine!r} is in no stage{hint}")
                row[column[machine]] = np.inf if time is None else time
        per_stage = np.array([len(stage.machines) for stage in stages], np.int64)
        return FfspInstance(self.name, ids, machines, stage_ids, per_stage, times)

    def _screen(self, kind: type[schema.Document]) -> None:
        known = ("problem", *kind.__struct_encode_fields__)
        fields.known_fields(self.document, known, "the instance", self.constraints)

    def _list(self, field: str, kind: type[S]) -> tuple[list[Id], list[S]]:
        listed = fields.items(self.document, field)
        ids = [fields.id_of(item, index) for index, item in enumerate(listed)]
        return ids, [
            fields.convert(item, kind, f"{field[:-1]} {id_!r}", self.constraints)
            for id_, item in zip(ids, listed, strict=True)
        ]

    def _places(self, places: Sequence[schema.Place], labels: Sequence[str]) -> Places:
        given = self.document.get("distances")
        matrix = None if given is None else fields.matrix(given, len(places))
        geographic = any(place.lat is not None or place.lon is not None for place in places)
        names, others = (("lon", "lat"), ("x", "y")) if geographic else (("x", "y"), ())
        points = [[getattr(place, name) for name in names] for place in places]
        for place, point, label in zip(places, points, labels, strict=True):
            if any(getattr(place, name) is not None for name in others):
                raise InputError(
                    f"{label} has x or y, but lat and lon are used too. Keep to one kind"
                )
            # Latitude and longitude change the unit of time, so there it is all places or none.
            if None in point and (matrix is None or geographic):
                hint = "" if geographic else ". Give x and y, lat and lon, or a matrix of distances"
                raise InputError(f"{label}: {names[point.index(None)]} is missing{hint}")
        complete = not any(None in point for point in points)
        return Places(np.array(points, float) if complete else None, geographic, matrix)

    def _fleet(
        self, ids: Sequence[Id], vehicles: Sequence[schema.Vehicle | schema.Courier], places: Places
    ) -> tuple[F64, F64]:
        default = self.settings.speed or (None if places.geographic else 1.0)
        speeds = [default if each.speed is None else each.speed for each in vehicles]
        if None in speeds:
            raise InputError(
                f"vehicle {ids[speeds.index(None)]!r}: speed is missing; with lat and lon it is "
                "needed, in km/h. Add it, or use --speed"
            )
        capacities = [np.inf if each.capacity is None else each.capacity for each in vehicles]
        return np.array(capacities, float), np.array(speeds, float)
