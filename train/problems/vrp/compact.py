"""Features of fleets with real rules. Local lengths are in distances between neighbours."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from runtime.problems.vrp.environment import VrpState
from runtime.problems.vrp.scaled import FINISH, FIRST_CALL, NEVER, RELOAD, ScaledVrp
from train.compact import CompactPolicy, Neighbourhood, Pairs, RoutingEncoder, View, dynamic_keys
from train.config import Network
from train.features import Features
from train.layers import FAR, LONGEST, by_item, cells, columns, nearest, others, rows

WAITING = 0.2  # A unit of waiting keeps two calls as far apart as this much driving.

CALL = Features(
    home=2.0,
    local_home=0.2,
    size=5.0,
    service=0.3,
    spacing=1.0,
    opens=2.0,  # This and the next as shares of the day.
    closes=2.0,
    width=(0.1, 0.02),
    release=2.0,
    role=1.0,
    ride=0.3,
    ride_slack=0.08,
    is_shared=2.0,  # 1 to finish, -1 to reload.
)
EDGE = Features(
    gap=(1.0, 0.3),
    outward=0.5,
    size=6.0,
    slack_after=(0.5, 0.08),  # If the neighbour comes next.
    slack_before=(0.5, 0.08),
    later=(0.3, 0.05),  # From the middle of the call's window to the neighbour's.
    role=1.0,
    partners_apart=0.3,
    is_partner=2.0,
)
LANE = Features(
    speed=3.0,
    fixed_cost=0.7,
    time_cost=2.0,
    reloads=2.0,
    closeness=1.0,
    mean_size=8.0,
    day=0.15,
    cost=2.0,
    makespan=2.0,
    latency=2.0,
    balance=2.0,
)
OWN = Features(
    room=(6.0, 1.2),
    load=2.0,
    home=2.0,
    time=2.0,
    time_left=(0.1, 0.02),
    calls=(2.0, 0.1),
    spare=(2.0, 0.2),
    aboard=(2.0, 0.3),
    urgency=0.1,
    ahead=(1.5, 0.3),
    behind_last=1.0,
    choices=(0.4, 0.04),
    share_in_reach=2.0,
    supply=0.5,
    open_share=2.0,
    open_calls=0.1,
    open_size=(1.0, 0.2),
    under_way=1.5,
)
PAIR = Features(
    local_leg=(0.6, 0.15),
    leg=1.5,
    wait=(0.5, 0.08),
    slack=(0.3, 0.05),
    elapsed=2.5,
    home=2.0,
    further=0.4,
    detour=(0.4, 0.1),
    size=5.0,
    room_left=(10.0, 2.0),
    time_left=0.05,
    finishes=2.0,
    reloads=2.0,
    role=1.0,
    ride=0.3,
    errand=0.3,  # The detour on the way to the most urgent delivery.
    errand_slack=(0.3, 0.05),
    partner_near=0.3,  # How far its delivery is from that one.
    crowd=2.0,
    regret=0.3,
    hold=0.2,  # How long its release keeps a trip back.
)
CUES = {"nearness": -3.0, "wait": -1.0, "slack": -0.5, "crowd": -0.5, "outward": 0.3, "role": -1.0}
TIES = 5


class Memory(NamedTuple):
    places: Tensor  # [B, T, D] added to the query of a lane that stands there
    keys: Tensor  # [B, T, F]
    messages: Tensor  # [B, F, E, T]
    neighbours: Tensor  # [B, T, E]
    facts: Tensor  # [B, T, 7] opens, closes, service, size, role, ride, release
    totals: Tensor  # [B, T, 2 + F] summed over open calls: 1, size, a learned part
    fleet: Tensor  # [B, 1, M, D] what never changes about each lane
    homes: Tensor  # [B, 1, M, T] from each call to each lane's end
    closeness: Tensor  # [B, 1, 1, 1] one over the typical distance between neighbours
    day: Tensor  # [B, 1, 1, 1] about when the last window closes
    shared: Tensor  # [B, 1, 1, T] FAR at the tasks that are no calls


class _Ways(NamedTuple):
    """From each lane to each task: [B, K, M, T]."""

    leg: Tensor
    start: Tensor
    wait: Tensor
    crowd: Tensor  # Other lanes nearby that could go there too.
    regret: Tensor  # How much nearer the nearest of those is.


class CompactVrp(CompactPolicy):
    nearest: Tensor  # [C, C] the tie of two calls in one place; a call has none with itself

    def __init__(self, network: Network) -> None:
        super().__init__(network, tuple(CUES.values()), len(PAIR), TIES)
        width, keys = network.width, network.key_width
        self.encoder = RoutingEncoder(network, len(CALL), len(EDGE))
        self.place, self.summary = nn.Linear(width, width), nn.Linear(width, keys)
        self.lane = nn.Linear(len(LANE), width)
        self.own = nn.Linear(len(OWN) + 2 * keys, width, bias=False)
        self.context = nn.Linear(width, width)
        for layer, spread in ((self.lane, 0.2), (self.own, 0.2), (self.place, 0.03)):
            nn.init.normal_(layer.weight, std=spread)
        self.register_buffer("nearest", 1 - FAR * torch.eye(network.shortlist), persistent=False)

    def encode(self, batch: ScaledVrp[Tensor]) -> Memory:
        count = batch.partner.shape[1]
        index = torch.arange(count, device=batch.partner.device)[None, :, None]
        shared = (index < FIRST_CALL).float().expand_as(batch.opens[..., None])  # [B, T, 1]
        between, homes = batch.distance[:, :count], batch.to_end[:, :, :count].clamp(max=LONGEST)
        ride = between.gather(2, batch.partner[..., None]).clamp(max=LONGEST)
        stated = torch.where(batch.closes < NEVER, batch.closes, batch.opens).amax(1, keepdim=True)
        shifts = torch.where(batch.shift[..., 1] < NEVER, batch.shift[..., 1], 0.0)
        day = torch.maximum(stated, shifts.amax(1, keepdim=True))[..., None]  # [B, 1, 1]
        day = torch.where(day > 0, day, LONGEST)
        opens, closes = batch.opens[..., None], torch.minimum(batch.closes[..., None], day)
        columns_ = (batch.service, batch.size, batch.role)
        facts = torch.cat(
            [opens, closes, torch.stack(columns_, -1), ride, batch.release[..., None]], -1
        )
        home = homes.amin(1)[..., None]
        near, closeness, spacing = self._neighbourhood(batch, between, facts, home, shared, index)

        service, size, role = (each[..., None] for each in columns_)
        other_opens, other_closes = rows(facts, batch.partner)[..., :2].split(1, -1)
        ride_slack = torch.where(role > 0, other_closes - opens, closes - other_opens) - ride
        calls = CALL(
            home=home - 0.4,
            local_home=home * closeness,
            size=size - 0.15,
            service=service * closeness,
            spacing=spacing * closeness - 1,
            opens=opens / day - 0.3,
            closes=closes / day - 0.6,
            width=(closes - opens) * closeness,
            release=batch.release[..., None] / day,
            role=role,
            ride=ride * closeness,
            ride_slack=ride_slack * role.abs() * closeness,
            is_shared=shared * (1 - 2 * index.float()),
        )
        x, keys, messages = self.encoder(calls, near)
        totals = torch.cat([torch.ones_like(size), size * (role == 0), self.summary(x)], -1)
        fleet = self.lane(_lanes(batch, closeness, day))[:, None]
        scales = (each[:, None] for each in (homes, closeness, day, shared.mT * FAR))
        return Memory(self.place(x), keys, messages, near.tasks, facts, totals, fleet, *scales)

    def _neighbourhood(
        self,
        batch: ScaledVrp[Tensor],
        between: Tensor,
        facts: Tensor,
        home: Tensor,
        shared: Tensor,
        index: Tensor,
    ) -> tuple[Neighbourhood, Tensor, Tensor]:
        """Neighbours in place and time, `closeness` [B, 1, 1], and spacings [B, T, 1]."""
        opens, closes, service, _, _ = facts[..., :5].split(1, -1)
        early, late = opens * WAITING, (closes + service) * WAITING
        apart = torch.maximum(early + shared * FAR - late.mT, early.mT - late).clamp(min=0)
        _, tasks, real = nearest(between + apart + shared.mT * FAR, self.network.neighbours)
        gap = between.gather(2, tasks).clamp(max=LONGEST) * real  # [B, T, E]
        spacing = gap[..., 1:4].sum(2, keepdim=True) / 3
        closeness = 1 / (spacing.mean(1, keepdim=True) + 5e-3)
        its_opens, its_closes, its_service, its_size, its_role, _, _ = columns(facts, tasks)
        partner = batch.partner[..., None]
        its_partner = cells(partner, tasks)
        partners_apart = cells(between, partner * between.shape[2] + its_partner)
        edges = EDGE(
            gap=gap * closeness,
            outward=(cells(home, tasks) - home) * closeness,
            size=its_size - 0.15,
            slack_after=(its_closes - opens - service - gap) * closeness,
            slack_before=(closes - its_opens - its_service - gap) * closeness,
            later=(its_opens + its_closes - opens - closes) * closeness / 2,
            role=its_role,
            partners_apart=partners_apart * closeness,
            is_partner=((tasks == partner) & (tasks != index)).float(),
        )
        return Neighbourhood(tasks, real, gap * closeness, edges), closeness, spacing

    def observe(self, batch: ScaledVrp[Tensor], memory: Memory, state: VrpState[Tensor]) -> View:
        open_, local = state.open.float(), memory.closeness
        keys = dynamic_keys(memory.keys, memory.messages, memory.neighbours, open_)
        ways = _ways(batch, memory, state)
        at_call = torch.where(state.position < open_.shape[-1], state.position, FINISH)
        own, summary = _own(batch, memory, state, ways)
        context = self.own(torch.cat([own, summary, rows(keys, at_call, 2)], -1)) + memory.fleet
        agents = self.context(torch.relu(context)) + rows(memory.places, at_call)
        is_call, closes = (memory.shared == 0).float(), memory.facts[:, None, None, :, 1]
        cues = {
            "nearness": torch.log(ways.leg * local + 0.5) * is_call,
            "wait": torch.log(ways.wait * local + 1),
            "slack": torch.log((closes - ways.start).clamp(min=0) * local + 1),
            "crowd": ways.crowd,
            "outward": (memory.homes - state.home[..., None]).clamp(min=-LONGEST) * is_call,
            "role": batch.role[:, None, None],
        }
        apart = ways.leg.gather(-1, at_call[:, :, None].expand(-1, -1, at_call.shape[-1], -1))

        def pairs(tasks: Tensor) -> Pairs:
            return self._pairs(batch, memory, state, ways, tasks)

        return View(
            agents, apart, keys, open_, tuple(map(cues.__getitem__, CUES)), memory.shared, pairs
        )

    def _pairs(
        self,
        batch: ScaledVrp[Tensor],
        memory: Memory,
        state: VrpState[Tensor],
        ways: _Ways,
        tasks: Tensor,
    ) -> Pairs:
        """Each array is [B, K, M, C], or [B, K, M, 1] if it is about the lane."""
        local, count = memory.closeness, batch.partner.shape[1]
        _, closes, service, size, role, ride, release = columns(memory.facts, tasks)
        leg, start, wait, crowd, regret = (each.gather(-1, tasks) for each in ways)
        home = memory.homes.expand_as(ways.leg).gather(-1, tasks)
        clock, here = state.clock[..., None], state.home[..., None].clamp(max=LONGEST)
        finishes, reloads = (tasks == FINISH).float(), (tasks == RELOAD).float()
        leg = leg + finishes * here + reloads * state.depot[..., None].clamp(max=LONGEST)
        urgent, carrying = state.urgent[..., None], (state.aboard > 0).float()[..., None]
        onward = cells(batch.distance, tasks * count + urgent).clamp(max=LONGEST)
        due = cells(memory.facts[..., 1:2], urgent)
        partner = cells(batch.partner[..., None], tasks)
        left = state.room[..., None] - size * (role >= 0)
        features = PAIR(
            local_leg=leg * local,
            leg=leg,
            wait=wait * local,
            slack=(closes - start).clamp(min=0) * local,
            elapsed=(start - clock) / memory.day,
            home=home - 0.4,
            further=(home - here) * local,
            detour=(leg + home - here) * local,
            size=size - 0.15,
            room_left=left,
            time_left=(memory.day - start - service - home) * local,
            finishes=finishes,
            reloads=reloads,
            role=role,
            ride=ride * local,
            errand=(leg + onward - ways.leg.gather(-1, urgent)) * local * carrying,
            errand_slack=(due - start - service - onward) * local * carrying,
            partner_near=cells(batch.distance, partner * count + urgent) * local * carrying,
            crowd=crowd,
            regret=regret * local,
            hold=(release - clock).clamp(min=0) * local,
        )
        between = cells(batch.distance, (tasks * count)[..., None] + tasks[..., None, :])
        is_call = 1 - finishes - reloads
        ties = self._ties(
            between.clamp(max=LONGEST), local, is_call, start + service, closes, leg, home
        )
        return Pairs(by_item(features, tasks.shape[-1]), ties)

    def _ties(
        self,
        between: Tensor,
        local: Tensor,
        is_call: Tensor,
        leaves: Tensor,
        closes: Tensor,
        leg: Tensor,
        home: Tensor,
    ) -> Tensor:
        """How the call in each column bears on the one in each row: [B, K, M, C * TIES, C]."""
        fading = local[..., None] * 0.25
        near = self.nearest - between * fading
        spare = (closes[..., None, :] - leaves[..., None] - between) * fading
        follows = (spare * 4).clamp(0, 1)
        wide = (near * 0.3 + 0.7).clamp(min=0) * (1 - follows)
        ways = (
            near * follows,
            near + (leaves[..., None] - leaves[..., None, :]).clamp(max=0) * fading * 0.3,
            wide * is_call[..., None],  # It can no longer be reached afterwards.
            near
            + (home[..., None, :] - home[..., None]) * fading,  # Its way home leads by the row's.
            (near - (leg[..., None, :] - leg[..., None]) * fading)
            * follows.mT,  # It is on the way.
        )
        ties = (torch.stack(ways, -2) * is_call[..., None, None, :]).clamp(0, 1)
        return (ties * ties).flatten(-3, -2)


def _lanes(batch: ScaledVrp[Tensor], closeness: Tensor, day: Tensor) -> Tensor:
    speed = batch.speed[..., None]  # [B, M, 1]
    cost, makespan, latency, balance = (
        each.expand_as(speed) for each in batch.objective[:, None].split(1, -1)
    )
    return LANE(
        speed=speed - 1,
        fixed_cost=batch.prices[..., :1],
        time_cost=batch.prices[..., 2:],
        reloads=(batch.to_depot[..., :1] < NEVER).float(),
        closeness=closeness.log().expand_as(speed) - 2.3,
        mean_size=batch.size.mean(1)[:, None, None].expand_as(speed) - 0.1,
        day=day.expand_as(speed),
        cost=cost,
        makespan=makespan,
        latency=latency,
        balance=balance,
    )


def _ways(batch: ScaledVrp[Tensor], memory: Memory, state: VrpState[Tensor]) -> _Ways:
    leg = rows(batch.distance, state.position).clamp(max=LONGEST)
    arrival = state.clock[..., None] + leg / batch.speed[:, None, :, None]
    start = torch.maximum(arrival, batch.opens[:, None, None])
    wait = start - arrival
    effort = torch.where(state.mask & (memory.shared == 0), leg + wait * WAITING, LONGEST)
    pull = torch.exp(effort * memory.closeness * -0.4) * (state.calls > 0)[..., None]
    return _Ways(leg, start, wait, torch.tanh(others(pull)), effort - effort.amin(2, keepdim=True))


def _own(
    batch: ScaledVrp[Tensor], memory: Memory, state: VrpState[Tensor], ways: _Ways
) -> tuple[Tensor, Tensor]:
    """Each lane's features [B, K, M, *], and the mean embedding of the open calls."""
    clock, local, allowed = state.clock[..., None], memory.closeness, state.mask.float()
    totals = (state.open.float() @ memory.totals)[:, :, None].expand(-1, -1, clock.shape[2], -1)
    count, size, summary = totals.split([1, 1, memory.keys.shape[-1]], -1)
    choices, calls = allowed.sum(-1, keepdim=True), state.calls[..., None]
    due = cells(memory.facts[..., 1:2], state.urgent[..., None])
    nearby = torch.exp((ways.leg + ways.wait * WAITING) * local * -0.4) * allowed
    ends = torch.minimum(batch.shift[:, None, :, 1:], memory.day)
    own = OWN(
        room=state.room[..., None],
        load=state.load[..., None],
        home=state.home[..., None] - 0.4,
        time=clock / memory.day - 0.4,
        time_left=(ends - clock) * local,
        calls=calls,
        spare=state.spare[..., None],
        aboard=state.aboard[..., None],
        urgency=(due - clock) * local * (state.aboard > 0)[..., None],
        ahead=clock - clock.mean(2, keepdim=True),
        behind_last=clock - clock.amax(2, keepdim=True),
        choices=choices,
        share_in_reach=choices / (count + 2),
        supply=nearby.sum(-1, keepdim=True),
        open_share=count / allowed.shape[-1],
        open_calls=count / clock.shape[2],
        open_size=size - (state.room[..., None] * (calls > 0)).sum(2, keepdim=True),
        under_way=(calls > 0).float().mean(2, keepdim=True).expand_as(clock),
    )
    return own, summary / (count + 1)
