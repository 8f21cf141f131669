"""Features of min-max fleets for the compact network.

A typical distance is 0.5, and a local length is in distances between neighbours. Loads are shares
of the mean capacity, and the mean speed is 1.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from runtime.problems.hcvrp.environment import HcvrpState
from runtime.problems.hcvrp.scaled import ScaledHcvrp
from train.compact import CompactPolicy, Neighbourhood, Pairs, RoutingEncoder, View, dynamic_keys
from train.config import Network
from train.features import Features
from train.layers import FAR, LONGEST, by_item, cells, columns, nearest, others, rows

MANY_STOPS = 150
HOPELESS = 1.5  # So long after the likely makespan, and after another vehicle could be back.

STOP = Features(
    home=2.0,
    local_home=0.2,
    inside_farthest=2.0,
    demand=5.0,
    service=4.0,
    spacing=1.0,
    is_depot=2.0,
)
EDGE = Features(local_gap=(1.0, 0.3), gap=2.0, outward=0.5, slope=1.0, demand=6.0, service=4.0)
VEHICLE = Features(
    capacity=3.0, speed=3.0, below_largest=3.0, mean_demand=8.0, closeness=1.0, mean_home=3.0
)
PROGRESS = Features(
    work=(1.0, 0.25),
    stops=0.2,
    uncovered=1.5,  # Demand beyond the room of the vehicles that are out.
    demand=0.25,
    imbalance=2.0,
    farthest=1.2,
    out_share=1.0,
    bound=1.5,
)
# What tells long routes from short trips, which the features above all see as "much".
EXTENT = Features(stops=(0.007, 0.001), stops_each=(0.06, 0.01), no_loads=2.0)
OWN = Features(
    room=4.0,
    half_room=1.5,
    load=1.0,
    home=2.0,
    is_out=2.0,
    lead=2.0,
    ahead=1.0,
    back_before_last=2.0,
    back_after_mean=1.5,
    slack=3.0,
    range=0.6,
    slack_after_work=1.5,
    uncovered=1.5,
    back_before_bound=1.5,
    supply=1.5,  # Demand that lies on its way home.
    surplus=1.5,
)
PAIR = Features(
    local_leg=(0.6, 0.2),
    leg=1.5,
    home=2.0,
    further=0.4,
    local_detour=0.4,
    detour=1.0,
    demand=5.0,
    room_left=(10.0, 2.0),
    overrun=(4.0, 1.0),
    crowd=2.0,
    is_depot=2.0,
    passing=2.0,
    regret=(5.0, 1.5),
    past_bound=2.0,
)
CUES = {"nearness": -3.0, "crowd": -0.5, "outward": 0.5, "passing": 0.0, "regret": 0.0}
TIES = 4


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
    outbound: Tensor  # [B, 1, 1, T] how far each stop is from the depot
    useful: Tensor  # [B, 1, M, 1] 1, or less for a vehicle that is far too slow


class _Fleet(NamedTuple):
    """Where the vehicles stand [B, K, M, 1], and what is left for all of them [B, K, 1, *]."""

    clock: Tensor
    speed: Tensor
    room: Tensor
    is_out: Tensor
    home: Tensor
    back: Tensor  # When it would be home.
    ahead: Tensor  # Of the mean clock.
    work: Tensor  # The time that the open stops will take, if all share them.
    demand: Tensor
    stops: Tensor
    summary: Tensor
    even: Tensor  # The makespan if the work were shared out evenly.
    makespan: Tensor  # The likely one.


class _Ways(NamedTuple):
    """From each vehicle to each task: [B, K, M, T]."""

    leg: Tensor
    finish: Tensor  # When it would be home, with the stop on this trip or else on one of its own.
    earliest: Tensor  # [B, K, 1, T] the least of those
    bound: Tensor  # [B, K, 1, 1] no plan ends sooner
    regret: Tensor
    on_the_way: Tensor
    passing: Tensor  # Who else comes by.
    crowd: Tensor  # Others nearby with room left.


class CompactHcvrp(CompactPolicy):
    nearest: Tensor  # [C, C] the tie of two stops in one place; a stop has none with itself

    def __init__(self, network: Network) -> None:
        super().__init__(network, tuple(CUES.values()), len(PAIR), TIES)
        width, keys = network.width, network.key_width
        self.encoder = RoutingEncoder(network, len(STOP), len(EDGE))
        self.place = nn.Linear(width, width)
        self.summary = nn.Linear(width, keys)
        self.vehicle = nn.Linear(len(VEHICLE), width)
        self.progress = nn.Linear(len(PROGRESS) + keys, width, bias=False)
        self.own = nn.Linear(len(OWN) + keys, width, bias=False)
        self.context = nn.Linear(width, width)
        for layer in (self.vehicle, self.progress, self.own):
            nn.init.normal_(layer.weight, std=0.25)
        nn.init.normal_(self.place.weight, std=0.03)
        if network.revision > 1:
            self.extent = nn.Linear(len(EXTENT), width, bias=False)
            nn.init.zeros_(self.extent.weight)
        self.register_buffer("nearest", 1 - FAR * torch.eye(network.shortlist), persistent=False)

    def encode(self, batch: ScaledHcvrp[Tensor]) -> Memory:
        home = batch.distance[:, :, :1].clamp(max=LONGEST)  # [B, T, 1]
        outbound = batch.distance[:, :1].clamp(max=LONGEST)
        demand, service = batch.demand[..., None], batch.service[..., None]
        capacity, speed = batch.capacity[..., None], batch.speed[..., None]  # [B, M, 1]
        apart, index, real = nearest(batch.distance, self.network.neighbours)  # [B, T, E]
        gap, useful = apart.clamp(max=LONGEST) * real, torch.ones_like(speed)
        if self.network.revision > 1:
            # A closed road home, or a vehicle that stays there, must not blot out all the rest.
            home = torch.minimum(home, (apart + cells(home, index)).amin(2, keepdim=True) * 1.001)
            outbound, useful = home.mT, (speed * 2.5).clamp(max=1) ** 2
        counted = real[..., 1:4].float().sum(2, keepdim=True).clamp(min=1)
        spacing = gap[..., 1:4].sum(2, keepdim=True) / counted  # [B, T, 1]
        closeness = 1 / (spacing.mean(1, keepdim=True) + 1e-3)  # [B, 1, 1]
        is_depot = (torch.arange(home.shape[1], device=home.device) == 0).float()
        is_depot = is_depot[None, :, None].expand_as(home)

        facts = torch.cat([home, demand, service], -1)
        its_home, its_demand, its_service = columns(facts, index)
        edges = EDGE(
            local_gap=gap * closeness,
            gap=gap,
            outward=(its_home - home) * closeness,
            slope=(its_home - home) / (gap + 1e-4),
            demand=its_demand - 0.15,
            service=its_service,
        )
        stops = STOP(
            home=home - 0.5,
            local_home=home * closeness,
            inside_farthest=home - home.amax(1, keepdim=True),
            demand=demand - 0.15,
            service=service,
            spacing=spacing * closeness - 1,
            is_depot=is_depot,
        )
        x, keys, messages = self.encoder(stops, Neighbourhood(index, real, gap * closeness, edges))

        # A stop's share of the trips out and back, plus the way to a neighbour.
        work = 2 * home * demand + 0.65 * spacing + service
        totals = torch.cat([work, demand, torch.ones_like(work), self.summary(x)], -1)
        vehicles = VEHICLE(
            capacity=capacity - 1,
            speed=speed - 1,
            below_largest=capacity - capacity.amax(1, keepdim=True),
            mean_demand=demand.mean(1, keepdim=True) - 0.15 * capacity,
            closeness=closeness.log().expand_as(speed) - 2.3,
            mean_home=home.mean(1, keepdim=True).expand_as(speed) - 0.5,
        )
        shared = (self.vehicle(vehicles), closeness, is_depot.mT * FAR, outbound, useful)
        return Memory(
            self.place(x), keys, messages, index, facts, totals, *(t[:, None] for t in shared)
        )

    def observe(
        self, batch: ScaledHcvrp[Tensor], memory: Memory, state: HcvrpState[Tensor]
    ) -> View:
        open_, vehicles = state.open.float(), state.clock.shape[-1]
        keys = dynamic_keys(memory.keys, memory.messages, memory.neighbours, open_)
        fleet = _fleet(batch, memory, state, open_)
        ways = _ways(batch, memory, state, fleet, open_)
        farthest = (open_[:, :, None] * memory.outbound).amax(-1, keepdim=True)
        own = torch.cat(
            [_own(batch, memory, state, fleet, ways), rows(keys, state.position, 2)], -1
        )
        progress = torch.cat(
            [_progress(fleet, ways, farthest), fleet.summary / (fleet.stops + 1)], -1
        )
        context = memory.fleet + self.own(own) + self.progress(progress)
        if self.network.revision > 1:
            context = context + self.extent(_extent(memory, fleet))
        agents = self.context(torch.relu(context)) + rows(memory.places, state.position)
        nearness = torch.log(ways.leg * memory.closeness + 0.5) * fleet.is_out
        cues = (nearness, ways.crowd, memory.outbound - fleet.home, ways.passing, ways.regret)
        apart = ways.leg.gather(-1, state.position[:, :, None].expand(-1, -1, vehicles, -1))
        overdue, hopeless = _overdue(batch, fleet, farthest), None
        if self.network.revision > 1:
            late = ways.finish > torch.maximum(fleet.makespan, ways.earliest) + HOPELESS
            hopeless = late & (memory.depot == 0)

        def pairs(tasks: Tensor) -> Pairs:
            return self._pairs(batch, memory, fleet, ways, tasks)

        return View(agents, apart, keys, open_, cues, memory.depot, pairs, overdue, hopeless)

    def _pairs(
        self, batch: ScaledHcvrp[Tensor], memory: Memory, fleet: _Fleet, ways: _Ways, tasks: Tensor
    ) -> Pairs:
        """Each array is [B, K, M, C]."""
        home, demand, service = columns(memory.facts, tasks)
        tables = (ways.leg, ways.regret, ways.crowd, ways.passing, ways.finish)
        leg, regret, crowd, passing, finish = (table.gather(-1, tasks) for table in tables)
        local, further = memory.closeness, home - fleet.home
        detour, left = leg + further, fleet.room - demand
        features = PAIR(
            local_leg=leg * local,
            leg=leg,
            home=home - 0.4,
            further=further * local,
            local_detour=detour * local,
            detour=detour,
            demand=demand - 0.15,
            room_left=left,
            overrun=detour / fleet.speed + service - (fleet.makespan - fleet.back),
            crowd=crowd,
            is_depot=(tasks == 0).float(),
            passing=passing,
            regret=regret,
            past_bound=finish - ways.bound,
        )
        fading = local * 0.3
        entries = (tasks * ways.leg.shape[-1])[..., None] + tasks[..., None, :]
        between = cells(batch.distance, entries).clamp(max=LONGEST) * fading[..., None]
        ties = _ties(self.nearest - between, home * fading, leg * fading, demand, left)
        return Pairs(by_item(features, tasks.shape[-1]), ties)


def _mean(memory: Memory, values: Tensor) -> Tensor:
    """Over the vehicles that are of use."""
    return (values * memory.useful).sum(2, keepdim=True) / memory.useful.sum(2, keepdim=True)


def _fleet(
    batch: ScaledHcvrp[Tensor], memory: Memory, state: HcvrpState[Tensor], open_: Tensor
) -> _Fleet:
    clock, speed = state.clock[..., None], batch.speed[:, None, :, None]
    home = rows(memory.facts, state.position)[..., :1]
    totals = (open_ @ memory.totals)[:, :, None]
    work, demand, stops, summary = totals.split([1, 1, 1, memory.keys.shape[-1]], -1)
    work, back = work / speed.sum(2, keepdim=True), clock + home / speed
    even = (clock * speed + home * 0.6).mean(2, keepdim=True) + work
    return _Fleet(
        clock=clock,
        speed=speed,
        room=batch.capacity[:, None, :, None] - state.load[..., None],
        is_out=(state.position > 0).float()[..., None],
        home=home,
        back=back,
        ahead=clock - _mean(memory, clock),
        work=work,
        demand=demand,
        stops=stops,
        summary=summary,
        even=even,
        makespan=torch.maximum(even, back.amax(2, keepdim=True)),
    )


def _ways(
    batch: ScaledHcvrp[Tensor],
    memory: Memory,
    state: HcvrpState[Tensor],
    fleet: _Fleet,
    open_: Tensor,
) -> _Ways:
    leg = rows(batch.distance, state.position).clamp(max=LONGEST)
    extra = torch.where(
        state.mask, leg + (memory.outbound - fleet.home), memory.outbound * 2
    ).clamp(min=0)
    finish = fleet.back + extra / fleet.speed
    earliest = finish.amin(2, keepdim=True)
    on_the_way = torch.exp(extra * (memory.closeness * -0.6)) * (state.mask * fleet.is_out)
    pull = torch.exp(leg * memory.closeness * -0.4) * (fleet.room * fleet.is_out).clamp(max=1)
    return _Ways(
        leg=leg,
        finish=finish,
        earliest=earliest,
        bound=(earliest * open_[:, :, None]).amax(-1, keepdim=True),
        regret=torch.tanh(finish - earliest),
        on_the_way=on_the_way,
        passing=torch.tanh(others(on_the_way * (fleet.room + 0.3).clamp(max=1))),
        crowd=torch.tanh(others(pull)),
    )


def _progress(fleet: _Fleet, ways: _Ways, farthest: Tensor) -> Tensor:
    return PROGRESS(
        work=fleet.work,
        stops=fleet.stops,
        uncovered=fleet.demand - (fleet.room * fleet.is_out).sum(2, keepdim=True),
        demand=fleet.demand,
        imbalance=fleet.back.amax(2, keepdim=True) - fleet.even,
        farthest=farthest,
        out_share=fleet.is_out.mean(2, keepdim=True),
        bound=ways.bound - fleet.makespan,
    )


def _extent(memory: Memory, fleet: _Fleet) -> Tensor:
    return EXTENT(
        stops=fleet.stops,
        stops_each=fleet.stops / memory.useful.sum(2, keepdim=True),
        no_loads=(fleet.demand <= 0).float(),
    )


def _own(
    batch: ScaledHcvrp[Tensor],
    memory: Memory,
    state: HcvrpState[Tensor],
    fleet: _Fleet,
    ways: _Ways,
) -> Tensor:
    slack, supply = fleet.makespan - fleet.back, ways.on_the_way @ batch.demand[:, None, :, None]
    return OWN(
        room=fleet.room,
        half_room=fleet.room - 0.5,
        load=state.load[..., None],
        home=fleet.home - 0.4,
        is_out=fleet.is_out,
        lead=fleet.clock - (fleet.clock + (1 - memory.useful) * LONGEST).amin(2, keepdim=True),
        ahead=fleet.ahead,
        back_before_last=fleet.back - fleet.back.amax(2, keepdim=True),
        back_after_mean=fleet.back - _mean(memory, fleet.back),
        slack=slack,
        range=slack * fleet.speed,
        slack_after_work=slack - fleet.work,
        uncovered=fleet.demand - fleet.room,
        back_before_bound=ways.bound - fleet.back,
        supply=supply,
        surplus=supply - fleet.room * fleet.is_out,
    )


def _overdue(batch: ScaledHcvrp[Tensor], fleet: _Fleet, farthest: Tensor) -> Tensor:
    """The vehicles [B, K, M, 1] that have no good reason to wait."""
    longest_service = batch.service.amax(1)[:, None, None, None]
    reach = (fleet.makespan - fleet.back - longest_service) * fleet.speed
    # One that is at home and behind, with time for the farthest stop and more.
    parked = (reach > 2 * farthest + 0.5) & (fleet.ahead < -0.5) & (fleet.is_out == 0)
    # With many stops open, any that is not well ahead: taking turns would only cost steps.
    return parked | ((fleet.stops > MANY_STOPS) & (fleet.ahead < 0.5) & (reach > 0.5))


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
