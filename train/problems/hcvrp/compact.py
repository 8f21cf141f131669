"""Features of fleet routing for the compact network."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from runtime.problems.hcvrp.environment import HcvrpState
from runtime.problems.hcvrp.scaled import ScaledHcvrp
from train.compact import CompactPolicy, Neighbourhood, Pairs, RoutingEncoder, View, dynamic_keys
from train.config import Network
from train.layers import FAR, LONGEST, by_item, cells, columns, nearest, others, rows, squash

MANY_STOPS = 150


class Memory(NamedTuple):
    places: Tensor  # [B, T, D] added to the query of an agent that stands there
    keys: Tensor  # [B, T, F]
    messages: Tensor  # [B, F, E, T]
    neighbours: Tensor  # [B, T, E]
    facts: Tensor  # [B, T, 3] distance home, demand, service
    totals: Tensor  # [B, T, 3 + F] summed over open stops: work, demand, 1, a learned part
    fleet: Tensor  # [B, 1, M, D] what never changes about each vehicle
    closeness: Tensor  # [B, 1, 1, 1] one over the typical distance between neighbours
    depot: Tensor  # [B, 1, 1, T] FAR at the depot


class CompactHcvrp(CompactPolicy):
    nearest: Tensor  # [C, C] the tie of two stops in one place; a stop has none with itself

    def __init__(self, network: Network) -> None:
        super().__init__(network, cue_priors=(-3.0, -0.5, 0.5, 0.0, 0.0), pair_features=18, ties=4)
        width, keys = network.width, network.key_width
        self.encoder = RoutingEncoder(network, task_features=7, edge_features=7)
        self.place = nn.Linear(width, width)
        self.summary = nn.Linear(width, keys)
        self.vehicle = nn.Linear(6, width)
        self.progress = nn.Linear(9 + keys, width, bias=False)
        self.own = nn.Linear(16 + keys, width, bias=False)
        self.context = nn.Linear(width, width)
        for layer in (self.vehicle, self.progress, self.own):
            nn.init.normal_(layer.weight, std=0.25)
        nn.init.normal_(self.place.weight, std=0.03)
        self.register_buffer("nearest", 1 - FAR * torch.eye(network.shortlist), persistent=False)

    def encode(self, batch: ScaledHcvrp[Tensor]) -> Memory:
        home = batch.distance[:, :, :1].clamp(max=LONGEST)  # [B, T, 1]
        demand, service = batch.demand[..., None], batch.service[..., None]
        apart, index, real = nearest(batch.distance, self.network.neighbours)  # [B, T, E]
        present = real.float()
        gap = apart.clamp(max=LONGEST) * present
        counted = present[..., 1:4].sum(2, keepdim=True).clamp(min=1)
        local = gap[..., 1:4].sum(2, keepdim=True) / counted  # [B, T, 1]
        closeness = 1 / (local.mean(1, keepdim=True) + 1e-3)  # [B, 1, 1]
        is_depot = (torch.arange(home.shape[1], device=home.device) == 0).float()
        is_depot = is_depot[None, :, None].expand_as(home)

        facts = torch.cat([home, demand, service], -1)
        other_home, other_demand, other_service = columns(facts, index)
        spaced, outward = gap * closeness, other_home - home
        edges = squash(
            (spaced, 1.0),
            (spaced, 0.3),
            (gap, 2.0),
            (outward * closeness, 0.5),
            (outward / (gap + 1e-4), 1.0),
            (other_demand - 0.15, 6.0),
            (other_service, 4.0),
        )
        stops = squash(
            (home - 0.5, 2.0),
            (home * closeness, 0.2),
            (home - home.amax(1, keepdim=True), 2.0),
            (demand - 0.15, 5.0),
            (service, 4.0),
            (local * closeness - 1, 1.0),
            (is_depot, 2.0),
        )
        near = Neighbourhood(index, real, spaced, edges)
        x, keys, messages = self.encoder(stops, near)

        # A stop's share of the trips out and back, plus the way to a neighbour.
        work = 2 * home * demand + 0.65 * local + service
        totals = torch.cat([work, demand, torch.ones_like(work), self.summary(x)], -1)
        capacity, speed = batch.capacity[..., None], batch.speed[..., None]  # [B, M, 1]
        vehicles = squash(
            (capacity - 1, 3.0),
            (speed - 1, 3.0),
            (capacity - capacity.amax(1, keepdim=True), 3.0),
            (demand.mean(1, keepdim=True) - 0.15 * capacity, 8.0),
            (closeness.log().expand_as(speed) - 2.3, 1.0),
            (home.mean(1, keepdim=True).expand_as(speed) - 0.5, 3.0),
        )
        fleet, depot = self.vehicle(vehicles)[:, None], is_depot.transpose(1, 2)[:, None] * FAR
        places, scale = self.place(x), closeness[..., None]
        return Memory(places, keys, messages, index, facts, totals, fleet, scale, depot)

    def observe(
        self, batch: ScaledHcvrp[Tensor], memory: Memory, state: HcvrpState[Tensor]
    ) -> View:
        open_, vehicles = state.open.float(), state.clock.shape[-1]
        keys = dynamic_keys(memory.keys, memory.messages, memory.neighbours, open_)
        distance = rows(batch.distance, state.position).clamp(max=LONGEST)  # [B, K, M, T]
        home, outbound = distance[..., :1], batch.distance[:, None, :1].clamp(max=LONGEST)
        clock, speed = state.clock[..., None], batch.speed[:, None, :, None]  # [B, K, M, 1]
        room = batch.capacity[:, None, :, None] - state.load[..., None]
        away = (state.position > 0).float()[..., None]

        totals = (open_ @ memory.totals)[:, :, None]  # [B, K, 1, 3 + F]
        work, demand, count, summary = totals.split([1, 1, 1, keys.shape[-1]], -1)
        work = work / speed.sum(2, keepdim=True)
        back = clock + home / speed
        latest = back.amax(2, keepdim=True)
        even = (clock * speed + home * 0.6).mean(2, keepdim=True) + work  # If shared out evenly.
        makespan = torch.maximum(even, latest)
        slack, lead = makespan - back, clock - clock.amin(2, keepdim=True)
        spare = (room * away).sum(2, keepdim=True)

        # What each stop would add to each vehicle's day, on this trip or else on one of its own.
        outward = outbound - home
        extra = torch.where(state.mask, distance + outward, outbound * 2).clamp(min=0)
        finish = back + extra / speed  # [B, K, M, T]
        earliest = finish.amin(2, keepdim=True)
        bound = (earliest * open_[:, :, None]).amax(-1, keepdim=True)  # No plan ends sooner.
        regret = torch.tanh(finish - earliest)
        on_the_way = torch.exp(extra * (memory.closeness * -0.6)) * (state.mask * away)
        supply = on_the_way @ batch.demand[:, None, :, None]
        passing = torch.tanh(others(on_the_way * (room + 0.3).clamp(max=1)))  # Who else comes by.

        farthest = (open_[:, :, None] * outbound).amax(-1, keepdim=True)
        ahead = clock - clock.mean(2, keepdim=True)
        longest_service = batch.service.amax(1)[:, None, None, None]
        overdue = _overdue((slack - longest_service) * speed, ahead, away, farthest, count)

        progress = squash(
            (work, 1.0),
            (work, 0.25),
            (count, 0.2),
            (demand - spare, 1.5),
            (demand, 0.25),
            (latest - even, 2.0),
            (farthest, 1.2),
            (away.mean(2, keepdim=True), 1.0),
            (bound - makespan, 1.5),
        )
        own = squash(
            (room, 4.0),
            (room - 0.5, 1.5),
            (state.load[..., None], 1.0),
            (home - 0.4, 2.0),
            (away, 2.0),
            (lead, 2.0),
            (ahead, 1.0),
            (back - latest, 2.0),
            (back - back.mean(2, keepdim=True), 1.5),
            (slack, 3.0),
            (slack * speed, 0.6),
            (slack - work, 1.5),
            (demand - room, 1.5),
            (bound - back, 1.5),
            (supply, 1.5),
            (supply - room * away, 1.5),
        )
        context = (
            memory.fleet
            + self.own(torch.cat([own, rows(keys, state.position, 2)], -1))
            + self.progress(torch.cat([progress, summary / (count + 1)], -1))
        )
        agents = self.context(torch.relu(context)) + rows(memory.places, state.position)

        steps_away = distance * memory.closeness
        nearness = torch.log(steps_away + 0.5)
        pull = torch.exp(steps_away * -0.4) * (room * away).clamp(max=1)
        crowd = torch.tanh(others(pull))  # Others nearby with room left.
        cues = (nearness * away, crowd, outward, passing, regret)
        apart = distance.gather(-1, state.position[:, :, None].expand(-1, -1, vehicles, -1))

        def pairs(tasks: Tensor) -> Pairs:
            # Each [B, K, M, C].
            its_home, its_demand, service = columns(memory.facts, tasks)
            leg, behind, its_crowd, its_passing, its_finish = (
                table.gather(-1, tasks) for table in (distance, regret, crowd, passing, finish)
            )
            closeness, further = memory.closeness, its_home - home
            detour, left = leg + further, room - its_demand
            overrun = detour / speed + service - slack
            local_leg = leg * closeness
            features = squash(
                (local_leg, 0.6),
                (local_leg, 0.2),
                (leg, 1.5),
                (its_home - 0.4, 2.0),
                (further * closeness, 0.4),
                (detour * closeness, 0.4),
                (detour, 1.0),
                (its_demand - 0.15, 5.0),
                (left, 10.0),
                (left, 2.0),
                (overrun, 4.0),
                (overrun, 1.0),
                (its_crowd, 2.0),
                ((tasks == 0).float(), 2.0),
                (its_passing, 2.0),
                (behind, 5.0),
                (behind, 1.5),
                (its_finish - bound, 2.0),
            )
            fading = closeness * 0.3
            entries = (tasks * open_.shape[-1])[..., None] + tasks[..., None, :]
            between = cells(batch.distance, entries).clamp(max=LONGEST) * fading[..., None]
            ties = _ties(self.nearest - between, its_home * fading, leg * fading, its_demand, left)
            return Pairs(by_item(features, tasks.shape[-1]), ties)

        return View(agents, apart, keys, open_, cues, memory.depot, pairs, overdue)


def _overdue(spare: Tensor, ahead: Tensor, away: Tensor, farthest: Tensor, count: Tensor) -> Tensor:
    """The vehicles [B, K, M, 1] that may not wait. `spare` is how far each could still drive."""
    # Training can drift into leaving a vehicle at home for good, and then no sample ever shows
    # it better. So one that is behind, with time for the farthest stop and more, must leave.
    parked = (spare > 2 * farthest + 0.5) & (ahead < -0.5) & (away == 0)
    # With far more stops open than training shows, vehicles would wait for each other.
    return parked | ((count > MANY_STOPS) & (ahead < 0.5) & (spare > 0.5))


def _ties(near: Tensor, radius: Tensor, reach: Tensor, demand: Tensor, left: Tensor) -> Tensor:
    """How the stop in each column bears on the one in each row, in 4 ways: [B, K, M, C * 4, C].

    `near` is [B, K, M, C, C]. The others are [B, K, M, C]: a stop's distance from the depot and
    from the vehicle, its demand, and the room left after it.
    """
    further = radius[..., None, :] - radius[..., None]
    fits = (demand[..., None, :] <= (left + 1e-3)[..., None]).float()
    ways = (
        near,
        (near - further) * fits,  # It fits in afterwards.
        near + further,  # Its way home leads by the first.
        near - reach[..., None, :] + reach[..., None],  # It is passed on the way to the first.
    )
    ties = torch.cat(ways, -1).clamp_(0, 1)
    return ties.mul_(ties).view(*radius.shape[:-1], len(ways) * radius.shape[-1], radius.shape[-1])
