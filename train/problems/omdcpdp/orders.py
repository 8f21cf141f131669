"""The compact network's encoder for pickup and delivery. One token is one whole order."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from runtime.problems.omdcpdp.instance import ScaledOmdcpdp
from train.compact import Neighbourhood, RoutingEncoder
from train.config import Network
from train.layers import LONGEST, by_item, cells, nearest, squash

FACTS = 3  # An order's length, size and service.


class Memory(NamedTuple):
    to_pickup: Tensor  # [B, P, T]
    to_delivery: Tensor  # [B, P, T]
    keys: Tensor  # [B, T, F]
    messages: Tensor  # [B, F, E, T]
    neighbours: Tensor  # [B, T, E]
    facts: Tensor  # [B, 1, FACTS, T]
    fleet: Tensor  # [B, 1, M, D] what never changes about each vehicle
    closeness: Tensor  # [B, 1, 1, 1] one over the typical distance to the next pickup
    # Numbers that follow from the sizes, so that no step has to work them out.
    vehicles: Tensor  # [B, 1, M, 1] int32, each one's index
    per_vehicle: Tensor  # [B, 1, M, 1] 1 / M
    orders: Tensor  # [B, 1, 1, 1] int64, T
    first_delivery: Tensor  # [B, 1, 1, 1] int64, M + T


class OrderEncoder(nn.Module):
    def __init__(self, network: Network) -> None:
        super().__init__()
        self.neighbours = network.neighbours
        self.orders = RoutingEncoder(network, task_features=5, edge_features=8)
        self.vehicle = nn.Linear(5, network.width)
        nn.init.normal_(self.vehicle.weight, std=0.25)

    def forward(self, batch: ScaledOmdcpdp[Tensor]) -> Memory:
        (count, vehicles), orders = batch.speed.shape, batch.size.shape[1]
        sizes = [vehicles, orders, orders]
        to_pickup = batch.distance.narrow(2, vehicles, orders).clamp(max=LONGEST)  # [B, P, T]
        to_delivery = batch.distance.narrow(2, vehicles + orders, orders).clamp(max=LONGEST)
        _, pickups, onward = to_pickup.split(sizes, 1)  # [B, T, T] each
        deliveries = to_delivery.narrow(1, vehicles + orders, orders)
        order = torch.arange(orders, device=onward.device).expand(count, -1)
        length = cells(to_delivery, order * (orders + 1) + vehicles * orders)  # [B, T]
        _, at_pickup, at_delivery = batch.service.split(sizes, 1)
        facts = torch.stack([length * 2, batch.size, (at_pickup + at_delivery) * 4], 1).clamp(max=6)

        # Two kinds of neighbour: orders that could share the ride, and orders that could follow.
        half = self.neighbours // 2
        unlike, alike, real = nearest(pickups + deliveries, half)
        beyond, following, also_real = nearest(onward, self.neighbours - half)
        index = torch.cat([alike, following], -1)  # [B, T, E]
        present = torch.cat([real, also_real], -1).float()
        gap = torch.cat([unlike * 0.5, beyond], -1) * present
        closeness = 1 / (gap[..., half : half + 2].mean((1, 2), keepdim=True) + 1e-2)  # [B, 1, 1]
        spaced = gap * closeness
        kinds = gap.new_tensor([-1.0] * half + [1.0] * (self.neighbours - half))
        other_length, length = cells(length, index), length[..., None]
        edges = squash(
            (spaced, 0.5),
            (gap, 3.0),
            (present * kinds, 1.5),
            (pickups.gather(2, index), 3.0),
            (deliveries.gather(2, index), 3.0),
            (other_length - length, 3.0),
            (other_length - 0.5, 2.0),
            (cells(batch.size, index), 1.0),
        )
        features = squash(
            (facts.mT, 0.6), (length * closeness, 0.2), (onward.mean(2, keepdim=True) - 0.5, 5.0)
        )
        near = Neighbourhood(index, present, spaced, by_item(edges, index.shape[-1]))
        _, keys, messages = self.orders(features, near)

        capacity, speed = batch.capacity[..., None], batch.speed[..., None]  # [B, M, 1]
        ones = torch.ones_like(speed)
        typical = torch.cat([facts[:, :2].mean(2)[:, None], closeness.log()], -1) * ones
        fleet = torch.cat([capacity, speed, typical], -1) - ones.new_tensor([1, 1, 1, 0.33, 2.2])
        fleet = self.vehicle(torch.tanh(fleet * ones.new_tensor([2, 3, 1.5, 3, 0.7])))
        vehicle = torch.arange(vehicles, dtype=torch.int32, device=ones.device)[:, None]
        return Memory(
            to_pickup,
            to_delivery,
            keys,
            messages,
            index,
            facts[:, None],
            fleet[:, None],
            closeness[..., None],
            vehicle.expand(count, 1, -1, -1),
            ones[:, None] / vehicles,
            index.new_full((count, 1, 1, 1), orders),
            index.new_full((count, 1, 1, 1), vehicles + orders),
        )
