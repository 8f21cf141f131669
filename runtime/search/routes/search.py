"""Drives the kernels: the first plan, the temperatures, and the rates of the moves."""

import math
from collections.abc import Iterator

import numpy as np

from runtime.model.fleet import Fleet
from runtime.model.geometry import typical_distance
from runtime.model.instance import Instance
from runtime.model.items import Stop, Vehicle
from runtime.model.plan import EarlierPlan, Plan
from runtime.model.route_evaluator import RouteEvaluator
from runtime.problems import network_name
from runtime.problems.environment import Scaled
from runtime.search import anneal
from runtime.search.rng import new_rng
from runtime.search.routes import state
from runtime.search.routes.loop import iterate
from runtime.search.routes.prepare import Prepared, prepare
from runtime.search.routes.state import BEST, NOW

# Fitted on generated fleets. Temperatures are in typical legs of the first plan.
HOT, COLD = 1.0, 0.02
HOT_FOR_LATENCY, COLD_FOR_LATENCY = 0.5, 0.04
HOT_FOR_REVISION = 0.3  # Of the usual, so that the earlier plan is not melted down.
MEAN_REMOVED, LONGEST_STRING = 10, 10
NEAR_TRIED, ALIKE_TRIED, KINDS_TRIED = 5, 6, 4
LEAST_PENALTY = 2.0
FEW_TASKS = 12  # With no more, greedy insertion may never make the best plan; see `shake_rate`.
LEAST_WORK = 6_000_000


