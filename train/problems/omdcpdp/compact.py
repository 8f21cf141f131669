"""Features of pickup and delivery for the compact network. One token is one whole order."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from runtime.problems.omdcpdp.environment import WAITING, OmdcpdpState
from runtime.problems.omdcpdp.instance import ScaledOmdcpdp
from train.compact import CompactPolicy, Neighbourhood, Pairs, RoutingEncoder, View, dynamic_keys
from train.config import Network
from train.layers import FAR, LONGEST, best, by_item, cells, columns, others, rows, squash

CARGO = 3  # A vehicle looks at so many of the orders aboard, the nearest first.


class Memory(NamedTuple):
    to_pickup: Tensor  # [B, P, T]
    to_delivery: Tensor  # [B, P, T]
    keys: Tensor  # [B, T, F]
    messages: Tensor  # [B, F, E, T]
    neighbours: Tensor  # [B, T, E]
    facts: Tensor  # [B, T, 3] length, size, service
    fleet: Tensor  # [B, 1, M, D] what never changes about each vehicle
    closeness: Tensor  # [B, 1, 1, 1] one over the typical distance between pickups


class CompactOmdcpdp(CompactPolicy):
    def __init__(self, network: Network) -> None:
        super().__init__(network, cue_priors=(-3.0, -3.0, -2.0, 0.0), pair_features=12 + 3 * CARGO)
        width, keys = network.width, network.key_width
        self.encoder = RoutingEncoder(network, task_features=7, edge_features=9)
        self.vehicle = nn.Linear(5, width)
        self.progress = nn.Linear(4, width, bias=False)
        self.own = nn.Linear(8 + 2 * CARGO + keys, width, bias=False)
        self.context = nn.Linear(width, width)
        for layer in (self.vehicle, self.progress, self.own):
            nn.init.normal_(layer.weight, std=0.25)

    def encode(self, batch: ScaledOmdcpdp[Tensor]) -> Memory:
        vehicles, orders = batch.speed.shape[1], batch.size.shape[1]
        sizes = [vehicles, orders, orders]
        to_pickup = batch.distance.narrow(2, vehicles, orders).clamp(max=LONGEST)  # [B, P, T]
        to_delivery = batch.distance.narrow(2, vehicles + orders, orders).clamp(max=LONGEST)
        from_start, pickups, onward = to_pickup.split(sizes, 1)
        _, across, deliveries = to_delivery.split(sizes, 1)  # [B, T, T] each
        itself = torch.arange(orders, device=across.device)[None, :, None]
        length = across.gather(2, itself.expand(across.shape[0], -1, -1))  # [B, T, 1]
        _, at_pickup, at_delivery = batch.service[..., None].split(sizes, 1)
        size, service = batch.size[..., None], at_pickup + at_delivery

        # Two kinds of neighbour: orders that could share the ride, and orders that could follow.
        half = self.network.neighbours // 2
        likeness, alike, _ = best((pickups + deliveries) * -0.5, half)
        nextness, following, _ = best(onward * -1, self.network.neighbours - half)
        index = torch.cat([alike, following], -1)  # [B, T, E]
        nearness = torch.cat([likeness, nextness], -1)
        follows = torch.cat([torch.zeros_like(likeness), torch.ones_like(nextness)], -1)
        present = (nearness > -FAR).float()
        gap = -nearness * present
        closeness = 1 / (gap[..., half : half + 2].mean((1, 2), keepdim=True) + 1e-2)  # [B, 1, 1]
        spaced = gap * closeness

        facts = torch.cat([length, size, service], -1)
        other_length, other_size, _ = columns(facts, index)
        edges = squash(
            (spaced, 0.5),
            (gap, 3.0),
            (follows - 0.5, 3.0),
            (pickups.gather(2, index), 3.0),
            (deliveries.gather(2, index), 3.0),
            (across.gather(2, index) - length, 3.0),
            (other_length - length, 3.0),
            (other_length - 0.5, 2.0),
            (other_size, 1.0),
        )
        features = squash(
            (length - 0.5, 2.0),
            (length * closeness, 0.2),
            (size - size.mean(1, keepdim=True), 3.0),
            (service, 4.0),
            (from_start.amin(1)[..., None], 4.0),
            (onward.mean(1)[..., None] - 0.5, 5.0),
            (onward.mean(2, keepdim=True) - 0.5, 5.0),
        )
        near = Neighbourhood(index, present, spaced, by_item(edges, index.shape[-1]))
        _, keys, messages = self.encoder(features, near)

        capacity, speed = batch.capacity[..., None], batch.speed[..., None]  # [B, M, 1]
        fleet = squash(
            (capacity - 1, 2.0),
            (speed - 1, 3.0),
            (size.mean(1, keepdim=True) - 0.33 * capacity, 3.0),
            (closeness.log().expand_as(speed) - 2.2, 0.7),
            (length.mean(1, keepdim=True).expand_as(speed) - 0.5, 3.0),
        )
        fleet, scale = self.vehicle(fleet)[:, None], closeness[..., None]
        return Memory(to_pickup, to_delivery, keys, messages, index, facts, fleet, scale)

    def observe(
        self, batch: ScaledOmdcpdp[Tensor], memory: Memory, state: OmdcpdpState[Tensor]
    ) -> View:
        vehicles, places = state.clock.shape[-1], batch.distance.shape[1]
        waiting = (state.carrier == WAITING).float()  # [B, K, T]
        keys = dynamic_keys(memory.keys, memory.messages, memory.neighbours, waiting)
        agent = torch.arange(vehicles, dtype=torch.int32, device=waiting.device)
        mine = (state.carrier[:, :, None] == agent[:, None]).float()  # [B, K, M, T]
        to_pickup = rows(memory.to_pickup, state.position)  # [B, K, M, T]
        to_delivery = rows(memory.to_delivery, state.position) * mine
        unloaded = 1 - mine
        distance = to_pickup * unloaded + to_delivery
        clock, speed = state.clock[..., None], batch.speed[:, None, :, None]  # [B, K, M, 1]

        pinned = mine * FAR
        nearness, cargo, real = best(unloaded * -FAR - to_delivery, CARGO)  # [B, K, M, CARGO]
        held = real.float()
        cargo_leg = -nearness * held
        drop_off = cargo + (places - waiting.shape[-1])
        after = rows(memory.to_delivery, drop_off)  # [B, K, M, CARGO, T]
        stray = (held[..., None, :] @ after).squeeze(-2)  # From the cargo's goals to each order's.
        aboard = mine.sum(-1, keepdim=True)
        duty = cargo_leg.sum(-1, keepdim=True)

        # When each vehicle could be at each pickup, if its cargo counts as a delay.
        arrival = to_pickup / speed + (clock + duty * 0.5)
        regret = torch.tanh(arrival - arrival.amin(2, keepdim=True)) * unloaded
        claim = torch.exp(regret * -8)
        rivals = others(claim)

        backlog = waiting.sum(-1)[:, :, None, None] / vehicles
        progress = squash(
            (backlog, 1.5),
            (backlog, 0.3),
            (aboard.mean(2, keepdim=True), 0.7),
            (duty.mean(2, keepdim=True), 1.0),
        )
        lead = clock - clock.mean(2, keepdim=True)
        room = batch.capacity[:, None, :, None] - state.load[..., None]
        own = squash(
            (room, 1.0),
            (aboard, 0.4),
            (duty, 0.7),
            (lead, 3.0),
            (lead, 0.8),
            (clock - clock.amin(2, keepdim=True), 1.0),
            ((claim * waiting[:, :, None] / (claim + rivals)).sum(-1, keepdim=True), 0.3),
            (stray.gather(-1, cargo[..., :1]), 2.0),
        )
        cargo_keys = (held[..., None, :] @ rows(keys, cargo, 2)).squeeze(-2) * 0.5
        own = torch.cat([own, held, torch.tanh(cargo_leg * 2), cargo_keys], -1)
        agents = self.context(torch.relu(memory.fleet + self.own(own) + self.progress(progress)))
        corners = state.position[..., None] * places + state.position[:, :, None]
        apart = cells(batch.distance, corners)

        def pairs(tasks: Tensor) -> Pairs:
            # Each [B, K, M, C].
            length, size, service = columns(memory.facts, tasks)
            leg, delivers, behind, claims = (
                table.gather(-1, tasks) for table in (distance, mine, regret, rivals)
            )
            ride = length * (1 - delivers)
            features = squash(
                (leg * memory.closeness, 0.5),
                (leg, 3.0),
                (leg, 1.0),
                (delivers, 2.0),
                (ride, 1.5),
                (leg + ride - 0.5, 1.5),
                (room - size, 1.5),
                (service, 4.0),
                (behind, 6.0),
                (behind, 1.5),
                (claims, 2.0),
                (claims, 0.4),
            )
            # Against each order aboard [B, K, M, CARGO, C]: is this one on its way?
            entries = (drop_off * waiting.shape[-1])[..., None] + tasks[..., None, :]
            goals, back = cells(memory.to_delivery, entries), cells(memory.to_pickup, entries)
            back = back + (goals - back) * delivers[..., None, :]
            detour = leg[..., None, :] + back - cargo_leg[..., None]
            shared = torch.cat([goals, detour, back + goals - ride[..., None, :]], -2) * 3
            shared = (1 - torch.tanh(shared)) * torch.cat([held] * 3, -1)[..., None]
            return Pairs(by_item(torch.cat([features, shared.flatten(3)], -1), tasks.shape[-1]))

        cues = (torch.log(distance * memory.closeness + 1), regret, stray, mine)
        return View(agents, apart.clamp(max=LONGEST), keys, waiting, cues, pinned, pairs)
