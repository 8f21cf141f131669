"""What the compact network sees of a min-max fleet before the first step.

A typical distance is 0.5, and a local length is in distances between neighbours. Loads are shares
of the mean capacity, and the mean speed is 1. A constant that is subtracted from a feature is its
typical value.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from runtime.problems.hcvrp.scaled import ScaledHcvrp
from train.config import Network
from train.features import Features
from train.routing_encoder import NeighbourGraph
from train.tensor_ops import MAX_LENGTH, gather_cells, gather_columns, k_nearest

TYPICAL_DEMAND = 0.15
TYPICAL_DISTANCE = 0.5
TYPICAL_LOG_DENSITY = 2.3

STOP_FEATURES = Features(
    to_depot=2.0,
    local_to_depot=0.2,
    to_depot_minus_farthest=2.0,
    demand=5.0,
    service=4.0,
    local_spacing=1.0,
    is_depot=2.0,
)
# From a stop to a neighbour. The demand and the service are the neighbour's.
EDGE_FEATURES = Features(
    local_length=(1.0, 0.3),
    length=2.0,
    local_outward=0.5,  # How much further from the depot the neighbour is.
    outward_per_length=1.0,
    demand=6.0,
    service=4.0,
)
VEHICLE_FEATURES = Features(
    capacity=3.0,
    speed=3.0,
    capacity_minus_largest=3.0,
    mean_demand=8.0,
    log_density=1.0,
    mean_to_depot=3.0,
)


class Memory(NamedTuple):
    """The encoder's output. The field names are those of the exported graphs' ports."""

    places: Tensor  # [B, T, D] added to the query of an agent that stands there
    keys: Tensor  # [B, T, F]
    messages: Tensor  # [B, F, E, T]
    neighbours: Tensor  # [B, T, E]
    facts: Tensor  # [B, T, 3] each stop's distance to the depot, demand and service
    totals: Tensor  # [B, T, 3 + F] to be summed over open stops: work, demand, 1, a learned part
    fleet: Tensor  # [B, 1, M, D] the embedding of what never changes about each vehicle
    closeness: Tensor  # [B, 1, 1, 1] `StaticData.density`
    depot: Tensor  # [B, 1, 1, T] MASK_VALUE at the depot, else 0
    outbound: Tensor  # [B, 1, 1, T] how far each stop is from the depot
    useful: Tensor  # [B, 1, M, 1] `StaticData.vehicle_weight`


class StaticData(NamedTuple):
    """The quantities of a batch that the features below are made of."""

    to_depot: Tensor  # [B, T, 1]
    from_depot: Tensor  # [B, 1, T]
    demand: Tensor  # [B, T, 1]
    service: Tensor  # [B, T, 1]
    is_depot: Tensor  # [B, T, 1]
    stop_table: Tensor  # [B, T, 3] `to_depot`, `demand` and `service` side by side
    capacity: Tensor  # [B, M, 1]
    speed: Tensor  # [B, M, 1]
    vehicle_weight: Tensor  # [B, M, 1] 1, or less for a vehicle that is far too slow to be of use
    neighbours: Tensor  # [B, T, E] the nearest first, beginning with the stop itself
    is_neighbour: Tensor  # [B, T, E] bool: false for padding
    edge_length: Tensor  # [B, T, E]
    spacing: Tensor  # [B, T, 1] the mean distance to the three nearest other stops
    density: Tensor  # [B, 1, 1] one over the mean spacing. It makes a length local.


def static_data(batch: ScaledHcvrp[Tensor], network: Network) -> StaticData:
    """Find each stop's neighbours, and bring the batch into the shapes that features need."""
    to_depot = batch.distance[:, :, :1].clamp(max=MAX_LENGTH)
    from_depot = batch.distance[:, :1].clamp(max=MAX_LENGTH)
    demand = batch.demand[..., None]
    service = batch.service[..., None]
    capacity = batch.capacity[..., None]
    speed = batch.speed[..., None]
    to_neighbour, neighbours, is_neighbour = k_nearest(batch.distance, network.neighbours)
    edge_length = to_neighbour.clamp(max=MAX_LENGTH) * is_neighbour
    vehicle_weight = torch.ones_like(speed)
    if network.revision > 1:
        # A closed road home, or a vehicle that stays there, must not blot out all the rest.
        via_neighbour = (to_neighbour + gather_cells(to_depot, neighbours)).amin(2, keepdim=True)
        to_depot = torch.minimum(to_depot, via_neighbour * 1.001)
        from_depot = to_depot.mT
        vehicle_weight = (speed * 2.5).clamp(max=1) ** 2

    num_nearest = is_neighbour[..., 1:4].float().sum(2, keepdim=True).clamp(min=1)
    spacing = edge_length[..., 1:4].sum(2, keepdim=True) / num_nearest
    density = 1 / (spacing.mean(1, keepdim=True) + 1e-3)
    is_depot = (torch.arange(to_depot.shape[1], device=to_depot.device) == 0).float()
    return StaticData(
        to_depot=to_depot,
        from_depot=from_depot,
        demand=demand,
        service=service,
        is_depot=is_depot[None, :, None].expand_as(to_depot),
        stop_table=torch.cat([to_depot, demand, service], -1),
        capacity=capacity,
        speed=speed,
        vehicle_weight=vehicle_weight,
        neighbours=neighbours,
        is_neighbour=is_neighbour,
        edge_length=edge_length,
        spacing=spacing,
        density=density,
    )


def encoder_input(static: StaticData) -> tuple[Tensor, NeighbourGraph]:
    """Compute the stops' features [B, T, *], and the graph between them."""
    to_depot = static.to_depot
    density = static.density
    neighbour_to_depot, neighbour_demand, neighbour_service = gather_columns(
        static.stop_table, static.neighbours
    )
    edges = EDGE_FEATURES(
        local_length=static.edge_length * density,
        length=static.edge_length,
        local_outward=(neighbour_to_depot - to_depot) * density,
        outward_per_length=(neighbour_to_depot - to_depot) / (static.edge_length + 1e-4),
        demand=neighbour_demand - TYPICAL_DEMAND,
        service=neighbour_service,
    )
    stops = STOP_FEATURES(
        to_depot=to_depot - TYPICAL_DISTANCE,
        local_to_depot=to_depot * density,
        to_depot_minus_farthest=to_depot - to_depot.amax(1, keepdim=True),
        demand=static.demand - TYPICAL_DEMAND,
        service=static.service,
        local_spacing=static.spacing * density - 1,
        is_depot=static.is_depot,
    )
    local_length = static.edge_length * density
    return stops, NeighbourGraph(static.neighbours, static.is_neighbour, local_length, edges)


def stop_work(static: StaticData) -> Tensor:
    """Estimate each stop's work [B, T, 1]: its share of a trip out and back, a hop, its service."""
    return 2 * static.to_depot * static.demand + 0.65 * static.spacing + static.service


def vehicle_features(static: StaticData) -> Tensor:
    """Compute the features [B, M, *] of each vehicle that no step changes."""
    capacity = static.capacity
    speed = static.speed
    return VEHICLE_FEATURES(
        capacity=capacity - 1,
        speed=speed - 1,
        capacity_minus_largest=capacity - capacity.amax(1, keepdim=True),
        mean_demand=static.demand.mean(1, keepdim=True) - TYPICAL_DEMAND * capacity,
        log_density=static.density.log().expand_as(speed) - TYPICAL_LOG_DENSITY,
        mean_to_depot=static.to_depot.mean(1, keepdim=True).expand_as(speed) - TYPICAL_DISTANCE,
    )