class Search(anneal.Search):
    """Any fleet, with any objective."""

    def __init__(
        self,
        prepared: Prepared,
        plan: Plan | None,
        seed: tuple[int, ...],
        revision: EarlierPlan | None = None,
    ) -> None:
        self._prepared, self._random, self._polishing = prepared, new_rng(*seed), False
        self._revision = revision
        fleet = prepared.fleet
        self._start(plan or [fleet.onboard_routes.get(v, []) for v in range(len(fleet.vehicles))])
        leg = self._typical_leg()
        heat = (HOT_FOR_LATENCY, COLD_FOR_LATENCY) if fleet.objective == "latency" else (HOT, COLD)
        self.initial_temperature = heat[0] * leg * (HOT_FOR_REVISION if revision else 1)
        self.final_temperature = heat[1] * leg
        self.default_work = (
            anneal.default_work(fleet.data.num_calls) * 3 // 5
        )  # Its units are dearer.
        if network_name(fleet) == "vrp":
            self.default_work = max(self.default_work, LEAST_WORK)
        self._choose_moves(leg)

    @staticmethod
    def prepare(instance: Instance, scaled: Scaled | None) -> Prepared:
        assert isinstance(instance, Fleet)
        return prepare(instance)

    @staticmethod
    def example() -> Fleet:
        return Fleet(vehicles=[Vehicle()], stops=[Stop(x=0, y=0)])

    def _start(self, plan: Plan, insert: bool = True) -> None:
        """Link the plan's routes, and insert the tasks that it lacks."""
        guide, sites = self._prepared.guide, self._prepared.fleet.data
        self.routes, self.clocks, self.journal = self._prepared.own_copy(self._random)
        nodes, vehicles, journal = self.routes.nodes, self.routes.vehicles, self.journal
        if self._revision:
            self._price_changes(self._revision)
        ends = zip(vehicles["head"].tolist(), plan, vehicles["tail"].tolist(), strict=True)
        path = np.array([node for head, route, tail in ends for node in (head, *route, tail)])
        inner = np.ones(len(path), bool)
        last = np.cumsum([len(route) + 2 for route in plan]) - 1
        inner[last] = inner[np.append(0, last[:-1] + 1)] = False
        reloads = np.flatnonzero(inner & (path >= sites.num_calls))
        journal.totals["free"] -= len(reloads)
        used = journal.free[len(journal.free) - len(reloads) :]
        nodes["site"][used], nodes["service"][used] = path[reloads], sites.service[path[reloads]]
        path[reloads] = used
        nodes["next"][path[:-1]], nodes["previous"][path[1:]] = path[1:], path[:-1]

        # The most important first, and then the farthest.
        tasks = np.lexsort((guide.keys[0], -guide.priority))
        tasks = tasks[~np.isin(tasks, path) & np.isfinite(guide.priority[tasks])]
        if insert:
            journal.removed.members[: len(tasks)], journal.removed.size[0] = tasks, len(tasks)
        else:
            journal.totals["left_out"], journal.totals["lost"] = (
                len(tasks),
                guide.priority[tasks].sum(),
            )
        iterate((self.routes, self.clocks, guide, journal), 1, 0.0, True)

    def _price_changes(self, revision: EarlierPlan) -> None:
        fleet, price = self._prepared.fleet, revision.price
        for vehicle, route in enumerate(revision.earlier):
            tasks = [
                site
                for site in route
                if site < fleet.data.num_tasks and site not in fleet.data.onboard_orders
            ]
            self.routes.nodes["home"][tasks] = vehicle
        if fleet.objective == "balance":  # The search sums squares.
            driving = RouteEvaluator(fleet.data, "balance").evaluate_many(
                {v: r for v, r in enumerate(revision.earlier) if r}
            )
            elapsed = self.routes.vehicles["elapsed"]
            squares = sum(
                (elapsed[v] + d.end - d.timetable.departure) ** 2 for v, d in driving.items()
            )
            price *= 2 * math.sqrt(len(elapsed) * squares)
        self.routes.settings["per_change"] = price

    def _makespan(self, row: int) -> float:
        return float(self.journal.totals["cost"][row] - self.journal.totals["changes"][row])

    def _typical_leg(self) -> float:
        """About the energy of one leg of the first plan, which is the scale of a move's effect."""
        fleet, nodes, vehicles = self._prepared.fleet, self.routes.nodes, self.routes.vehicles
        used = vehicles[vehicles["calls"] > 0]
        legs = nodes[(nodes["route"] >= 0) & (nodes["kind"] != state.END)]
        legs = legs[vehicles["calls"][legs["route"]] > 0]
        if not legs["leg"].any() and not legs["price"].any():
            return 1.0
        time, price = typical_distance(legs["leg"][None]), typical_distance(legs["price"][None])
        if fleet.objective == "latency":
            return time * math.sqrt(max(1.0, fleet.data.num_tasks / len(vehicles)))
        if fleet.objective == "balance":
            return 2 * time * float(used["duration"].mean())
        return price + time * float(used["per_duration"].mean())

    def _choose_moves(self, leg: float) -> None:
        settings, vehicles = self.routes.settings, self.routes.vehicles
        trips = max(1, int((vehicles["calls"] > 0).sum() + vehicles["reloads"].sum()))
        few = self._prepared.fleet.data.num_tasks <= FEW_TASKS
        settings["mean_removed"] = MEAN_REMOVED
        settings["longest_string"] = np.clip(vehicles["calls"].sum() / trips, 2, LONGEST_STRING)
        # Most relinks end at a look at two legs, so a high rate takes little of the time.
        rates = (0.85, 0.03) if self._prepared.fleet.objective == "latency" else (0.3, 0.2)
        settings["exchange_rate"], settings["reverse_rate"] = rates
        guide = self._prepared.guide
        settings["near_tried"] = min(NEAR_TRIED, guide.near.shape[1])
        settings["alike_tried"] = min(ALIKE_TRIED, guide.alike.shape[1])
        settings["kinds_tried"] = min(KINDS_TRIED, guide.near_kinds.shape[1])
        if (
            network_name(self._prepared.fleet) == "omdcpdp"
        ):  # Short strings from many routes do better.
            settings["longest_string"] = np.minimum(settings["longest_string"], 4)
            settings["kinds_tried"] = np.minimum(settings["kinds_tried"], 2)
        settings["alike_rate"] = 0.35
        settings["shake_rate"] = 0.5 if few else 0.0
        settings["clear_rate"] = 0.2 if few else 0.03 * vehicles["fixed"].any()
        if self._prepared.fleet.objective == "makespan":
            settings["gap"], settings["penalty"] = leg / 2, LEAST_PENALTY
            settings["target"] = self._makespan(BEST) - settings["gap"]

    def run(self, work: int, temperature: float) -> None:
        settings = self.routes.settings
        makespan = self._prepared.fleet.objective == "makespan"
        if self._polishing and not makespan:
            temperature = 0.0
        whole = self.routes, self.clocks, self._prepared.guide, self.journal
        iterate(whole, work, temperature, False)
        if makespan and not self._polishing:
            # The penalty must be high enough to hold the routes near the target.
            over = self.routes.vehicles["end"].max() > self._makespan(BEST) + settings["gap"]
            settings["penalty"] = np.clip(
                settings["penalty"] * (1.3 if over else 0.95), LEAST_PENALTY, 100
            )

    def polish(self) -> None:
        settings = self.routes.settings
        self._start(self.best(), insert=False)
        self.routes.settings[:], self._polishing = settings, True
        if self._prepared.fleet.objective == "makespan":
            self.routes.settings["target"] = self._makespan(NOW)
            self.routes.settings["gap"], self.routes.settings["penalty"] = 0, 1000

    def local_search(self) -> Iterator[None]:
        self.polish()
        settings = self.routes.settings
        settings["tidy_at"], settings["tidy_from"] = 1, math.inf
        while settings["tidy_vehicle"] < len(self.routes.vehicles):
            self.run(anneal.LOCAL_SEARCH_SLICE_WORK, 0.0)
            yield

    def local_search_seconds(self) -> float:
        calls = self.routes.vehicles["calls"].astype(float)
        return float(6e-4 + 3e-6 * calls.sum() + 6e-8 * calls @ calls)

    def best(self) -> Plan:
        following, sites = self.journal.best.T.tolist()
        plan: Plan = []
        for head, tail in self.routes.vehicles[["head", "tail"]].tolist():
            plan.append([])
            node = following[head]
            while node != tail:
                plan[-1].append(sites[node])
                node = following[node]
        return plan
