"""The compact network's encoder for pickup and delivery. One token is one whole order."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from runtime.problems.omdcpdp.scaled import ScaledOmdcpdp
from train.config import Network
from train.features import Features
from train.routing_encoder import NeighbourGraph, RoutingEncoder
from train.tensor_ops import MAX_LENGTH, gather_cells, k_nearest

# An order's attributes are its ride's length, its size and its service time.
NUM_ATTRIBUTES = 3
ATTRIBUTE_SCALES = [2, 1, 4]
ORDER_FEATURES = Features(attributes=0.6, local_ride=0.2, mean_to_next_pickup=5.0)
# From an order to a neighbour. `ride` and `size` are the neighbour's.
EDGE_FEATURES = Features(
    local_length=0.5,
    length=3.0,
    follows=1.5,  # 1 if the neighbour could follow, -1 if it could share the ride.
    between_pickups=3.0,
    between_deliveries=3.0,
    ride_difference=3.0,
    ride=2.0,
    size=1.0,
)
# A vehicle's features are its capacity and speed, the mean ride and size, and the log density.
VEHICLE_FEATURE_CENTRES = [1, 1, 1, 0.33, 2.2]
VEHICLE_FEATURE_SCALES = [2, 3, 1.5, 3, 0.7]


class Memory(NamedTuple):
    """The encoder's output. The field names are those of the exported graphs' ports."""

    legs: Tensor  # [B, P, 2 * T] from each place to the pickups, then to the deliveries
    keys: Tensor  # [B, T, F]
    messages: Tensor  # [B, F, E, T]
    neighbours: Tensor  # [B, T, E]
    facts: Tensor  # [B, 1, NUM_ATTRIBUTES, T] the orders' attributes
    fleet: Tensor  # [B, 1, M, D] the embedding of what never changes about each vehicle
    closeness: Tensor  # [B, 1, 1, 1] the density: one over the typical way to the next pickup
    # Numbers that follow from the sizes, so that no step has to work them out.
    vehicles: Tensor  # [B, 1, M, 1] int32, each one's index
    per_vehicle: Tensor  # [B, 1, M, 1] 1 / M
    first_delivery: Tensor  # [B, 1, 1, 1] int64, M + T


class _OrderDistances(NamedTuple):
    """From the order in each row to that in each column: [B, T, T]."""

    between_pickups: Tensor
    between_deliveries: Tensor
    delivery_to_pickup: Tensor


class OrderEncoder(nn.Module):
    """Embeds the orders with a graph network, and the vehicles on their own."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.neighbours_per_kind = (network.neighbours + 1) // 2
        num_order_features = ORDER_FEATURES.width(attributes=NUM_ATTRIBUTES)
        self.orders = RoutingEncoder(network, num_order_features, len(EDGE_FEATURES))
        self.vehicle = nn.Linear(len(VEHICLE_FEATURE_SCALES), network.width)
        nn.init.normal_(self.vehicle.weight, std=0.25)

    def forward(self, batch: ScaledOmdcpdp[Tensor]) -> Memory:
        """Compute all that the steps of a batch share."""
        num_vehicles = batch.speed.shape[1]
        num_orders = batch.size.shape[1]
        sections = [num_vehicles, num_orders, num_orders]  # Starts, pickups and deliveries.
        legs = batch.distance[:, :, num_vehicles:].clamp(max=MAX_LENGTH)  # [B, P, 2 * T]
        _, from_pickup, from_delivery = legs.split(sections, 1)
        between_pickups, pickup_to_delivery = from_pickup.split([num_orders, num_orders], 2)
        delivery_to_pickup, between_deliveries = from_delivery.split([num_orders, num_orders], 2)
        distances = _OrderDistances(between_pickups, between_deliveries, delivery_to_pickup)

        size = batch.size[..., None]  # [B, T, 1]
        ride = pickup_to_delivery.gather(2, _indices_like(size, torch.int64))  # The diagonal.
        _, pickup_service, delivery_service = batch.service[..., None].split(sections, 1)
        attributes = torch.cat([ride, size, pickup_service + delivery_service], -1)
        attributes = (attributes * attributes.new_tensor(ATTRIBUTE_SCALES)).clamp(max=6)

        graph, density = self._neighbour_graph(distances, ride, size, num_orders)
        order_features = ORDER_FEATURES(
            mean_to_next_pickup=delivery_to_pickup.mean(2, keepdim=True) - 0.5,
            attributes=attributes,
            local_ride=ride * density,
        )
        _, keys, messages = self.orders(order_features, graph)

        capacity = batch.capacity[:, None, :, None]
        speed = batch.speed[:, None, :, None]
        attributes = attributes[:, None]
        density = density[:, None]
        ones = torch.ones_like(speed)
        mean_ride_and_size = attributes[..., :2].mean(2, keepdim=True)
        about_instance = torch.cat([mean_ride_and_size, density.log()], -1) * ones
        vehicles = self._embed_vehicles(torch.cat([capacity, speed, about_instance], -1))
        return Memory(
            legs=legs,
            keys=keys,
            messages=messages,
            neighbours=graph.neighbours,
            facts=attributes.mT,
            fleet=vehicles,
            closeness=density,
            vehicles=_indices_like(speed, torch.int32),
            per_vehicle=ones / num_vehicles,
            first_delivery=graph.neighbours.new_full(density.shape, num_vehicles + num_orders),
        )

    def _neighbour_graph(
        self, distances: _OrderDistances, ride: Tensor, size: Tensor, num_orders: int
    ) -> tuple[NeighbourGraph, Tensor]:
        """The graph between orders, and the density [B, 1, 1].

        There are two kinds of neighbour: orders that could share the ride, then ones that could
        follow it.
        """
        per_kind = self.neighbours_per_kind
        to_share = (distances.between_pickups + distances.between_deliveries) * 0.5
        by_kind = torch.cat([to_share, distances.delivery_to_pickup], -1)
        by_kind = by_kind.unflatten(2, (2, num_orders))  # [B, T, 2, T]
        length, neighbours, valid = (part.flatten(2) for part in k_nearest(by_kind, per_kind))
        valid_weight = valid.float()  # [B, T, E]
        length = length * valid_weight
        to_nearest_followers = length[..., per_kind : per_kind + 2]
        density = 1 / (to_nearest_followers.mean((1, 2), keepdim=True) + 1e-2)
        local_length = length * density
        neighbour_ride = gather_cells(ride, neighbours)
        edges = EDGE_FEATURES(
            local_length=local_length,
            length=length,
            follows=valid_weight * length.new_tensor([-1.0] * per_kind + [1.0] * per_kind),
            between_pickups=distances.between_pickups.gather(2, neighbours),
            between_deliveries=distances.between_deliveries.gather(2, neighbours),
            ride_difference=neighbour_ride - ride,
            ride=neighbour_ride - 0.5,
            size=gather_cells(size, neighbours),
        )
        return NeighbourGraph(neighbours, valid, local_length, edges), density

    def _embed_vehicles(self, features: Tensor) -> Tensor:
        centred = features - features.new_tensor(VEHICLE_FEATURE_CENTRES)
        return self.vehicle(torch.tanh(centred * features.new_tensor(VEHICLE_FEATURE_SCALES)))


def _indices_like(column: Tensor, dtype: torch.dtype) -> Tensor:
    """0 to N - 1 in the shape of column [..., N, 1]."""
    indices = torch.arange(column.shape[-2], dtype=dtype, device=column.device)
    return indices[:, None].expand_as(column)
