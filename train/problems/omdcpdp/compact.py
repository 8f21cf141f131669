"""Features of pickup and delivery for the compact network. One token is one whole order."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from runtime.problems.omdcpdp.environment import WAITING, OmdcpdpState
from runtime.problems.omdcpdp.instance import ScaledOmdcpdp
from train.compact import CompactPolicy, Neighbourhood, Pairs, RoutingEncoder, View, dynamic_keys
from train.config import Network
from train.layers import FAR, LONGEST, best, cells, rows, squash

CARGO = 3  # A vehicle looks at so many of the orders aboard, the nearest first.


class Memory(NamedTuple):
    to_pickup: Tensor  # [B, P, T]
    to_delivery: Tensor  # [B, P, T]
    keys: Tensor  # [B, T, F]
    messages: Tensor  # [B, T, E, F]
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
        _, to_pickup, to_delivery = batch.distance.split(sizes, 2)
        to_pickup, to_delivery = to_pickup.clamp(max=LONGEST), to_delivery.clamp(max=LONGEST)
        from_start, pickups, onward = to_pickup.split(sizes, 1)
        _, across, deliveries = to_delivery.split(sizes, 1)  # [B, T, T] each
        itself = torch.arange(orders, device=across.device)[None, :, None]
        length = across.gather(2, itself.expand(across.shape[0], -1, -1))  # [B, T, 1]
        _, at_pickup, at_delivery = batch.service[..., None].split(sizes, 1)
        size, service = batch.size[..., None], at_pickup + at_delivery

        # Two kinds of neighbour: orders that could share the ride, and orders that could follow.
        half = self.network.neighbours // 2
        likeness, alike, _ = best((pickups + deliveries) * -0.5, half)
        nextness, following, _ = best(-onward, self.network.neighbours - half)
        index = torch.cat([alike, following], -1)  # [B, T, E]
        # Edges are built as [B, T, *, E]: ONNX Runtime is slow where the last axis is short.
        nearness = torch.cat([likeness, nextness], -1)[:, :, None]
        follows = torch.cat([torch.zeros_like(likeness), torch.ones_like(nextness)], -1)
        present = (nearness > -FAR).float()
        gap = -nearness * present
        closeness = 1 / (gap[..., half : half + 2].mean((1, 3)) + 1e-2)[:, None]  # [B, 1, 1]
        scale = closeness[..., None]
        spaced = gap * scale

        facts = torch.cat([length, size, service], -1)
        other_length, other_size, _ = rows(facts, index).transpose(2, 3).split(1, 2)
        edges = squash(
            (spaced, 0.5),
            (gap, 3.0),
            (follows[:, :, None] - 0.5, 3.0),
            (pickups.gather(2, index)[:, :, None], 3.0),
            (deliveries.gather(2, index)[:, :, None], 3.0),
            ((across.gather(2, index) - length)[:, :, None], 3.0),
            (other_length - length[..., None], 3.0),
            (other_length - 0.5, 2.0),
            (other_size, 1.0),
            axis=-2,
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
        near = Neighbourhood(index, present[:, :, 0], spaced[:, :, 0], edges.transpose(2, 3))
        _, keys, messages = self.encoder(features, near)

        capacity, speed = batch.capacity[..., None], batch.speed[..., None]  # [B, M, 1]
        fleet = squash(
            (capacity - 1, 2.0),
            (speed - 1, 3.0),
            (size.mean(1, keepdim=True) - 0.33 * capacity, 3.0),
            (closeness.log().expand_as(speed) - 2.2, 0.7),
            (length.mean(1, keepdim=True).expand_as(speed) - 0.5, 3.0),
        )
        fleet = self.vehicle(fleet)[:, None]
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
        rivals = claim.sum(2, keepdim=True) - claim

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
            # Built as [B, K, M, *, C]: ONNX Runtime is slow where the last axis is short.
            def at(table: Tensor) -> Tensor:
                return table.gather(-1, tasks)[..., None, :]

            length, size, service = rows(memory.facts, tasks).transpose(-1, -2).split(1, -2)
            leg, delivers, behind, others = at(distance), at(mine), at(regret), at(rivals)
            ride = length * (1 - delivers)
            features = squash(
                (leg * memory.closeness[..., None], 0.5),
                (leg, 3.0),
                (leg, 1.0),
                (delivers, 2.0),
                (ride, 1.5),
                (leg + ride - 0.5, 1.5),
                (room[..., None] - size, 1.5),
                (service, 4.0),
                (behind, 6.0),
                (behind, 1.5),
                (others, 2.0),
                (others, 0.4),
                axis=-2,
            )
            # Against each order aboard [B, K, M, CARGO, C]: is this one on its way?
            entries = drop_off[..., None] * waiting.shape[-1] + tasks[..., None, :]
            goals, back = cells(memory.to_delivery, entries), cells(memory.to_pickup, entries)
            back = back + (goals - back) * delivers
            detour = leg + back - cargo_leg[..., None]
            shared = torch.cat([goals, detour, back + goals - ride], -2) * 3
            shared = (1 - torch.tanh(shared)) * torch.cat([held[..., None]] * 3, -2)
            return Pairs(torch.cat([features, shared], -2).transpose(-1, -2))

        cues = (torch.log(distance * memory.closeness + 1), regret, stray, mine)
        return View(agents, apart.clamp(max=LONGEST), keys, waiting, cues, pinned, pairs)
