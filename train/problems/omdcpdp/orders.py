"""The compact network's encoder for pickup and delivery. One token is one whole order."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from runtime.problems.omdcpdp.scaled import ScaledOmdcpdp
from train.compact import Neighbourhood, RoutingEncoder
from train.config import Network
from train.features import Features
from train.layers import LONGEST, cells, nearest

FACTS = 3  # An order's length, size and service.
ORDER = Features(facts=0.6, local_length=0.2, remoteness=5.0)
EDGE = Features(
    local_gap=0.5,
    gap=3.0,
    follows=1.5,  # Or else shares the ride.
    pickups_apart=3.0,
    deliveries_apart=3.0,
    longer=3.0,
    length=2.0,
    size=1.0,
)


class Memory(NamedTuple):
    legs: Tensor  # [B, P, 2 * T] to the pickups, then to the deliveries
    keys: Tensor  # [B, T, F]
    messages: Tensor  # [B, F, E, T]
    neighbours: Tensor  # [B, T, E]
    facts: Tensor  # [B, 1, FACTS, T]
    fleet: Tensor  # [B, 1, M, D] what never changes about each vehicle
    closeness: Tensor  # [B, 1, 1, 1] one over the typical distance to the next pickup
    # Numbers that follow from the sizes, so that no step has to work them out.
    vehicles: Tensor  # [B, 1, M, 1] int32, each one's index
    per_vehicle: Tensor  # [B, 1, M, 1] 1 / M
    first_delivery: Tensor  # [B, 1, 1, 1] int64, M + T


class OrderEncoder(nn.Module):
    def __init__(self, network: Network) -> None:
        super().__init__()
        self.each_kind = (network.neighbours + 1) // 2
        self.orders = RoutingEncoder(network, ORDER.width(facts=FACTS), len(EDGE))
        self.vehicle = nn.Linear(5, network.width)
        nn.init.normal_(self.vehicle.weight, std=0.25)

    def forward(self, batch: ScaledOmdcpdp[Tensor]) -> Memory:
        vehicles, orders = batch.speed.shape[1], batch.size.shape[1]
        sizes = [vehicles, orders, orders]
        legs = batch.distance[:, :, vehicles:].clamp(max=LONGEST)  # [B, P, 2 * T]
        _, from_pickup, from_delivery = legs.split(sizes, 1)
        pickups, rides = from_pickup.split([orders, orders], 2)  # [B, T, T] each
        onward, deliveries = from_delivery.split([orders, orders], 2)
        size = batch.size[..., None]  # [B, T, 1]
        length = rides.gather(2, _ranks(size, torch.int64))  # [B, T, 1]
        _, at_pickup, at_delivery = batch.service[..., None].split(sizes, 1)
        facts = torch.cat([length, size, at_pickup + at_delivery], -1)
        facts = (facts * facts.new_tensor([2, 1, 4])).clamp(max=6)

        # Two kinds of neighbour: orders that could share the ride, and orders that could follow.
        half = self.each_kind
        both = torch.cat([(pickups + deliveries) * 0.5, onward], -1).unflatten(2, (2, orders))
        gap, index, real = (each.flatten(2) for each in nearest(both, half))  # [B, T, E]
        present = real.float()
        gap = gap * present
        closeness = 1 / (gap[..., half : half + 2].mean((1, 2), keepdim=True) + 1e-2)  # [B, 1, 1]
        spaced = gap * closeness
        other_length = cells(length, index)
        edges = EDGE(
            local_gap=spaced,
            gap=gap,
            follows=present * gap.new_tensor([-1.0] * half + [1.0] * half),
            pickups_apart=pickups.gather(2, index),
            deliveries_apart=deliveries.gather(2, index),
            longer=other_length - length,
            length=other_length - 0.5,
            size=cells(size, index),
        )
        remoteness = onward.mean(2, keepdim=True) - 0.5
        features = ORDER(facts=facts, local_length=length * closeness, remoteness=remoteness)
        near = Neighbourhood(index, real, spaced, edges)
        _, keys, messages = self.orders(features, near)

        capacity, speed = batch.capacity[:, None, :, None], batch.speed[:, None, :, None]
        facts, closeness, ones = facts[:, None], closeness[:, None], torch.ones_like(speed)
        typical = torch.cat([facts[..., :2].mean(2, keepdim=True), closeness.log()], -1) * ones
        fleet = torch.cat([capacity, speed, typical], -1) - ones.new_tensor([1, 1, 1, 0.33, 2.2])
        fleet = self.vehicle(torch.tanh(fleet * ones.new_tensor([2, 3, 1.5, 3, 0.7])))
        return Memory(
            legs,
            keys,
            messages,
            index,
            facts.mT,
            fleet,
            closeness,
            _ranks(speed, torch.int32),
            ones / vehicles,
            index.new_full(closeness.shape, vehicles + orders),
        )


def _ranks(column: Tensor, dtype: torch.dtype) -> Tensor:
    """0 to N - 1 in the shape of column [..., N, 1]."""
    ranks = torch.arange(column.shape[-2], dtype=dtype, device=column.device)
    return ranks[:, None].expand_as(column)
